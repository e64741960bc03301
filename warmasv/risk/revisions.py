"""Whether today's file goes on from what a state has seen, revises it, or is another series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import is_dated, label_text
from warmasv.data.history import History
from warmasv.risk.tracking import Track

_SAME = 1e-9  # relative
_FEWEST_TO_JUDGE = 5
# An adjustment leaves most returns alone, but for the rounding of prices. Two stock indices of one
# market differ by a third of a typical return.
_REVISED = 0.15
_REMEDY = (
    "The state is unchanged. Give this file its own --state, or delete that one to start anew."
)


class Merged(NamedTuple):
    history: History  # with the state's earlier rows, if the file no longer has them
    revision: str | None


def merged(track: Track, new: History) -> Merged:
    old = _history_of(track, new.name)
    stored, given = _levels(old), _levels(new)
    alike = (old.prices is None) == (new.prices is None) and _kind(stored) == _kind(given)
    if not alike or stored.index.intersection(given.index).empty:
        raise ValueError(f"It has no dates in common with the series in the state. {_REMEDY}")
    end = stored.index[-1]
    changed = _differences(stored[stored.index >= given.index[0]], given[given.index <= end])
    if len(changed) and not _moves_alike(old.returns, new.returns):
        undated = "" if is_dated(given.index) else "Without dates, it must keep its oldest rows. "
        raise ValueError(
            f"Its returns are not those of the series in the state. {undated}{_REMEDY}"
        )
    if given.index[-1] < end:
        raise ValueError(
            f"It ends on {label_text(given.index[-1])}, and the state already runs to "
            f"{label_text(end)}. Give a newer file, or leave --state out."
        )
    what = "returns" if new.prices is None else "prices"
    if not len(changed) and old.measure is not None and new.measure is not None:
        shared = old.measure.index.intersection(new.measure.index)
        changed, what = _differences(old.measure[shared], new.measure[shared]), "ranges"
    if not len(changed):
        return Merged(_spliced(old, new), None)
    return Merged(
        _spliced(old, new),
        f"Old {what} were revised on {len(changed):,} of the days from {label_text(changed[0])} to "
        f"{label_text(changed[-1])}, as after a dividend, a split or a correction.",
    )


def _history_of(track: Track, name: str) -> History:
    y = track.fit._observed
    measure = None if y.measure is None else pd.Series(y.measure, y.axis)
    return History(name, pd.Series(y.values, y.axis), track.prices, measure)


def _levels(history: History) -> pd.Series:
    return history.returns if history.prices is None else history.prices


def _kind(series: pd.Series) -> tuple[str, bool]:
    return series.index.dtype.kind, getattr(series.index, "tz", None) is None


def _differences(stored: pd.Series, given: pd.Series) -> pd.Index:
    """The rows that differ, or that only one of the two has."""
    stored, given = stored.align(given)
    return stored.index[~np.isclose(stored, given, _SAME, 0, equal_nan=True)]


def _moves_alike(stored: pd.Series, given: pd.Series) -> bool:
    gaps, size = (stored - given).dropna().abs(), stored.abs().mean()
    if len(gaps) < _FEWEST_TO_JUDGE:
        return bool(len(gaps) and gaps.median() < 0.01 * size)
    return bool(gaps.quantile(0.75) < _REVISED * size)


def _spliced(old: History, new: History) -> History:
    """Adjusting all the prices before a date leaves the returns before it as they were."""
    earlier = old.returns.index < new.returns.index[0]
    if not earlier.any():
        return new
    returns, prices, measure = pd.concat([old.returns[earlier], new.returns]), None, new.measure
    if old.prices is not None and new.prices is not None:
        factor = (new.prices / old.prices).dropna().iloc[0]
        prices = pd.concat(
            [factor * old.prices[old.prices.index < new.prices.index[0]], new.prices]
        )
    if measure is not None:
        measure = measure if old.measure is None else pd.concat([old.measure[earlier], measure])
    elif old.measure is not None:  # a few rows without a range must not erase the earlier ones
        measure = old.measure
    measure = None if measure is None else measure.reindex(returns.index)
    return new._replace(returns=returns.rename(new.returns.name), prices=prices, measure=measure)
