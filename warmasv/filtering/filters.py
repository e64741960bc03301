"""`filter_svp` checks its options and runs any of the filters."""

import math
from typing import Any

import numpy as np

from warmasv.data.arguments import (
    MAX_COMPONENTS,
    MAX_PARTICLES,
    accepts_r_names,
    check_table_size,
    choice,
    integer,
    real,
)
from warmasv.data.dates import label_text
from warmasv.data.series import Observations
from warmasv.exceptions import AccuracyWarning, SVWarning, warn
from warmasv.filtering.crash import exact_origin, lost_state_warnings
from warmasv.filtering.kalman import kalman_filter
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.lattice.nodes import checked_grid
from warmasv.filtering.mixture import Mixture, mixture_for
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.particle_pieces import particle_paths
from warmasv.filtering.paths import check_no_zeros, log_squares
from warmasv.filtering.result import FilterResult
from warmasv.model.fitted import FittedModel, check_fit
from warmasv.numerics.elementary import LOG_2PI
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import Seed, key_from
from warmasv.numerics.threads import thread_count

METHODS = ("corrected", "mixture", "particle", "grid", "exact")


@accepts_r_names
def filter_svp(
    fit: FittedModel,
    method: str = "corrected",
    proxy: str = "bayes_optimal",
    K: int = 7,
    M: int = 1000,
    seed: Seed = 42,
    delta: float | None = None,
    *,
    grid: tuple[int, float] | None = None,
    progress: bool = True,
    n_jobs: int | None = None,
) -> FilterResult:
    """Estimate the log-variance at each date: predicted, filtered and smoothed.

    Parameters
    ----------
    fit : SVFit
        From any estimator.
    method : {"corrected", "mixture", "particle", "grid", "exact"}
        "corrected" is the Kalman filter that takes log u² as normal. "mixture" takes it as a
        mixture of normals, and is far more accurate. "particle" uses its exact density. "exact"
        is the filter of `svp_mle`. It is not random, and keeps track of a crash. At p ≥ 2 it takes
        the lags of w as normal given w. "grid" is the same, for p = 1 only. The Kalman filters
        cannot serve a fit with skew, a measure or jumps.
    proxy : {"bayes_optimal", "u"}
        What the Kalman filters use for the normal shock behind a Student-t error, under leverage:
        its conditional mean, or the error itself.
    K : int
        The number of mixture components.
    M : int
        The number of particles.
    seed : int, numpy.random.Generator or None
        The particle filter's source of randomness.
    delta : float, optional
        The offset in log(y² + δ); by default the fit's own. The exact filter needs none.
    grid : (int, float), optional
        The cells and bound of the exact filter's grid, as in `svp_mle`.
    progress : bool
        Show a bar if the particle filter runs for long.
    n_jobs : int, optional
        The particle filter's threads; all cores by default. It does not change the result.

    Returns
    -------
    FilterResult

    Warns
    -----
    AccuracyWarning
        If an approximate filter is still off after a recent crash, a single particle takes all the
        weight, or a grid is too coarse.

    Examples
    --------
    >>> from warmasv import datasets, filter_svp, svp
    >>> fit = svp(datasets.sp500(), J="auto", mean="constant")
    >>> volatility = filter_svp(fit, "mixture").to_frame()["volatility_smoothed"]
    >>> f"{volatility.idxmax():%Y-%m}"
    '2008-10'
    """
    result = run_filter(fit, method, proxy, K, M, seed, delta, progress, grid, n_jobs=n_jobs)
    warn(result.warnings)
    return result


