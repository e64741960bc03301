"""The few machine operations that numba has no Python spelling for."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _reinterpret(source: Any, target: Any) -> Any:
    def typer(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typer)


def _estrin(typing_context: Any, x: Any, coefficients: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Terms are paired off in a tree. In Horner's rule, each would wait for the last.
        power, (constant, *terms) = args[0], cgutils.unpack_tuple(builder, args[1])
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[len(terms) // 2 * 2 :]
            terms = [builder.fadd(builder.fmul(high, power), low) for low, high in pairs] + odd_one
            power = builder.fmul(power, power)
        return builder.fadd(builder.fmul(terms[0], args[0]), constant)

    return types.float64(types.float64, coefficients), emit


bits_of: Callable[[float], int] = _reinterpret(types.float64, types.int64)
float_from: Callable[[int], float] = _reinterpret(types.int64, types.float64)

# c[0] + c[1] x + c[2] x² + …, unrolled so that the loop around it can vectorize.
polynomial: Callable[[float, tuple[float, ...]], float] = intrinsic(_estrin)
