"""The pieces that plots share. matplotlib is imported when the first one is drawn."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 30
DATA_COLOR = "0.72"
# Okabe and Ito's colours, which the colour-blind can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
MODEL_COLOR, ACCENT_COLOR = COLORS[:2]


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return _in_our_colors(pyplot.subplots(figsize=(9, 4), layout="constrained")[1])


def _in_our_colors(ax: "Axes") -> "Axes":
    styles = [style for style in ("-", "--", ":") for _ in COLORS]
    ax.set_prop_cycle(color=COLORS * 3, linestyle=styles)
    return ax


def time_axis(ax: "Axes", index: pd.Index) -> Any:
    """Prepare the horizontal axis for an index, and return the positions to draw at."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        from matplotlib import dates

        locator: Any = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
        formatter: Any = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
        return index.tz_localize(None).to_numpy()
    ax.set_xlabel(str(index.name or "observation"))
    return index.to_numpy() if pd.api.types.is_numeric_dtype(index) else range(len(index))


def finish_volatility(ax: "Axes", title: str, in_percent: bool) -> None:
    """Label the axes, and leave room above the data for the legend."""
    label = "volatility, %" if in_percent else "volatility, in the units of y"
    ax.set(title=title, ylabel=label, ylim=(0, 1.12 * ax.get_ylim()[1]))
    ax.legend(loc="upper left", ncols=4, frameon=False)


def draw_band(ax: "Axes", x: Any, lower: Any, upper: Any, label: str, alpha: float = 0.25) -> None:
    ax.fill_between(x, lower, upper, color=MODEL_COLOR, alpha=alpha, lw=0, label=label, zorder=2)


def draw_absolute_returns(ax: "Axes", x: Any, y: Any) -> None:
    ax.plot(x, abs(y), color=DATA_COLOR, lw=0.5, label="absolute return", zorder=1)


def draw_distribution(ax: "Axes", draws: Any, label: str, mark: float, mark_label: str) -> None:
    ax.hist(draws, bins=min(60, max(10, len(draws) // 5)), color=DATA_COLOR, label=label)
    ax.axvline(mark, color=ACCENT_COLOR, label=mark_label)
    ax.set_ylabel("count")
    ax.legend()


def name_ticks(axis: Any, names: pd.Index, rotation: float) -> None:
    """Put the assets' names along an axis, if they are few enough to read."""
    if len(names) <= _MOST_NAMES:
        labels = [*map(str, names)]
        axis.set_ticks(range(len(names)), labels, rotation=rotation, size="small", parse_math=False)


def panels(ax: Any, count: int, columns: int = 1) -> Any:
    """A flat array of axes: on a new figure, in place of one given axes, or those given."""
    if np.iterable(ax):
        if len(given := np.ravel(np.array(ax, dtype=object))) != count:
            raise ValueError(f"ax has {len(given)} axes. Give {count}, or one to divide, or None.")
        return given
    rows = math.ceil(count / columns)
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(9, 1 + 2.2 * rows), layout="constrained")
        cells = figure.add_gridspec(rows, columns)
    elif count == 1:
        return np.array([ax], dtype=object)
    else:
        figure, cells = ax.figure, ax.get_subplotspec().subgridspec(rows, columns)
        ax.remove()
    return np.array([_in_our_colors(figure.add_subplot(cells[i])) for i in range(count)], object)
