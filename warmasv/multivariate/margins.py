"""Fit each asset's own model, its margin, and run all of them over the days of a panel.

A margin runs on its asset's trading days. On any other day it forecasts the asset's next return.
"""

import operator
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Assets, Observations
from warmasv.data.thin_trading import may_be_zero, traded
from warmasv.exceptions import ConvergenceWarning, DataWarning, SVWarning
from warmasv.forecasting.automatic import (
    FEWEST_RETURNS,
    SIMPLER,
    WIDE_JUMPS,
    best_model,
    with_wide_jumps,
)
from warmasv.forecasting.models.sv import FittedSV, StochasticVolatility, typical_fit
from warmasv.forecasting.protocol import Fit, Forecaster, LikelihoodFit
from warmasv.forecasting.registry import data_for, forecaster_of
from warmasv.model.jumps import Jumps
from warmasv.multivariate.margin_filters import (
    ForecasterFilter,
    LatticeFilter,
    MarginFilter,
)
from warmasv.numerics.jit import Floats, Mask
from warmasv.numerics.progress import map_with_progress

_TYPICAL = "SV-t-jumps at typical values"
_PEGGED = 1e-4  # the volatility of a price that has never moved, over the typical asset's


class Residuals(NamedTuple):
    """What margins make of some days: a row for each, and in a panel a column for each asset."""

    mean: Floats  # this and `sd` have one more row, for the day after
    sd: Floats
    errors: Floats  # standardized; this and `scores` are NaN where there is no return
    scores: Floats

    @classmethod
    def side_by_side(cls, has_return: Mask, series: Sequence["Residuals"]) -> "Residuals":
        """Put each asset's own days in their rows of a panel."""
        days, count = has_return.shape
        mean, sd = np.empty((2, days + 1, count))
        errors, scores = np.full((2, days, count), np.nan)
        for i, (own, rows) in enumerate(zip(series, has_return.T, strict=True)):
            upcoming = np.append(0, np.cumsum(rows))
            mean[:, i], sd[:, i] = own.mean[upcoming], own.sd[upcoming]
            errors[rows, i], scores[rows, i] = own.errors, own.scores
        return cls(mean, sd, errors, scores)


class Margin(NamedTuple):
    """One asset's model, and its filter after the days that it has seen."""

    model: str
    fit: Fit
    filter: MarginFilter
    warnings: tuple[SVWarning, ...]

    @classmethod
    def of(cls, model: str, fit: Fit, warnings: tuple[SVWarning, ...]) -> "Margin":
        """Start the filter before the first day of the fit's window."""
        first = LatticeFilter.of(fit) if isinstance(fit, FittedSV) else ForecasterFilter(fit, None)
        return cls(model, fit, first, warnings)

    def restarted(self) -> "Margin":
        return Margin.of(self.model, self.fit, self.warnings)

    def after(self, y: Observations, start: int) -> tuple["Margin", Residuals]:
        """Take in the asset's own days from `start` on."""
        # A price that has never moved says nothing of its correlations.
        pegged_days = max(int(np.argmax(np.append(y.values, 1) != 0)) - start, 0)
        if may_be_zero(y.values, start):
            y = as_traded(y, isinstance(self.fit, FittedSV)).y
        try:
            following, (mean, sd, scores) = self.filter.after(new := y.section(start))
        except ValueError as error:
            raise ValueError(f"The margin of {y.name!r} failed. {error}") from error
        scores[:pegged_days] = np.nan
        errors = np.where(np.isnan(scores), np.nan, (new.values - mean[:-1]) / sd[:-1])
        return self._replace(filter=following), Residuals(mean, sd, errors, scores)


class Usable(NamedTuple):
    """A series whose runs of zeros have been read as halts, or as small moves."""

    y: Observations
    thin_share: float
    warnings: tuple[SVWarning, ...]


def fit_margins(
    assets: Assets,
    model: Forecaster | None,
    mean: Any,
    n_jobs: Any = 1,
    progress: bool = False,
    kept: Mapping[Hashable, Margin] | None = None,
) -> tuple[list[Margin], Residuals]:
    """Fit a model to each asset: the one given, or else the best that its history supports.

    An asset that is in `kept` has that margin's estimates, and is only filtered.
    """
    series = [assets.series(i) for i in range(len(assets.names))]
    sizes = [np.sqrt(np.mean(y.values**2)) for y in series if y.values.any()]
    if not sizes:
        raise ValueError("No price moves, so there is no volatility to model. Check y.")
    tasks = [
        partial(kept[name].restarted().after, y, 0)
        if kept and name in kept
        else partial(fit_margin, y, model, mean, float(np.median(sizes)))
        for name, y in zip(assets.names, series, strict=True)
    ]
    done = map_with_progress(operator.call, tasks, n_jobs, "margins", progress)
    margins, own = zip(*done, strict=True)
    return list(margins), Residuals.side_by_side(~np.isnan(assets.returns), own)


