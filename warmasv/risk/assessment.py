"""One series, from its history and any stored track to its figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.exchanges import trading_days
from warmasv.data.history import History
from warmasv.data.regressors import with_regressors
from warmasv.data.series import Observations
from warmasv.data.units import LOG_PERCENT, UNITS
from warmasv.evaluation.calibration import calibrated_level, fewest_pits
from warmasv.evaluation.outcomes import too_few_measures
from warmasv.evaluation.risk_scores import BASEL_ALPHA, traffic_light
from warmasv.exceptions import AccuracyWarning, DataWarning, SVWarning
from warmasv.filtering.exposure import Exposure
from warmasv.filtering.filters import run_filter
from warmasv.filtering.forecast import Forecast, forecast_from
from warmasv.filtering.outlook import Outlook
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import key_from
from warmasv.risk.choosing import FEWEST_RETURNS, model_for, refit_for, stochastic_volatility
from warmasv.risk.revisions import merged
from warmasv.risk.tracking import REPLAYED, Rule, Track, advanced, started

_SEED = 42  # as in `Forecast.value_at_risk`
_CALMEST, _WILDEST = 0.001, 0.25  # standard deviations of a day, as fractions
_RED = (
    "The 1% value at risk was breached ten times or more in the last 250 days, so the model has "
    "understated this risk. Go by the calibrated figure, and give a longer history if there is one."
)
_NO_NEW_RANGES = (
    "The state has ranges and this file has too few, so its new days count by their returns alone. "
    "Give a file with a high and a low, or --measure none."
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


def assess(history: History, stored: Track | None, request: Request, threads: int) -> Assessment:
    units = request.units if history.prices is None else LOG_PERCENT
    if request.units not in (None, units):
        raise ValueError("--units is for a file of returns, and this has prices. Leave it out.")
    if request.position is not None and units is None:
        raise ValueError("A position needs the units of a file of returns. Give --units.")
    exposure = Exposure.checked(request.position, None, units)
    track, refitted, warnings = _tracked(history, stored, request, units, threads)
    forecast = forecast_of(track, request.days[-1])
    pits = track.pits if exposure.sign > 0 else 1 - track.pits
    warnings += track.fit.warnings + forecast.filter_output.warnings
    warnings += _spacing_warnings(history.returns.index) + _calibration_warnings(pits, request)
    warnings += _units_warnings(track.fit.y, request.units) if history.prices is None else ()
    record, dates = _record(pits[len(pits) - track.forecasts :]), forecast._dates
    if record.traffic_light == "red":
        warnings += (AccuracyWarning(_RED),)
    if request.exchange:
        dates = trading_days(request.exchange, track.fit._observed.axis, forecast.H)
    return Assessment(
        *(history.name, track, refitted, request.position, units, dates),
        float(forecast.vol_forecast[0]),
        _risk(forecast, exposure, pits, request),
        record,
        history.reading,
        (*map(DataWarning, history.warnings), *warnings),
    )


def forecast_of(track: Track, days: int) -> Forecast:
    return forecast_from(run_filter(track.fit, "exact"), days, None)


def _tracked(
    given: History, stored: Track | None, request: Request, units: str | None, threads: int
) -> tuple[Track, bool, tuple[SVWarning, ...]]:
    history, change = merged(stored, given) if stored else (given, None)
    if request.measure == "none":
        history = history._replace(measure=None)
    elif history.measure is not None:  # the reader judged it by the file's rows alone
        history = history.with_measure(history.measure, [], required=bool(request.measure))
    if (count := history.returns.count()) < FEWEST_RETURNS:
        raise ValueError(
            f"It has {count} returns, which say too little of its risk. Give at least "
            f"{FEWEST_RETURNS}."
        )
    model, warnings = model_for(count, history.measure is not None)
    if request.model:
        model, warnings = request.model, ()
    rule = Rule(model, request.refit or refit_for(count))
    y = _observed(history, model, request.missing, units)
    if y.measure is not None and given.measure is None:
        warnings += (DataWarning(_NO_NEW_RANGES),)
    if stored and not change and rule != stored.rule:
        change = f"The state held {stored.rule.model}, refitted every {stored.rule.refit:,} days."
    if stored and not change and not _has_the_same_gaps(stored, y):
        change = "The state was made with another --missing."
    if stored and not change:
        track = advanced(stored, y, history.prices, threads)
        new_rows = len(y.values) - len(stored.fit.y)
        return track, track.fit._appended < new_rows, warnings
    if change:
        warnings += (DataWarning(f"{change} So the model was refitted, and its record replayed."),)
    replayed = max(REPLAYED, stored.forecasts if stored else 0)
    return started(rule, y, history.prices, replayed, threads), True, warnings


def _has_the_same_gaps(stored: Track, y: Observations) -> bool:
    """The same prices give other rows once gaps are kept, or dropped."""
    known = stored.fit._observed.values
    return np.array_equal(np.isnan(known), np.isnan(y.values[: len(known)]))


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
    outlook, rows = forecast._outlook, []
    assert isinstance(outlook, Outlook)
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


def _record(pits: Floats) -> Record:
    breaches = pits[~np.isnan(pits)] < BASEL_ALPHA
    return Record(len(breaches), int(breaches.sum()), traffic_light(breaches, BASEL_ALPHA))


def _calibration_warnings(pits: Floats, request: Request) -> tuple[SVWarning, ...]:
    alpha, count = min(request.alphas), np.count_nonzero(~np.isnan(pits))
    if 1 not in request.days or count >= fewest_pits(alpha):
        return ()
    message = (
        f"Calibration at {100 * alpha:g}% needs {fewest_pits(alpha):,} past days, and there are "
        f"{count:,}. So the calibrated value at risk is the model's own. Give a larger --alpha."
    )
    return (AccuracyWarning(message),)


def _units_warnings(returns: Floats, units: str | None) -> tuple[SVWarning, ...]:
    """Percent taken for fractions, or fractions for percent, is a hundredfold error in money."""
    if units is None:
        return ()
    size, is_log = UNITS[units]
    usual = size * float(np.nanstd(returns))
    if usual >= _CALMEST if size < 1 else usual <= _WILDEST:
        return ()
    other = next(name for name, own in UNITS.items() if own.is_log == is_log and name != units)
    message = (
        f"With --units {units}, a usual day moves the price by {100 * usual:.3g}%. If that is a "
        f"hundred times too {'little' if size < 1 else 'much'}, give --units {other}."
    )
    return (DataWarning(message),)


def _spacing_warnings(index: pd.Index) -> tuple[SVWarning, ...]:
    if not isinstance(index, pd.DatetimeIndex):
        return ()
    step = (index[1:] - index[:-1]).median()
    if pd.isna(step) or pd.Timedelta(hours=20) < step < pd.Timedelta(days=2):
        return ()
    message = (
        f"The rows are {str(step).removesuffix(' 00:00:00').removeprefix('0 days ')} apart, so a "
        '"day" here is one such step. For the risk of a day, give daily prices.'
    )
    return (DataWarning(message),)
