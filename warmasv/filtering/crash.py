"""This module finds the state after a recent crash, which every approximation handles badly."""

import math

import numpy as np

from warmasv.data.dates import label_text
from warmasv.data.series import Observations
from warmasv.exceptions import AccuracyWarning, SVWarning
from warmasv.filtering.lattice.accuracy import refine
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.lattice.pairs import predict_with_pairs
from warmasv.filtering.mixtures import NormalMixture
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.paths import PREDICTED, Paths
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, kernel

_RECENT = 60  # dates over which a filter can stay lost
# Standard deviations of a return, at a w that is two of its own above the forecast. The corrected
# filter is often a tenth off without any crash, which its risk figures always warn of.
_SURPRISE, _SURPRISE_IF_CORRECTED = 3.0, 6.0
_CHECKED = 1000  # dates that the exact filter is given, to forget its start
_WARM_UP = 20  # the same for the recursion on pairs, whose start is nearly right
_TOLERANCE = 0.1


@kernel
def _largest_surprise(y: Floats, w: Floats, P: Floats) -> tuple[int, float]:
    """Find the recent date with the largest return beside its forecast, and that size × σ_y."""
    date, largest = 0, 0.0
    for t in range(max(0, len(y) - _RECENT), len(y)):
        size = abs(y[t]) * math.exp(-w[t] / 2 - math.sqrt(max(P[t], 0.0)))
        if size > largest:
            date, largest = t, size
    return date, largest


def _recent_crash(model: Parameters, rows: Observations, paths: Paths, least: float) -> int | None:
    """Find the date of a return so surprising that it would also collapse a swarm's weights."""
    w = paths.w[PREDICTED] + model.shifts(rows)
    date, size = _largest_surprise(rows.values, w, paths.P[PREDICTED])
    return date if size > least * model.sigy * math.sqrt(model.law.variance) else None


def exact_origin(
    residuals: Observations, states: StateDistributions, paths: Paths
) -> tuple[NormalMixture, tuple[SVWarning, ...]]:
    """Return the law of the state on the date after the last."""
    date, T = _recent_crash(states.parameters, residuals, paths, _SURPRISE), len(residuals.values)
    if date is None or len(states.parameters.phi) == 1:
        return states.state_on(T), ()
    if origin := _without_normal_lags(states, T - date):
        return origin, ()
    warning = AccuracyWarning(
        "The exact filter takes the lags of w as normal here. After a return such as that of "
        f"{label_text(residuals.axis[date])}, its forecast of risk can be a tenth off. Check "
        "it against a fit at p = 1."
    )
    return states.state_on(T), (warning,)


def _without_normal_lags(states: StateDistributions, dates_since: int) -> NormalMixture | None:
    chain, T = states.sweep.chain, len(states.sweep.log_densities)
    if len(chain.dynamics.phi) != 2 or chain.lattice.is_given:
        return None
    start = max(0, T - dates_since - _WARM_UP)
    obs = chain.obs.section(start, T)
    return predict_with_pairs(states.parameters, obs, chain.lattice, states.state_on(start))


def lost_state_warnings(
    parameters: Parameters, residuals: Observations, method: str, paths: Paths
) -> tuple[SVWarning, ...]:
    """Warn if an approximate filter is far from the exact one after a crash."""
    least = _SURPRISE_IF_CORRECTED if method == "corrected" else _SURPRISE
    if (date := _recent_crash(parameters, residuals, paths, least)) is None:
        return ()
    obs = ObservationModel.of(parameters, residuals.section(-_CHECKED))
    refined, outcome = refine(parameters, obs), "cannot be trusted"
    if np.isfinite(refined.log_densities[-1]):
        states = StateDistributions.on(refined.lattice, parameters, obs)
        exact = _without_normal_lags(states, len(residuals.values) - date)
        exact = exact or states.state_on(len(obs.residuals))
        ours = _log_high_volatility(paths.next_mean, paths.next_covariance)
        error = math.expm1(min(ours - _log_high_volatility(*exact.moments()), 700))
        if abs(error) < _TOLERANCE:
            return ()
        outcome = f"is about {abs(error):.0%} too {'high' if error > 0 else 'low'}"
    return (
        AccuracyWarning(
            f"The {method} filter lost track of the volatility at the return of "
            f"{label_text(residuals.axis[date])}, so its forecast of risk {outcome}. Use the "
            'method "exact".'
        ),
    )


def _log_high_volatility(mean: Floats, covariance: Floats) -> float:
    """Return a figure that grows about as a far quantile of the next return does."""
    return float(mean[0] / 2 + covariance[0, 0] / 2)
