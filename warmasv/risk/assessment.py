"""One series, from its history and any stored track to its figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import following
from warmasv.data.exchanges import trading_days
from warmasv.data.history import History
from warmasv.data.regressors import with_regressors
from warmasv.data.series import Observations
from warmasv.data.units import LOG_PERCENT
from warmasv.evaluation.calibration import calibrated_level
from warmasv.evaluation.outcomes import too_few_measures
from warmasv.evaluation.risk_scores import BASEL_ALPHA, traffic_light
from warmasv.exceptions import AccuracyWarning, DataWarning, SVWarning
from warmasv.filtering.exposure import Exposure
from warmasv.filtering.filters import run_filter
from warmasv.filtering.forecast import Forecast, forecast_from
from warmasv.filtering.outlook import Outlook
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import key_from
from warmasv.risk import checks
from warmasv.risk.choosing import (
    BEST,
    FEWEST_RETURNS,
    Rule,
    has_a_break,
    model_for,
    refit_for,
    stochastic_volatility,
)
from warmasv.risk.drift import supported_means
from warmasv.risk.preparation import Prepared, prepared
from warmasv.risk.thin_trading import traded
from warmasv.risk.tracking import REPLAYED, Track, advanced, started

_SEED = 42  # as in `Forecast.value_at_risk`
_RED = (
    "The 1% value at risk was breached ten times or more in the last 250 days, so the model has "
    "understated this risk. Go by the calibrated figure, and give a longer history if there is one."
)


class Request(NamedTuple):
    alphas: Sequence[float]
    days: Sequence[int]  # rising
    refit: int | None = None
    model: str | None = None
    position: float | None = None
    units: str | None = None  # of a file of returns
    missing: str = "drop"
    measure: str | None = None  # "range", "none" or a column; by default the range, if there is one
    exchange: str | None = None
    holidays: Sequence[pd.Timestamp] = ()  # that are known without an exchange


class Record(NamedTuple):
    """How the model's own 1% value at risk fared on days that its fits had not seen."""

    days: int
    breaches: int
    traffic_light: str | None


class Assessment(NamedTuple):
    name: str
    track: Track
    refitted: bool
    position: float | None
    units: str | None
    dates: pd.Index  # of the days ahead
    volatility: float  # on the first of them
    risk: list[dict[str, float]]
    record: Record
    reading: str | None
    warnings: tuple[SVWarning, ...]
    notes: tuple[str, ...]  # what a reader should know, though nothing is in doubt


class _Tracked(NamedTuple):
    track: Track
    refitted: bool
    warnings: tuple[SVWarning, ...]
    notes: list[str]


def assess(given: History, stored: Track | None, request: Request, threads: int) -> Assessment:
    units = request.units if given.prices is None else LOG_PERCENT
    if request.units not in (None, units):
        raise ValueError("--units is for a file of returns, and this has prices. Leave it out.")
    if request.position is not None and units is None:
        raise ValueError("A position needs the units of a file of returns. Give --units.")
    exposure = Exposure.checked(request.position, None, units)
    data = prepared(given, stored and stored.archive, request.measure, request.missing)
    track, refitted, warnings, notes = _tracked(data, stored, request, units, threads)
    forecast, labels = (
        forecast_of(track, request.days[-1], exposure.sign),
        data.history.returns.index,
    )
    pits = track.pits if exposure.sign > 0 else 1 - track.pits
    risk, record = (
        _risk(forecast, exposure, pits, request),
        _record(pits[len(pits) - track.forecasts :]),
    )

    warnings += track.fit.warnings + forecast.filter_output.warnings
    warnings += checks.rare_day_warnings(forecast.filter_output, track.fit._residuals.axis)
    warnings += checks.plain_figure_warnings(
        data.history.returns, exposure, _values_at_risk(forecast, exposure, risk)
    )
    warnings += checks.spacing_warnings(labels)
    warnings += checks.calibration_warnings(pits, request.alphas) if 1 in request.days else ()
    warnings += checks.units_warnings(track.fit.y, request.units) if given.prices is None else ()
    if record.traffic_light == "red":
        warnings += (AccuracyWarning(_RED),)
    dates, calendar_notes = _days_ahead(track.fit._observed.axis, forecast.H, request)
    return Assessment(
        *(given.name, track, refitted, request.position, units, dates),
        float(forecast.vol_forecast[0]),
        risk,
        record,
        given.reading,
        (*map(DataWarning, data.history.warnings), *warnings),
        (*checks.age_notes(labels), *calendar_notes, *_drift_notes(forecast), *notes),
    )


def forecast_of(track: Track, days: int, side: int) -> Forecast:
    """Forecast with a limited mean, for a long position if `side` is 1 and a short if −1."""
    forecast = forecast_from(run_filter(track.fit, "exact"), days, None)
    # After a crash the sample's spread may be many times today's.
    sd = min(float(np.nanstd(track.fit.y)), 3 * forecast.vol_forecast[0])
    means = supported_means(forecast.mean_forecast[0], sd, days, side)
    return replace(forecast, _outlook=_outlook_of(forecast)._replace(means=means))


def _outlook_of(forecast: Forecast) -> Outlook:
    assert isinstance(forecast._outlook, Outlook)
    return forecast._outlook


def _drift_notes(forecast: Forecast) -> list[str]:
    whole, used = forecast.mean_forecast.sum(), _outlook_of(forecast).means.sum()
    if np.isclose(used, whole, 0.05, 0):
        return []
    return [
        f"The mean return of the past would add up to {whole:.3g} over {forecast.H:,} "
        f"day{'s' * (forecast.H > 1)}. The data cannot support that, so {used:.3g} was taken."
    ]


