"""`pfilter` estimates the likelihood and the filtered states at given parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from warmasv.data.arguments import check_table_size, choice, integer
from warmasv.data.dates import label_text
from warmasv.data.tables import Table
from warmasv.exceptions import AccuracyWarning, SVWarning, warn
from warmasv.numerics.jit import Floats
from warmasv.numerics.particles import log_mean_exp
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from, subkey
from warmasv.numerics.threads import parallel_map, thread_count
from warmasv.pomp.engine import (
    FilterOutput,
    checked_particles,
    empty_output,
    filter_chunks,
    filter_once,
)
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.summaries import BAND, checked_levels, draw_quantity, summarized
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_FILTERS = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class PfilterResult(Result):
    """This is the result of replicated particle filters.

    Attributes
    ----------
    loglik : float
        The log of the replicates' mean likelihood; −inf if each had a date where all particles
        failed.
    loglik_se : float
        Its jackknife standard error; NaN for one replicate.
    logliks : numpy.ndarray
        Those of the replicates.
    cond_loglik : numpy.ndarray
        The log density of each observation given those before it. They sum to `loglik`.
    ess : numpy.ndarray
        The effective sample size at each date, averaged over the replicates.
    failures : pandas.Index
        The dates on which every particle of some replicate had zero density.
    model : Model
    particles : int
    warnings : tuple of SVWarning
    """

    loglik: float
    loglik_se: float
    logliks: Floats
    cond_loglik: Floats
    ess: Floats
    failures: pd.Index
    model: Model
    particles: int
    warnings: tuple[SVWarning, ...]
    _values: Floats
    _key: int

    @property
    def params(self) -> pd.Series:
        """Return the parameters that were filtered at."""
        return self.model._series(self._values, "value")

    def to_frame(self, quantiles: Sequence[float] = BAND) -> pd.DataFrame:
        """Tabulate `cond_loglik`, `ess`, and each state's and derived quantity's filtering law.

        A quantity's mean has its name, and its quantiles have names like `volatility_q05`. They
        cost more than the filter, so they are computed here, by running the first replicate again.
        """
        levels, model, key = checked_levels(quantiles), self.model, subkey(self._key, 0)
        chunks = filter_chunks(
            model, self._values, self.particles, key, empty_output(model), record=True
        )
        parts = [summarized(model._quantities(states, self._values), levels) for states in chunks]
        table = Table(pd.concat(parts)).set_axis(model._data.index)
        return table.assign(cond_loglik=self.cond_loglik, ess=self.ess)

    def summary(self) -> Summary:
        facts = {
            "data": self.model._describe(),
            "filters": f"{len(self.logliks):,} of {self.particles:,} particles",
            "log-likelihood": describe_loglik(self.loglik, self.loglik_se),
            "effective sample size": f"mean {self.ess.mean():.0f}, least {self.ess.min():.0f}",
        }
        title = f"Particle filter of the {self.model.name}"
        return compose(title, facts, self.params.to_frame(), warnings=self.warnings)

    def plot(self, ax: "Axes | None" = None, quantity: str | None = None) -> "Axes":
        """Draw a quantity's filtering mean and 5–95% band; by default the model's last."""
        table = self.to_frame()
        names = [name for name in table if f"{name}_q05" in table]
        name = names[-1] if quantity is None else choice("quantity", quantity, names)
        title = f"Particle filter of the {self.model.name}"
        return draw_quantity(ax, table, name, BAND, "filtering mean", title)


def describe_loglik(value: float, error: float) -> str:
    return f"{value:.2f}" + (f" (standard error {error:.2f})" if error == error else "")


def evaluate(
    model: Model, values: Floats, particles: int, reps: int, key: int, threads: int = 1
) -> tuple[float, float]:
    """Estimate the log-likelihood and its standard error."""
    runs = (
        filter_once(model, values, particles, subkey(key, rep), threads=threads)
        for rep in range(reps)
    )
    return log_mean_exp(np.array([run.log_density.sum() for run in runs]))


def failure_warnings(failures: pd.Index) -> tuple[SVWarning, ...]:
    if len(failures) == 0:
        return ()
    return (
        AccuracyWarning(
            f"Every particle failed at {label_text(failures[0])} (first of {len(failures):,} "
            "such): the observation there has a zero or NaN density. Check it and the parameters, "
            "or use more particles."
        ),
    )


def pfilter(
    model: Model,
    params: Mapping[str, float],
    particles: int = 2000,
    reps: int = 1,
    seed: Seed = None,
    *,
    n_jobs: int | None = None,
    progress: bool = True,
) -> PfilterResult:
    """Estimate the log-likelihood and the states, by bootstrap particle filters.

    Parameters
    ----------
    model : Model
        The model with its data.
    params : mapping
        A value for each parameter, by name. A result of `mif` or `search` will do too.
    particles : int
        The number of particles in each filter.
    reps : int
        The number of independent filters. Two or more give a standard error.
    seed : int, numpy.random.Generator or None
        The source of randomness.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool
        Show a bar if the work takes long.

    Returns
    -------
    PfilterResult

    Warns
    -----
    AccuracyWarning
        If every particle fails on some date.

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2002":"2012"])
    >>> params = dict(sigma_nu=0, mu_h=0, phi=0.984, sigma_eta=0.96, G_0=-1.08, H_0=-0.5)
    >>> round(pomp.pfilter(model, params, reps=4, seed=1).loglik, -1)
    -3940.0
    """
    check_model(model)
    values, count = model._vector(params), checked_particles(model, particles)
    filters, key, T = integer("reps", reps, 1, MAX_FILTERS), key_from(seed), len(model._values)
    check_table_size("The conditional likelihoods", filters, T, "Lower reps.")
    threads = thread_count(n_jobs)
    with progress_bar(filters * T, "particle filters", progress) as advance:

        def replicate(rep: int) -> FilterOutput:
            run, each = empty_output(model), max(1, threads // filters)
            for states in filter_chunks(model, values, count, subkey(key, rep), run, threads=each):
                advance(states.shape[1])
            return run

        densities, ess = np.stack(parallel_map(replicate, range(filters), threads), 1)
    logliks, failures = densities.sum(axis=1), model._data.index[np.isinf(densities).any(axis=0)]
    warnings = failure_warnings(failures)
    warn(warnings)
    return PfilterResult(
        *log_mean_exp(logliks),
        logliks,
        _pooled(densities),
        ess.mean(axis=0),
        failures,
        model,
        count,
        warnings,
        values,
        key,
    )


def _pooled(densities: Floats) -> Floats:
    """Pool the replicates by their likelihoods so far, or equally once all have failed."""
    so_far = np.logaddexp.reduce(densities.cumsum(axis=1)) - np.log(len(densities))
    equally = np.logaddexp.reduce(densities) - np.log(len(densities))
    before = np.append(0, so_far[:-1])
    return np.asarray(np.subtract(so_far, before, out=equally, where=np.isfinite(before)))
