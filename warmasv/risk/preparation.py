"""From a file and any archive of earlier files to the whole days that a model is given."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.data.history import History
from warmasv.data.partial_days import forming_bar, weekend_sessions
from warmasv.risk.revisions import Archive, merged

_NO_NEW_RANGES = (
    "The state has ranges and this file has too few, so its new days count by their returns alone. "
    'Give a file with a high and a low, or measure="none".'
)
_RECENT = 60  # days
_WILD = 5  # times the usual range
_STRAY, _LEAST_STRAY = 30, 20  # times the usual move, and percent


class Prepared(NamedTuple):
    archive: Archive  # for the next state
    history: History  # of whole days, with the warnings so far
    revision: str | None  # what the file changed in the archive's rows
    notes: list[str]  # on what was mended long ago


def prepared(
    given: History, archive: Archive | None, measure: str | None, missing: str
) -> Prepared:
    """Merge the file into the archive. `measure` and `missing` are the command's options."""
    name, revision = measure or "range", None
    earlier = archive and archive.with_measure(name)
    if forming := forming_bar(given, earlier):
        given = forming.with_warning()
    if archive is None:
        archive, history = Archive.of(given, name), given
    else:
        archive, revision, doubts = merged(archive, given, name)
        history = archive.with_measure(name).warning(*given.warnings, *doubts)
        if missing != "gap":
            history = history.with_levels(history.levels.dropna())
        history = _with_usable_measure(history, given, measure)
    if weekends := weekend_sessions(history):
        history = weekends.with_warning()
    history = _without_stray_prices(history)
    if name != "range" or history.measure is None or not (wild := _is_wild(history)).any():
        return Prepared(archive, history, revision, [])
    history = history._replace(measure=history.measure.mask(wild))
    told = f"The range of {_listed(wild.index[wild])} does not fit the returns, and was left out."
    if wild.iloc[-_RECENT:].any():
        return Prepared(archive, history.warning(f"{told} Check the high and low."), revision, [])
    return Prepared(archive, history, revision, [told])


def _without_stray_prices(history: History) -> History:
    """Leave out each price that is absurdly far from the two beside it, which agree."""
    if history.prices is None:
        return history
    there, back = history.returns, history.returns.shift(-1)
    usual = there.abs()[there != 0].rolling(60, min_periods=1, center=True).median()
    is_far = there.abs() > (_STRAY * usual.reindex(there.index)).clip(lower=_LEAST_STRAY)
    if (days := there.index[is_far & ((there + back).abs() < 0.2 * there.abs())]).empty:
        return history
    message = f"The price of {_listed(days)} was left out, since the next one takes its move back."
    return history.on(history.prices.index.difference(days)).warning(message)


def _is_wild(history: History) -> pd.Series:
    """Mark each range that dwarfs both the last days' returns and the ranges before it.

    Even as an outlier it would sway the model, which may explain a part of it by a jump.
    """
    assert history.measure is not None
    sizes = np.sqrt(history.measure)
    usual = np.fmin(*(sizes.rolling(days, min_periods=5).median().shift() for days in (60, 250)))
    moves = history.returns.abs().rolling(5, min_periods=1).max()
    return (sizes > _WILD * usual) & (sizes > _WILD / 2 * moves)


def _listed(days: pd.Index) -> str:
    """Name the latest days, which matter most."""
    earlier = f", and of {len(days) - 5:,} earlier days," if len(days) > 5 else ""
    return ", ".join(map(label_text, days[-5:])) + earlier


def _with_usable_measure(history: History, given: History, measure: str | None) -> History:
    """Judge the measure by all the rows. The reader could judge it only by the file's."""
    is_whole = given.levels.index[0] <= history.levels.index[0]
    if history.measure is None or measure == "none" or (is_whole and given.measure is None):
        return history._replace(measure=None)
    history = history.with_measure(history.measure, [], required=bool(measure))
    if history.measure is not None and given.measure is None:
        return history.warning(_NO_NEW_RANGES)
    return history
