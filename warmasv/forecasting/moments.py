"""The expected variance and the expected measure on the days ahead, given the law of the state."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.filtering.mixtures import NormalMixture
from warmasv.model.autoregression import accumulate
from warmasv.model.measure import expected_log_measure
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, interpreted

# log M is quadratic in the shock, which no sample can vouch for farther out than this.
_FARTHEST_SHOCK = 4.0
_SCORES = np.linspace(-7, 7, 561)


class Projection(NamedTuple):
    """On day k ahead, w is row k of `loadings` times the first day's state, plus later shocks."""

    parameters: Parameters
    loadings: Floats
    measure_factor: float  # E M at w = 0

    @classmethod
    def of(cls, parameters: Parameters, days: int) -> "Projection":
        phi = parameters.phi
        loadings = np.zeros((len(phi), days))
        loadings[0, 0] = 1
        for lag in range(1, len(phi)):  # each lag enters the days after the first by later φs
            loadings[lag, 1 : len(phi) - lag + 1] = phi[lag:][: days - 1]
        for row in loadings:
            accumulate(phi, row)
        return cls(parameters, loadings.T, _measure_factor(parameters))

    def log_mean_exp(self, state: NormalMixture, power: float = 1.0) -> Floats:
        """Return log E exp(power · w) on each day."""
        weights, jumps = power * self.loadings, self.parameters.jumps
        of_shocks = (self.parameters.sigv * weights[:-1, 0]) ** 2 / 2
        if jumps:
            of_shocks += jumps.log_mgf(weights[:-1, 0])
        return np.asarray(state.log_mgf(weights) + np.append(0, np.cumsum(of_shocks)))

    def variances(self, state: NormalMixture) -> Floats:
        return self.parameters.variance_given(self.log_mean_exp(state))

    def measures(self, state: NormalMixture, shifts: Floats | float) -> Floats:
        """Return the expected measure on each day. `shifts` is what regressors add to w."""
        assert self.parameters.measure
        of_w = np.exp(self.log_mean_exp(state, self.parameters.measure.slope))
        return self.measure_given(of_w, shifts)

    def measure_given(self, of_w: Floats, shifts: Floats | float) -> Floats:
        """Return the expected measure, where `of_w` is E exp(slope · w)."""
        assert self.parameters.measure
        return self.measure_factor * of_w * np.exp(self.parameters.measure.slope * shifts)


def _measure_factor(parameters: Parameters) -> float:
    """Average the measure's equation over the shock and the error. Outliers are left out."""
    if not (equation := parameters.measure):
        return math.nan
    law = parameters.law.symmetric
    edges = np.sinh(_SCORES)  # fine near zero, and wide enough for heavy tails
    z = law.mean_factor * law.link((edges[1:] + edges[:-1]) / 2)
    logs = interpreted(expected_log_measure)(
        equation, 0 * z, z.clip(-_FARTHEST_SHOCK, _FARTHEST_SHOCK)
    )
    return math.exp(special.logsumexp(logs, b=np.diff(law.cdf(edges))) + equation.sd**2 / 2)
