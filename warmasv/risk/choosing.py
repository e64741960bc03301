"""Choose a series' model and the days between its refits, by its length and quality."""

from typing import Any, NamedTuple

import numpy as np

from warmasv.data.history import History
from warmasv.data.regressors import with_regressors
from warmasv.data.series import Observations
from warmasv.data.thin_trading import traded
from warmasv.exceptions import DataWarning, SVWarning
from warmasv.forecasting.automatic import (
    BEST,
    FEWEST_RETURNS,
    FOR_THE_BEST,
    best_model,
    with_wide_jumps,
)
from warmasv.forecasting.models.sv import StochasticVolatility
from warmasv.forecasting.protocol import Forecaster, too_few_measures
from warmasv.forecasting.registry import forecaster_of

FOR_A_REPLAY = 250
_REFITS = ((2000, 250), (1000, 125), (250, 63), (0, 21))  # from so many returns, every so many days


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
    model, warnings = (
        (model, ()) if model else best_model(history.returns, history.measure, thin_share)
    )
    widened = with_wide_jumps(forecaster := forecaster_of(model), returns)
    forecaster, wide_jumps = widened or forecaster, widened is not None
    every = refit or days_between_refits(count)
    y = _observations(history._replace(returns=returns), forecaster, missing)
    warnings += tuple(map(DataWarning, doubts))
    return Choice(forecaster, Rule(forecaster.name, every, wide_jumps), y, warnings, notes)


def days_between_refits(returns: int) -> int:
    """Return fewer for a short history, whose estimate goes stale sooner."""
    return next(days for least, days in _REFITS if returns >= least)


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


def shortest_window(forecaster: Forecaster) -> int:
    """Return the shortest window on which the model's forecasts are typical of it."""
    parts = forecaster.options.model if isinstance(forecaster, StochasticVolatility) else None
    return FOR_THE_BEST if parts and (parts.leverage or parts.skew) else FOR_A_REPLAY
