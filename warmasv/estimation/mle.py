"""`svp_mle` estimates the model by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from warmasv.data.arguments import accepts_r_names
from warmasv.data.regressors import with_regressors
from warmasv.estimation.fit import SVFit
from warmasv.estimation.maximum import Maximum, find_maximum
from warmasv.estimation.mean import Sample, prepare
from warmasv.estimation.options import MEASURE_WEIGHT, LikelihoodOptions, checked_fixed
from warmasv.estimation.surface import Surface
from warmasv.exceptions import SVWarning, warn
from warmasv.filtering.lattice.nodes import checked_grid
from warmasv.model.given import check_distinct_names
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Parameters
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.threads import thread_count


def likelihood_sample(y: Any, mean: Any, p: int, missing: Any = None) -> Sample:
    """Check y, and fit its mean by least squares."""
    return prepare(y, mean, 2 * p + 10, f"p={p}", takes_logs=False, missing=missing)


def fit_mle(
    y: Any, mean: Any, options: LikelihoodOptions, threads: int = 1, progress: bool = False
) -> SVFit:
    """Return the fit, with its warnings attached but not yet issued."""
    with progress_bar(None, "likelihood and gradient", progress) as advance:
        surface = replace(surface_of(y, mean, options), threads=threads, on_evaluation=advance)
        return fit_of(surface.sample, *find_maximum(surface))


def surface_of(y: Any, mean: Any, options: LikelihoodOptions) -> Surface:
    """Return the log-likelihood of y as a function of the parameters."""
    sample = likelihood_sample(y, mean, options.model.p)
    model = options.model.for_data(sample.observed)
    check_distinct_names(model, sample.mean)
    if options.measure_weight != MEASURE_WEIGHT and not model.measure:
        raise ValueError("measure_weight would be ignored. Give a measure, or leave it out.")
    weight = options.measure_weight if model.measure else 1.0
    fixed = checked_fixed(options.fixed, model, sample.mean, options.joint)
    settings = options.joint, options.grid, weight
    return Surface(sample, model, *settings, fixed=fixed, takes_hessian=options.takes_hessian)


def fit_of(
    sample: Sample,
    parameters: Parameters,
    mean: MeanEquation,
    maximum: Maximum | None,
    warnings: tuple[SVWarning, ...],
) -> SVFit:
    """Wrap an estimate and its sample as a public result."""
    sample = sample._replace(mean=mean, residuals=mean.residuals(sample.observed))
    return SVFit._by_likelihood(parameters, sample, "mle", warnings, maximum)


@accepts_r_names
def svp_mle(
    y: ArrayLike,
    p: int = 1,
    leverage: bool = False,
    error_type: str = "Gaussian",
    grid: tuple[int, float] | None = None,
    *,
    mean: str | int = "zero",
    n_jobs: int | None = None,
    skew: bool = False,
    joint: bool = False,
    exog: Any = None,
    vol_exog: Any = None,
    missing: str = "raise",
    measure: Any = None,
    measure_weight: float = MEASURE_WEIGHT,
    progress: bool = True,
    vol_jumps: bool | Mapping[str, float] = False,
    fixed: Mapping[str, float] | None = None,
) -> SVFit:
    """Estimate an SV(p) model by maximum likelihood, with standard errors from the Hessian.

    At p = 1 the likelihood is exact, on a grid over w. At higher orders w_t stays on the grid and
    its lags are taken as normal given it. Nothing is random, and the units of y do not matter.

    Parameters
    ----------
    y, p, leverage, error_type, mean
        As in `svp`.
    grid : (int, float), optional
        The number of cells and their bound, for equal cells on [−bound, bound]. By default the grid
        follows the parameters, and is refined until the likelihood stops changing.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    skew : bool
        Also estimate the skew of the errors. A negative one lengthens the left tail.
    joint : bool
        Estimate the mean with the rest, and with standard errors, in place of least squares first.
    exog, vol_exog : series or table, optional
        Regressors in the mean, and in the log-variance. Row t must be known before y_t, so lag them
        yourself. With dates on both, they are aligned on y's; otherwise they need its length.
    missing : {"raise", "drop", "gap"}
        What to do with NaN inside y. Over a gap time goes on, and nothing is learned.
    measure : series, optional
        A measure of each day's variance, in any units: `range_variance`, or a realized variance.
        It is aligned like a regressor, but belongs to its own day. Where it is NaN it is left out.
    measure_weight : float
        The estimate maximizes `loglik` plus this times `loglik_measure`. At 1, which is maximum
        likelihood, the measure's own dynamics take over the parameters. Below 1, the standard
        errors have the sandwich form.
    progress : bool
        Show a bar if the work takes long.
    vol_jumps : bool or mapping
        Let the log-variance jump, and let a measure be an outlier, each on rare days. It needs
        p = 1. The constants are not estimated. A mapping gives other values for any of them:
        ``rate`` 0.003, ``mean`` 1, ``sd`` 1.5, ``outlier_rate`` 0.002 and ``outlier_scale`` 5.
    fixed : mapping, optional
        Values at which to hold parameters, by their names in `params`; with `joint`, those of the
        mean too. They have no standard errors, and do not count in the criteria. Naming "rho" or
        "skew" adds that part to the model.

    Returns
    -------
    SVFit

    Warns
    -----
    ConvergenceWarning
        If the search found no peak.
    BoundaryWarning
        If an estimate lands on a bound.
    NoSignalWarning
        If constant volatility fits nearly as well.
    AccuracyWarning
        If the grid is too coarse.

    Examples
    --------
    >>> from warmasv import datasets, svp_mle
    >>> fit = svp_mle(datasets.sp500()["2002":"2012"], leverage=True, mean="constant")
    >>> fit.params.round(2).to_dict()
    {'phi_1': 0.98, 'sigma_y': 1.0, 'sigma_v': 0.17, 'rho': -0.79}
    >>> round(fit.loglik, 1)
    -3939.7
    """
    if not isinstance(fixed, Mapping | pd.Series | None):
        raise ValueError(f'fixed={fixed!r:.60} has no names. Give a dict such as {{"rho": 0}}.')
    held = {} if fixed is None else dict(fixed)
    leverage, skew = "rho" in held or leverage, "skew" in held or skew
    options = LikelihoodOptions.checked(
        p, leverage, error_type, skew, joint, measure_weight, vol_jumps
    )
    options, threads = options._replace(grid=checked_grid(grid), fixed=held), thread_count(n_jobs)
    fit = fit_mle(
        with_regressors(y, exog, vol_exog, missing, measure), mean, options, threads, progress
    )
    warn(fit.warnings)
    return fit
