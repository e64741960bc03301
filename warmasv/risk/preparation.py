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
_WILD = 12  # times the usual range
_STRAY, _LEAST_STRAY = 30, 20  # times the usual move, and percent


class Prepared(NamedTuple):
    archive: Archive  # for the next state
    history: History  # of whole days, with the warnings so far
    revision: str | None  # what the file changed in the archive's rows


def prepared(
    given: History, archive: Archive | None, measure: str | None, missing: str
) -> Prepared:
    """Merge the file into the archive. `measure` and `missing` are the command's options."""
    name, revision = measure or "range", None
    earlier = archive and archive.with_measure(name)
    if (forming := forming_bar(given, earlier)) and not _has_the_last_row(earlier, given):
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
    return Prepared(
        archive, _without_wild_ranges(history) if name == "range" else history, revision
    )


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


def _without_wild_ranges(history: History) -> History:
    """Leave out each range that dwarfs both its day's return and the ranges before it.

    Even as an outlier it would sway the model, which can explain it by a large error on a calm day.
    """
    if history.measure is None:
        return history
    sizes = np.sqrt(history.measure)
    usual = sizes.rolling(60, min_periods=5).median().shift()
    if not (is_wild := (sizes > _WILD * usual) & (sizes > _WILD / 2 * history.returns.abs())).any():
        return history
    return history._replace(measure=history.measure.mask(is_wild)).warning(
        f"The range of {_listed(sizes.index[is_wild])} does not fit the returns, and was left out. "
        "Check the high and the low."
    )


def _listed(days: pd.Index) -> str:
    """Name the latest days, which matter most."""
    earlier = f", and of {len(days) - 5:,} earlier days," if len(days) > 5 else ""
    return ", ".join(map(label_text, days[-5:])) + earlier


def _has_the_last_row(earlier: History | None, given: History) -> bool:
    return earlier is not None and given.levels.index[-1] in earlier.levels.index


def _with_usable_measure(history: History, given: History, measure: str | None) -> History:
    """Judge the measure by all the rows. The reader could judge it only by the file's."""
    is_whole = given.levels.index[0] <= history.levels.index[0]
    if history.measure is None or measure == "none" or (is_whole and given.measure is None):
        return history._replace(measure=None)
    history = history.with_measure(history.measure, [], required=bool(measure))
    if history.measure is not None and given.measure is None:
        return history.warning(_NO_NEW_RANGES)
    return history