def run_margins(
    margins: list[Margin], assets: Assets, start: int
) -> tuple[list[Margin], Residuals]:
    """Take the margins, which have seen the rows before `start`, through the other rows."""
    has_return = ~np.isnan(assets.returns)
    seen = has_return[:start].sum(axis=0)
    done = [margin.after(assets.series(i), seen[i]) for i, margin in enumerate(margins)]
    following, own = zip(*done, strict=True)
    return list(following), Residuals.side_by_side(has_return[start:], own)


def fit_margin(
    y: Observations, model: Forecaster | None, mean: Any, typical_sd: float, coarse: bool = False
) -> tuple[Margin, Residuals]:
    """Fit one asset, with ever simpler models until one works, and filter its days."""
    takes_gaps = model is None or isinstance(model, StochasticVolatility)
    usable, thin_share, warnings = as_traded(y, takes_gaps)
    returns, moves = pd.Series(usable.values), int(np.count_nonzero(np.abs(usable.values) > 0))
    if moves < FEWEST_RETURNS:
        candidates, warnings = [], (*warnings, _too_short(len(y.values), moves))
    elif model is None:
        measure = None if y.measure is None or np.isnan(y.measure).all() else pd.Series(y.measure)
        name, doubts = best_model(returns, measure, thin_share)
        candidates = [forecaster_of(each, mean) for each in dict.fromkeys([name, SIMPLER])]
        warnings += doubts
    else:
        candidates = [model, forecaster_of(SIMPLER, mean)]
    for candidate in candidates:
        forecaster = _for_forecasts(with_wide_jumps(candidate, returns) or candidate, coarse)
        try:
            fit = forecaster.fit(data_for(forecaster, usable))
            return Margin.of(forecaster.name, fit, warnings + _warnings_of(fit)).after(y, 0)
        except ValueError as error:
            message = f"{forecaster.name} failed, so a simpler model stands in. {error}"
            warnings += (ConvergenceWarning(message),)
    return Margin.of(_TYPICAL, _typical(usable, moves, typical_sd), warnings).after(y, 0)


def _for_forecasts(model: Forecaster, coarse: bool) -> Forecaster:
    """Spare an SV model's search the work that no forecast needs."""
    if not isinstance(model, StochasticVolatility):
        return model
    parts = model.options.model._replace(coarse=coarse)
    return model._replace(options=model.options._replace(model=parts, takes_hessian=False))


def _typical(y: Observations, moves: int, typical_sd: float) -> FittedSV:
    """Return a model of typical values. Few returns say little even of their own size."""
    if len(y.values) and not moves:
        return typical_fit(y, _PEGGED * typical_sd, WIDE_JUMPS)
    squares, weight = np.nansum(y.values**2) / max(y.seen, 1), moves / (moves + 1)
    return typical_fit(y, squares ** (weight / 2) * typical_sd ** (1 - weight), Jumps())


def as_traded(y: Observations, takes_gaps: bool = True) -> Usable:
    """Read the zeros of a series as `assess_risk` does."""
    measure = None if y.measure is None else pd.Series(y.measure, y.axis)
    found = traded(pd.Series(y.values, y.axis), measure, len(y.values) * takes_gaps)
    values, missing = found.returns.to_numpy(copy=True), "gap" if takes_gaps else "raise"
    warnings = tuple(map(DataWarning, found.warnings))
    return Usable(y._replace(values=values, missing=missing), found.thin_share, warnings)


def _warnings_of(fit: Fit) -> tuple[SVWarning, ...]:
    if isinstance(fit, FittedSV):  # its `in_sample` would compute the likelihood again
        return fit.fit.warnings
    return fit.in_sample().warnings if isinstance(fit, LikelihoodFit) else ()


def _too_short(returns: int, moves: int) -> DataWarning:
    if returns and not moves:
        return DataWarning(
            "Its price has never moved, so it was given almost no volatility. The data cannot show "
            "the risk that a peg breaks."
        )
    return DataWarning(
        f"It has only {moves} returns, and a fit needs {FEWEST_RETURNS}. So its model has typical "
        "values, and its size and correlations are rough. Give a longer history."
    )
