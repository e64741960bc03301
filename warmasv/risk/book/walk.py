"""Take a book's joint model from where the last run left it to the last day.

It refits as `backtest` does, but goes on from a stored filter, so a new day costs one update.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Assets
from warmasv.forecasting.automatic import BEST, FOR_THE_BEST, SIMPLER, has_an_extreme_move
from warmasv.forecasting.models.sv import FittedSV
from warmasv.forecasting.protocol import Forecaster
from warmasv.forecasting.registry import forecaster_of
from warmasv.multivariate.estimation import estimate
from warmasv.multivariate.filtering import SETTLING, Filter, Filtered
from warmasv.multivariate.margins import Margin
from warmasv.multivariate.state import State
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import with_progress
from warmasv.numerics.threads import in_processes
from warmasv.risk.book.record import Past, Scored, held_on, scored_days
from warmasv.risk.choosing import FOR_A_REPLAY, shortest_window
from warmasv.risk.series_state import REPLAYED

BEFORE_A_REPLAY = 1000  # days that its one fit sees
_UNSETTLED = 5  # last rows, which a market that closes later or a correction may still change
_WORTH_PROCESSES = 40_000  # returns to fit
# In usual moves. An adjusted price is rounded anew after each dividend, which must cost no refit.
_NEGLIGIBLE, _MATERIAL = 0.02, 5.0
_REMEMBERED = 60  # rows. Before them, only a change of a whole usual move matters to the filter.


class Model(NamedTuple):
    state: State
    assets: Assets  # all that it was last given, of which the state has taken in the settled rows


class Checkpoint(NamedTuple):
    """This is where a walk has stopped."""

    refitted_to: pd.Timestamp  # the last day that the last regular refit saw
    settled_to: pd.Timestamp  # the last day whose forecast will not be scored again
    model: Model | None  # None if it cannot be saved, or is not wanted any more


class Walked(NamedTuple):
    checkpoint: Checkpoint
    past: Past
    assets: Assets
    filtered: Filtered  # after the last day
    fitted: frozenset[Hashable]  # the series whose margins were estimated in this run


class Walker(NamedTuple):
    """These are the options of a walk."""

    margin: Forecaster | None  # None lets each series' history choose
    every: int
    threads: int
    progress: bool

    def started(self, assets: Assets, exposures: pd.Series) -> Walked:
        """Replay the last days with today's positions, from one fit before them, and fit to all."""
        rows, last = len(assets.axis), assets.axis[-1]
        typical = self.margin or forecaster_of(BEST if rows >= FOR_THE_BEST else SIMPLER)
        spare = rows - shortest_window(typical)
        first = rows - (min(spare, REPLAYED) if spare >= min(self.every, FOR_A_REPLAY) else 0)
        oldest = max(first - BEFORE_A_REPLAY, 0)
        ledger, state = exposures[exposures != 0].to_frame(last).T, self._fitted(assets)
        earlier = state if first == rows else self._fitted(assets.rows(slice(oldest, first)))
        scored = self._scored(earlier.restarted(), assets.rows(slice(oldest, None)), ledger)[0]
        days, scores = (table[min(SETTLING, first // 2) :] for table in scored)
        past = Past(ledger, days, scores, assets.axis[first - 1], {}, last)
        return _arrived(Checkpoint(last, last, Model(state, assets)), past, state, assets.names)

    def resumed(
        self, stored: Checkpoint, past: Past, panel: Assets, names: Sequence[Hashable]
    ) -> Walked:
        """Score the new days under the stored model, and then bring that up to these series."""
        assets = panel.among(stored.model.assets.names if stored.model else names)
        ends = [stored.refitted_to, stored.settled_to]
        window, start = map(int, assets.axis.searchsorted(ends, "right"))
        fitted, rows, scored = set[Hashable](), len(assets.axis), []
        if stored.model:
            state = _at_row(*stored.model, assets, start)
        else:
            state = self._fitted(assets.rows(slice(window)))
            state, fitted = Filter(state, assets.rows(slice(start))).finished().state, {*names}
        while (due := max(window + self.every, start)) <= rows:
            scored.append(self._scored(state, assets.rows(slice(due)), past.ledger)[0])
            state, window, fitted = self._fitted(assets.rows(slice(due))), due, {*assets.names}
        row = max(rows - _UNSETTLED, state.rows)
        older, settled = self._scored(state, assets.rows(slice(row)), past.ledger)
        latest, state = self._scored(settled, assets, past.ledger)
        past = past.with_days(stored.settled_to, [*scored, older, latest])
        checkpoint = Checkpoint(
            assets.axis[window - 1], assets.axis[row - 1], Model(settled, assets)
        )
        old = stored.model.assets if stored.model and not fitted else None
        kept = _still_good(state.margins, old, assets)
        if assets.names != tuple(names) or len(kept) < len(names):
            return self._renewed(checkpoint, past, panel.among(names), kept, fitted)
        return _arrived(checkpoint, past, state, fitted)

    def _renewed(
        self,
        checkpoint: Checkpoint,
        past: Past,
        assets: Assets,
        kept: Mapping[Hashable, Margin],
        fitted: set[Hashable],
    ) -> Walked:
        """Fit the margins that are not kept, and all that the series share, on every day."""
        state, last = self._fitted(assets, kept), assets.axis[-1]
        scores, arrivals = past.scores.reindex(columns=list(assets.names)), dict(past.arrivals)
        for column, name in enumerate(assets.names):
            if scores[name].isna().all():
                y = assets.series(column)
                own = state.margins[column].restarted().after(y, 0)[1].scores
                scores[name], arrivals[str(name)] = pd.Series(own, y.axis), last
        checkpoint = checkpoint._replace(settled_to=last, model=Model(state, assets))
        past = past._replace(scores=scores, arrivals=arrivals)
        return _arrived(checkpoint, past, state, [*fitted, *set(assets.names) - set(kept)])

    def _fitted(self, assets: Assets, kept: Mapping[Hashable, Margin] | None = None) -> State:
        to_fit = (len(assets.names) - len(kept or ())) * len(assets.axis)
        with in_processes(to_fit >= _WORTH_PROCESSES):
            return estimate(
                assets, self.margin, "constant", self.threads, self.progress, kept
            ).state

    def _scored(self, state: State, assets: Assets, ledger: pd.DataFrame) -> tuple[Scored, State]:
        """Forecast and score the rows that the state has not seen, and return it after them."""
        run, new = Filter(state, assets), assets.rows(slice(state.rows, None))
        laws = with_progress(run.laws(), len(new.axis), "record", self.progress)
        days = scored_days(laws, new, held_on(ledger, new))
        return Scored(days, pd.DataFrame(run.residuals.scores, new.axis, new.names)), run.state


def _arrived(
    checkpoint: Checkpoint, past: Past, state: State, fitted: Iterable[Hashable]
) -> Walked:
    assert checkpoint.model
    assets = checkpoint.model.assets
    return Walked(checkpoint, past, assets, Filter(state, assets).finished(), frozenset(fitted))


def _at_row(state: State, old: Assets, new: Assets, row: int) -> State:
    """Return the model after so many of the new rows. It runs again if they are not the old."""
    before, now = old.rows(slice(state.rows)), new.rows(slice(row))
    if state.rows and before.axis.equals(now.axis):
        changes = _changes(before.returns, now.returns)
        if changes.max() < 1 and changes[-_REMEMBERED:].max() < _NEGLIGIBLE:
            return state
    return Filter(state.restarted(), now).finished().state


def _changes(old: Floats, new: Floats) -> Floats:
    """Return each change in usual moves. A return that has come or gone counts as one."""
    usual = np.nansum(np.abs(old), axis=0) / np.maximum((~np.isnan(old)).sum(axis=0), 1)
    changes = np.nan_to_num(np.abs(new - old)) / np.maximum(usual, 1e-300)
    return np.asarray(changes + (np.isnan(old) != np.isnan(new)))


def _still_good(margins: list[Margin], old: Assets | None, new: Assets) -> dict[Hashable, Margin]:
    """Keep each margin, unless its series has doubled, was mended, or has broken a peg."""
    is_mended = np.zeros(len(margins), bool)
    if old:
        returns = pd.DataFrame(new.returns, new.axis).reindex(old.axis).to_numpy()
        is_mended[:] = (_changes(old.returns, returns)[:-_UNSETTLED] > _MATERIAL).any(axis=0)
    kept = {}
    for name, margin, y, mended in zip(new.names, margins, new.returns.T, is_mended, strict=True):
        if not (mended or _is_outgrown(margin, y[~np.isnan(y)])):
            kept[name] = margin
    return kept


def _is_outgrown(margin: Margin, returns: Floats) -> bool:
    if not isinstance(margin.fit, FittedSV):
        return False
    seen = len(margin.fit.fit.y)
    if len(returns) >= max(2 * seen, seen + _UNSETTLED):
        return True
    old, new = np.abs(returns[:seen]), np.abs(returns[seen:])
    is_a_record = new.max(initial=0) > old.max(initial=0)
    return bool(is_a_record and (not old.any() or has_an_extreme_move(pd.Series(returns))))
