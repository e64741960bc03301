"""`svp_em` runs the particle EM of Gurung, Prajneshu and Ghosh (2014), for Gaussian SV(1)."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from warmasv.data.arguments import MAX_PARTICLES, check_table_size, integer, real
from warmasv.estimation.fit import SVFit
from warmasv.estimation.maximum import Maximum, peak_warnings
from warmasv.estimation.mean import Sample
from warmasv.estimation.mle import likelihood_sample
from warmasv.estimation.options import refuses_likelihood_options
from warmasv.estimation.starts import starts
from warmasv.estimation.surface import Surface
from warmasv.exceptions import ConvergenceWarning, warn
from warmasv.filtering.lattice.accuracy import refine
from warmasv.filtering.lattice.nodes import PRECISIONS
from warmasv.filtering.particle import Particles, particle_filter
from warmasv.model.autoregression import LARGEST_ROOT
from warmasv.model.laws import Gaussian
from warmasv.model.parameters import Parameters, Specification
from warmasv.numerics.elementary import exp, log
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.optimize import examine, remaining_gain
from warmasv.numerics.particles import resample
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from, subkey, uniform

_PATHS = 64
_MOVES = 2  # Metropolis–Hastings moves for each path and date
_CHECK_EVERY = 5
_WINDOW = 40  # iterations over which a rise in the likelihood shows through the particles' noise
_NOISE_FLOOR = 1.0  # a stall this near the maximum is as close as the particles allow


@kernel
def _smoothed_sums(
    y: Floats, phi: float, sigv: float, swarm: Particles, paths: int, key: int
) -> Floats:
    """Do the E step: Σ w, Σ w², the same over the two ends, Σ w_t w_{t+1} and Σ y² exp(−w).

    Paths are drawn backwards. Each starts from its own parent, and Metropolis–Hastings moves offer
    it the parents of other particles, which are draws from the filter. So a step costs O(1).
    """
    history, offspring, T = swarm.history, swarm.offspring, len(y)
    particles = history.shape[1]
    chosen, later, w = np.empty(paths, np.uint32), np.zeros(paths), np.empty(paths)
    resample(swarm.weights, uniform(key, -1), chosen)
    sums = np.zeros(6)
    for t in range(T - 1, -1, -1):
        if t < T - 1:
            step_key = subkey(key, t)
            for i in range(paths):
                chosen[i] = offspring[t, chosen[i]]
            for move in range(_MOVES):
                for i in range(paths):
                    draw = 2 * (move * paths + i)
                    offered = offspring[t, np.uint32(particles * uniform(step_key, draw))]
                    miss_now = later[i] - phi * history[t, chosen[i]]
                    miss_offered = later[i] - phi * history[t, offered]
                    log_ratio = (miss_now**2 - miss_offered**2) / (2 * sigv**2)
                    chosen[i] = (
                        offered if log(uniform(step_key, draw + 1)) < log_ratio else chosen[i]
                    )
        for i in range(paths):
            w[i] = history[t, chosen[i]]
        total = squares = products = precisions = 0.0
        for i in range(paths):
            total += w[i]
            squares += w[i] ** 2
            products += w[i] * later[i]
            precisions += exp(-w[i])
            later[i] = w[i]
        end = 1.0 if t == 0 or t == T - 1 else 0.0
        for k, term in enumerate(
            (total, squares, end * total, end * squares, products, y[t] ** 2 * precisions)
        ):
            sums[k] += term / paths
    return sums


def _maximized(sums: Floats, T: int) -> Parameters:
    """Do the M step, with w_1 from the stationary law. All but φ has a closed form given φ.

    It also fits a mean for w, and moves it into σ_y. The maximum is the same. Without this, σ_y
    converges so slowly that the smoother's slight bias drags it off by 15% on daily returns.
    """
    from scipy.optimize import minimize_scalar

    total, squares, end_total, end_squares, products, standardized = sums.tolist()

    def mean_and_variance(phi: float) -> tuple[float, float]:
        linear = (1 - phi) * (total - phi * (total - end_total))
        mean = linear / ((1 - phi) * (T - phi * (T - 2)))
        return mean, (
            squares - 2 * phi * products + phi**2 * (squares - end_squares) - mean * linear
        ) / T

    phi = minimize_scalar(
        lambda phi: T * math.log(mean_and_variance(phi)[1]) - math.log(1 - phi**2),
        bounds=(-LARGEST_ROOT, LARGEST_ROOT),
        options={"xatol": 1e-9},
    ).x
    mean, variance = mean_and_variance(phi)
    sigy = math.sqrt(standardized / T * math.exp(mean))
    return Parameters(np.array([phi]), sigy, math.sqrt(variance), Gaussian(), None)


def _iterate(surface: Surface, x: Floats, particles: int, key: int) -> Parameters:
    """Do an E and an M step on the standardized returns, whose squares cannot overflow."""
    current, y = surface.parameters(x), surface.standardized
    _, swarm = particle_filter(
        current, surface.obs_model(x), particles, key, smooth=False, generations=len(y)
    )
    sums = _smoothed_sums(y, current.phi[0], current.sigv, swarm, _PATHS, subkey(key, -2))
    updated = _maximized(sums, len(y))
    return updated._replace(sigy=updated.sigy * surface.scale)


def _has_stalled(logliks: list[float]) -> bool:
    recent, earlier = logliks[-_WINDOW:], logliks[-2 * _WINDOW : -_WINDOW]
    return len(earlier) == _WINDOW and sum(recent) <= sum(earlier)


def fit_em(
    sample: Sample,
    key: int,
    particles: int = 1000,
    most: int = 1000,
    tolerance: float = 0.1,
    progress: bool = False,
) -> SVFit:
    """Return the fit, with its warnings attached but not yet issued."""
    surface = Surface(sample, Specification(1, Gaussian, leverage=False))
    T, x = len(surface.standardized), starts(surface)[0]
    check_table_size("The particles of all dates", T, particles, "Lower M, or use svp_mle.")
    level = refine(surface.parameters(x), surface.obs_model(x)).sufficient
    problem = surface.problem(PRECISIONS[level])
    points, logliks, gain, stalled = [x], [problem.value(x)], math.inf, False
    with progress_bar(most, "EM", progress) as advance:
        while len(points) <= most and gain > tolerance and not stalled:
            updated = _iterate(surface, x, particles, subkey(key, len(points)))
            if not np.isfinite(updated.theta).all():
                raise ValueError(
                    "EM broke down. Look for wrong prices and runs of zeros in y, or use svp_mle."
                )
            x = np.clip(surface.point(updated.by_name()), problem.lower, problem.upper)
            points.append(x)
            logliks.append(problem.value(x))
            if (len(points) - 1) % _CHECK_EVERY == 0 or len(points) > most:
                gain, stalled = remaining_gain(problem, x), _has_stalled(logliks)
            advance(1)
    optimum = examine(problem, problem.at(x), problem.information(x))
    warnings = peak_warnings(surface, optimum, surface.gain_over_constant(x, optimum.value))
    converged = gain <= tolerance or (stalled and gain < _NOISE_FLOOR)
    if not converged:
        remedy = "M" if stalled else "maxit"
        warnings.append(
            ConvergenceWarning(
                f"After {len(points) - 1:,} iterations the log-likelihood is still about "
                f"{gain:.2g} below its maximum. Raise {remedy}, or use svp_mle."
            )
        )
    trace = np.column_stack([[surface.parameters(x).theta for x in points], logliks])
    maximum = Maximum(converged, optimum.covariance)
    return replace(
        SVFit._by_likelihood(surface.parameters(x), sample, "em", tuple(warnings), maximum),
        _trace=trace,
    )


@refuses_likelihood_options
def svp_em(
    y: ArrayLike,
    M: int = 1000,
    seed: Seed = None,
    *,
    mean: str | int = "zero",
    maxit: int = 1000,
    tol: float = 0.1,
    progress: bool = True,
    missing: str = "raise",
) -> SVFit:
    """Estimate Gaussian SV(1) by EM, with a particle smoother for the E step.

    It aims at the same maximum as `svp_mle`, which is far quicker and has no Monte Carlo error.

    Parameters
    ----------
    y, mean, missing
        As in `svp`.
    M : int
        The number of particles.
    seed : int, numpy.random.Generator or None
        The source of randomness.
    maxit : int
        The most iterations.
    tol : float
        Stop once the exact score says that the maximum is less than this much higher in
        log-likelihood. EM's steps are small long before that, so their size is no guide. It also
        stops when the likelihood no longer rises, which is the limit that M sets.
    progress : bool
        Show a bar if the work takes long.

    Returns
    -------
    SVFit
        With `trace` and `converged`.

    Warns
    -----
    ConvergenceWarning
        If `maxit` is reached first, or the likelihood stalls more than 1 below its maximum.

    Examples
    --------
    >>> from warmasv import sim_svp, svp_em, svp_mle
    >>> y = sim_svp(500, 0.9, 1, 0.5, seed=1).y
    >>> svp_mle(y).loglik - svp_em(y, seed=1).loglik < 0.5
    True
    """
    particles, most = integer("M", M, 10, MAX_PARTICLES), integer("maxit", maxit, 1, 10**6)
    tolerance, key = real("tol", tol, 0), key_from(seed)
    fit = fit_em(likelihood_sample(y, mean, 1, missing), key, particles, most, tolerance, progress)
    warn(fit.warnings)
    return fit
