"""This module summarizes draws of a model's quantities by date, in a table and in a plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data.arguments import choice, real
from warmasv.data.tables import Table
from warmasv.exceptions import SVWarning
from warmasv.numerics.jit import Floats
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND = (0.05, 0.95)
_SHOWN = 10  # dates


def checked_levels(quantiles: Any) -> list[float]:
    return [real("quantiles", level, 0, 1) for level in np.atleast_1d(quantiles)]


def _quantile_name(name: str, level: float) -> str:
    return f"{name}_q{100 * level:02g}"


def summarized(
    draws: Mapping[str, Floats], levels: Sequence[float], with_sd: bool = False
) -> pd.DataFrame:
    """Tabulate each quantity's mean and quantiles, from its dates × particles."""
    columns = {}
    for name, own in draws.items():
        columns[name], ordered = own.mean(axis=1), np.sort(own, axis=1)
        if with_sd:
            columns[f"{name}_sd"] = own.std(axis=1)
        for level in levels:
            columns[_quantile_name(name, level)] = ordered[:, int(level * own.shape[1])]
    return pd.DataFrame(columns)


def draw_quantity(
    ax: "Axes | None",
    table: pd.DataFrame,
    name: str,
    levels: Sequence[float],
    label: str,
    title: str,
) -> "Axes":
    """Draw a quantity's mean, and the band between its outer quantiles."""
    ax = plotting.axes_or_new(ax)
    x = plotting.time_axis(ax, table.index)
    ax.plot(x, table[name].to_numpy(), color=plotting.MODEL_COLOR, lw=1, label=label)
    if len(levels) > 1:
        low, high = min(levels), max(levels)
        band = (table[_quantile_name(name, level)] for level in (low, high))
        plotting.draw_band(ax, x, next(band), next(band), f"{100 * low:g}–{100 * high:g}% band")
    ax.set(title=title, ylabel=name)
    ax.margins(x=0)
    ax.legend(loc="upper left")
    return ax


@dataclass(frozen=True, repr=False, eq=False)
class Distributions(Result):
    """This is the law of each of a model's quantities by date, from `smooth` or `forecast`.

    Attributes
    ----------
    warnings : tuple of SVWarning
    """

    warnings: tuple[SVWarning, ...]
    _title: str
    _facts: dict[str, str]
    _table: pd.DataFrame
    _names: list[str]  # of the quantities, with the one to draw by default last
    _levels: list[float]

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each quantity's mean under its name, and columns such as `H_sd` and `H_q05`."""
        return Table(self._table, copy=True)

    def summary(self) -> Summary:
        rows = np.unique(np.linspace(0, len(self._table) - 1, _SHOWN).round().astype(int))
        means = self._table[self._names].iloc[rows]
        return compose(
            self._title, self._facts, "Some of the means:", means, warnings=self.warnings
        )

    def plot(self, ax: "Axes | None" = None, quantity: str | None = None) -> "Axes":
        """Draw a quantity's mean and its band; by default the table's last."""
        name = self._names[-1] if quantity is None else choice("quantity", quantity, self._names)
        return draw_quantity(ax, self._table, name, self._levels, "mean", self._title)