def run_filter(
    fit: FittedModel,
    method: Any,
    proxy: Any = "bayes_optimal",
    K: Any = 7,
    M: Any = 1000,
    seed: Seed = 42,
    delta: Any = None,
    progress: bool = False,
    grid: Any = None,
    *,
    for_forecasts: bool = True,
    n_jobs: Any = None,
) -> FilterResult:
    """Do the work of `filter_svp`, with the warnings attached but not issued."""
    check_fit(fit)
    method = choice("method", method, METHODS)
    proxy = choice("proxy", proxy, ("bayes_optimal", "u"))
    components = integer("K", K, 1, MAX_COMPONENTS)
    particles = integer("M", M, 2, MAX_PARTICLES)
    delta = fit.delta if delta is None else real("delta", delta, 0, 1e200, closed=True)
    parameters, residuals = fit._parameters, fit._residuals
    y, shifts = residuals.values, parameters.shifts(residuals)
    check_table_size("The states", len(parameters.phi), len(y), "Lower p, or shorten y.")
    if parameters.vol_exog:  # they only rescale each return
        y = y * np.exp(-shifts / 2)
    observed, seen = log_squares(y, delta), ~np.isnan(y) if residuals.gaps else slice(None)
    # The density of log y² is that of y times |y|.
    check_no_zeros(jacobian := float(observed[seen].sum()) / 2, delta)
    log_stretches = shifts / 2 * ~np.isnan(y) if parameters.vol_exog else None

    if grid is not None and method not in ("grid", "exact"):
        raise ValueError(f'grid={grid!r} would be ignored. Add method="grid", or leave it out.')
    if method == "grid" and len(parameters.phi) > 1:
        raise ValueError(
            f"The grid filter is for p = 1, and this fit has p = {len(parameters.phi)}. "
            'Use "exact".'
        )

    ess = states = origin = None
    warnings: tuple[SVWarning, ...] = ()
    if method in ("grid", "exact"):
        obs = ObservationModel.of(parameters, residuals)
        states = StateDistributions.of(parameters, obs, checked_grid(grid))
        origin, warnings = exact_origin(residuals, states, paths := states.paths())
        paths.next_mean[:], paths.next_covariance[:] = origin.moments()
        warnings = states.warnings + warnings
    elif method == "particle":
        y = residuals.values
        offset = residuals._replace(values=np.copysign(np.sqrt(y * y + delta), y))
        obs = ObservationModel.of(parameters, offset)
        options = key_from(seed), thread_count(n_jobs), progress
        paths, ess = particle_paths(parameters, obs, particles, *options)
        warnings = _depletion_warnings(residuals, ess, particles)
    else:
        paths = kalman_filter(parameters, y, observed, *_noise(fit, method, components), proxy)
        if log_stretches is not None:
            paths.log_density[:] -= log_stretches
    if log_stretches is not None:
        jacobian += float(log_stretches.sum())
    if method == "mixture":  # wARMASVp leaves this constant out of `loglik`
        jacobian += residuals.seen * LOG_2PI / 2
    if states is None and for_forecasts:
        warnings += lost_state_warnings(parameters, residuals, method, paths)
    return FilterResult._from_paths(fit, method, paths, jacobian, warnings, ess, states, origin)


def _noise(fit: FittedModel, method: str, components: int) -> tuple[float, Mixture]:
    """Return the level and the noise that a Kalman filter sees in log y², beside w."""
    law = fit._parameters.law.symmetric
    if options := fit._beyond_kalman:
        raise ValueError(
            f"The {method} filter reads only the size of a return, so it cannot serve "
            f'{" or ".join(options)}. Use the method "exact", or "particle".'
        )
    if method == "mixture":
        return 2 * math.log(fit._parameters.sigy), mixture_for(law, components)
    return fit.mu, Mixture(np.ones(1), np.zeros(1), np.array([law.log_square_variance]))


def _depletion_warnings(rows: Observations, ess: Floats, particles: int) -> tuple[SVWarning, ...]:
    depleted = np.flatnonzero(ess < min(1.5, particles / 100))
    if len(depleted) == 0:
        return ()
    return (
        AccuracyWarning(
            f"One particle of {particles:,} took nearly all the weight at "
            f"{label_text(rows.axis[depleted[0]])} (first of {len(depleted):,} such), so "
            "the likelihood and the path there are imprecise. "
            'Raise M, or use the method "exact".'
        ),
    )
