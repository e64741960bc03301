"""`svpSE` runs the parametric bootstrap."""

from warmasv.data.arguments import accepts_r_names, flag
from warmasv.estimation.bootstrap import StandardErrors
from warmasv.estimation.fit import SVFit
from warmasv.model.fitted import check_fit
from warmasv.numerics.random import Seed


@accepts_r_names
def svpSE(
    fit: SVFit,
    n_sim: int = 199,
    alpha: float = 0.05,
    burnin: int = 500,
    log_nu: bool = False,
    *,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> StandardErrors:
    """Get standard errors and intervals by estimating the model again on series simulated from it.

    Parameters
    ----------
    fit : SVFit
        An estimated model. Each replicate is fitted with its settings and its J; by `svp_mle` if it
        came from `svp_mle` or `svp_em`. Its mean is taken as known, unless it was joint.
    n_sim : int
        The number of replicates.
    alpha : float
        One minus the level of the intervals.
    burnin : int
        As in `sim_svp`.
    log_nu : bool
        Accepted for R scripts; it has no effect.
    seed : int, numpy.random.Generator or None
        The source of randomness.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool
        Show a bar if the work takes long.

    Returns
    -------
    StandardErrors

    Examples
    --------
    >>> from warmasv import sim_svp, svp, svpSE
    >>> fit = svp(sim_svp(2000, 0.9, 1, 0.5, seed=1).y)
    >>> errors = svpSE(fit, seed=1)
    >>> errors.thetamat.shape, errors.CI.shape
    ((199, 3), (2, 3))
    """
    check_fit(fit)
    flag("log_nu", log_nu)
    return fit._bootstrap(n_sim, alpha, burnin, seed, n_jobs, progress)
