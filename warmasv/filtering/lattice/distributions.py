"""This module gives the law of each w_t on a lattice, and of each y_t given the past."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.data.arguments import MAX_TABLE, check_table_size
from warmasv.exceptions import SVWarning
from warmasv.filtering.lattice.accuracy import check_likelihood, lattice_warnings, refine
from warmasv.filtering.lattice.backward import Derivatives, backward_pass
from warmasv.filtering.lattice.forward import ForwardPass, PredictedState
from warmasv.filtering.lattice.moves import MARGIN
from warmasv.filtering.lattice.nodes import Lattice
from warmasv.filtering.lattice.step import Tape
from warmasv.filtering.lattice.viterbi import most_probable_path
from warmasv.filtering.mixtures import NormalMixture, ScaleMixtures
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.paths import FILTERED, PREDICTED, SMOOTHED, Paths
from warmasv.filtering.score import ObservationScore
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, Ints

_NEGLIGIBLE = 1e-9


class Smoothing(NamedTuple):
    """This holds what all the data say of each date."""

    probabilities: Floats  # of the nodes
    first_lags: Floats  # the means of the lags on the first date
    jumps: Floats  # the probability that w jumped on its way to the date
    outliers: Floats  # the probability that the date's measure is an outlier


@dataclass(frozen=True)
class StateDistributions:
    """This holds the law of w on every date, in flat arrays: date 0's nodes, then date 1's, etc."""

    parameters: Parameters
    sweep: ForwardPass
    tape: Tape
    warnings: tuple[SVWarning, ...]

    @classmethod
    def of(
        cls, parameters: Parameters, obs: ObservationModel, grid: tuple[int, float] | None = None
    ) -> "StateDistributions":
        refined = refine(parameters, obs)
        lattice = Lattice.given(parameters, grid) if grid else refined.lattice
        sweep, tape = _recorded(parameters, obs, lattice)
        warnings = lattice_warnings(refined, grid, obs.objective(sweep.terms))
        return cls(parameters, sweep, tape, warnings)

    @classmethod
    def on(
        cls, lattice: Lattice, parameters: Parameters, obs: ObservationModel
    ) -> "StateDistributions":
        return cls(parameters, *_recorded(parameters, obs, lattice), ())

    @property
    def predicted(self) -> Floats:
        return self.tape.predicted[0, : self.tape.starts[-2]]

    @property
    def filtered(self) -> Floats:
        return self.tape.filtered

    @property
    def smoothed(self) -> Floats:
        return self.smoothing.probabilities

    @cached_property
    def viterbi(self) -> Floats | None:
        if len(self.parameters.phi) > 1:
            return None
        return most_probable_path(self.sweep.chain, self.tape, self.sweep.new_workspace())

    def state_on(self, date: int) -> NormalMixture:
        """Return the state's law given the dates before, up to the date after the last."""
        rows = self.tape.predicted[:, self.tape.starts[date] : self.tape.starts[date + 1]]
        w = self.sweep.chain.lattice.nodes(self.tape.firsts[date], rows.shape[1])
        covariance = np.pad(self.tape.lag_covariances[date], (1, 0))
        return NormalMixture(rows[0] / rows[0].sum(), np.vstack([w, rows[1:]]), covariance)

    def paths(self) -> Paths:
        """Return the state's moments by date, without the prediction after the last date."""
        paths = Paths.empty(len(self.parameters.phi), len(self._counts))
        stages = {PREDICTED: self.predicted, FILTERED: self.filtered, SMOOTHED: self.smoothed}
        for stage, probabilities in stages.items():
            paths.w[stage] = mean = self._expect(self._w, probabilities)
            paths.P[stage] = self._expect((self._w - self._by_node(mean)) ** 2, probabilities)
        paths.xi_filtered[0], paths.presample[0] = paths.w[FILTERED], paths.w[SMOOTHED, 0]
        for lag, means in enumerate(self.tape.predicted[1:, : len(self.filtered)], start=1):
            paths.xi_filtered[lag] = self._expect(means, self.filtered)
        paths.presample[1:] = self.smoothing.first_lags
        paths.log_density[:] = self.sweep.log_densities
        return paths

    def returns(self, start: int = 0) -> ScaleMixtures:
        """Return the law of each y_t given the past, from date `start` on."""
        nodes = slice(self.tape.starts[start], None)
        log_scales = self._by_node(self.sweep.chain.obs.log_scales)[nodes] + self._w[nodes] / 2
        scales, law = np.exp(log_scales), self.parameters.law
        return ScaleMixtures(law, scales, self.predicted[nodes], self._counts[start:])

    def mean_exp(self, power: float) -> Floats:
        """Return E exp(power · w) on each date, given the past."""
        totals = self._expect(np.ones(1), self.predicted)
        return self._expect(np.exp(power * self._w), self.predicted) / totals

    def normal_scores(self) -> Floats:
        """Return Φ⁻¹ of each return's predictive probability, from its own tail; NaN on a gap."""
        y, returns = self.sweep.chain.obs.residuals, self.returns()
        tails = returns.tail(np.abs(y))
        if returns.law.mirrored is not returns.law:
            tails = np.where(y < 0, tails, returns.mirrored().tail(np.abs(y)))
        return np.asarray(np.where(y < 0, 1, -1) * special.ndtri(np.maximum(tails, 1e-300)))

    @property
    def grid(self) -> Floats:
        """Return the values of w in dense tables."""
        return self.sweep.chain.lattice.nodes(self._shown.start, len(self._shown))

    def dense(self, probabilities: Floats) -> Floats:
        T, shown = len(self._counts), self._shown
        check_table_size("The state probabilities", T, len(shown), "Give a coarser grid.")
        table, columns = np.zeros((T, len(shown))), self._node_numbers - shown.start
        inside = (columns >= 0) & (columns < len(shown))
        table[self._by_node(np.arange(T))[inside], columns[inside]] = probabilities[inside]
        return table

    @cached_property
    def smoothing(self) -> Smoothing:
        chain, work, count = self.sweep.chain, self.sweep.new_workspace(), self._counts[0]
        grad = Derivatives.zero(work, ObservationScore.zero(chain.obs))
        backward_pass(chain, self.tape, work, grad, smoothed := np.empty(len(self.filtered)))
        # A normal law's mean moves by its covariance times the slope of the log-likelihood.
        slopes = grad.prior[1:, MARGIN : MARGIN + count].sum(axis=1)
        first_lags = self.tape.predicted[1:, :count] @ smoothed[:count]
        first_lags += self.tape.lag_covariances[0] @ slopes
        rare = (np.clip(own, 0, 1) for own in (grad.jumps[:-1], grad.score.outliers))
        return Smoothing(np.maximum(smoothed, 0), first_lags, *rare)

    @cached_property
    def _counts(self) -> Ints:
        return np.diff(self.tape.starts[:-1])

    @cached_property
    def _node_numbers(self) -> Ints:
        offsets = self.tape.firsts[:-1] - self.tape.starts[:-2]
        return np.asarray(np.arange(len(self.filtered)) + self._by_node(offsets))

    @cached_property
    def _w(self) -> Floats:
        lattice = self.sweep.chain.lattice
        return lattice.origin + lattice.spacing * self._node_numbers

    @cached_property
    def _shown(self) -> range:
        """Return the nodes of dense tables: a whole given grid, or else those that matter."""
        if (lattice := self.sweep.chain.lattice).is_given:
            return range(int(lattice.highest) + 1)
        used = self._node_numbers[np.maximum(self.filtered, self.predicted) > _NEGLIGIBLE]
        return range(used.min(), used.max() + 1)

    def _by_node(self, by_date: Floats | Ints) -> np.ndarray:
        return np.repeat(by_date, self._counts)

    def _expect(self, values: Floats, probabilities: Floats) -> Floats:
        return np.add.reduceat(values * probabilities, self.tape.starts[:-2])


