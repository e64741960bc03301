"""The report's figures. Each is drawn twice, so that its text can be read on a phone too."""

import base64
import io
from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warmasv import plotting
from warmasv.data.dates import is_dated
from warmasv.data.units import UNITS
from warmasv.evaluation.risk_scores import BASEL_ALPHA
from warmasv.risk.assessment import Assessment

_BLUE, _VERMILION, _GREY = plotting.MODEL_COLOR, plotting.ACCENT_COLOR, "#9aa3ab"
_STYLE: Any = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "grid.color": "#e6e9ec",
    "svg.hashsalt": "warmasv",
}
_SIZES = ((8.6, 2.8), (3.7, 2.7))  # inches
_RARE_DAYS = (("jump_probability", "^", "jump"), ("outlier_probability", "x", "bad range"))
_PATHS, _DAYS_BEFORE = 20_000, 30


class Picture(NamedTuple):
    """The data URLs of one figure, for a wide screen and for a narrow one."""

    wide: str
    narrow: str


def picture(draw: Callable[[Axes], None]) -> Picture:
    urls = []
    with matplotlib.rc_context(_STYLE):
        for size in _SIZES:
            figure = Figure(figsize=size, layout="constrained")
            draw(ax := figure.subplots())
            if len(ax.get_legend_handles_labels()[0]) > 1:
                figure.legend(loc="outside upper left", ncols=int(size[0] // 1.8), frameon=False)
            figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
            urls.append(f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}")
    return Picture(*urls)


def _time_axis(ax: Axes, index: pd.Index) -> Any:
    positions = np.asarray(plotting.time_axis(ax, index))
    if is_dated(index) and ax.figure.bbox.width < 5 * ax.figure.dpi:
        locator: Any = ax.xaxis.get_major_locator()
        locator.minticks, locator.maxticks = 2, dict.fromkeys(locator.maxticks, 5)
    return positions


def _in_percent(result: Assessment) -> tuple[float, str]:
    """Return the factor that turns returns into percent, and the label of the unit."""
    return (100 * UNITS[result.units].size, ", %") if result.units else (1.0, "")


def draw_prices(prices: pd.Series, ax: Axes) -> None:
    ax.plot(_time_axis(ax, prices.index), prices.to_numpy(), color=_BLUE, lw=0.9)
    if prices.max() > 20 * prices.min():
        ax.set_yscale("log")
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    ax.set_ylabel("price")


def draw_volatility(result: Assessment, filtered: pd.DataFrame, ax: Axes) -> None:
    factor, unit = _in_percent(result)
    frame = factor * filtered
    x, band = _time_axis(ax, frame.index), (frame["volatility_lower"], frame["volatility_upper"])
    ax.plot(x, frame["volatility_smoothed"].to_numpy(), color=_BLUE, lw=0.7, label="volatility")
    ax.fill_between(x, *band, color=_BLUE, alpha=0.25, lw=0, label="95% band")
    for column, marker, label in _RARE_DAYS:
        if column in filtered and (days := filtered[column].to_numpy() > 0.5).any():
            heights = frame["volatility_smoothed"].to_numpy()[days]
            ax.plot(x[days], heights, marker, ms=4.5, color=_VERMILION, label=label)
    ax.set(ylabel=f"daily volatility{unit}", ylim=(0, None))


def fan_of(result: Assessment, days: int) -> pd.DataFrame:
    """Return the quantiles of the change since the last day, on each day ahead."""
    units, future = UNITS[result.units or "log"], result.ahead.paths(days)
    assert future
    paths = list(accumulate(future.paths(_PATHS, 0), units.compounded))
    levels = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]
    changes = np.vstack([np.zeros(len(levels)), np.quantile(paths, levels, axis=1).T])
    return pd.DataFrame(100 * units.simple(changes) if result.units else changes, columns=levels)


def draw_fan(result: Assessment, fan: pd.DataFrame, ax: Axes) -> None:
    if (prices := result.state.archive.history.prices) is not None:
        recent = prices.dropna().to_numpy()[-_DAYS_BEFORE:]
        ax.plot(range(1 - len(recent), 1), 100 * (recent / recent[-1] - 1), color="0.2", lw=1.1)
    for tail, shade in ((0.01, 0.18), (0.05, 0.38), (0.25, 0.7)):
        band, label = (fan[tail], fan[1 - tail]), f"{1 - 2 * tail:.0%} of paths"
        colour = tuple(1 - shade * (1 - np.array(matplotlib.colors.to_rgb(_BLUE))))
        ax.fill_between(fan.index, *band, color=colour, lw=0, label=label)
    ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel="days from the last price", ylabel=f"change{_in_percent(result)[1]}")


def draw_breaches(result: Assessment, past: pd.DataFrame, ax: Axes) -> None:
    """Draw each past day's return `y` against the `limit` that its value at risk set."""
    factor, unit = _in_percent(result)
    _draw_record(factor * past["y"], factor * past["limit"], past["breach"], "return", ax)
    ax.set_ylabel(f"daily return{unit}")


def draw_profits(profits: pd.Series, at_risk: pd.Series, ax: Axes) -> None:
    _draw_record(profits, -at_risk, profits < -at_risk, "profit", ax)
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
    ax.set_ylabel("daily profit")


def _draw_record(y: pd.Series, limit: pd.Series, breach: pd.Series, label: str, ax: Axes) -> None:
    x = _time_axis(ax, y.index)
    ax.vlines(x, 0, y.to_numpy(), color=_GREY, lw=0.7, label=label)
    ax.plot(x, limit.to_numpy(), color=_BLUE, lw=1, label=f"{BASEL_ALPHA:.0%} value at risk")
    ax.plot(x[breach], y[breach].to_numpy(), "o", ms=4.5, color=_VERMILION, label="breach")


def draw_lead(gains: pd.Series, ax: Axes) -> None:
    ax.axhline(0, color="0.3", lw=0.7)
    ax.plot(_time_axis(ax, gains.index), gains.cumsum().to_numpy(), color=_BLUE, lw=1.1)
    ax.set_ylabel("lead in log score")
