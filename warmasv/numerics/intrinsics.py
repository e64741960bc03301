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


def _horner(typing_context: Any, x: Any, coefficients: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *lower, total = cgutils.unpack_tuple(builder, args[1])
        for coefficient in reversed(lower):
            total = builder.fadd(builder.fmul(total, args[0]), coefficient)
        return total

    return types.float64(types.float64, coefficients), emit


bits_of: Callable[[float], int] = _reinterpret(types.float64, types.int64)
float_from: Callable[[int], float] = _reinterpret(types.int64, types.float64)

# c[0] + c[1] x + c[2] x² + …, unrolled so that the loop around it can vectorize.
polynomial: Callable[[float, tuple[float, ...]], float] = intrinsic(_horner)
