"""This module tabulates an error law's log density and link for the filters, as cubics in log|u|.

So a filter compiles once for all laws, each costs the same, and none needs derivatives of its own.
The table also saves an exponential, since log|u| is linear in w.
"""

import functools
from typing import NamedTuple

import numpy as np

from warmasv.model.laws import ErrorLaw
from warmasv.numerics.jit import Floats, inline_loop, kernel
from warmasv.numerics.lanes import Lanes, at_least, at_most, floor, load_rows

LOG_DENSITY, LINK = range(2)
_SHAPE_STEP = 1e-5  # relative, for differences in a shape parameter

ROWS_PER_UNIT = 64  # good to about 1e-9 u²; half as many have 16 times the error
_LOWEST, _HIGHEST = -20.0, 10.0
_MARGIN = 3  # points beyond each end, for the slopes

Place = tuple[Lanes, Lanes]  # a row of the table for each lane, and how far into it that lies


class LawTable(NamedTuple):
    """Function f has `2 · rows` rows of `cubics` from row 2 · rows · f on: u > 0, and then u < 0.

    The functions are the log density and the link, and then the derivatives of those two in each
    shape parameter. Each is constant below the table's range, and straight above it.
    """

    lowest: float
    rows_per_unit: float
    rows: int
    cubics: Floats

    @classmethod
    def of(
        cls,
        law: ErrorLaw,
        with_link: bool,
        with_derivatives: bool = False,
        rows_per_unit: int = ROWS_PER_UNIT,
    ) -> "LawTable":
        if not law.shape:  # one table serves every use
            return _tabulate(law, True, False, ROWS_PER_UNIT)
        return _tabulate(law, with_link, with_derivatives, rows_per_unit)

    @property
    def shapes(self) -> int:
        """Return how many parameters it has derivatives in."""
        return len(self.cubics) // (4 * self.rows) - 1


def shape_neighbours(law: ErrorLaw, name: str) -> tuple[ErrorLaw, ErrorLaw, float]:
    """Return the law just above and just below its value of a shape, and their distance."""
    value = law.shape[name]
    step = _SHAPE_STEP * max(abs(value), 0.1)
    return law.with_shape(**{name: value + step}), law.with_shape(**{name: value - step}), 2 * step


@functools.lru_cache(maxsize=4)  # most of a search's small steps leave the law as it is
def _tabulate(law: ErrorLaw, with_link: bool, with_derivatives: bool, rows: int) -> LawTable:
    # A density with a sharp peak has much of its mass at tiny errors.
    lowest = _LOWEST / min(1.0, law.symmetric.tail_power)
    per_unit = rows * law.symmetric.sharpness
    intervals = int((_HIGHEST - lowest) * per_unit)
    sizes = np.exp(lowest + np.arange(-_MARGIN, intervals + _MARGIN + 1) / per_unit)
    mirrors, names = law.mirrored is law, [*law.shape] if with_derivatives else []
    u = sizes if mirrors else np.concatenate([sizes, -sizes])

    def functions(law: ErrorLaw) -> Floats:
        return np.array([_finite(law.log_density(u)), law.link(u) if with_link else 0 * u])

    with np.errstate(over="ignore", divide="ignore"):
        blocks = [functions(law)]
        for above, below, distance in (shape_neighbours(law, name) for name in names):
            blocks.append((functions(above) - functions(below)) / distance)
    values = np.array(blocks)
    if mirrors:  # the density is even, and the link is odd
        values = np.concatenate([values, values * [[1], [-1]]], axis=2)
    return LawTable(
        lowest, per_unit, intervals + 2, _hermite_cubics(values.reshape(-1, len(sizes)))
    )


def _finite(log_densities: Floats) -> Floats:
    """Hold the density at its last finite value where a law's own formula underflows."""
    if log_densities.min() > -1e250:
        return log_densities
    return np.fmax(log_densities, float(log_densities[log_densities > -1e250].min()))


@kernel
def _hermite_cubics(values: Floats) -> Floats:
    """Fit each row of values with cubics that join smoothly, between a constant and a line."""
    count = values.shape[1] - 2 * _MARGIN
    cubics, level, slope = np.empty((len(values), count + 1, 4)), np.empty(count), np.empty(count)
    for k in range(len(values)):
        f, out = values[k], cubics[k]
        for i in range(count):
            odd = 45 * (f[i + 4] - f[i + 2]) - 9 * (f[i + 5] - f[i + 1]) + (f[i + 6] - f[i])
            fourth = 6 * f[i + 3] - 4 * (f[i + 4] + f[i + 2]) + (f[i + 5] + f[i + 1])
            # The cubic's mean error is taken out, so that it does not add up over a series.
            level[i], slope[i] = f[i + 3] + fourth / 720, odd / 60
        for i in range(count - 1):
            rise = level[i + 1] - level[i]
            out[i + 1, 0], out[i + 1, 1] = level[i], slope[i]
            out[i + 1, 2] = 3 * rise - 2 * slope[i] - slope[i + 1]
            out[i + 1, 3] = slope[i] + slope[i + 1] - 2 * rise
        out[0, :] = out[count, :] = 0.0
        out[0, 0], out[count, 0], out[count, 1] = level[0], level[-1], slope[-1]
    return cubics.reshape(-1, 4)


@inline_loop
def locate(table: LawTable, log_size: Lanes, negative: bool) -> Place:
    position = (log_size - table.lowest) * table.rows_per_unit + 1
    row = at_most(at_least(floor(position), 0.0), table.rows - 1)
    return row + table.rows * negative, position - row


@inline_loop
def value_at(table: LawTable, function: int, row: Lanes, d: Lanes) -> Lanes:
    c0, c1, c2, c3 = load_rows(table.cubics, 2 * table.rows * function, row)
    return c0 + d * (c1 + d * (c2 + d * c3))


@inline_loop
def slope_at(table: LawTable, function: int, row: Lanes, d: Lanes) -> Lanes:
    """Return the derivative in log|u|."""
    _, c1, c2, c3 = load_rows(table.cubics, 2 * table.rows * function, row)
    return (c1 + d * (2 * c2 + d * 3 * c3)) * table.rows_per_unit
