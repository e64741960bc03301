"""This module tabulates smooth functions that cost too much to evaluate for each draw."""

import math
from collections.abc import Callable

import numpy as np

from warmasv.numerics.elementary import clip, exp, log
from warmasv.numerics.jit import Floats, inline, kernel

# A table is one array, so that kernels take it cheaply. Row 0 holds the first node, the inverse of
# the spacing and the slope at the first node. Each later row holds the cubic of one interval.
NO_TABLE: Floats = np.zeros((0, 4))

# From the values at −1, 0, 1, 2 to the coefficients of the cubic through them.
_TO_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True)).T


def tabulate(
    function: Callable[[Floats], Floats], lowest: float, highest: float, intervals: int
) -> Floats:
    """Make a piecewise cubic copy of `function`, which is evaluated a step beyond each end too."""
    step = (highest - lowest) / intervals
    values = function(lowest + step * np.arange(-1.0, intervals + 2))
    table = np.zeros((intervals + 1, 4))
    table[1:] = np.column_stack([values[k : k + intervals] for k in range(4)]) @ _TO_CUBIC
    table[0, :3] = lowest, 1 / step, table[1, 1]
    return table


@inline
def look_up(table: Floats, x: float) -> float:
    """Evaluate the table at x. It is a straight line below its range, and constant above."""
    intervals = len(table) - 1
    position = (x - table[0, 0]) * table[0, 1]
    inside = clip(position, 0.0, intervals - 1e-9) if position == position else 0.0
    row = np.uint32(inside) + np.uint32(1)
    d = inside - (row - 1.0)
    cubic = table[row, 0] + d * (table[row, 1] + d * (table[row, 2] + d * table[row, 3]))
    value: float = cubic + table[0, 2] * (0.0 if position > 0 else position)
    return value


@kernel
def through_log_table(table: Floats, x: Floats, out: Floats) -> None:
    """Evaluate an odd function from a table of log|f| against log|x|. Only look-ups are scalar."""
    for i in range(len(x)):
        out[i] = log(abs(x[i]))
    for i in range(len(x)):
        out[i] = look_up(table, out[i])
    for i in range(len(x)):
        out[i] = math.copysign(exp(out[i]), x[i])
