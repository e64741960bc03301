"""Check a book, which is an amount for each asset by name, and work out its returns."""

from collections.abc import Hashable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import real
from warmasv.data.assets import frame_of
from warmasv.data.dates import is_dated, label_text
from warmasv.data.series import Assets, Observations, like
from warmasv.numerics.jit import Floats


def by_asset(
    given: Any, places: Mapping[Hashable, int], argument: str, absent: float = 0.0
) -> Floats:
    """Put values by name in the assets' places. Those of one name add up."""
    if not isinstance(given, Mapping | pd.Series):
        raise ValueError(
            f"{argument} is a {type(given).__name__}. Give its values by name, as in "
            f"{{{next(iter(places))!r}: 1.0}}."
        )
    values, is_named = np.zeros(len(places)), np.zeros(len(places), bool)
    for name, value in given.items():
        place = _place_of(name, places, argument)
        values[place] += real(f"{argument}[{name!r}]", value)
        is_named[place] = True
    return np.where(is_named, values, absent)


def _place_of(name: Hashable, places: Mapping[Hashable, int], argument: str) -> int:
    if name in places:
        return places[name]
    by_text = {str(known).lower(): known for known in places}
    near = get_close_matches(str(name).lower(), by_text, 1, 0)[0]
    raise ValueError(
        f"{argument} has {name!r}, which is not one of the assets. The nearest name is "
        f"{by_text[near]!r}. Correct it, or add that asset's returns."
    )


def daily_weights(assets: Assets, weights: Any, first: int) -> Floats:
    """Return each row's weights. Those of a frame hold from their date until the next.

    They must be known from the row `first` on. The rows before them take the earliest.
    """
    places = {name: place for place, name in enumerate(assets.names)}
    if not isinstance(weights, pd.DataFrame):
        return np.tile(by_asset(weights, places, "weights"), (len(assets.axis), 1))
    table = frame_of(weights.sort_index(), "weights").dropna(how="all").fillna(0)
    if is_dated(table.index) != is_dated(assets.axis):
        raise ValueError("The rows of weights are not labelled as those of y are. Give y's dates.")
    dates = like(table.index, assets.axis, "weights") if is_dated(assets.axis) else table.index
    rows = dates.searchsorted(assets.axis, "right") - 1
    if rows[first] < 0:
        raise ValueError(
            f"weights has no row up to {label_text(assets.axis[first])}, the first day to "
            "forecast. Give earlier weights, or a later holdout."
        )
    values = np.zeros((len(table), len(places)))
    values[:, [_place_of(name, places, "weights") for name in table.columns]] = table
    if not np.isfinite(values).all():
        raise ValueError("weights has an infinite value. Give finite numbers.")
    return np.asarray(values[np.maximum(rows, 0)])


def book_series(assets: Assets, weights: Floats, horizon: int) -> Observations:
    """Return the book's returns, which carry the assets with them.

    An asset counts as not held over a period in which it has no return: its price stands still,
    and holidays are known beforehand. A day on which nothing is held is a gap.
    """
    held = np.where(_sums(~np.isnan(assets.returns), horizon) > 0, weights, 0)
    book = assets._replace(weights=held)
    return Observations(period_returns(book, 1), assets.axis, "book", missing="gap", assets=book)


def period_returns(assets: Assets, horizon: int) -> Floats:
    """Return the book's return over each whole period, at the weights of its first day."""
    assert assets.weights is not None
    totals = (_sums(np.nan_to_num(assets.returns), horizon) * assets.weights).sum(axis=1)
    return np.where(assets.weights.any(axis=1), totals, np.nan)[: len(totals) - horizon + 1]


def _sums(table: np.ndarray, days: int) -> Floats:
    """Sum each row and the rows after it, up to so many."""
    padded = np.pad(table, ((0, days - 1), (0, 0)))
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, days, axis=0).sum(axis=2))
