"""This module supplies the few machine operations that numba has no Python spelling for."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from warmasv.numerics.lanes import LANES, LanesType, as_vector

Value = TypeVar("Value")


class _Polynomial(Protocol):
    def __call__(self, x: Value, coefficients: tuple[float, ...], /) -> Value: ...


def _reinterpret(source: Any, target: Any) -> Any:
    def typer(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typer)


def _estrin(typing_context: Any, x: Any, coefficients: Any) -> Any:
    of = x if isinstance(x, LanesType) or x == types.float32 else types.float64

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = cgutils.unpack_tuple(builder, args[1])
        if of == types.float32:
            terms = [builder.fptrunc(term, ir.FloatType()) for term in terms]
        elif of != types.float64:
            terms = [as_vector(context, builder, term, types.float64) for term in terms]
        # Terms are paired off in a tree. In Horner's rule, each would wait for the last.
        power, (constant, *terms) = args[0], terms
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[len(terms) // 2 * 2 :]
            terms = [builder.fadd(builder.fmul(high, power), low) for low, high in pairs] + odd_one
            power = builder.fmul(power, power)
        return builder.fadd(builder.fmul(terms[0], args[0]), constant)

    return of(of, coefficients), emit


def _half_power_of_two(typing_context: Any, rounded: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = ir.VectorType(ir.IntType(64), LANES) if rounded != types.float64 else ir.IntType(64)
        exponent = builder.add(builder.bitcast(args[0], whole), whole(1022))
        return builder.bitcast(builder.shl(exponent, whole(52)), args[0].type)

    return rounded(rounded), emit


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, args[0]).data, args[1:2]
    )


def _atomic_load(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, args), "acquire", 8)

    return types.int64(array, types.intp), emit


def _atomic_store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store_atomic(args[2], _element(context, builder, signature, args), "release", 8)

    return types.void(array, types.intp, types.int64), emit


def _compare_and_swap(typing_context: Any, array: Any, index: Any, old: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = _element(context, builder, signature, args)
        return builder.extract_value(builder.cmpxchg(place, *args[2:], "acquire", "monotonic"), 1)

    return types.boolean(array, types.intp, types.int64, types.int64), emit


bits_of: Callable[[float], int] = _reinterpret(types.float64, types.int64)
float_from: Callable[[int], float] = _reinterpret(types.int64, types.float64)
bits_of_single: Callable[[Any], Any] = _reinterpret(types.float32, types.int32)
single_from: Callable[[Any], Any] = _reinterpret(types.int32, types.float32)

# On an element of an array of int64. Who loads a value also sees all that was written before it.
atomic_load: Callable[[Any, int], int] = intrinsic(_atomic_load)
atomic_store: Callable[[Any, int, int], None] = intrinsic(_atomic_store)
compare_and_swap: Callable[[Any, int, int, int], bool] = intrinsic(_compare_and_swap)

# These two take a number or lanes.
# c[0] + c[1] x + c[2] x² + …, unrolled so that the loop around it can vectorize.
polynomial: _Polynomial = intrinsic(_estrin)
# 2^(k−1), from a float whose low bits hold the integer k.
half_power_of_two: Callable[[Any], Any] = intrinsic(_half_power_of_two)
