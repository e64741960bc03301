"""`forecast_msv` and its result: covariances, the risk of books, paths and shocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data.arguments import MAX_DAYS_OF_A_SUM, MAX_REPLICATES, check_table_size, integer
from warmasv.data.books import by_asset
from warmasv.data.dates import following, label_text
from warmasv.data.tables import Table
from warmasv.data.units import Units
from warmasv.data.weekdays import open_days, trading_weekdays
from warmasv.forecasting.future_returns import checked_alpha
from warmasv.forecasting.position import Position
from warmasv.multivariate.dynamics import Dynamics
from warmasv.multivariate.fit import MSVFit
from warmasv.multivariate.joint import JointLaw
from warmasv.multivariate.matrices import unit_diagonal
from warmasv.multivariate.paths import DaysAhead, Noise
from warmasv.multivariate.portfolio import OneDay, gains_of, slopes_on_paths
from warmasv.multivariate.stress import conditional_moments
from warmasv.numerics.jit import Floats, Mask
from warmasv.numerics.progress import with_progress
from warmasv.numerics.random import Seed, key_from
from warmasv.results import Result, Summary, compose

_NUMBERS, _FEWEST_PATHS, _MOST_PATHS = 10_000_000, 10_000, 200_000  # the first is paths × assets
_FEWEST_IN_THE_TAIL = 10
_SHOWN = 30


@dataclass(frozen=True, repr=False, eq=False)
class MSVForecast(Result):
    """This is the joint law of the assets' returns on the days after their data.

    A book is given by name, as `positions` in money or as `weights`. With weights its return is
    ``y @ weights``, and its risk has the units of y. An asset that is not named is not held.

    Days are the panel's, so they include weekends if any asset trades then. The figures of one day
    are those of each asset's next return. Over several, an asset moves only on its own weekdays.

    Attributes
    ----------
    H : int
        The number of days ahead.
    """

    H: int
    _law: JointLaw
    _dynamics: Dynamics
    _names: pd.Index  # in the user's order
    _order: list[int]  # their places in the law
    _dates: pd.Index
    _weekdays: Mask  # on which each asset trades
    _units: str | None
    _key: int
    _last_gains: dict[Any, np.ndarray] = field(default_factory=dict)

    def covariance(self, days: int = 1) -> pd.DataFrame:
        """Return the covariance of the sum of so many days' returns. No simulation enters it."""
        return self._square(self._covariance(self._days(days)))

    def correlation(self, days: int = 1) -> pd.DataFrame:
        """Return the correlation that goes with `covariance`."""
        return self._square(unit_diagonal(self._covariance(self._days(days))))

    def value_at_risk(
        self,
        alpha: float = 0.01,
        *,
        positions: Any = None,
        weights: Any = None,
        days: int = 1,
        units: str | None = None,
    ) -> float:
        """Return the loss of a book that is exceeded with probability α.

        One day's comes by quadrature. That of several comes from simulated paths, which all books
        share: 200,000 for up to 50 assets, and fewer for more, down to 10,000.

        Parameters
        ----------
        alpha : float
            The tail probability, such as 0.01.
        positions, weights : mapping or pandas.Series
            The book, as one or the other. A short is negative. Each position is valued by its own
            price, and is left alone over the days.
        days : int
            The length of the period, from 1 to H.
        units : {"log-percent", "log", "percent", "simple"}, optional
            Those of y, for positions. They are known where `read_panel` made y from prices, unless
            it was rescaled or shifted since.
        """
        book, own = self._book(positions, weights, units)
        return float(self._slopes(book, own, alpha, days)[0] @ book)

    def expected_shortfall(
        self,
        alpha: float = 0.01,
        *,
        positions: Any = None,
        weights: Any = None,
        days: int = 1,
        units: str | None = None,
    ) -> float:
        """Return the mean loss when `value_at_risk` is exceeded. It takes the same arguments."""
        book, own = self._book(positions, weights, units)
        return float(self._slopes(book, own, alpha, days)[1] @ book)

    def contributions(
        self,
        alpha: float = 0.01,
        *,
        positions: Any = None,
        weights: Any = None,
        days: int = 1,
        units: str | None = None,
    ) -> pd.DataFrame:
        """Split a book's `volatility`, `value_at_risk` and `expected_shortfall` among the assets.

        Each part is the holding times the figure's derivative in it, so the parts add up to the
        whole, and a hedge's is negative. It takes the arguments of `value_at_risk`. The volatility
        of positions is that of the money times the returns.
        """
        book, own = self._book(positions, weights, units)
        slopes, covariances = self._slopes(book, own, alpha, days), self._covariance(days) @ book
        volatility = covariances * (own.size if own else 1) / (math.sqrt(book @ covariances) or 1)
        parts = (book * np.vstack([volatility, slopes]))[:, self._order].T + 0.0  # and not −0
        return Table(parts, self._names, ["volatility", "value_at_risk", "expected_shortfall"])

    def stress(
        self, shocks: Any, *, positions: Any = None, weights: Any = None, units: str | None = None
    ) -> pd.DataFrame:
        """Say what the next day brings to each asset, if some of them have given returns.

        Parameters
        ----------
        shocks : mapping or pandas.Series
            Returns by name, in the units of y.
        positions, weights, units : optional
            A book, as in `value_at_risk`.

        Returns
        -------
        pandas.DataFrame
            Each asset's expected `return` and its `volatility`, given the shocks. With a book,
            `profit` is what each holding gains at that return.
        """
        returns = by_asset(shocks, self._places, "shocks", absent=math.nan)
        if not (given := ~np.isnan(returns)).any():
            raise ValueError("shocks is empty. Give the return of at least one asset, by name.")
        means, variances = conditional_moments(self._law, returns, given)
        columns = {"return": means, "volatility": np.sqrt(variances)}
        if not (positions is None and weights is None and units is None):
            book, own = self._book(positions, weights, units)
            columns["profit"] = book * (own.simple(means) if own else means) + 0.0
        return Table({name: values[self._order] for name, values in columns.items()}, self._names)

    def simulate(self, n: int, seed: Seed = None) -> pd.DataFrame:
        """Draw n paths of the returns: a row for each path and day, a column for each asset."""
        count = integer("n", n, 1, MAX_REPLICATES)
        check_table_size("The paths", count * self.H, len(self._order), "Give a smaller n.")
        paths = np.empty((count, self.H, len(self._order)))
        for day, returns in enumerate(self._paths(count, self.H, key_from(seed))):
            paths[:, day] = returns[:, self._order]
        names = "path", self._dates.name or "date"
        rows = pd.MultiIndex.from_product([range(count), self._dates], names=names)
        return Table(paths.reshape(len(rows), -1), rows, self._names, copy=False)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate each asset's `mean` and `volatility` on the next day, and over all H days."""
        columns = {"mean": self._law.mean}
        for name, days in (("volatility", 1), ("volatility_of_sum", self.H)):
            columns[name] = np.sqrt(self._covariance(days).diagonal())
        return Table({name: values[self._order] for name, values in columns.items()}, self._names)

    def summary(self) -> Summary:
        span = " to ".join(dict.fromkeys(map(label_text, self._dates[[0, -1]])))
        more = f"These are the first {_SHOWN} assets. `to_frame` has them all."
        title = f"Forecast of {len(self._order):,} asset{'s' * (len(self._order) > 1)}, {span}"
        return compose(title, self.to_frame()[:_SHOWN], more * (len(self._order) > _SHOWN))

    def plot(self, ax: Any = None) -> Any:
        """Draw the next day's correlations."""
        ax = plotting.axes_or_new(ax)
        image = ax.imshow(self.correlation().to_numpy(), cmap="RdBu", vmin=-1, vmax=1)
        ax.figure.colorbar(image, ax=ax)
        ax.set(title=f"Correlations on {label_text(self._dates[0])}")
        for axis, rotation in ((ax.xaxis, 90), (ax.yaxis, 0)):
            plotting.name_ticks(axis, self._names, rotation)
        return ax

    @cached_property
    def _places(self) -> dict[Any, int]:
        return dict(zip(self._names, self._order, strict=True))

    @cached_property
    def _one_day(self) -> OneDay:
        return OneDay.of(self._law)

    def _days(self, days: Any) -> int:
        if (count := integer("days", days, 1, MAX_DAYS_OF_A_SUM)) > self.H:
            raise ValueError(f"days={count} is beyond this forecast. Give forecast_msv H={count}.")
        return count

    def _covariance(self, days: int) -> Floats:
        if days == 1:
            return self._one_day.covariance
        return self._ahead(int(days)).covariance()

    def _ahead(self, days: int) -> DaysAhead:
        return DaysAhead(self._law, self._dynamics, open_days(self._weekdays, self._dates[:days]))

    def _square(self, matrix: Floats) -> pd.DataFrame:
        return Table(matrix[np.ix_(self._order, self._order)], self._names, self._names)

    def _book(self, positions: Any, weights: Any, units: Any) -> tuple[Floats, Units | None]:
        """Return the amounts, and the units of y if the amounts are money."""
        if (positions is None) == (weights is None):
            raise ValueError("Give the book once: as positions in money, or as weights.")
        own = Position.checked(None if positions is None else 1, units, self._units).units
        if positions is None:
            return by_asset(weights, self._places, "weights"), None
        return by_asset(positions, self._places, "positions"), own

    def _slopes(self, book: Floats, units: Units | None, alpha: Any, days: Any) -> Floats:
        alpha, days = checked_alpha(alpha), self._days(days)
        if not book.any():
            return np.zeros((2, len(book)))
        if days == 1:
            return self._one_day.slopes(book, alpha, units)
        gains = self._gains(days, units)
        if alpha * len(gains) < _FEWEST_IN_THE_TAIL:
            raise ValueError(
                f"alpha={alpha:g} is too rare for the {len(gains):,} paths of several days. Give "
                f"at least {_FEWEST_IN_THE_TAIL / len(gains):.2g}, or days=1."
            )
        return slopes_on_paths(gains, book, alpha)

    def _gains(self, days: int, units: Units | None) -> np.ndarray:
        """Return what one unit of each asset gains on each path. The last answer is kept."""
        if (gains := self._last_gains.get((days, units))) is None:
            count = min(max(_NUMBERS // len(self._order), _FEWEST_PATHS), _MOST_PATHS)
            totals = reduce(Position(1, units).total, self._paths(count, days, self._key))
            gains = gains_of(totals, units)
            self._last_gains.clear()
            self._last_gains[days, units] = gains
        return gains

    def _paths(self, count: int, days: int, key: int) -> Iterator[np.ndarray]:
        noise = partial(Noise.drawn, count, len(self._order), self._law.nu, key)
        return with_progress(self._ahead(days).paths(noise), days, "days", True)


def forecast_msv(fit: MSVFit, H: int = 1, *, seed: Seed = 42) -> MSVForecast:
    """Forecast the returns of many assets jointly, 1 to H days past the end of the data.

    Parameters
    ----------
    fit : MSVFit
        From `msv`.
    H : int
        The horizon, of at most 1,000 days.
    seed : int, numpy.random.Generator or None
        For the paths behind the risk of several days.

    Returns
    -------
    MSVForecast

    Examples
    --------
    >>> from warmasv import datasets, forecast_msv, msv
    >>> y = {"S&P 500": datasets.sp500()["2014":], "NASDAQ": datasets.nasdaq()["2014":]}
    >>> forecast = forecast_msv(msv(y, model="SV-t"), H=10)
    >>> book = {"S&P 500": 2_000_000, "NASDAQ": -500_000}
    >>> round(forecast.value_at_risk(0.01, positions=book), -4)
    60000.0
    >>> (forecast.contributions(positions=book, days=10)["value_at_risk"] > 0).tolist()
    [True, False]
    """
    if not isinstance(fit, MSVFit):
        raise ValueError(
            f"fit is a {type(fit).__name__}. Give a fit from msv; forecast_svp takes one series."
        )
    days, filtered = integer("H", H, 1, MAX_DAYS_OF_A_SUM), fit._filtered
    return MSVForecast(
        H=days,
        _law=filtered.tomorrow,
        _dynamics=filtered.state.estimates.dynamics,
        _names=fit._names,
        _order=list(fit._order),
        _dates=following(fit._assets.axis, days),
        _weekdays=trading_weekdays(fit._assets),
        _units=fit._units,
        _key=key_from(seed),
    )
