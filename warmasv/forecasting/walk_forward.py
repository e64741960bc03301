"""The walk through time: fit a model to the past, forecast until the next refit, and go on.

`backtest` runs a walk to the end of its data. A risk state is a walk that stopped at the last day,
and goes on from there. Refits fall on fixed rows, so no figure depends on where a walk has stopped.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_LENGTH
from warmasv.data.books import period_returns
from warmasv.data.dates import following, label_text
from warmasv.data.series import Observations
from warmasv.exceptions import SVWarning
from warmasv.forecasting.calibration import MEMORY, calibrated_levels
from warmasv.forecasting.models.garch import arch_warnings_contained
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.forecasting.protocol import Fit, Forecaster
from warmasv.forecasting.registry import data_for
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import map_with_progress

_SIMULATED_AT_ONCE = 250  # dates, each with its own paths


class Plan(NamedTuple):
    """When a walk refits, and what it records."""

    first: int  # the row of a refit, which sees the rows before it
    every: int
    window: int = MAX_LENGTH
    lags: int = 0  # the rows at the start of a window that have no forecast
    horizon: int = 1
    alpha: float | None = None  # of the value at risk, if one is to be recorded
    side: int = 1  # −1 records the risk of a short position
    calibrate: bool = False  # whether to record the calibrated risk too
    keeps_fits: bool = False
    goes_on: bool = False  # whether it is to be resumed, and so forecasts the day after the data


class WalkForward(NamedTuple):
    """One model's forecasts so far."""

    forecaster: Forecaster
    plan: Plan
    record: pd.DataFrame  # the figures of each forecast, by the number of its row
    window_pits: Floats  # of the days before the record, which the first fit had seen
    fits: Mapping[int, Fit]  # by the row of their refit; one that is here is not made again
    warnings: Mapping[str, tuple[SVWarning, ...]]  # by the date of the refit
    tomorrow: PredictiveDistribution | None = None

    @classmethod
    def start(
        cls, forecaster: Forecaster, plan: Plan, fits: Mapping[int, Fit] | None = None
    ) -> "WalkForward":
        return cls(
            forecaster, plan, pd.DataFrame({"pit": np.empty(0)}), np.empty(0), fits or {}, {}
        )

    @property
    def next_row(self) -> int:
        return int(self.record.index[-1]) + 1 if len(self.record) else self.plan.first

    @property
    def pits(self) -> Floats:
        """The PITs that calibration rests on, with NaN on a gap."""
        return np.append(self.window_pits, self.record["pit"])

    def last_refit(self, row: int) -> int:
        """Return the row of the refit that serves a row."""
        return row - (row - self.plan.first) % self.plan.every


class _Period(NamedTuple):
    """The work of one refit: its data, and the rows that it is to forecast."""

    forecaster: Forecaster
    plan: Plan
    fit: Fit | None
    y: Observations  # the window, and then the days until the next refit
    offset: int  # the number of its first row in all the data
    refit: int  # this and `start` count within y
    start: int
    outcomes: pd.DataFrame  # the sums of the returns and of the measure, from `start` on
    needs_window_pits: bool


class _Forecasts(NamedTuple):
    """What one period has found. Fits and distributions are large, and kept only if needed."""

    record: pd.DataFrame
    window_pits: Floats
    warnings: tuple[SVWarning, ...]
    fit: Fit | None
    distribution: PredictiveDistribution | None


def advance(
    walks: Sequence[WalkForward], y: Observations, n_jobs: Any, progress: bool = False
) -> list[WalkForward]:
    """Take each walk to the end of y, which begins with the rows that it has seen."""
    periods = [_periods(walk, y) for walk in walks]
    tasks = [period for own in periods for period in own]
    with arch_warnings_contained():
        done = iter(map_with_progress(_forecast, tasks, n_jobs, "refits", progress))
    return [
        _extended(walk, [(period, next(done)) for period in own])
        for walk, own in zip(walks, periods, strict=True)
    ]


def _periods(walk: WalkForward, y: Observations) -> list[_Period]:
    plan, periods = walk.plan, list[_Period]()
    y = with_tomorrow(y) if plan.goes_on else y
    outcomes = _sums(y, plan.horizon)
    is_new = not (len(walk.record) or len(walk.window_pits))
    for refit in range(walk.last_refit(walk.next_row), len(outcomes), plan.every):
        offset, start = max(0, refit - plan.window), max(refit, walk.next_row)
        stop = min(refit + plan.every, len(outcomes))
        rows = data_for(walk.forecaster, y).section(offset, stop)
        needs_pits = is_new and not periods and (plan.calibrate or plan.goes_on)
        given = walk.forecaster, plan, walk.fits.get(refit), rows, offset
        periods.append(
            _Period(*given, refit - offset, start - offset, outcomes[start:stop], needs_pits)
        )
    return periods


