"""`svp_AR_order` computes the criteria of every order up to a limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from warmasv import plotting
from warmasv.data.arguments import MAX_ORDER, accepts_r_names, choice, integer
from warmasv.data.tables import Table
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import SVWarning, grouped, warn
from warmasv.filtering.filters import METHODS
from warmasv.inference.criteria import DEFAULT_CRITERIA, LogSquares, checked_criteria, evaluate
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import Seed, key_from
from warmasv.numerics.threads import parallel_map, thread_count
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class OrderSelection(Result):
    """This holds the information criteria by order.

    Attributes
    ----------
    fits : tuple of SVFit
        Of orders 1, 2, …: ``fits[p - 1]`` has order p.
    warnings : tuple of SVWarning
        The warnings that were raised about them.
    """

    fits: tuple[SVFit, ...]
    warnings: tuple[SVWarning, ...]
    _names: tuple[str, ...]
    _values: Floats

    @property
    def IC(self) -> pd.DataFrame:
        """Return a table with a row for each criterion, and a column for each order."""
        orders = pd.RangeIndex(1, len(self.fits) + 1, name="p")
        return Table(self._values, list(self._names), orders, copy=True)

    @property
    def argmin(self) -> pd.Series:
        """Return the order that each criterion prefers; missing if it is NaN throughout."""
        return self.IC.dropna(how="all").idxmin(axis=1).reindex(self._names).astype("Int64")

    def to_frame(self) -> pd.DataFrame:
        """Return `IC`, with `argmin` as a last column `best`."""
        return self.IC.assign(best=self.argmin)

    def summary(self) -> Summary:
        return compose("Order selection: lower is better", self.to_frame(), warnings=self.warnings)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each criterion's distance from its own minimum."""
        ax = plotting.axes_or_new(ax)
        for name, values in self.IC.iterrows():
            ax.plot(values - values.min(), "o-", label=name)
        ax.set(title="Order selection", xlabel="p", ylabel="above the best", xticks=self.IC.columns)
        ax.legend()
        return ax


@accepts_r_names
def svp_AR_order(
    y: ArrayLike,
    pmax: int = 6,
    J: int | str = 10,
    *,
    criteria: str | Sequence[str] = DEFAULT_CRITERIA,
    filter_method: str = "mixture",
    proxy: str = "bayes_optimal",
    K: int = 7,
    M: int = 1000,
    seed: Seed = 42,
    mean: str | int = "zero",
    n_jobs: int | None = None,
    **options: Any,
) -> OrderSelection:
    """Fit the orders 1 to `pmax` in closed form, and compare them by information criteria.

    Parameters
    ----------
    y : series
        Returns, as in `svp`.
    pmax : int
        The highest order.
    J : int or "auto"
        As in `svp`. With "auto", each order takes its own best J.
    criteria, filter_method, proxy, K, M, seed
        As in `svp_IC`.
    n_jobs : int, optional
        The number of threads; all cores by default.
    mean, **options
        The other arguments of `svp`.

    Returns
    -------
    OrderSelection

    Examples
    --------
    >>> from warmasv import sim_svp, svp_AR_order
    >>> y = sim_svp(3000, [0.2, 0.63], 1, 1, seed=1).y
    >>> int(svp_AR_order(y, pmax=3).argmin["BIC_Kalman"])
    2
    """
    highest, names = integer("pmax", pmax, 1, MAX_ORDER), checked_criteria(criteria)
    method = choice("filter_method", filter_method, METHODS)
    if method == "particle" and not isinstance(seed, int | np.integer):
        seed = key_from(seed)  # every order gets the same draws, whichever thread comes first
    checked = Options.checked(highest, J, **options)
    sample = checked.sample_of(y, mean)
    fits = [fit_closed_form(sample, checked.at_order(p)) for p in range(1, highest + 1)]
    logs = LogSquares(fits[0], None)
    scored = parallel_map(
        lambda fit: evaluate(fit, names, logs, (method, proxy, K, M, seed)),
        fits,
        thread_count(n_jobs),
    )
    warnings = grouped(
        {f"p = {fit.p}": fit.warnings + more for fit, (_, more) in zip(fits, scored, strict=True)}
    )
    warn(warnings)
    values = np.array([values for values, _ in scored]).T
    return OrderSelection(tuple(fits), warnings, tuple(names), values)
