"""What the multivariate SV model has learned, and where its filter stands after some days."""

from typing import NamedTuple

from warmasv.model.laws import StudentT
from warmasv.multivariate.book_errors import Shocks
from warmasv.multivariate.correlation import MovingAverages
from warmasv.multivariate.dynamics import Dynamics, Lags, Volatilities
from warmasv.multivariate.factor import Level
from warmasv.multivariate.listings import Listing
from warmasv.multivariate.margin_filters import LatticeFilter
from warmasv.multivariate.margins import Margin
from warmasv.multivariate.pooling import UsualVolatility
from warmasv.multivariate.shocks import Shock
from warmasv.numerics.jit import Floats


class Estimates(NamedTuple):
    """All that the model learns from its window, beside the margins and the market's own model."""

    window: int  # its number of rows
    pooling: float
    direction: Floats  # v
    listings: tuple[Listing, ...]
    weights: Floats
    level: Level
    volatilities: Volatilities
    lags: Lags

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.volatilities, self.lags, self.level.constant, self.level.persistence)


class State(NamedTuple):
    """The model after some rows of a panel."""

    estimates: Estimates
    shocks: Shocks
    rows: int
    margins: list[Margin]
    market: Margin
    usual: UsualVolatility
    averages: MovingAverages
    level_average: float

    @classmethod
    def first(
        cls, estimates: Estimates, shocks: Shocks, margins: list[Margin], market: Margin
    ) -> "State":
        """Return the model before the first row of its window."""
        count, fresh = len(margins), [margin.restarted() for margin in margins]
        usual, averages = UsualVolatility.start(count), MovingAverages(count, estimates.listings)
        return cls(estimates, shocks, 0, fresh, market.restarted(), usual, averages, 0.0)

    def restarted(self) -> "State":
        return State.first(self.estimates, self.shocks, self.margins, self.market)


def shocks_of(market: Margin, level: Level) -> Shocks:
    """Return the standardized laws. The market's keeps the shape that it has after its window."""
    assert isinstance(market.filter, LatticeFilter)
    shock = Shock.of_mixture(market.filter.tomorrow())
    return Shocks(shock, shock.mirrored(), Shock.of_law(StudentT(level.nu)))
