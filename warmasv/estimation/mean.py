"""This module estimates the mean equation, which comes before any volatility model."""

from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_ORDER, check_table_size, choice, integer
from warmasv.data.regressors import check_independent
from warmasv.data.series import Observations, as_observations
from warmasv.data.warning_signs import data_warnings, measure_warnings
from warmasv.estimation.warning_signs import short_sample_warnings
from warmasv.exceptions import SVWarning
from warmasv.model.mean import ZERO_MEAN, MeanEquation


class Sample(NamedTuple):
    """This is the user's series, checked and rid of its mean."""

    mean: MeanEquation
    observed: Observations
    residuals: Observations
    warnings: tuple[SVWarning, ...]


def prepare(
    y: Any,
    mean: Any,
    shortest: int,
    reason: str,
    takes_logs: bool = True,
    estimating: bool = True,
    missing: Any = None,
) -> Sample:
    """Check `y` and fit its mean. Because of `reason`, `shortest` residuals must remain.

    `mean` is the option, or an equation that is known. `estimating` is whether a volatility model
    is to be estimated from the residuals, and not given.
    """
    observed, known = as_observations(y, missing=missing), isinstance(mean, MeanEquation)
    order = len(mean.ar) if known else mean_order(mean)
    needed = max(shortest + order, 2 * order + 2) if order else shortest
    for regressors in (observed.exog, observed.vol_exog):
        needed += len(regressors.names) if regressors and not known else 0
    _check_length(observed.seen, needed, reason)
    if known:
        equation = mean
    elif order or observed.exog:
        equation = _least_squares(MeanEquation.of(order, observed), observed, shortest, reason)
    elif order is None:
        equation = ZERO_MEAN
    else:
        equation = MeanEquation(float(without_gaps(observed).values.mean()))
    residuals = equation.residuals(observed)
    values, seen = without_gaps(observed).values, without_gaps(residuals)
    if (order or observed.exog) and seen.values.std() < 1e-10 * values.std():
        terms = "The mean with exog" if observed.exog else f"An AR({order}) mean"
        raise ValueError(
            f"{terms} fits y exactly, so no volatility is left to model. "
            "Check that the right column was passed."
        )
    if seen.vol_exog and estimating:
        constant = np.ones((len(seen.values), 1))
        check_independent(seen.vol_exog, constant, "vol_exog", " and a constant")
    warnings = data_warnings(values, seen.values, bool(order), takes_logs)
    too_few = short_sample_warnings(len(seen.values)) if estimating else []
    if seen.measure is not None:
        warnings += measure_warnings(seen.measure, estimating)
    return Sample(equation, observed, residuals, (*warnings, *too_few))


def without_gaps(series: Observations) -> Observations:
    return series.rows(~np.isnan(series.values)) if series.gaps else series


def _check_length(count: int, needed: int, reason: str, what: str = "observations") -> None:
    if count < needed:
        raise ValueError(
            f"y is too short: it has {count} {what}, and {reason} needs {needed}. Give a longer "
            "series, or a smaller model."
        )


def mean_order(mean: Any) -> int | None:
    """Return the AR order that `mean` names: None for the zero mean, and 0 for a constant."""
    if isinstance(mean, str):
        return None if choice("mean", mean, ("zero", "constant")) == "zero" else 0
    return integer("mean", mean, 0, MAX_ORDER)


def _least_squares(
    terms: MeanEquation, observed: Observations, shortest: int, reason: str
) -> MeanEquation:
    names, order = [term.name for term in terms.declared], len(terms.ar)
    check_table_size("The terms of the mean", len(observed.values), len(names), "Take fewer.")
    design, target = terms.design(observed), observed.values[order:]
    if observed.gaps:
        whole = ~np.isnan(design.sum(axis=1) + target)
        design, target = design[whole], target[whole]
        _check_length(len(target), max(shortest, len(names)), reason, "values with all their lags")
    if observed.exog:
        others, own = np.hsplit(design, [len(names) - len(terms.exog)])
        beside = " and the other terms of the mean" * bool(others.size)
        check_independent(observed.exog._replace(values=own), others, "exog", beside)
    # Standardized, so that the constant is neither lost beside the other terms nor swamps them.
    has_constant = terms.constant is not None
    table = np.column_stack([design[:, int(has_constant) :], target])
    centres = table.mean(axis=0) * has_constant
    table -= centres
    table /= (sizes := np.maximum(np.abs(table).max(axis=0), 1e-300))
    slopes = np.linalg.lstsq(table[:, :-1], table[:, -1])[0] * sizes[-1] / sizes[:-1]
    values = [float(centres[-1] - centres[:-1] @ slopes)] * has_constant + slopes.tolist()
    return terms.at(dict(zip(names, values, strict=True)))
