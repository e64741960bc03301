"""`svp_mle`: maximum likelihood."""

from typing import Any

from numpy.typing import ArrayLike

from warmasv.data.arguments import MAX_LIKELIHOOD_ORDER, accepts_r_names, flag, integer
from warmasv.estimation.fit import SVFit
from warmasv.estimation.maximum import find_maximum
from warmasv.estimation.mean import Sample, prepare
from warmasv.estimation.surface import Surface
from warmasv.exceptions import warn
from warmasv.filtering.lattice.nodes import checked_grid
from warmasv.model.laws import law_named
from warmasv.model.parameters import Specification
from warmasv.numerics.threads import thread_count


def checked_model(p: Any = 1, leverage: Any = False, error_type: Any = "Gaussian") -> Specification:
    order = integer("p", p, 1, MAX_LIKELIHOOD_ORDER)
    return Specification(order, law_named(error_type), flag("leverage", leverage))


def likelihood_sample(y: Any, mean: Any, p: int) -> Sample:
    return prepare(y, mean, 2 * p + 10, f"p={p}", takes_logs=False)


def fit_mle(
    sample: Sample, model: Specification, grid: tuple[int, float] | None, threads: int
) -> SVFit:
    """The fit, with its warnings attached but not yet issued."""
    parameters, maximum, doubts = find_maximum(Surface(sample.residuals, model, grid, threads))
    return SVFit._by_likelihood(parameters, sample, "mle", doubts, maximum)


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
    model, cells = checked_model(p, leverage, error_type), checked_grid(grid)
    fit = fit_mle(likelihood_sample(y, mean, model.p), model, cells, thread_count(n_jobs))
    warn(fit.warnings)
    return fit
