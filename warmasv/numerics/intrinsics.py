"""The few machine operations that numba has no Python spelling for."""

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
    of = x if isinstance(x, LanesType) else types.float64

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = cgutils.unpack_tuple(builder, args[1])
        if of != types.float64:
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


bits_of: Callable[[float], int] = _reinterpret(types.float64, types.int64)
float_from: Callable[[int], float] = _reinterpret(types.int64, types.float64)

# These two take a number or lanes.
# c[0] + c[1] x + c[2] x² + …, unrolled so that the loop around it can vectorize.
polynomial: _Polynomial = intrinsic(_estrin)
# 2^(k−1), from a float whose low bits hold the integer k.
half_power_of_two: Callable[[Any], Any] = intrinsic(_half_power_of_two)
