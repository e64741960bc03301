"""Local Monte Carlo (LMC) tests draw their replicates from the null model at its estimates."""

from typing import Unpack

from numpy.typing import ArrayLike

from warmasv.data.arguments import accepts_r_names
from warmasv.inference import hypotheses
from warmasv.inference.result import MonteCarloTest
from warmasv.inference.runner import Keywords, run_test
from warmasv.model.laws import GeneralizedError, StudentT


@accepts_r_names
def lmc_ar(
    y: ArrayLike,
    p_null: int,
    p_alt: int,
    J: int | str = 10,
    N: int = 99,
    burnin: int = 500,
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the AR order of the log-variance, by local Monte Carlo.

    The level is approximate, because the null model is taken at its estimates. See `mmc_ar`.

    Parameters
    ----------
    y : series
        Returns, as in `svp`.
    p_null, p_alt : int
        The order under the null, and the higher one under the alternative.
    J : int or "auto"
        As in `svp`. "auto" is resolved once, on the data under the null's order, and every
        replicate is fitted with that J.
    N : int
        The number of replicates. The smallest possible p-value is 1 / (N + 1).
    burnin : int
        As in `sim_svp`.
    **keywords
        The other parameters below.

    Returns
    -------
    MonteCarloTest

    Other Parameters
    ----------------
    bartlett : bool
        Weight the moment conditions by their inverse HAC covariance. The default is R's, False,
        but True holds the level much better and usually has more power.
    amat : None, "Weighted" or matrix
        The weights themselves; "Weighted" is HAC. The order tests take no matrix.
    seed : int, numpy.random.Generator or None
        The source of randomness.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool
        Show a bar if the work takes long.
    error_type, delta, w_decay, log_nu, sigv_method, winsorize_eps, mean
        As in `svp`. The mean is removed from the data, and is then taken as known.

    Warns
    -----
    BoundaryWarning
        If the data's own fit is on a bound, or the statistic is negative.

    Examples
    --------
    >>> from warmasv import lmc_ar, sim_svp
    >>> y = sim_svp(3000, [0.2, 0.63], 1, 1, seed=1).y
    >>> lmc_ar(y, 1, 2, bartlett=True, seed=1).pval
    0.01
    """
    hypothesis = hypotheses.order(p_null, p_alt)
    return run_test(hypothesis, y, J, N, burnin, keywords)


@accepts_r_names
def lmc_lev(
    y: ArrayLike,
    p: int = 1,
    J: int | str = 10,
    N: int = 99,
    rho_null: float = 0,
    burnin: int = 500,
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the leverage ρ, by local Monte Carlo.

    Parameters
    ----------
    y, J, N, burnin, **keywords
        As in `lmc_ar`.
    p : int
        The AR order of the model.
    rho_null : float
        The value of ρ under the null.
    rho_type, trunc_lev
        As in `svp`; keyword-only.

    Returns
    -------
    MonteCarloTest

    Examples
    --------
    >>> from warmasv import lmc_lev, sim_svp
    >>> y = sim_svp(10_000, 0.9, 1, 0.5, leverage=True, rho=-0.5, seed=1).y
    >>> lmc_lev(y, bartlett=True, seed=1).pval
    0.01
    """
    hypothesis = hypotheses.leverage(p, rho_null, keywords.get("error_type", "Gaussian"))
    return run_test(hypothesis, y, J, N, burnin, keywords)


@accepts_r_names
def lmc_t(
    y: ArrayLike,
    p: int = 1,
    J: int | str = 10,
    N: int = 99,
    nu_null: float | None = None,
    burnin: int = 500,
    *,
    direction: str = "two-sided",
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the degrees of freedom of Student-t errors, by local Monte Carlo.

    Parameters
    ----------
    y, J, N, burnin, **keywords
        As in `lmc_ar`.
    p : int
        The AR order of the model.
    nu_null : float
        The value of ν under the null. Required.
    direction : {"two-sided", "less", "greater"}
        The alternative. "less" is heavier tails than `nu_null` gives.

    Returns
    -------
    MonteCarloTest

    Examples
    --------
    >>> from warmasv import lmc_t, sim_svp
    >>> y = sim_svp(5000, 0.9, 1, 0.5, "Student-t", nu=3, seed=1).y
    >>> lmc_t(y, nu_null=30, direction="less", bartlett=True, seed=1).pval < 0.05
    True
    """
    hypothesis = hypotheses.tails(StudentT, p, nu_null, direction)
    return run_test(hypothesis, y, J, N, burnin, keywords)


@accepts_r_names
def lmc_ged(
    y: ArrayLike,
    p: int = 1,
    J: int | str = 10,
    N: int = 99,
    nu_null: float | None = None,
    burnin: int = 500,
    *,
    direction: str = "two-sided",
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the shape of GED errors, by local Monte Carlo.

    Parameters
    ----------
    y, J, N, burnin, **keywords
        As in `lmc_ar`.
    p : int
        The AR order of the model.
    nu_null : float
        The value of ν under the null; 2 is the normal law. Required.
    direction : {"two-sided", "less", "greater"}
        The alternative. "less" is heavier tails than `nu_null` gives.

    Returns
    -------
    MonteCarloTest

    Examples
    --------
    >>> from warmasv import lmc_ged, sim_svp
    >>> y = sim_svp(5000, 0.9, 1, 0.5, "GED", nu=1, seed=1).y
    >>> lmc_ged(y, nu_null=2, direction="less", bartlett=True, seed=1).pval
    0.01
    """
    hypothesis = hypotheses.tails(GeneralizedError, p, nu_null, direction)
    return run_test(hypothesis, y, J, N, burnin, keywords)
