"""The volatility, value at risk and shortfall of books in money, and each holding's part."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.arguments import check_table_size
from warmasv.data.series import Assets
from warmasv.data.units import Units
from warmasv.data.weekdays import open_days, trading_weekdays
from warmasv.forecasting.drift import supported_means
from warmasv.forecasting.future_returns import path_count
from warmasv.multivariate.dynamics import Dynamics
from warmasv.multivariate.joint import JointLaw
from warmasv.multivariate.paths import DaysAhead, Noise
from warmasv.multivariate.portfolio import OneDay, gains_of, slopes_on_paths
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import with_progress
from warmasv.numerics.random import key_from
from warmasv.risk.assessment import Assessment, Request
from warmasv.risk.book.positions import Holding, exposure_matrix
from warmasv.risk.losses import SEED

_DRAWS, _FEWEST_PATHS, _MOST_PATHS = 15_000_000, 10_000, 200_000  # the first is of all the days
# Over these shares of the holdings' summed volatilities, the largest one's own model takes over.
_CONCENTRATED = (0.9, 0.98)


class HoldingsLaw(NamedTuple):
    """This is the joint law of some holdings' returns, on each horizon."""

    law: JointLaw  # of the series' next returns, with means that the data can support
    matrix: Floats  # from those to the holdings'
    one_day: OneDay
    gains: Mapping[int, np.ndarray]  # by the number of days: paths × holdings, for a unit of money
    units: Units


