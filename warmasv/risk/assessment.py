"""The assessment of one series: from its history, and any stored state, to figures and doubts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import following
from warmasv.data.exchanges import trading_days
from warmasv.data.history import History
from warmasv.data.units import LOG_PERCENT
from warmasv.evaluation.risk_scores import BASEL_ALPHA, traffic_light
from warmasv.exceptions import ConvergenceWarning, DataWarning, SVWarning
from warmasv.forecasting.future_returns import FEWEST_PATHS
from warmasv.forecasting.position import Position
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.forecasting.protocol import Forecaster
from warmasv.forecasting.walk_forward import advance
from warmasv.numerics.jit import Floats
from warmasv.risk import checks
from warmasv.risk.choosing import choose
from warmasv.risk.losses import DaysAhead
from warmasv.risk.preparation import prepared
from warmasv.risk.revisions import Archive
from warmasv.risk.series_state import REPLAYED, SeriesState, new_walk, reason_to_restart


class Request(NamedTuple):
    """The checked options that bear on one series."""

    alphas: Sequence[float]
    days: Sequence[int]  # rising
    refit: int | None
    model: Any  # a name, a user's forecaster, or None for the best
    position: float | None
    units: str | None  # of a file of returns
    missing: str
    measure: str | None  # as in `assess_risk`
    exchange: str | None
    holidays: Sequence[pd.Timestamp]  # that are known without an exchange
    paths: int = FEWEST_PATHS  # behind the risk of several days


class Record(NamedTuple):
    """How the model's own 1% value at risk fared on days that its fits had not seen."""

    days: int
    breaches: int
    traffic_light: str | None

    @classmethod
    def of(cls, pits: Floats) -> "Record":
        breaches = pits[~np.isnan(pits)] < BASEL_ALPHA
        return cls(len(breaches), int(breaches.sum()), traffic_light(breaches, BASEL_ALPHA))


class Modelled(NamedTuple):
    """A series whose model has reached its last day."""

    forecaster: Forecaster
    state: SeriesState
    tomorrow: PredictiveDistribution
    refitted: bool
    warnings: tuple[SVWarning, ...]
    notes: list[str]
    is_brief: bool = False  # whether to filter only its last days again, as among hundreds


class Assessment(NamedTuple):
    """The answer for one series, with all that a report or the next state needs."""

    name: str
    forecaster: Forecaster
    ahead: DaysAhead
    refitted: bool
    position: float | None
    dates: pd.Index  # of the days ahead
    risk: list[dict[str, float]]
    record: Record
    reading: str | None
    warnings: tuple[SVWarning, ...]
    notes: tuple[str, ...]  # what a reader should know, though nothing is in doubt

    @property
    def state(self) -> SeriesState:
        return self.ahead.state

    @property
    def units(self) -> str | None:
        return self.state.y.units


def assess(
    given: History,
    archive: Archive | None,
    stored: SeriesState | None,
    request: Request,
    threads: int,
) -> Assessment:
    """Walk one series forward to its last day, and forecast from there."""
    units = units_of(given, request)
    archive, history, change, mended = prepared(given, archive, request.measure, request.missing)
    forecaster, rule, y, warnings, thin = choose(
        history, request.model, request.refit, request.missing
    )
    y = y._replace(units=units)
    if stored and not (change := change or reason_to_restart(stored, rule, y)):
        walk = stored.resumed(forecaster)
    else:
        replayed = max(REPLAYED, stored.forecasts if stored else 0)
        walk = new_walk(forecaster, rule.refit, len(y.values), replayed)
    if change:
        warnings += (DataWarning(f"{change} So the model was refitted, and its record replayed."),)
    (walk,) = advance([walk], y, threads)
    assert walk.tomorrow
    if (failed := walk.record["pit"].isna() & walk.record["y"].notna()).any():
        message = (
            f"The model gave no forecast of {failed.sum():,} past days, which its record lacks."
        )
        warnings += (ConvergenceWarning(message),)
    state = SeriesState.of(rule, archive, y, walk)
    refitted = not stored or bool(change) or state.last_refit != stored.last_refit
    modelled = Modelled(forecaster, state, walk.tomorrow, refitted, warnings, mended + thin)
    return concluded(history._replace(name=given.name, reading=given.reading), modelled, request)


