"""The mean equation, whose residuals the SV model describes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from warmasv.data.series import Observations
from warmasv.model.autoregression import accumulate
from warmasv.model.declaration import Parameter
from warmasv.numerics.jit import Floats


class MeanEquation(NamedTuple):
    """r_t = constant + Σ ar_j r_{t−j} + β′ exog_t + y_t. A constant of None is left out."""

    constant: float | None = None
    ar: tuple[float, ...] = ()
    exog: tuple[tuple[str, float], ...] = ()  # each column's name and coefficient

    @classmethod
    def of(cls, order: int | None, observed: Observations) -> "MeanEquation":
        """With these terms, and coefficients of zero. An order of None has no constant."""
        exog = tuple((name, 0.0) for name in observed.exog.names) if observed.exog else ()
        return cls(None if order is None else 0.0, (0.0,) * (order or 0), exog)

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """In the order of the columns of `design`."""
        names = ["const"] * (self.constant is not None)
        names += [f"ar_{j + 1}" for j in range(len(self.ar))] + [name for name, _ in self.exog]
        return tuple(map(Parameter, names))

    def at(self, values: Mapping[str, float]) -> "MeanEquation":
        """The same terms, at coefficients given by name."""
        return MeanEquation(
            None if self.constant is None else values["const"],
            tuple(values[f"ar_{j + 1}"] for j in range(len(self.ar))),
            tuple((name, values[name]) for name, _ in self.exog),
        )

    def by_name(self) -> dict[str, float]:
        values = [] if self.constant is None else [self.constant]
        values += [*self.ar, *(beta for _, beta in self.exog)]
        return {term.name: value for term, value in zip(self.declared, values, strict=True)}

    def design(self, observed: Observations) -> Floats:
        """What each coefficient multiplies, for each observation that has a residual."""
        order = len(self.ar)
        columns = [np.ones((len(observed.values) - order, int(self.constant is not None)))]
        if order:
            columns.append(sliding_window_view(observed.values[:-1], order)[:, ::-1])
        if observed.exog:
            columns.append(observed.exog.values[order:])
        return np.hstack(columns)

    def residuals(self, observed: Observations) -> Observations:
        """The y_t. The first observations serve only as lags, and a missing lag leaves a gap."""
        if self == ZERO_MEAN:
            return observed
        rows = observed.section(len(self.ar)) if self.ar else observed
        return rows._replace(values=rows.values - self._expected(observed))

    def predictions(self, observed: Observations) -> Floats:
        """The expected value of each observation that has a residual, given those before it."""
        return np.zeros(len(observed.values) - len(self.ar)) + self._expected(observed)

    def continued(self, history: Floats, shocks: Floats, rows: Observations | None) -> Floats:
        """The observations that follow `history`, with these residuals and rows of regressors."""
        path = shocks + self._without_lags(rows)
        for lag, coefficient in enumerate(self.ar, start=1):
            carried = history[len(history) - lag :][: len(path)]
            path[: len(carried)] += coefficient * carried
        return self._driven_by(path)

    def sums(self, observed: Observations, start: int, days: int) -> Floats:
        """Return the expected sum of `days` observations from each row, from row `start` on."""
        order = len(self.ar)
        lags = [observed.values[start - lag : -lag] for lag in range(1, order + 1)]
        total = expected = self.predictions(observed)[start - order :]
        for _ in range(1, days):  # there are no regressors, whose later rows would be unknown
            lags = [expected, *lags][:order]
            expected = sum(map(np.multiply, self.ar, lags), np.full(len(total), self.constant or 0))
            total = total + expected
        return total

    def weights_in_sum(self, days: int) -> Floats:
        """Return the effect of each day's y_t on the sum of the observations of those days."""
        return np.cumsum(self.impulse_response(days))[::-1]

    def impulse_response(self, steps: int) -> Floats:
        """The effect of one unit of y_t on r_t, r_{t+1}, …"""
        impulse = np.zeros(steps)
        impulse[0] = 1
        return self._driven_by(impulse)

    def _expected(self, observed: Observations) -> Floats | float:
        if not self.ar:
            return self._without_lags(observed)
        from_lags = np.convolve(observed.values[:-1], self.ar, mode="valid")
        return from_lags + self._without_lags(observed.section(len(self.ar)))

    def _without_lags(self, rows: Observations | None) -> Floats | float:
        constant = self.constant or 0.0
        return constant + rows.exog.weighted(self.exog) if rows and rows.exog else constant

    def _driven_by(self, inputs: Floats) -> Floats:
        if self.ar:
            accumulate(np.array(self.ar), inputs)
        return inputs


ZERO_MEAN = MeanEquation()