class Origin(NamedTuple):
    """This is the joint model on its last day."""

    law: JointLaw
    dynamics: Dynamics
    assets: Assets
    dates: pd.Index  # of the days ahead
    units: Units

    def of_holdings(self, matrix: Floats, amounts: Floats, request: Request) -> HoldingsLaw:
        """Forecast the holdings whose returns `matrix` makes. `amounts` gives each side."""
        sizes = np.minimum(np.nanstd(self.assets.returns, axis=0), 3 * self.law.sd)
        sides, days = np.where(amounts @ matrix < 0, -1, 1), len(self.dates)
        parts = zip(self.law.mean, sizes, sides, strict=True)
        means = np.transpose([supported_means(m, size, days, side) for m, size, side in parts])
        law = self.law._replace(mean=means[0])
        gains = self._gains(matrix, means, request) if days > 1 else {}
        return HoldingsLaw(law, matrix, OneDay.of(law).of_sums(matrix), gains, self.units)

    def _gains(self, matrix: Floats, means: Floats, request: Request) -> dict[int, np.ndarray]:
        days, count = means.shape
        usual = min(max(_DRAWS // (days * count), _FEWEST_PATHS), _MOST_PATHS)
        paths = max(usual, path_count(_FEWEST_PATHS, min(request.alphas)))
        check_table_size("The simulated paths", paths, 4 * count, "Give a larger alpha.")
        is_open = open_days(trading_weekdays(self.assets), self.dates)
        ahead = DaysAhead(self.law._replace(mean=np.zeros(count)), self.dynamics, is_open)
        errors = ahead.paths(partial(Noise.drawn, paths, count, self.law.nu, key_from(SEED)))
        returns = (e + m.astype(e.dtype) for e, m in zip(errors, means * is_open, strict=True))
        totals = with_progress(accumulate(returns, self.units.compounded), days, "days", True)
        return {
            day: gains_of(total @ matrix.T.astype(total.dtype), self.units)
            for day, total in enumerate(totals, 1)
            if day > 1 and day in request.days
        }


class BookLosses:
    """This gives the figures of any book of some holdings. A figure is (name, days, alpha).

    The joint model's figure for one series differs a little from that of the series' own model. So
    as one holding comes to be all of a book, the figures glide to its own.
    """

    def __init__(
        self,
        origin: Origin,
        holdings: Mapping[str, Holding],
        request: Request,
        series: Mapping[str, Assessment],
    ) -> None:
        self.holdings, self.request, self.series = holdings, request, series
        self.amounts = np.array([holding.amount for holding in holdings.values()])
        matrix = exposure_matrix(holdings.values(), origin.assets.names)
        self.ahead = origin.of_holdings(matrix, self.amounts, request)
        self.figures = pd.MultiIndex.from_tuples(
            [("volatility", 1, 0.0)]
            + [
                (name, days, alpha)
                for days in request.days
                for alpha in request.alphas
                for name in ("value_at_risk", "expected_shortfall")
            ],
            names=["figure", "days", "alpha"],
        )

    def slopes(self, amounts: Floats) -> Floats:
        """Return each figure's derivative in each amount. Times the amounts, they add up to it."""
        if not amounts.any():
            return np.zeros((len(self.figures), len(amounts)))
        return self._joint_slopes(amounts) * self._glide(amounts, self._own, self._joint)[:, None]

    def totals(self, amounts: Floats) -> pd.Series:
        return pd.Series(self.slopes(amounts) @ amounts, self.figures)

    def value_at_risk(self, alpha: float) -> float:
        """Return tomorrow's at any level, such as a calibrated one."""

        def joint(book: Floats) -> Floats:
            return self.ahead.one_day.slopes(book, alpha, self.ahead.units)[:1] @ book

        def own(series: Assessment, amount: float) -> Floats:
            return np.array([series.ahead.holding(amount).value_at_risk(alpha)])

        return float((joint(self.amounts) * self._glide(self.amounts, own, joint))[0])

    def alone(self, place: int) -> float:
        """Return the first value at risk of one holding, as if it were the whole book."""
        amount = self.amounts[place]
        if series := self._series_of(place):
            return float(self._own(series, amount)[1]) if amount else 0.0
        return float(self.totals(self._only(place, amount)).iloc[1])

    def least_volatile(self) -> Floats:
        """Return the amount of each holding at which the book's volatility would be least."""
        covariance = self.ahead.one_day.covariance
        return np.asarray(self.amounts - covariance @ self.amounts / covariance.diagonal())

    def market_share(self) -> float:
        """Return the share of the book's variance that the market's shock causes."""
        law, amounts = self.ahead.one_day, self.amounts
        return float((law.moves @ amounts) ** 2 / (amounts @ law.covariance @ amounts))

    def _joint_slopes(self, amounts: Floats) -> Floats:
        _, _, one_day, gains, units = self.ahead
        covariances = one_day.covariance @ amounts
        rows = [units.size * covariances / np.sqrt(amounts @ covariances)]
        for days in self.request.days:
            for alpha in self.request.alphas:
                if days == 1:
                    rows += [*one_day.slopes(amounts, alpha, units)]
                else:
                    rows += [*slopes_on_paths(gains[days], amounts, alpha)]
        return np.array(rows)

    def _joint(self, amounts: Floats) -> Floats:
        return self._joint_slopes(amounts) @ amounts

    def _own(self, series: Assessment, amount: float) -> Floats:
        """Return the figures of one series under its own model."""
        rows, held = series.risk, series.position or 0
        if held * amount <= 0:
            ahead, request = series.ahead.holding(held := amount).with_filter(), self.request
            rows = ahead.table(request.alphas, request.days, np.empty(0), request.paths)
        losses = [row[name] for row in rows for name in ("value_at_risk", "expected_shortfall")]
        volatility = abs(held) * self.ahead.units.size * series.ahead.volatility
        return np.asarray(amount / held * np.array([volatility, *losses]))

    def _glide(
        self,
        amounts: Floats,
        own: Callable[[Assessment, float], Floats],
        joint: Callable[[Floats], Floats],
    ) -> Floats:
        """Return the factors that take the joint figures towards the largest holding's own."""
        sizes = np.abs(amounts) * np.sqrt(self.ahead.one_day.covariance.diagonal())
        place = int(sizes.argmax())
        weight = np.interp(sizes[place] / sizes.sum(), _CONCENTRATED, (0, 1))
        if not (weight and (series := self._series_of(place))):
            return np.ones(1)
        ratios = own(series, amounts[place]) / joint(self._only(place, amounts[place]))
        return np.asarray(1 + weight * (ratios - 1))

    def _series_of(self, place: int) -> Assessment | None:
        """Return the series that alone moves a holding, if there is one."""
        (name, power), *others = [*self.holdings.values()][place].exposure.items()
        return self.series.get(name) if power == 1 and not others else None

    def _only(self, place: int, amount: float) -> Floats:
        return np.where(np.arange(len(self.amounts)) == place, amount, 0.0)
