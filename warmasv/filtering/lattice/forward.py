"""The forward pass filters the data date by date, which gives the likelihood.

It runs one tape at a time. So memory does not grow with the data, and Ctrl-C gets its turn.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_CELLS
from warmasv.filtering.lattice.nodes import Lattice
from warmasv.filtering.lattice.step import Chain, Tape, Workspace, predict, update
from warmasv.filtering.observation import ObservationModel
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.lanes import LANES, padded
from warmasv.numerics.threads import stop_if_abandoned

_NODES_ON_A_TAPE = 140_000


class PredictedState(NamedTuple):
    """This is the predicted law of the state on one date."""

    date: int
    first: int
    rows: Floats  # as in `Tape.predicted`
    lag_covariance: Floats

    @classmethod
    def stationary(cls, parameters: Parameters, lattice: Lattice) -> "PredictedState":
        covariance = parameters.stationary_covariance()
        variance, slopes = covariance[0, 0], covariance[0] / covariance[0, 0]
        reach = math.sqrt(-2 * math.log(lattice.cutoff) * variance) + lattice.spacing
        first = int(max((-reach - lattice.origin) / lattice.spacing, lattice.lowest))
        count = int(min((reach - lattice.origin) / lattice.spacing, lattice.highest)) - first + 1
        w = lattice.nodes(first, padded(count))
        rows = np.outer(slopes, w)
        rows[0] = np.exp(-(w**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
        rows[0, :count] *= lattice.spacing
        rows[0, count:] = 0
        return cls(0, first, rows, covariance[1:, 1:] - variance * np.outer(slopes[1:], slopes[1:]))

    @classmethod
    def after(cls, tape: Tape) -> "PredictedState":
        rows = tape.predicted[:, tape.starts[-2] : tape.starts[-1]].copy()
        date = tape.date + len(tape.firsts) - 1
        return cls(date, int(tape.firsts[-1]), rows, tape.lag_covariances[-1].copy())


@kernel
def _advance(chain: Chain, tape: Tape, work: Workspace, terms: Floats) -> tuple[int, int]:
    """Fill the tape. Return the steps taken, and the room that the next needs, or −1 on failure."""
    for step in range(len(tape.firsts) - 1):
        of_return, of_measure = update(chain, tape, step)
        if not abs(of_return + of_measure) < math.inf:  # a kernel may reorder `isfinite` away
            return step, -1
        had_room, needed = predict(chain, tape, step, work)
        if not had_room:
            return step, needed
        terms[0, tape.date + step], terms[1, tape.date + step] = of_return, of_measure
    return len(tape.firsts) - 1, 0


class ForwardPass:
    """This runs the filter through the data once, and keeps the terms of the likelihood."""

    def __init__(self, chain: Chain, start: PredictedState) -> None:
        self.chain, self.start = chain, start
        self.terms = np.full((2, len(chain.obs.residuals)), -np.inf)  # as from `likelihood_terms`
        self.log_densities = self.terms[0]
        self.work = Workspace.of(chain, 2 * start.rows.shape[1] + 64)

    @classmethod
    def of(cls, parameters: Parameters, obs: ObservationModel, lattice: Lattice) -> "ForwardPass":
        """Start from the stationary law."""
        return cls(
            Chain.of(parameters, obs, lattice), PredictedState.stationary(parameters, lattice)
        )

    def new_workspace(self) -> Workspace:
        """Make a workspace with room for every window so far."""
        return Workspace.of(self.chain, self.work.states.shape[1])

    def tapes(self, prior: PredictedState, stop: int) -> Iterator[Tape]:
        """Yield tapes from the predicted state's date up to `stop`, or until the lattice fails."""
        while prior.date < stop:
            stop_if_abandoned()
            blank = self._blank_tape(prior, stop - prior.date)
            steps, needed = _advance(self.chain, blank, self.work, self.terms)
            if not 0 <= needed <= 4 * MAX_CELLS:
                return
            if needed > self.work.states.shape[1]:
                self.work = Workspace.of(self.chain, 2 * needed)
            if steps:
                yield (
                    tape := blank._replace(
                        firsts=blank.firsts[: steps + 1],
                        starts=blank.starts[: steps + 2],
                        lag_covariances=blank.lag_covariances[: steps + 1],
                    )
                )
                prior = PredictedState.after(tape)

    def _blank_tape(self, prior: PredictedState, dates: int) -> Tape:
        (p, count), room = prior.rows.shape, self.work.states.shape[1]
        nodes = max(min(_NODES_ON_A_TAPE, (dates + 1) * room), 2 * room)
        steps = min(dates, nodes // LANES)
        windows = np.empty(steps + 1, np.int64), np.empty(steps + 2, np.int64)
        covariances = np.empty((steps + 1, p - 1, p - 1))
        # The allocator keeps one large block for the next tape. Several would be paged in anew.
        block, measured = np.empty((p + 3, nodes)), len(self.chain.obs.log_measures) > 0
        by_node = block[:p], block[p], block[p + 1, : nodes * measured], block[p + 2]
        tape = Tape(prior.date, *windows, *by_node, covariances)
        tape.firsts[0], tape.starts[:2] = prior.first, (0, count)
        tape.predicted[:, :count], covariances[0] = prior.rows, prior.lag_covariance
        return tape


def likelihood_terms(parameters: Parameters, obs: ObservationModel, lattice: Lattice) -> Floats:
    """Return the log densities of each date's return and measure, given all before: 2 × T.

    They are −inf from where the lattice failed.
    """
    sweep = ForwardPass.of(parameters, obs, lattice)
    for _ in sweep.tapes(sweep.start, len(sweep.log_densities)):
        pass
    return sweep.terms
