"""`lr_test` compares two nested likelihood fits."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from warmasv import plotting
from warmasv.data.arguments import MAX_REPLICATES, integer
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.estimation.bootstrap import drawn_like, surface_like
from warmasv.estimation.fit import SVFit
from warmasv.estimation.maximum import best_maximum
from warmasv.estimation.mle import likelihood_sample
from warmasv.estimation.surface import Surface
from warmasv.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    NoSignalWarning,
    SVWarning,
    warn,
)
from warmasv.filtering.lattice.accuracy import refine
from warmasv.filtering.lattice.nodes import PRECISIONS
from warmasv.inference.nesting import maximum_of, restrictions
from warmasv.model.replicates import Source, first_valid
from warmasv.model.simulation import Sampler
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from, subkey
from warmasv.numerics.threads import thread_count
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BURNIN = 500
_ROUNDING = 0.05  # of the statistic, from where two searches stop


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodRatioTest(Result):
    """This is a likelihood-ratio test of a restricted fit against a full one.

    Attributes
    ----------
    statistic : float
        Twice the full fit's gain in the log-likelihood, and at least 0.
    df : int
        The number of restrictions.
    pval : float or None
        (1 + the number of replicates at least as large) / (N + 1); None if N was 0.
    pval_asymptotic : float or None
        That of the statistic's limit law; None where no standard law holds. `summary` says why.
    replicates : numpy.ndarray
        The statistics of the samples from the restricted fit.
    warnings : tuple of SVWarning
    """

    statistic: float
    df: int
    pval: float | None
    pval_asymptotic: float | None
    replicates: Floats
    warnings: tuple[SVWarning, ...]
    _null: str
    _law: str  # the limit law, or why there is none
    _redraws: int

    def to_frame(self) -> pd.DataFrame:
        """Return one row, to stack with those of other tests."""
        row = {name: getattr(self, name) for name in ("statistic", "pval", "pval_asymptotic")}
        table = Table(row, pd.Index([self._null], name="null"), dtype=float)
        table.insert(1, "df", self.df)
        return table

    def summary(self) -> Summary:
        facts = {"null": self._null, "statistic": self.statistic}
        if self.pval is not None:
            draws = f"{len(self.replicates):,} replicates, and {self._redraws:,} redraws"
            facts["Monte Carlo p-value"] = f"{self.pval:.4f} ({draws})"
        if self.pval_asymptotic is None:
            why = f"There is no asymptotic p-value: {self._law}."
            return compose("Likelihood-ratio test", facts, why, warnings=self.warnings)
        facts["asymptotic p-value"] = f"{self.pval_asymptotic:.4g} ({self._law})"
        return compose("Likelihood-ratio test", facts, warnings=self.warnings)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the null distribution and the observed statistic, as roots to tame the tail."""
        ax, roots = plotting.axes_or_new(ax), np.sqrt(self.replicates)
        plotting.draw_distribution(ax, roots, "under the null", self.statistic**0.5, "observed")
        ax.set(
            title=f"Likelihood-ratio test of {self._null}", xlabel="square root of the statistic"
        )
        return ax


def _surface(fit: SVFit, y: Observations) -> Surface:
    """Return the fit's likelihood of these returns, with a mean that is fitted to them."""
    own = fit._observed._replace(values=y.values, measure=y.measure)
    mean = "zero" if fit._mean.constant is None else len(fit._mean.ar)
    surface = surface_like(fit, maximum_of("fit", fit), likelihood_sample(own, mean, fit.p))
    return replace(surface, takes_hessian=False)


def _objective(fit: SVFit) -> float:
    """Return what the fit maximized. Above p = 1, `loglik` would add a Monte Carlo error."""
    surface = _surface(fit, fit._observed)
    x = surface.point(fit._estimates)
    if surface.grid:
        return surface.problem(PRECISIONS[0]).value(x)
    return refine(surface.parameters(x), surface.obs_model(x)).objective


def _replicates(restricted: SVFit, full: SVFit, source: Source, first: int, out: Floats) -> None:
    for row in range(len(out)):
        y = drawn_like(restricted, source.T, _BURNIN, subkey(source.key, first + row), True)
        small, large = (best_maximum(_surface(fit, y)).optimum for fit in (restricted, full))
        is_valid = small.converged and large.converged
        out[row] = max(2 * (large.value - small.value), 0) if is_valid else math.nan