def with_tomorrow(y: Observations) -> Observations:
    """Append a row of NaN, which stands for the day to come."""
    measure = None if y.measure is None else np.append(y.measure, np.nan)
    labels = y.axis.append(following(y.axis, 1))
    return y._replace(values=np.append(y.values, np.nan), labels=labels, measure=measure)


def _sums(y: Observations, horizon: int) -> pd.DataFrame:
    """Sum the returns and any measure from each row that has `horizon` days in the data."""
    if y.assets:
        return pd.DataFrame({"y": period_returns(y.assets, horizon)})
    columns = {"y": y.values} | ({} if y.measure is None else {"measure": y.measure})
    windows = np.lib.stride_tricks.sliding_window_view
    return pd.DataFrame({name: windows(own, horizon).sum(axis=1) for name, own in columns.items()})


def _forecast(period: _Period) -> _Forecasts:
    plan, y, start, tables = period.plan, period.y, period.start, []
    step = len(y.values) if plan.horizon == 1 else _SIMULATED_AT_ONCE
    try:
        fit = period.fit or period.forecaster.fit(y.section(0, period.refit))
        window_pits = _window_pits(fit, period) if period.needs_window_pits else np.empty(0)
        for row in range(start, len(y.values), step):
            distribution = fit.predict(y.section(0, row + step), row, plan.horizon)
            tables.append(_figures(distribution, period.outcomes[row - start :][:step], plan))
    except ValueError as error:
        raise ValueError(
            f"{period.forecaster.name} failed on the window before "
            f"{label_text(y.axis[period.refit])}. {error}"
        ) from error
    kept = distribution if plan.calibrate else distribution.dates(slice(-1, None))
    return _Forecasts(
        pd.concat(tables),
        window_pits,
        distribution.warnings,
        fit if plan.keeps_fits else None,
        kept if plan.calibrate or plan.goes_on else None,
    )


def _window_pits(fit: Fit, period: _Period) -> Floats:
    window = period.y.section(0, period.refit)
    if not len(seen := np.flatnonzero(~np.isnan(window.values))):  # a book that held nothing yet
        return np.empty(0)
    start = max(int(seen[-MEMORY:][0]), period.plan.lags)
    return fit.predict(window, start, 1).pit(window.values[start:])


def _figures(
    distribution: PredictiveDistribution, outcomes: pd.DataFrame, plan: Plan
) -> pd.DataFrame:
    y = outcomes["y"].to_numpy()
    figures = outcomes.assign(
        mean=distribution.mean,
        variance=distribution.errors.variance(),
        log_score=distribution.log_score(y),
        pit=distribution.pit(y),
        **distribution.joint or {},
    )
    if "measure" in outcomes:
        expected = distribution.measure
        figures["measure_forecast"] = np.nan if expected is None else expected
    if plan.alpha is None:
        return figures
    return figures.assign(**_risk(distribution, y, np.full(len(y), plan.alpha), plan.side))


def _risk(
    distribution: PredictiveDistribution, y: Floats, levels: Floats, side: int
) -> dict[str, Any]:
    at_risk, shortfall = (distribution if side > 0 else distribution.mirrored()).risk(levels)
    figures = {"level": levels, "value_at_risk": at_risk, "expected_shortfall": shortfall}
    return figures | {"breach": side * y < -at_risk}


def _extended(walk: WalkForward, done: list[tuple[_Period, _Forecasts]]) -> WalkForward:
    plan, fits, warnings = walk.plan, dict(walk.fits), dict(walk.warnings)
    for period, found in done:
        walk = walk._replace(window_pits=np.append(walk.window_pits, found.window_pits))
        warnings[label_text(period.y.axis[period.refit])] = found.warnings
        if found.fit:
            fits[period.offset + period.refit] = found.fit
    tables, pits = [found.record for _, found in done], walk.pits
    for table, (_, found) in zip(tables, done, strict=True):
        if plan.calibrate and plan.alpha and found.distribution:
            levels = calibrated_levels(pits, table["pit"].to_numpy(), plan.alpha)
            risk = _risk(found.distribution, table["y"].to_numpy(), levels, plan.side)
            table[[f"calibrated_{name}" for name in risk]] = pd.DataFrame(risk, table.index)
            pits = np.append(pits, table["pit"])
    record = pd.concat([walk.record, *tables] if len(walk.record) else tables)
    if not plan.goes_on:
        return walk._replace(record=record, fits=fits, warnings=warnings)
    last = done[-1][1].distribution
    tomorrow = last and last.dates(slice(-1, None))
    return walk._replace(record=record[:-1], fits=fits, warnings=warnings, tomorrow=tomorrow)