def concluded(history: History, modelled: Modelled, request: Request) -> Assessment:
    """Turn a series' forecast into its figures, its record and its doubts."""
    forecaster, state, tomorrow, refitted, warnings, notes, is_brief = modelled
    position = Position.checked(request.position, None, state.y.units)
    ahead = DaysAhead.of(state, tomorrow, position, is_brief)
    pits = state.pits if position.sign > 0 else 1 - state.pits
    risk = ahead.table(request.alphas, request.days, pits, request.paths)
    record = Record.of(pits[len(pits) - state.forecasts :])
    warnings += tomorrow.warnings + _doubts(history, ahead, risk, record, request)
    dates, calendar_notes = days_ahead(state.y.axis, request)
    of_forecast = [*calendar_notes, *_drift_notes(ahead, len(dates))]
    return Assessment(
        name=history.name,
        forecaster=forecaster,
        ahead=ahead._replace(filtered=None),
        refitted=refitted,
        position=request.position,
        dates=dates,
        risk=risk,
        record=record,
        reading=history.reading,
        warnings=_distinct([*map(DataWarning, history.warnings), *warnings]),
        notes=(*checks.age_notes(state.y.axis), *of_forecast, *notes),
    )


def units_of(given: History, request: Request) -> str | None:
    units = request.units if given.prices is None else LOG_PERCENT
    if request.units not in (None, units):
        raise ValueError("units= is for a file of returns, and this has prices. Leave it out.")
    if request.position is not None and units is None:
        raise ValueError("A position needs the units of a file of returns. Give units=.")
    return units


def _doubts(
    history: History,
    ahead: DaysAhead,
    risk: list[dict[str, float]],
    record: Record,
    request: Request,
) -> tuple[SVWarning, ...]:
    y, warnings = ahead.state.y, list[SVWarning]()
    if ahead.filtered:
        warnings += ahead.filtered.warnings + checks.jump_and_outlier_warnings(
            ahead.filtered, y.axis
        )
    asked = {(int(row["days"]), row["alpha"]): row["value_at_risk"] for row in risk}
    at_risk = {(1, BASEL_ALPHA): ahead.value_at_risk(BASEL_ALPHA)} | asked
    warnings += checks.benchmark_warnings(history.returns, ahead.position, at_risk)
    warnings += checks.spacing_warnings(y.axis)
    if 1 in request.days:
        warnings += checks.calibration_warnings(ahead.state.pits, request.alphas)
    if history.prices is None:
        warnings += checks.units_warnings(y.values, request.units)
    return (*warnings, *checks.light_warnings(record.traffic_light))


def _distinct(warnings: Sequence[SVWarning]) -> tuple[SVWarning, ...]:
    return tuple({str(warning): warning for warning in warnings}.values())


def _drift_notes(ahead: DaysAhead, days: int) -> list[str]:
    whole, used = days * ahead.model_mean, ahead.means(days).sum()
    if np.isclose(used, whole, 0.05, 0):
        return []
    return [
        f"The mean return of the past would add up to {whole:.3g} over {days:,} "
        f"day{'s' * (days > 1)}. The data cannot support that, so {used:.3g} was taken."
    ]


def days_ahead(labels: pd.Index, request: Request) -> tuple[pd.Index, list[str]]:
    """Return the labels of the days ahead, and a note if the first may be a holiday after all."""
    count = request.days[-1]
    if not request.exchange:
        dates = following(labels, count + len(request.holidays))
        return dates[~dates.isin(request.holidays)][:count], []
    dates, known = trading_days(request.exchange, labels, count)
    unknown = f"The calendar of {request.exchange} has ended, so the day ahead may be a holiday."
    return dates, [] if known else [unknown]