def _days_ahead(labels: pd.Index, count: int, request: Request) -> tuple[pd.Index, list[str]]:
    """Return the labels of the days ahead, and a note if the first may be a holiday after all."""
    if not request.exchange:
        dates = following(labels, count + len(request.holidays))
        return dates[~dates.isin(request.holidays)][:count], []
    dates, known = trading_days(request.exchange, labels, count)
    unknown = f"The calendar of {request.exchange} has ended, so the day ahead may be a holiday."
    return dates, [] if known else [unknown]


def _tracked(
    data: Prepared, stored: Track | None, request: Request, units: str | None, threads: int
) -> _Tracked:
    archive, history, change = data
    if (count := history.returns.count()) < FEWEST_RETURNS:
        raise ValueError(
            f"It has {count} returns, which say too little of its risk. Give at least "
            f"{FEWEST_RETURNS}."
        )
    takes_gaps = stochastic_volatility(request.model or BEST).method == "mle"
    returns, thin_share, doubts, notes = traded(
        history.returns, history.measure, (count - FEWEST_RETURNS) * takes_gaps
    )
    model, warnings = (request.model, ()) if request.model else model_for(history, thin_share)
    wide_jumps = bool(stochastic_volatility(model).options.model.jumps) and has_a_break(
        history.returns
    )
    rule = Rule(model, request.refit or refit_for(count), wide_jumps)
    y = _observed(history._replace(returns=returns), model, request.missing, units)
    warnings += tuple(map(DataWarning, doubts))
    if stored and not (change := change or _change(stored, rule, y)):
        track = advanced(stored, y, archive, threads)
        new_rows = len(y.values) - len(stored.fit.y)
        return _Tracked(track, track.fit._appended < new_rows, warnings, notes)
    if change:
        warnings += (DataWarning(f"{change} So the model was refitted, and its record replayed."),)
    replayed = max(REPLAYED, stored.forecasts if stored else 0)
    return _Tracked(started(rule, y, archive, replayed, threads), True, warnings, notes)


def _change(stored: Track, rule: Rule, y: Observations) -> str | None:
    """Say why a track cannot go on with the same prices as before, if it cannot."""
    if (rule.model, rule.refit) != (stored.rule.model, stored.rule.refit):
        return f"The state held {stored.rule.model}, refitted every {stored.rule.refit:,} days."
    if rule != stored.rule:
        return "A move dwarfs those around it, and calls for wider jumps."
    known = stored.fit._observed
    now = y.section(0, len(known.values))
    for old, new in ((known.values, now.values), (known.measure, now.measure)):
        if old is None or new is None:
            continue
        if old.shape != new.shape or not np.allclose(old, new, 1e-6, 1e-9, equal_nan=True):
            return "The state was made with another --missing or --measure, or read other days."
    return None


def _observed(history: History, model: str, missing: str, units: str | None) -> Observations:
    candidate = stochastic_volatility(model)
    uses_measure = candidate.uses_measure
    if uses_measure and history.measure is None:
        raise ValueError(
            f"--model {model} needs a high and a low, or --measure with a column. Give those, or "
            "leave out '-measure'."
        )
    measure = history.measure if uses_measure else None
    if measure is not None and too_few_measures(measure.to_numpy()):
        raise ValueError("It has a measure on too few days. Give --measure none.")
    missing = "gap" if history.returns.hasnans else missing  # as a halt is, whatever was asked
    y = with_regressors(history.returns, None, None, missing, measure)
    if candidate.cannot_serve(y):
        raise ValueError(
            f"--model {model} cannot be fitted across gaps. Give --missing drop, or leave the "
            "estimator out of its name."
        )
    return y._replace(units=units)


def _risk(
    forecast: Forecast, exposure: Exposure, pits: Floats, request: Request
) -> list[dict[str, float]]:
    outlook, rows = _outlook_of(forecast), []
    losses = outlook.risk(exposure, request.alphas, request.days, True, key_from(_SEED), False)
    for days, by_alpha in zip(request.days, losses.transpose(2, 0, 1).tolist(), strict=True):
        for alpha, (at_risk, shortfall) in zip(request.alphas, by_alpha, strict=True):
            row = {"value_at_risk": at_risk, "expected_shortfall": shortfall}
            if days == 1:
                level = calibrated_level(pits, alpha)
                calibrated = exposure.risk(outlook.errors(1), outlook.means[:1], level)
                row["calibrated_value_at_risk"] = float(calibrated[0, 0])
            rows.append({"days": days, "alpha": alpha} | row)
    return rows


def _values_at_risk(
    forecast: Forecast, exposure: Exposure, risk: list[dict[str, float]]
) -> dict[tuple[int, float], float]:
    """Return those that were asked for by their days and tail, after tomorrow's at 1%."""
    outlook = _outlook_of(forecast)
    usual = float(exposure.risk(outlook.errors(1), outlook.means[:1], BASEL_ALPHA)[0, 0])
    asked = {(int(row["days"]), row["alpha"]): row["value_at_risk"] for row in risk}
    return {(1, BASEL_ALPHA): usual} | asked


def _record(pits: Floats) -> Record:
    breaches = pits[~np.isnan(pits)] < BASEL_ALPHA
    return Record(len(breaches), int(breaches.sum()), traffic_light(breaches, BASEL_ALPHA))
