"""Maximized Monte Carlo (MMC) tests take the largest p-value over a box or a set of nulls."""

from typing import Unpack

from numpy.typing import ArrayLike

from warmasv.data.arguments import accepts_r_names
from warmasv.inference import hypotheses
from warmasv.inference.result import MonteCarloTest
from warmasv.inference.runner import Keywords, run_test
from warmasv.inference.search import Search
from warmasv.model.laws import GeneralizedError, StudentT


@accepts_r_names
def mmc_ar(
    y: ArrayLike,
    p_null: int,
    p_alt: int,
    J: int | str = 10,
    N: int = 99,
    burnin: int = 500,
    eps: ArrayLike | None = None,
    threshold: float = 1,
    method: str = "pso",
    maxit: int | None = None,
    *,
    confidence: float | None = None,
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the AR order of the log-variance, by maximized Monte Carlo.

    The p-value is the largest found over a box of null models, so the test is conservative
    wherever the box holds the truth. With one seed it is never below that of `lmc_ar`.

    Parameters
    ----------
    y, p_null, p_alt, J, N, burnin, **keywords
        As in `lmc_ar`.
    eps : float or sequence of float, optional
        The half-widths of the box around the estimate, for φ_1 … φ_p, σ_y and σ_v; by default 0.3,
        and 0 for σ_y. One number stands for all but σ_y. At 0, the test is LMC.
    threshold : float
        Stop once the p-value reaches this. Just above the test's level is enough for a decision.
    method : {"pso", "GenSA"}
        Particle swarm, or generalized simulated annealing.
    maxit : int, optional
        The most evaluations of the p-value; 100 by default.
    confidence : float, optional
        In place of a box, search a confidence set of this level, such as 0.99. The chance that it
        misses the truth is added to the p-value.

    Returns
    -------
    MonteCarloTest

    Examples
    --------
    >>> from warmasv import mmc_ar, sim_svp
    >>> y = sim_svp(3000, [0.2, 0.63], 1, 1, seed=1).y
    >>> mmc_ar(y, 1, 2, bartlett=True, seed=1).pval < 0.05
    True
    """
    hypothesis = hypotheses.order(p_null, p_alt)
    search = Search.checked(eps, threshold, method, maxit, confidence)
    return run_test(hypothesis, y, J, N, burnin, keywords, search)


@accepts_r_names
def mmc_lev(
    y: ArrayLike,
    p: int = 1,
    J: int | str = 10,
    N: int = 99,
    rho_null: float = 0,
    burnin: int = 500,
    eps: ArrayLike | None = None,
    threshold: float = 1,
    method: str = "pso",
    maxit: int | None = None,
    *,
    confidence: float | None = None,
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the leverage ρ, by maximized Monte Carlo.

    Parameters
    ----------
    y, p, J, N, rho_null, burnin, **keywords
        As in `lmc_lev`.
    eps, threshold, method, maxit, confidence
        As in `mmc_ar`. With heavy tails ν varies too: by ±30%, by the share that a single `eps`
        gives, or by an extra last half-width. A confidence set covers it too.

    Returns
    -------
    MonteCarloTest

    Examples
    --------
    >>> from warmasv import mmc_lev, sim_svp
    >>> y = sim_svp(10_000, 0.9, 1, 0.5, leverage=True, rho=-0.5, seed=1).y
    >>> mmc_lev(y, bartlett=True, seed=1).pval < 0.05
    True
    """
    hypothesis = hypotheses.leverage(p, rho_null, keywords.get("error_type", "Gaussian"))
    search = Search.checked(eps, threshold, method, maxit, confidence)
    return run_test(hypothesis, y, J, N, burnin, keywords, search)


@accepts_r_names
def mmc_t(
    y: ArrayLike,
    p: int = 1,
    J: int | str = 10,
    N: int = 99,
    nu_null: float | None = None,
    burnin: int = 500,
    eps: ArrayLike | None = None,
    threshold: float = 1,
    method: str = "pso",
    maxit: int | None = None,
    *,
    direction: str = "two-sided",
    confidence: float | None = None,
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the degrees of freedom of Student-t errors, by maximized Monte Carlo.

    Parameters
    ----------
    y, p, J, N, nu_null, burnin, direction, **keywords
        As in `lmc_t`.
    eps, threshold, method, maxit, confidence
        As in `mmc_ar`.

    Returns
    -------
    MonteCarloTest

    Warns
    -----
    PowerWarning
        Where the default box leaves little chance to reject, as it mostly does here.

    Examples
    --------
    >>> from warmasv import mmc_t, sim_svp
    >>> y = sim_svp(5000, 0.9, 1, 0.5, "Student-t", nu=3, seed=1).y
    >>> mmc_t(y, nu_null=3, threshold=0.06, bartlett=True, seed=1).evaluations
    1
    """
    hypothesis = hypotheses.tails(StudentT, p, nu_null, direction)
    search = Search.checked(eps, threshold, method, maxit, confidence)
    return run_test(hypothesis, y, J, N, burnin, keywords, search)


@accepts_r_names
def mmc_ged(
    y: ArrayLike,
    p: int = 1,
    J: int | str = 10,
    N: int = 99,
    nu_null: float | None = None,
    burnin: int = 500,
    eps: ArrayLike | None = None,
    threshold: float = 1,
    method: str = "pso",
    maxit: int | None = None,
    *,
    direction: str = "two-sided",
    confidence: float | None = None,
    **keywords: Unpack[Keywords],
) -> MonteCarloTest:
    """Test the shape of GED errors, by maximized Monte Carlo.

    Parameters
    ----------
    y, p, J, N, nu_null, burnin, direction, **keywords
        As in `lmc_ged`.
    eps, threshold, method, maxit, confidence
        As in `mmc_ar`.

    Returns
    -------
    MonteCarloTest

    Warns
    -----
    PowerWarning
        As in `mmc_t`.

    Examples
    --------
    >>> from warmasv import mmc_ged, sim_svp
    >>> y = sim_svp(5000, 0.9, 1, 0.5, "GED", nu=1, seed=1).y
    >>> mmc_ged(y, nu_null=2, confidence=0.99, bartlett=True, seed=1).pval < 0.05
    True
    """
    hypothesis = hypotheses.tails(GeneralizedError, p, nu_null, direction)
    search = Search.checked(eps, threshold, method, maxit, confidence)
    return run_test(hypothesis, y, J, N, burnin, keywords, search)