def _recorded(
    parameters: Parameters, obs: ObservationModel, lattice: Lattice
) -> tuple[ForwardPass, Tape]:
    """Run the forward pass, and join all of it on one tape."""
    sweep, tapes, numbers = ForwardPass.of(parameters, obs, lattice), [], 0
    for tape in sweep.tapes(sweep.start, len(sweep.log_densities)):
        tapes.append(tape)
        if (numbers := numbers + tape.predicted.size) > MAX_TABLE:
            raise ValueError(
                f"The state probabilities would be over the limit of {MAX_TABLE:,} numbers. "
                "Shorten y, or use the mixture filter."
            )
    check_likelihood(sweep.log_densities)
    after = PredictedState.after(tapes[-1])
    counts = np.concatenate([*(np.diff(t.starts[:-1]) for t in tapes), [after.rows.shape[1]]])
    return sweep, Tape(
        0,
        np.concatenate([*(t.firsts[:-1] for t in tapes), [after.first]]),
        np.append(0, np.cumsum(counts)),
        np.hstack([*(t.predicted[:, : t.starts[-2]] for t in tapes), after.rows]),
        np.concatenate([t.filtered[: t.starts[-2]] for t in tapes]),
        np.concatenate([t.after_return[: t.starts[-2]] for t in tapes]),
        np.concatenate([t.links[: t.starts[-2]] for t in tapes]),
        np.concatenate([*(t.lag_covariances[:-1] for t in tapes), [after.lag_covariance]]),
    )
