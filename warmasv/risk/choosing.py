"""Choose a series' model and the days between its refits, by its length and quality."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.history import History
from warmasv.data.regressors import with_regressors
from warmasv.data.series import Observations
from warmasv.exceptions import DataWarning, SVWarning
from warmasv.forecasting.models.sv import StochasticVolatility
from warmasv.forecasting.protocol import Forecaster, tied_measures, too_few_measures
from warmasv.forecasting.registry import forecaster_of
from warmasv.model.jumps import Jumps
from warmasv.risk.drift import STEADY
from warmasv.risk.thin_trading import traded

FEWEST_RETURNS = 60
BEST, _SIMPLER = "SV-skewt-leverage-jumps", "SV-t-jumps"
_FOR_THE_BEST = 500  # returns; on 300, leverage and skew make forecasts worse
_FOR_A_REPLAY = 250
_MOSTLY_THIN = 0.2  # of the days. Their signs are unknown, which leverage, skew and a measure need.
_REFITS = ((2000, 250), (1000, 125), (250, 63), (0, 21))  # from so many returns, every so many days
# A move of this many times the usual one, as when a peg breaks, is beyond the usual jump. The model
# would take it for one stray return.
_EXTREME = 150
_WIDE_JUMPS = Jumps(rate=0.001, sd=3.0)


class Rule(NamedTuple):
    """A model, and how it is refitted."""

    model: str
    refit: int  # the days between fits
    wide_jumps: bool = False


class Choice(NamedTuple):
    """The model for a history, and the returns as that model is to see them."""

    forecaster: Forecaster
    rule: Rule
    y: Observations
    warnings: tuple[SVWarning, ...]
    notes: list[str]


def choose(history: History, model: Any, refit: int | None, missing: str) -> Choice:
    """Take the model and the days between refits that were asked for, or else choose them."""
    if (count := history.returns.count()) < FEWEST_RETURNS:
        raise ValueError(
            f"It has {count} returns, which say too little of its risk. Give at least "
            f"{FEWEST_RETURNS}."
        )
    with_a_gap = Observations(np.array([np.nan]), missing="gap")
    takes_gaps = not forecaster_of(model or BEST).cannot_serve(with_a_gap)
    returns, thin_share, doubts, notes = traded(
        history.returns, history.measure, (count - FEWEST_RETURNS) * takes_gaps
    )
    model, warnings = (model, ()) if model else _best_model(history, thin_share)
    forecaster, wide_jumps = forecaster_of(model), False
    sv = forecaster if isinstance(forecaster, StochasticVolatility) else None
    if sv and sv.options.model.jumps and (wide_jumps := _has_an_extreme_move(returns)):
        parts = sv.options.model._replace(jumps=_WIDE_JUMPS)
        forecaster = sv._replace(options=sv.options._replace(model=parts))
    # An estimate from few days goes stale sooner.
    every = refit or next(days for least, days in _REFITS if count >= least)
    y = _observations(history._replace(returns=returns), forecaster, missing)
    warnings += tuple(map(DataWarning, doubts))
    return Choice(forecaster, Rule(forecaster.name, every, wide_jumps), y, warnings, notes)


def _observations(history: History, forecaster: Forecaster, missing: str) -> Observations:
    if forecaster.uses_measure and history.measure is None:
        raise ValueError(
            f'model="{forecaster.name}" needs a high and a low, or measure= with a column. Give '
            "those, or leave out '-measure'."
        )
    measure = history.measure if forecaster.uses_measure else None
    if measure is not None and too_few_measures(measure.to_numpy()):
        raise ValueError('It has a measure on too few days. Give measure="none".')
    missing = "gap" if history.returns.hasnans else missing  # as a halt is, whatever was asked
    y = with_regressors(history.returns, None, None, missing, measure)
    if forecaster.cannot_serve(y):
        raise ValueError(
            f'model="{forecaster.name}" cannot be fitted across gaps. Give missing="drop", or an '
            "SV model without an estimator in its name."
        )
    return y


def _has_an_extreme_move(returns: pd.Series) -> bool:
    """Say whether any move dwarfs the usual one of the days before it, or of those after it."""
    sizes = returns.abs()[returns.abs() > 0]
    usual = sizes.rolling(60, min_periods=20).median()
    return bool(
        (sizes > _EXTREME * usual.shift()).any() or (sizes > _EXTREME * usual.shift(-60)).any()
    )


def _best_model(history: History, thin_share: float) -> tuple[str, tuple[SVWarning, ...]]:
    """Name the richest model that there are enough data for, and warn if it is a simpler one."""
    if thin_share > _MOSTLY_THIN:
        message = f"So many returns are zero that the simpler {_SIMPLER} was fitted, to them alone."
        return _SIMPLER, (DataWarning(message),)
    warnings = (
        () if history.measure is None else _measure_warnings(history.measure, history.returns)
    )
    has_measure, count = history.measure is not None and not warnings, history.returns.count()
    best, simpler = (name + "-measure" * has_measure for name in (BEST, _SIMPLER))
    if count >= _FOR_THE_BEST:
        return best, warnings
    message = (
        f"There are only {count:,} returns, and {best} needs {_FOR_THE_BEST:,}. So the simpler "
        f"{simpler} was fitted, and its figures are less sure. Give a longer history."
    )
    return simpler, (*warnings, DataWarning(message))


def _measure_warnings(measure: pd.Series, returns: pd.Series) -> tuple[SVWarning, ...]:
    """Say why a measure tells nothing of the volatility, if it does not."""
    if abs(returns.mean()) > STEADY * returns.std():
        message = "The price moves so steadily that a range shows only its drift, so none was used."
        return (DataWarning(message),)
    return tied_measures(measure.to_numpy())


def shortest_window(forecaster: Forecaster) -> int:
    """Return the shortest window on which the model's forecasts are typical of it."""
    parts = forecaster.options.model if isinstance(forecaster, StochasticVolatility) else None
    return _FOR_THE_BEST if parts and (parts.leverage or parts.skew) else _FOR_A_REPLAY
