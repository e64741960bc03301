"""A book of holdings as one series: its history, had it been held at today's weights."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import real
from warmasv.data.dates import by_local_day, is_dated, label_text
from warmasv.data.history import History
from warmasv.data.storage import FilePath
from warmasv.data.units import UNITS
from warmasv.reader.cells.numbers import MISSING, is_number, needed_marks, parse_numbers
from warmasv.reader.choices import Choices
from warmasv.reader.container.formats import read_rows
from warmasv.reader.remarks import Remarks
from warmasv.risk.series_state import SeriesState

NAME = "whole book"
_NOT_MONEY = re.compile(r"shares|quantity|qty|units|contracts", re.I)
_SHARED = 0.9  # of a series' own days in the shared span, below which the book warns


def holdings_of(holdings: Any) -> dict[str, float]:
    """Return the amount of money in each series, from a file, a mapping or a pandas series."""
    if holdings is None or isinstance(holdings, str | os.PathLike):
        return {} if holdings is None else read_holdings(holdings)
    if not isinstance(holdings, Mapping | pd.Series):
        raise ValueError(
            f"holdings is a {type(holdings).__name__}. Give amounts by name, or a path."
        )
    amounts: dict[str, float] = {}
    for name, amount in holdings.items():
        amounts[str(name)] = amounts.get(str(name), 0) + real(f"holdings[{name!r}]", amount)
    if not any(amounts.values()):
        raise ValueError("holdings holds nothing. Give an amount of money for each name.")
    return amounts


def read_holdings(path: FilePath) -> dict[str, float]:
    """Read two columns, a name and an amount, with or without headings. A name's amounts add up."""
    try:
        rows, point_expected, _ = read_rows(path, Choices(), Remarks())
        if rows and _is_heading(heading := rows[0].cell(1)):
            if _NOT_MONEY.fullmatch(heading):
                raise ValueError(f"it has {heading!r} for each name. Give amounts of money.")
            rows = rows[1:]
        for row in rows:
            if not (row.cell(0) and is_number(row.cell(1))) or any(row.cells[2:]):
                raise ValueError(f"row {row.number} is not a name and an amount. Give just those.")
        texts = [row.cell(1) for row in rows]
        if any(text.endswith("%") for text in texts):
            raise ValueError("it has weights in percent. Give amounts of money.")
        marked = [text for text in texts if "," in text or "." in text]
        if marked and not (point_expected or needed_marks(texts)):
            raise ValueError(
                f"the mark in {marked[0]} may be for decimals or for thousands. Leave it out."
            )
        decimal = None if needed_marks(texts) else "."
        amounts = parse_numbers(texts, [row.number for row in rows], decimal, (), True)
        if not np.any(amounts):
            raise ValueError("it holds nothing. Give a name and an amount on each row.")
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
    names = [row.cell(0) for row in rows]
    return dict(pd.Series(amounts).groupby(names, sort=False).sum().items())


def _is_heading(cell: str) -> bool:
    """A first amount that is absent or mistyped must not pass for one, and drop its holding."""
    return cell[:1].isalpha() and cell.lower() not in MISSING and not is_number(cell)


def _levels(state: SeriesState) -> pd.Series:
    """Return the prices, or what stands for them in a file of returns."""
    if (history := state.archive.history).prices is not None:
        return history.prices
    growth = 1 + UNITS[str(state.y.units)].simple(history.returns.to_numpy())
    return pd.Series(growth, history.returns.index).cumprod()


def book_of(
    holdings: Mapping[str, float], states: Mapping[str, SeriesState]
) -> tuple[History, float]:
    """Return the history of a unit of the gross amount, and that amount."""
    held = pd.Series({name: amount for name, amount in holdings.items() if amount})
    if lacking := [name for name in held.index if name not in states]:
        raise ValueError(
            f"There is no result for {', '.join(map(repr, lacking[:5]))}, and the book would be "
            "wrong without it. Mend that series, or name the holding as its row is named here."
        )
    own = {name: _by_day(name, _levels(states[name]).dropna()) for name in held.index}
    prices, gross = pd.concat(own, axis=1, join="inner"), float(held.abs().sum())
    if len(prices) < 2:
        raise ValueError("The holdings have no dates in common. Give series that overlap.")
    gains = (prices / prices.shift() - 1).fillna(0) @ held / gross
    if gains.min() <= -1:
        raise ValueError(
            f"On {label_text(gains.idxmin())} the book would have lost more than its gross amount. "
            "Look for a wrong price on that day."
        )
    reading = (
        f"The book is the history of its {len(held):,} holding{'s' * (len(held) > 1)} at today's "
        f"weights, restored every day, on the {len(prices):,} dates that all of them share, "
        f"{label_text(prices.index[0])} to {label_text(prices.index[-1])}. Its returns are those "
        "of the gross amount, in one currency."
    )
    history = History.of_prices(NAME, (1 + gains).cumprod())
    warnings = _warnings(own, prices.index)
    if unheld := [name for name in states if name not in holdings]:
        warnings += (
            f"The book leaves out {len(unheld):,} of the series, such as {unheld[0]!r}, which the "
            "holdings do not name. Give each its amount, or 0.",
        )
    return history._replace(reading=reading, warnings=warnings), gross


def _by_day(name: str, levels: pd.Series) -> pd.Series:
    if not is_dated(levels.index):
        raise ValueError(f"{name!r} has no dates to match with the others'. Give a dated file.")
    return by_local_day(levels)


def _warnings(own: Mapping[str, pd.Series], shared: pd.Index) -> tuple[str, ...]:
    last, warnings = pd.Series({name: series.index[-1] for name, series in own.items()}), []
    if last.max() > shared[-1]:
        warnings.append(
            f"The shared dates end on {label_text(shared[-1])}, though {last.idxmax()!r} runs to "
            f"{label_text(last.max())}. So the book's forecast starts there. Bring "
            f"{last.idxmin()!r} up to date."
        )
    days = pd.Series({name: len(series[shared[0] : shared[-1]]) for name, series in own.items()})
    if len(shared) < _SHARED * days.min():
        warnings.append(
            f"The holdings share only {len(shared):,} dates where each has {days.min():,} or more, "
            "so many of the book's returns span several days, and overstate the risk of one."
        )
    return tuple(warnings)
