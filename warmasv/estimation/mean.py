"""Estimating the mean equation, which comes before any volatility model."""

from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_ORDER, check_table_size, choice, integer
from warmasv.data.doubts import data_doubts
from warmasv.data.series import Observations, as_observations
from warmasv.estimation.doubts import short_sample_doubts
from warmasv.exceptions import SVWarning
from warmasv.model.mean import ZERO_MEAN, MeanEquation


class Sample(NamedTuple):
    """The user's series, checked and rid of its mean."""

    mean: MeanEquation
    observed: Observations
    residuals: Observations
    doubts: tuple[SVWarning, ...]


def prepare(
    y: Any, mean: Any, shortest: int, reason: str, takes_logs: bool = True, estimating: bool = True
) -> Sample:
    """Check `y` and fit its mean. Because of `reason`, `shortest` residuals must remain.

    `estimating` is whether a volatility model is to be estimated from them, and not given.
    """
    observed = as_observations(y)
    order = mean_order(mean)
    needed = max(shortest + order, 2 * order + 2) if order else shortest
    if len(observed.values) < needed:
        raise ValueError(
            f"y is too short: it has {len(observed.values)} observations, and {reason} needs "
            f"{needed}. Give a longer series, or a smaller model."
        )
    if order is None:
        equation = ZERO_MEAN
    elif order == 0:
        equation = MeanEquation(float(observed.values.mean()))
    else:
        equation = _autoregression(observed, order)
    residuals = equation.residuals(observed)
    if order and residuals.values.std() < 1e-10 * observed.values.std():
        raise ValueError(
            f"An AR({order}) mean fits y exactly, so no volatility is left to model. "
            "Check that the right column was passed."
        )
    doubts = data_doubts(observed.values, residuals.values, bool(order), takes_logs)
    too_few = short_sample_doubts(len(residuals.values)) if estimating else []
    return Sample(equation, observed, residuals, (*doubts, *too_few))


def mean_order(mean: Any) -> int | None:
    """The AR order that `mean` names: None for the zero mean, and 0 for a constant."""
    if isinstance(mean, str):
        return None if choice("mean", mean, ("zero", "constant")) == "zero" else 0
    return integer("mean", mean, 0, MAX_ORDER)


def _autoregression(observed: Observations, order: int) -> MeanEquation:
    from statsmodels.tsa.ar_model import AutoReg

    check_table_size("The lags of the mean", len(observed.values), order, "Lower the AR order.")
    # Standardized, so that the constant is neither lost beside the lags nor swamps them.
    centre, scale = observed.values.mean(), observed.values.std()
    constant, *ar = AutoReg((observed.values - centre) / scale, order, trend="c").fit().params
    return MeanEquation(float(constant * scale + centre * (1 - np.sum(ar))), tuple(map(float, ar)))
