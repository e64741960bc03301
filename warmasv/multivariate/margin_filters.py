"""Filters that turn one asset's returns into its daily mean, volatility and normal score.

A normal score is Φ⁻¹ of the probability that the forecast gave to a return as low as the one that
came. A filter never changes: taking in days gives a new one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from warmasv.data.series import Observations, joined
from warmasv.filtering.lattice.accuracy import check_likelihood
from warmasv.filtering.lattice.forward import ForwardPass, PredictedState
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.filtering.lattice.step import Chain
from warmasv.filtering.mixtures import ReturnLaw, ScaleMixtures
from warmasv.filtering.observation import ObservationModel
from warmasv.forecasting.models.sv import CRASH_PROOF, FittedSV
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.forecasting.protocol import Fit
from warmasv.forecasting.walk_forward import with_tomorrow
from warmasv.model.parameters import Parameters
from warmasv.numerics.elementary import exp
from warmasv.numerics.jit import Floats, Ints, kernel
from warmasv.numerics.tables import look_up, tabulate

NO_MOVE = 1e-3  # of σ_y. It stands for a zero as in `off_zero`, whatever days come together.
_LEAST_TAIL = 1e-15
_NEGLIGIBLE = 1e-25  # a node's weight, beside the least tail


class Standardized(NamedTuple):
    """The forecasts of some days and of the day after them, and the scores of those days."""

    mean: Floats
    sd: Floats
    scores: Floats


class LatticeFilter(NamedTuple):
    """The exact filter of an SV model, which goes on from its last state."""

    parameters: Parameters
    mean: float
    lattice: Lattice
    log_tails: tuple[Floats, Floats]  # tables of the law's lower and upper tail, against log|u|
    state: PredictedState

    @classmethod
    def of(cls, fit: FittedSV) -> "LatticeFilter":
        parameters = fit.parameters
        # Jumps carry the state to a crash, which else needs the far tails of the lattice.
        lattice = Lattice.automatic(parameters, PRECISIONS[1 if parameters.jumps else CRASH_PROOF])
        tails = _log_tail_table(parameters.law), _log_tail_table(parameters.law.mirrored)
        start = PredictedState.stationary(parameters, lattice)
        return cls(parameters, fit.estimates().get("const", 0.0), lattice, tails, start)

    def after(self, y: Observations) -> tuple["LatticeFilter", Standardized]:
        (parameters, mean, lattice, _, state), errors = self, y.values - self.mean
        errors[errors == 0] = NO_MOVE * parameters.sigy
        obs = ObservationModel.of(parameters, y._replace(values=errors))
        sweep, sums = ForwardPass(Chain.of(parameters, obs, lattice), state), [np.empty((2, 0))]
        for tape in sweep.tapes(state, len(errors)):
            own = errors[tape.date :][: len(tape.firsts) - 1] / parameters.sigy
            windows = lattice.spacing * tape.firsts.astype(float), tape.starts, lattice.spacing
            sums.append(_means_and_tails(tape.predicted[0], *windows, own, *self.log_tails))
            state = PredictedState.after(tape)
        if len(errors):
            check_likelihood(sweep.log_densities)
        following, (mean_exp, tails) = self._replace(state=state._replace(date=0)), np.hstack(sums)
        variances = np.append(
            parameters.variance_given(np.log(mean_exp)), following.tomorrow().variance()
        )
        scores = _scores(tails, errors)
        return following, Standardized(np.full(len(variances), mean), np.sqrt(variances), scores)

    def forecast(self) -> PredictiveDistribution:
        """Return the law of the next return."""
        return PredictiveDistribution(np.array([self.mean]), self.tomorrow())

    def tomorrow(self) -> ScaleMixtures:
        """Return the law of the next error."""
        weights = self.state.rows[0]
        scales = self.parameters.sigy * np.exp(
            self.lattice.nodes(self.state.first, len(weights)) / 2
        )
        return ScaleMixtures(self.parameters.law, scales, weights, np.array([len(weights)]))


class ForecasterFilter(NamedTuple):
    """The filter of any other model, which asks its fit about all the days again."""

    fit: Fit
    seen: Observations | None

    def after(self, y: Observations) -> tuple["ForecasterFilter", Standardized]:
        seen = joined(self.seen, y) if self.seen else y
        days = self.fit.predict(with_tomorrow(seen), len(seen.values) - len(y.values), 1)
        errors = np.append(y.values, np.nan) - days.mean
        tails = [side.tail(np.abs(errors)) for side in (days.errors, days.errors.mirrored())]
        scores = _scores(np.where(errors < 0, *tails), errors)[:-1]
        # Some models need a few days before their first forecast.
        mean, variance = pd.DataFrame([days.mean, days.errors.variance()]).bfill(axis=1).to_numpy()
        if not (variance > 0).all():
            raise ValueError("It gives no forecast.")
        return ForecasterFilter(self.fit, seen), Standardized(mean, np.sqrt(variance), scores)

    def forecast(self) -> PredictiveDistribution:
        assert self.seen
        return self.fit.predict(with_tomorrow(self.seen), len(self.seen.values), 1)


MarginFilter = LatticeFilter | ForecasterFilter


def _scores(tails: Floats, errors: Floats) -> Floats:
    """Take each score from the error's own tail, where the probability is accurate."""
    quantiles = special.ndtri(np.maximum(tails, _LEAST_TAIL))
    return np.where(np.isnan(errors), np.nan, np.where(errors < 0, quantiles, -quantiles))


def _log_tail_table(law: ReturnLaw) -> Floats:
    def log_tail(log_sizes: Floats) -> Floats:
        return np.log(np.maximum(law.cdf(-np.exp(log_sizes)), 1e-100))

    return tabulate(log_tail, -14.0, 14.0, 700)


@kernel
def _means_and_tails(
    weights: Floats,
    lowest: Floats,
    starts: Ints,
    spacing: float,
    errors: Floats,
    lower: Floats,
    upper: Floats,
) -> Floats:
    """Return E exp(w), and the probability of an error beyond each date's: 2 × dates."""
    out = np.zeros((2, len(errors)))
    for t in range(len(errors)):
        log_size, table = np.log(abs(errors[t])), lower if errors[t] < 0 else upper
        for k in range(starts[t + 1] - starts[t]):
            w, weight = lowest[t] + spacing * k, weights[starts[t] + k]
            if weight > _NEGLIGIBLE:
                out[0, t] += weight * exp(w)
                out[1, t] += weight * exp(look_up(table, log_size - w / 2))
    return out
