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
        if not law.shape:
            return _constant_table(type(law))
        return _tabulate(law, with_link, with_derivatives, rows_per_unit)

    @property
    def shapes(self) -> int:
        """Return how many parameters it has derivatives in."""
        return len(self.cubics) // (4 * self.rows) - 1


@functools.cache
def _constant_table(law: type[ErrorLaw]) -> LawTable:
    return _tabulate(law(), with_link=True, with_derivatives=False, rows=ROWS_PER_UNIT)


def shape_neighbours(law: ErrorLaw, name: str) -> tuple[ErrorLaw, ErrorLaw, float]:
    """Return the law just above and just below its value of a shape, and their distance."""
    value = law.shape[name]
    step = _SHAPE_STEP * max(abs(value), 0.1)
    return law.with_shape(**{name: value + step}), law.with_shape(**{name: value - step}), 2 * step


def _tabulate(law: ErrorLaw, with_link: bool, with_derivatives: bool, rows: int) -> LawTable:
    # A density with a sharp peak has much of its mass at tiny errors.
    lowest = _LOWEST / min(1.0, law.symmetric.tail_power)
    per_unit = rows * law.symmetric.sharpness
    intervals = int((_HIGHEST - lowest) * per_unit)
    sizes = np.exp(lowest + np.arange(-_MARGIN, intervals + _MARGIN + 1) / per_unit)

    def functions(law: ErrorLaw) -> Floats:
        mirrors = law.mirrored is law
        u, values = sizes if mirrors else np.append(sizes, -sizes), np.zeros((2, 2, len(sizes)))
        with np.errstate(over="ignore", divide="ignore"):
            values[LOG_DENSITY] = _finite(law.log_density(u)).reshape(-1, len(sizes))
        if with_link:
            values[LINK] = law.link(u).reshape(-1, len(sizes))
            values[LINK, 1] *= -1 if mirrors else 1
        return values.reshape(4, -1)

    blocks = [functions(law)]
    for name in law.shape if with_derivatives else ():
        above, below, distance = shape_neighbours(law, name)
        blocks.append((functions(above) - functions(below)) / distance)
    return LawTable(lowest, per_unit, intervals + 2, _hermite_cubics(np.concatenate(blocks)))


def _finite(log_densities: Floats) -> Floats:
    """Hold the density at its last finite value where a law's own formula underflows."""
    usable = log_densities > -1e250
    return log_densities if usable.all() else np.fmax(log_densities, log_densities[usable].min())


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
def locate(table: LawTable, log_size: Lanes, negative: bool) -> tuple[Lanes, Lanes]:
    """Return the row for each log|u|, and how far into it that lies."""
    position = (log_size - table.lowest) * table.rows_per_unit + 1
    row = at_most(at_least(floor(position), 0.0), table.rows - 1)
    return row + table.rows * negative, position - row


@inline_loop
def value_at(table: LawTable, function: int, row: Lanes, d: Lanes) -> Lanes:
    c0, c1, c2, c3 = load_rows(table.cubics, row + 2 * table.rows * function)
    return c0 + d * (c1 + d * (c2 + d * c3))


@inline_loop
def slope_at(table: LawTable, function: int, row: Lanes, d: Lanes) -> Lanes:
    """Return the derivative in log|u|."""
    _, c1, c2, c3 = load_rows(table.cubics, row + 2 * table.rows * function)
    return (c1 + d * (2 * c2 + d * 3 * c3)) * table.rows_per_unit
