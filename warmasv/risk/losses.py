"""The value at risk and the expected shortfall of a position, over each requested horizon."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from warmasv.filtering.filters import run_filter
from warmasv.filtering.lattice.gradient import dates_to_forget
from warmasv.filtering.result import FilterResult
from warmasv.forecasting.calibration import calibrated_level
from warmasv.forecasting.drift import supported_means
from warmasv.forecasting.forecast import future_returns
from warmasv.forecasting.future_returns import FutureReturns, risk_by_day
from warmasv.forecasting.models.sv import FittedSV
from warmasv.forecasting.position import Position
from warmasv.forecasting.predictive import RAREST, Draws, PredictiveDistribution
from warmasv.forecasting.walk_forward import with_tomorrow
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import key_from
from warmasv.risk.series_state import SeriesState

SEED = 42  # as in `Forecast.value_at_risk`


def _exact_filter(state: SeriesState, is_brief: bool) -> FilterResult | None:
    """Filter an SV model's data, or if `is_brief` only the days that it has not forgotten."""
    if not isinstance(fit := state.fits.get(state.last_refit), FittedSV):
        return None
    seen = np.flatnonzero(~np.isnan(state.y.values))
    first = seen[-2 * dates_to_forget(fit.parameters) :][0] if is_brief and len(seen) else 0
    return run_filter(fit.on(state.y.section(first)), "exact")


class DaysAhead(NamedTuple):
    """The forecasts from the last day of a series, with a mean that the data can support."""

    state: SeriesState
    position: Position
    tomorrow: PredictiveDistribution
    model_mean: float  # of one day, before it was limited
    usual_size: float  # the standard deviation by which it is limited
    filtered: FilterResult | None  # of an SV model; it is large, so a kept result is without it
    is_brief: bool

    @classmethod
    def of(
        cls,
        state: SeriesState,
        tomorrow: PredictiveDistribution,
        position: Position,
        is_brief: bool,
    ) -> "DaysAhead":
        filtered = _exact_filter(state, is_brief)
        if filtered and len(filtered.xi_filtered) > 1:  # only it follows the lags through a crash
            tomorrow = future_returns(filtered, 1).exact_days(cumulative=True)
        if not np.isfinite(volatility := np.sqrt(tomorrow.errors.variance()[0])):
            cause = " ".join(map(str, tomorrow.warnings)) or "Give another model=."
            raise ValueError(f"{state.rule.model} gave no finite forecast. {cause}")
        # After a crash the sample's spread may be many times today's.
        size = min(float(np.nanstd(state.y.values)), 3 * volatility)
        ahead = cls(state, position, tomorrow, tomorrow.mean[0], size, filtered, is_brief)
        return ahead._replace(tomorrow=tomorrow._replace(mean=ahead.means(1)))

    @property
    def volatility(self) -> float:
        return float(np.sqrt(self.tomorrow.errors.variance()[0]))

    def with_filter(self) -> "DaysAhead":
        return self._replace(filtered=_exact_filter(self.state, self.is_brief))

    def holding(self, amount: float) -> "DaysAhead":
        """Return the same forecasts for another amount of money."""
        ahead = self._replace(position=Position.checked(amount, None, self.state.y.units))
        return ahead._replace(tomorrow=self.tomorrow._replace(mean=ahead.means(1)))

    def means(self, days: int) -> Floats:
        return supported_means(self.model_mean, self.usual_size, days, self.position.sign)

    def paths(self, days: int) -> FutureReturns | None:
        """Return the joint law of the days ahead, which only an SV model gives."""
        if self.filtered is None:
            return None
        return future_returns(self.filtered, days)._replace(means=self.means(days))

    def value_at_risk(self, alpha: float) -> float:
        """Return tomorrow's."""
        own = self.tomorrow if self.position.sign > 0 else self.tomorrow.mirrored()
        return float(self.position.loss(own.risk(alpha)[0])[0])

    def table(
        self, alphas: Sequence[float], days: Sequence[int], pits: Floats, paths: int
    ) -> list[dict[str, float]]:
        """Return a row for each of the rising `days` and each tail. `pits` calibrate one day's."""
        losses = {}
        if 1 in days:
            losses[1] = [self.position.risk(self.tomorrow, alpha)[:, 0] for alpha in alphas]
        losses |= self._sums(alphas, [count for count in days if count > 1], paths)
        rows = []
        for count, by_alpha in losses.items():
            for alpha, (at_risk, shortfall) in zip(alphas, by_alpha, strict=True):
                row = {"value_at_risk": at_risk, "expected_shortfall": shortfall}
                if count == 1:
                    level = calibrated_level(pits, alpha)
                    row["calibrated_value_at_risk"] = self.value_at_risk(level)
                rows.append({"days": count, "alpha": alpha} | {k: float(v) for k, v in row.items()})
        return rows

    def _sums(
        self, alphas: Sequence[float], days: list[int], paths: int
    ) -> dict[int, list[Floats]]:
        if days and (future := self.paths(days[-1])):  # one set of paths serves every horizon
            key = key_from(SEED)
            losses = risk_by_day(future, self.position, alphas, days, True, key, False, paths)
            return dict(zip(days, map(list, losses.transpose(2, 0, 1)), strict=True))
        fit, y, found = self.state.fits[self.state.last_refit], self.state.y, {}
        for count in days:
            law = fit.predict(with_tomorrow(y), len(y.values), count)
            if isinstance(law.errors, Draws) and min(alphas) < RAREST:
                raise ValueError(
                    f"Over several days, {self.state.rule.model} cannot resolve a tail below "
                    f"{RAREST:g}. Give a larger alpha=, or an SV model."
                )
            mean, position = self.means(count).sum(keepdims=True), self.position
            if (units := position.units) and not units.is_log:
                # Simple returns compound, and log Π(1 + r) is nearly Σ r − Σ r² / 2.
                mean -= units.size * law.errors.variance() / 2
                position = position._replace(units=units._replace(is_log=True))
            found[count] = [position.risk(law._replace(mean=mean), each)[:, 0] for each in alphas]
        return found
