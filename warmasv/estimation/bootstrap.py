"""This module gets standard errors by simulating series from a fit and estimating them again."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from warmasv import plotting
from warmasv.data.arguments import MAX_REPLICATES, choice, integer, real
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.estimation.maximum import Maximum, best_maximum
from warmasv.estimation.mean import Sample
from warmasv.estimation.moments import Settings, estimate, sample_moments
from warmasv.estimation.surface import Surface
from warmasv.model.fitted import FittedModel
from warmasv.model.laws.classic import GAUSSIAN
from warmasv.model.mean import ZERO_MEAN
from warmasv.model.parameters import Parameters
from warmasv.model.replicates import Source, draw, first_valid, workspace
from warmasv.model.simulation import simulate
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import thread_count
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@kernel
def _closed_form_replicates(settings: Settings, source: Source, first: int, out: Floats) -> None:
    work, x, p = workspace(source), np.empty(source.T), settings.p
    for row in range(len(out)):
        found = estimate(sample_moments(draw(source, first + row, work), settings, x), settings, p)
        for j in range(p):
            out[row, j] = found.phi[j]
        out[row, p], out[row, p + 1] = found.sigy, found.sigv
        if settings.kind != GAUSSIAN:
            out[row, p + 2] = found.nu
        elif found.nonstationary:
            out[row, 0] = math.nan
        if settings.leverage:
            out[row, -1] = found.rho


def drawn_like(fit: FittedModel, T: int, burnin: int, key: int, with_mean: bool) -> Observations:
    """Simulate T days with the fit's regressors and gaps, and with its mean or without."""
    order, rows = len(fit._mean.ar), fit._residuals.section(0, T)
    simulation = simulate(fit._parameters, T, burnin, key, rows)
    like, y = rows._replace(exog=None), simulation.y
    if with_mean:
        like = fit._observed.section(0, T + order)
        start = np.nan_to_num(like.values[:order])
        y = np.append(start, fit._mean.continued(start, y, rows))
    drawn = like._replace(values=np.where(np.isnan(like.values), np.nan, y))
    if simulation.measure is None or like.measure is None:
        return drawn
    measure = np.append(np.ones(len(y) - T), simulation.measure)
    return drawn._replace(measure=np.where(np.isnan(like.measure), np.nan, measure))


def surface_like(fit: FittedModel, maximum: Maximum, sample: Sample) -> Surface:
    """Return the likelihood that the fit maximized, on another sample."""
    estimates = fit._parameters.by_name() | fit._mean.by_name()
    fixed = {name: estimates[name] for name in maximum.fixed}
    options = maximum.joint, maximum.grid, maximum.measure_weight
    return Surface(sample, fit._parameters.specification, *options, fixed=fixed)


def _likelihood_replicates(
    fit: FittedModel, maximum: Maximum, source: Source, first: int, out: Floats
) -> None:
    """Refit series with the fit's regressors and gaps. A mean that was not joint is held fixed."""
    mean = fit._mean if maximum.joint else ZERO_MEAN
    for row in range(len(out)):
        key = subkey(source.key, first + row)
        drawn = drawn_like(fit, source.T, source.sampler.burnin, key, maximum.joint)
        surface = surface_like(fit, maximum, Sample(mean, drawn, mean.residuals(drawn), ()))
        optimum = best_maximum(surface).optimum
        values = surface.values(optimum.x)
        out[row] = [values[k] for k in surface.coordinates.names] if optimum.converged else math.nan


def quantile_interval(draws: Floats, alpha: float) -> Floats:
    n = len(draws)
    ranks = np.array([max(1, round(n * alpha / 2)), round(n * (1 - alpha / 2))])
    return np.asarray(np.sort(draws, axis=0)[ranks - 1])


@dataclass(frozen=True, repr=False, eq=False)
class StandardErrors(Result):
    """These are simulated standard errors. Each array has a column for each free parameter.

    Attributes
    ----------
    SEsim0, SEsim : numpy.ndarray
        The spread of the replicates about the fit, and about their own mean.
    CI : numpy.ndarray
        The lower and upper α/2 quantiles of the replicates, 2 × k.
    ISEconservative, ISEliberal : numpy.ndarray
        The standard errors that the nearer and the farther end of `CI` imply.
    thetamat : numpy.ndarray
        The replicates, one to a row.
    alpha : float
        One minus the level of `CI`.
    redraws : int
        The number of invalid replicates that were passed over.
    """

    CI: Floats
    SEsim0: Floats
    SEsim: Floats
    ISEconservative: Floats
    ISEliberal: Floats
    thetamat: Floats
    alpha: float
    redraws: int
    _parameters: Parameters
    _estimates: dict[str, float]

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the results, with one row for each parameter."""
        named = self._estimates
        errors = ("SEsim0", "SEsim", "ISEconservative", "ISEliberal")
        columns = {"estimate": list(named.values()), "lower": self.CI[0], "upper": self.CI[1]}
        return Table(columns | {name: getattr(self, name) for name in errors}, list(named))

    def summary(self) -> Summary:
        return compose(
            f"Simulated standard errors of {self._parameters.describe()}",
            f"{len(self.thetamat):,} replicates and {self.redraws:,} redraws; "
            f"{100 * (1 - self.alpha):g}% intervals.",
            self.to_frame(),
        )

    def plot(self, ax: "Axes | None" = None, parameter: str = "phi_1") -> "Axes":
        """Draw the replicates of one parameter, with its estimate."""
        named = self._estimates
        if parameter == "phi_1" and parameter not in named:  # it is fixed
            parameter = next(iter(named))
        parameter = choice("parameter", parameter, named)
        draws = self.thetamat[:, list(named).index(parameter)]
        ax = plotting.axes_or_new(ax)
        plotting.draw_distribution(ax, draws, "replicates", named[parameter], "estimate")
        ax.set(title=self._parameters.describe(), xlabel=parameter)
        return ax


def bootstrap(
    fit: FittedModel,
    estimates: dict[str, float],
    estimator: Settings | Maximum,
    source: Source,
    n_sim: Any,
    alpha: Any,
    n_jobs: Any,
    progress: bool,
) -> StandardErrors:
    theta, k = np.array([*estimates.values()]), len(estimates)
    n, alpha = integer("n_sim", n_sim, k + 1, MAX_REPLICATES), real("alpha", alpha, 0, 1)
    if isinstance(estimator, Settings):
        score, per_task = partial(_closed_form_replicates, estimator), n
    else:
        score, per_task = partial(_likelihood_replicates, fit, estimator), 1
    with progress_bar(n, "replicates", progress) as advance:
        draws, redraws = first_valid(source, score, n, k, thread_count(n_jobs), advance, per_task)
    ends = quantile_interval(draws, alpha)
    about_fit = np.sqrt(np.sum((draws - theta) ** 2, axis=0) / (n - k))
    nearer, farther = np.sort(np.abs(ends - theta), axis=0) / special.ndtri(1 - alpha / 2)
    errors = about_fit, draws.std(axis=0, ddof=k), nearer, farther
    return StandardErrors(ends, *errors, draws, alpha, redraws, fit._parameters, estimates)
