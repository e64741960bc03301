"""`svp_bayes` draws from the posterior."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from warmasv.bayes.approximation import CHECKED_DRAWS, Approximation
from warmasv.bayes.posterior import Marginal, Posterior
from warmasv.bayes.priors import LEVEL, priors_for
from warmasv.bayes.sampler import ImportanceSampler, Weighted
from warmasv.bayes.target import Target
from warmasv.data.arguments import MAX_REPLICATES, accepts_r_names, integer
from warmasv.data.regressors import with_regressors
from warmasv.estimation.mle import fit_of, surface_of
from warmasv.estimation.options import MEASURE_WEIGHT, LikelihoodOptions
from warmasv.exceptions import AccuracyWarning, SVWarning, warn
from warmasv.numerics.jit import Floats, Ints
from warmasv.numerics.pareto import effective_size
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from
from warmasv.numerics.threads import thread_count

_FEWEST_DRAWS = 100
_PLOTTED_POINTS = 100


@accepts_r_names
def svp_bayes(
    y: ArrayLike,
    leverage: bool = False,
    error_type: str = "Gaussian",
    *,
    draws: int = 4000,
    priors: Mapping[str, Any] | None = None,
    seed: Seed = None,
    p: int = 1,
    mean: str | int = "zero",
    skew: bool = False,
    joint: bool = False,
    exog: Any = None,
    vol_exog: Any = None,
    missing: str = "raise",
    measure: Any = None,
    measure_weight: float = MEASURE_WEIGHT,
    n_jobs: int | None = None,
    progress: bool = True,
    vol_jumps: bool | Mapping[str, float] = False,
) -> Posterior:
    """Draw from the posterior of an SV model, and estimate its marginal likelihood.

    The lattice integrates the volatility out, and the parameters are drawn by importance sampling.
    So there is no chain, no burn-in and, at p = 1, no approximation of the model.

    Parameters
    ----------
    y, leverage, error_type, p, mean, skew, joint, exog, vol_exog, missing, vol_jumps
        As in `svp_mle`. Without `joint`, the mean is fitted first and then taken as known.
    draws : int
        The number of draws. About three quarters of them are effective.
    priors : mapping, optional
        Frozen SciPy distributions, by the names of the draws. ``"sigma_v^2"`` may stand for
        ``"sigma_v"``, and ``"sigma_y"`` for ``"level"``. Above p = 1, those of φ are on its partial
        autocorrelations ``"partial_1"``, … The defaults are stochvol's.
    seed : int, numpy.random.Generator or None
        The source of randomness.
    measure, measure_weight
        As in `svp_mle`. Below a weight of 1, the draws are from the prior times the weighted
        likelihood. That is a generalized posterior, and has no marginal likelihood.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool
        Show a bar if the work takes long.

    Returns
    -------
    Posterior

    Warns
    -----
    ConvergenceWarning
        If the weights stay unsound.
    AccuracyWarning
        If the lattice's likelihood is imprecise.

    Examples
    --------
    >>> from scipy import stats
    >>> from warmasv import datasets, svp_bayes
    >>> y = datasets.sp500()["2013"]
    >>> post = svp_bayes(y, leverage=True, mean="constant", seed=1)
    >>> post.draws.mean()[["phi_1", "rho"]].round(1).tolist(), round(post.log_marginal)
    ([0.7, -0.5], -261)
    >>> firm = {"phi_1": stats.beta(20, 1.5, loc=-1, scale=2)}
    >>> round(float(svp_bayes(y, mean="constant", priors=firm, seed=1).draws["phi_1"].mean()), 1)
    0.8
    """
    options = LikelihoodOptions.checked(
        p, leverage, error_type, skew, joint, measure_weight, vol_jumps
    )
    count, threads = integer("draws", draws, _FEWEST_DRAWS, MAX_REPLICATES), thread_count(n_jobs)
    generator = np.random.default_rng(key := key_from(seed))
    plain = surface_of(with_regressors(y, exog, vol_exog, missing, measure), mean, options)
    if LEVEL in plain.sample.mean.by_name():
        raise ValueError(f"exog has a column {LEVEL!r}, which the draws have too. Rename it.")
    chosen = priors_for(plain.model, plain.sample, plain.joint, priors)
    with progress_bar(None, "likelihoods", progress) as advance:
        model = plain.sample, plain.model, plain.joint, None, plain.measure_weight
        target = Target(*model, threads, advance, chosen)
        weighted = ImportanceSampler(target, generator).run(count)
    posterior = _posterior(target, weighted, _resampled(weighted, generator))
    if plain.model.p > 1:
        some = posterior._members(CHECKED_DRAWS)
        found = Approximation.at(some, plain.measure_weight, key, threads)
        warnings = posterior.warnings + found.warnings
        posterior = replace(posterior, _approximation=found, warnings=warnings)
    warn(posterior.warnings)
    return posterior


def _resampled(weighted: Weighted, generator: np.random.Generator) -> Ints:
    """Resample systematically, which repeats the fewest draws, and then shuffle."""
    count = len(weighted.weights)
    places = (np.arange(count) + generator.random()) / count
    edges = np.cumsum(weighted.weights)
    return generator.permutation(np.searchsorted(edges, places * edges[-1]))


def _posterior(target: Target, weighted: Weighted, chosen: Ints) -> Posterior:
    distinct, places, repeats = np.unique(chosen, return_inverse=True, return_counts=True)
    points = weighted.points[distinct]
    rows = [[*target.values(x).values()] for x in points]
    quantities, _, levels = target.quantities(points)
    centre = weighted.points[chosen].mean(axis=0)
    fit = fit_of(target.sample, target.parameters(centre), target.mean(centre), None, ())
    marginals = tuple(
        _marginal(prior.name, prior.describe(), prior.law, own)
        for prior, own in zip(target.priors, quantities[places].T, strict=True)
    )
    is_bayes = target.measure_weight == 1
    return Posterior(
        ess=effective_size(repeats.astype(float)),
        pareto_k=weighted.pareto_k,
        log_marginal=weighted.log_normalizer if is_bayes else None,
        log_marginal_se=weighted.error if is_bayes else None,
        warnings=fit.warnings + weighted.warnings + _underflow(target, quantities),
        _centre=replace(fit, method="fixed"),
        _names=(LEVEL, *target.coordinates.names),
        _values=np.column_stack([levels, rows])[places],
        _marginals=marginals,
        _measure_weight=target.measure_weight,
    )


def _underflow(target: Target, quantities: Floats) -> tuple[SVWarning, ...]:
    """Warn of a prior below the smallest number that can be squared, where draws cannot follow."""
    for prior, own in zip(target.priors, quantities.T, strict=True):
        if prior.parameter.name == "sigma_v" and own.min() < 1e-100 and prior.value_at(0.01) == 0:
            message = (
                f"The prior of {prior.name!r}, {prior.describe()}, has much of its mass too near 0 "
                "to be drawn, and the data allow it. So log_marginal is too low. Give a firmer one."
            )
            return (AccuracyWarning(message),)
    return ()


def _marginal(name: str, description: str, law: Any, draws: Floats) -> Marginal:
    low, high = np.quantile(draws, [0.002, 0.998])
    margin = (high - low) / 10 or math.ulp(low) * 1e6
    ends = np.clip([low - margin, high + margin], *law.support())
    edges = np.linspace(ends[0], ends[1], _PLOTTED_POINTS + 1)
    step = edges[1] - edges[0]
    posterior = np.histogram(draws, edges[::2])[0] / (2 * step * len(draws))
    return Marginal(name, description, edges, np.diff(law.cdf(edges)) / step, posterior)