def _asymptotic(statistic: float, held: dict[str, float], full: SVFit) -> tuple[float | None, str]:
    """Return the p-value and its law, or None and the reason."""
    maximum, df = maximum_of("full", full), len(held)
    if maximum.measure_weight != 1:
        return None, (
            f"the measure has the weight {maximum.measure_weight:g}, so the fits maximize no "
            "likelihood, and the statistic is not chi-square"
        )
    if "skew" in held and full._mean.declared and not maximum.joint:
        return None, (
            "the error of a mean from least squares passes for skew, so the statistic is not "
            "chi-square. Fits with joint=True have one"
        )
    tail = float(special.chdtrc(df, statistic))
    if held.get("nu") != math.inf:
        return tail, f"chi-square({df})"
    # Half of the samples would take 1/ν below its bound of zero (Self and Liang 1987).
    with_fewer = float(special.chdtrc(df - 1, statistic)) if df > 1 else float(statistic == 0)
    return (tail + with_fewer) / 2, f"half chi-square({df - 1}) and half chi-square({df})"


def _doubts(gain: float, held: dict[str, float], restricted: SVFit, full: SVFit) -> list[SVWarning]:
    warnings: list[SVWarning] = []
    is_short = gain < -_ROUNDING and held.get("nu") != math.inf  # the search of ν ends before ∞
    if is_short or not (restricted.converged and full.converged):
        message = (
            "A fit is not at the maximum of its likelihood, so the statistic is wrong. Look at the "
            "warnings of both, and try simpler models."
        )
        warnings.append(ConvergenceWarning(message))
    if any(isinstance(each, BoundaryWarning | NoSignalWarning) for each in restricted.warnings):
        message = (
            "The restricted fit is on a bound, or finds hardly any stochastic volatility, so the "
            "asymptotic law may not hold. Go by the Monte Carlo p-value."
        )
        warnings.append(AccuracyWarning(message))
    return warnings


def lr_test(
    restricted: SVFit,
    full: SVFit,
    N: int = 199,
    seed: Seed = None,
    *,
    n_jobs: int | None = None,
    progress: bool = True,
) -> LikelihoodRatioTest:
    """Test a restricted likelihood fit against a full one, by Monte Carlo and asymptotically.

    Each replicate is drawn from the restricted fit, and both models are fitted to it. As in the LMC
    tests, the level is approximate, because the other parameters are taken at their estimates.

    Parameters
    ----------
    restricted, full : SVFit
        From `svp_mle`, on the same data. The first lacks a part of the second, or holds some of its
        parameters with `fixed`. The normal law is nested in Student's t and in the GED.
    N : int
        The number of replicates; 0 for the asymptotic p-value alone.
    seed : int, numpy.random.Generator or None
        The source of randomness.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool
        Show a bar if the work takes long.

    Returns
    -------
    LikelihoodRatioTest

    Examples
    --------
    >>> from warmasv import datasets, lr_test, svp_mle
    >>> y = datasets.sp500()["2015":]
    >>> test = lr_test(svp_mle(y), svp_mle(y, leverage=True), N=19, seed=1)
    >>> test.df, test.pval, test.pval_asymptotic < 1e-6
    (1, 0.05, True)
    """
    held, count = restrictions(restricted, full), integer("N", N, 0, MAX_REPLICATES)
    source = Source(Sampler.of(restricted._parameters, _BURNIN), len(restricted.y), key_from(seed))
    gain, threads = 2 * (_objective(full) - _objective(restricted)), thread_count(n_jobs)
    statistic, draws, redraws = max(gain, 0.0), np.empty((0, 1)), 0
    if count:
        with progress_bar(count, "replicates", progress) as advance:
            score = partial(_replicates, restricted, full)
            draws, redraws = first_valid(source, score, count, 1, threads, advance, 1)
    pval = (1 + int((draws >= statistic).sum())) / (count + 1) if count else None
    asymptotic, law = _asymptotic(statistic, held, full)
    warn(warnings := tuple(_doubts(gain, held, restricted, full)))
    null = ", ".join(f"{name} = {value:g}" for name, value in held.items())
    figures = statistic, len(held), pval, asymptotic, draws[:, 0]
    return LikelihoodRatioTest(*figures, warnings, null, law, redraws)
