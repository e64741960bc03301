"""Whether today's file goes on from what a state has seen, revises it, or is another series."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import is_dated, label_text
from warmasv.data.history import History

UNNAMED = ""  # the measure of a state that did not record which one it holds
_SAME = 1e-9  # relative
_FEWEST_TO_JUDGE = 5
# An adjustment leaves most returns alone, but for the rounding of prices. Two stock indices of one
# market differ by a third of a typical return.
_REVISED = 0.15
_CORRECTED = 8  # typical returns, by which a lone price may be corrected
_REMEDY = "The state is unchanged. Give this file its own state=, or delete that one to start anew."


class Archive(NamedTuple):
    """Every row and every measure that the files of a series have given, whatever model ran."""

    history: History  # without a measure
    measures: Mapping[str, pd.Series]  # by "range", or the name of a column or a realized measure

    @classmethod
    def of(cls, history: History, measure_name: str) -> "Archive":
        measures = {} if history.measure is None else {measure_name: history.measure}
        return cls(History(history.name, history.returns, history.prices), measures)

    def with_measure(self, name: str) -> History:
        """Return the history with that measure, if there is one."""
        return self.history._replace(measure=self.measures.get(name, self.measures.get(UNNAMED)))


class Merged(NamedTuple):
    archive: Archive
    revision: str | None  # what the file changed in the state's rows
    warnings: list[str]


def merged(archive: Archive, new: History, measure_name: str) -> Merged:
    """Lay a file over an archive. The file's values win, and the rows that it lacks are kept."""
    old = archive.with_measure(measure_name)
    stored, given = old.levels.dropna(), new.levels.dropna()
    alike = (old.prices is None) == (new.prices is None) and _kind(stored) == _kind(given)
    if not alike or (shared := stored.index.intersection(given.index)).empty:
        raise ValueError(f"It has no dates in common with the series in the state. {_REMEDY}")
    changed, end = _differences(stored[shared], given[shared]), stored.index[-1]
    if len(changed) and not _is_the_same_series(old, new, shared, len(changed)):
        undated = "" if is_dated(given.index) else "Without dates, it must keep its oldest rows. "
        raise ValueError(
            f"Its returns are not those of the series in the state. {undated}{_REMEDY}"
        )
    if given.index[-1] < end:
        raise ValueError(
            f"It ends on {label_text(given.index[-1])}, and the state already runs to "
            f"{label_text(end)}. Give a newer file, or leave state= out."
        )
    what = "returns" if new.prices is None else "prices"
    changed = changed.union(given.index[given.index < end].difference(stored.index))
    history, measures = old.with_levels(_union(old, new, shared)), dict(archive.measures)
    if new.measure is not None:
        measure = new.measure.dropna()
        if old.measure is not None:
            if not len(changed):
                both = measure.index.intersection(old.measure.dropna().index)
                changed = _differences(old.measure[both], measure[both])
                what = "ranges" if measure_name == "range" else "measures"
            measure = measure.combine_first(old.measure)
        measures = {name: own for name, own in measures.items() if own is not old.measure}
        measures[measure_name] = measure
    measures = {name: own.reindex(history.returns.index) for name, own in measures.items()}
    lacking = stored.index[stored.index > given.index[0]].difference(given.index)
    return Merged(
        Archive(
            History(new.name, history.returns.rename(new.returns.name), history.prices), measures
        ),
        _revision(what, changed),
        _hole_warnings(lacking),
    )


def _kind(series: pd.Series) -> tuple[str, bool]:
    return series.index.dtype.kind, getattr(series.index, "tz", None) is None


def _differences(stored: pd.Series, given: pd.Series) -> pd.Index:
    return stored.index[~np.isclose(stored, given, _SAME, 0)]


def _is_the_same_series(old: History, new: History, shared: pd.Index, changed: int) -> bool:
    """Judge by the shared rows, of which `changed` differ."""
    size = old.returns.abs().mean()
    gaps = (old.on(shared).returns - new.on(shared).returns).abs()
    if len(gaps) and gaps.quantile(0.75 if len(gaps) >= _FEWEST_TO_JUDGE else 1) < _REVISED * size:
        return True
    if old.prices is None or new.prices is None:
        return bool(changed <= (old.returns[shared] != 0).sum() / 2)
    if len(shared) > 1:
        return changed <= len(shared) / 2
    correction = 100 * abs(np.log(new.prices[shared] / old.prices[shared]).iloc[0])
    return bool(correction < _CORRECTED * max(size, abs(old.returns.iloc[-1]) / 4))


def _union(old: History, new: History, shared: pd.Index) -> pd.Series:
    """Adjust each kept price as the file has adjusted the next one, which keeps its return."""
    kept = old.levels
    if old.prices is not None:
        factors = (new.levels[shared] / kept[shared]).reindex(kept.index)
        kept = kept * factors.bfill().ffill()
    return new.levels.combine_first(kept)


def _revision(what: str, days: pd.Index) -> str | None:
    if not len(days):
        return None
    return (
        f"Old {what} were revised on {len(days):,} of the days from {label_text(days[0])} to "
        f"{label_text(days[-1])}, as after a dividend, a split or a correction."
    )


def _hole_warnings(days: pd.Index) -> list[str]:
    if not len(days):
        return []
    return [
        f"The file lacks {len(days):,} of the days from {label_text(days[0])} to "
        f"{label_text(days[-1])}, so the state's rows were kept for them. If you removed them on "
        "purpose, give a whole history and a new state=."
    ]
