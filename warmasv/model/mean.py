"""The mean equation, whose residuals the SV model describes."""

from typing import NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.model.autoregression import accumulate
from warmasv.numerics.jit import Floats


class MeanEquation(NamedTuple):
    """r_t = constant + Σ ar_j r_{t−j} + y_t. A constant of None is the zero mean."""

    constant: float | None = None
    ar: tuple[float, ...] = ()

    def by_name(self) -> dict[str, float]:
        if self.constant is None:
            return {}
        return {"const": self.constant} | {f"ar_{j + 1}": a for j, a in enumerate(self.ar)}

    def residuals(self, observed: Observations) -> Observations:
        """The y_t. The first observations, which serve only as lags, have none."""
        if self.constant is None:
            return observed
        if not self.ar:
            return observed._replace(values=observed.values - self.constant)
        whitened = np.convolve(observed.values, [1, *(-a for a in self.ar)], mode="valid")
        return observed.section(len(self.ar))._replace(values=whitened - self.constant)

    def predictions(self, observed: Floats) -> Floats:
        """The expected value of each observation that has a residual, given those before it."""
        if not self.ar:
            return np.full(len(observed), self.constant or 0.0)
        return np.convolve(observed[:-1], self.ar, mode="valid") + (self.constant or 0.0)

    def continued(self, history: Floats, shocks: Floats) -> Floats:
        """The observations that follow `history` when the residuals are `shocks`."""
        path = shocks + (self.constant or 0.0)
        for lag, coefficient in enumerate(self.ar, start=1):
            carried = history[len(history) - lag :][: len(path)]
            path[: len(carried)] += coefficient * carried
        return self._driven_by(path)

    def impulse_response(self, steps: int) -> Floats:
        """The effect of one unit of y_t on r_t, r_{t+1}, …"""
        impulse = np.zeros(steps)
        impulse[0] = 1
        return self._driven_by(impulse)

    def _driven_by(self, inputs: Floats) -> Floats:
        if self.ar:
            accumulate(np.array(self.ar), inputs)
        return inputs


ZERO_MEAN = MeanEquation()
