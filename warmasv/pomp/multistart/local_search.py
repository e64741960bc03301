"""This module runs IF2 from one start in three stages, and evaluates each end by plain filters."""

import math
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_PARTICLES, integer
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import parallel_map
from warmasv.pomp.engine import checked_particles
from warmasv.pomp.filtering import MAX_FILTERS, evaluate
from warmasv.pomp.iterated import MAX_ITERATIONS, IteratedFilter
from warmasv.pomp.model import Model
from warmasv.pomp.multistart.refinement import refine_estimate


class _Stage(NamedTuple):
    until: float  # a share of the iterations
    particle_share: float


# Large perturbations travel, and need few particles.
_STAGES = (_Stage(0.25, 0.25), _Stage(0.4, 0.5), _Stage(1.0, 1.0))
LAST_STAGE = len(_STAGES) - 1
_FEWEST_PARTICLES = 200

# The share of rw_sd at each share of the iterations. It falls geometrically between them.
_COOLING = {0.0: 0.7, 0.25: 0.25, 0.8: 0.12, 1.0: 0.04}

# IF2 settles where the perturbed model is best, which nears the maximum only as the perturbations
# shrink; but the swarm wanders about that place, and more slowly the smaller they are. So a long
# average removes the wander, and a short one the bias. Which is better depends on the model, and
# plain filters decide.
_AVERAGED = (0.75, 0.2)  # shares of the iterations, at the end
_ITERATIONS_FOR_A_ROUND = 12  # of refinement, which then costs about as much as the last stage


class Budget(NamedTuple):
    particles: int
    iterations: int
    reps: int

    @classmethod
    def checked(cls, model: Model, particles: Any, iterations: Any, reps: Any) -> "Budget":
        passes = integer("iterations", iterations, 2, MAX_ITERATIONS)
        return cls(
            checked_particles(model, particles), passes, integer("reps", reps, 2, MAX_FILTERS)
        )

    @property
    def evaluation_particles(self) -> int:
        return min(5 * self.particles, MAX_PARTICLES)


class StartResult(NamedTuple):
    values: Floats
    loglik: float
    loglik_se: float
    trace: Floats
    failed: list[int]  # the positions at which every particle failed in some iteration

    @classmethod
    def at(cls, start: Floats) -> "StartResult":
        return cls(start, math.nan, math.nan, np.append(start, np.nan)[None], [])

    @classmethod
    def restored(cls, saved: list[Any]) -> "StartResult":
        values, loglik, error, trace, failed = saved
        return cls(
            np.array(values, float), float(loglik), float(error), np.array(trace, float), failed
        )


class LocalSearch(NamedTuple):
    """This runs IF2 from any start. With `near_peak`, the start itself may be kept as the end."""

    model: Model
    rw_sd: Floats
    budget: Budget
    near_peak: bool = False

    def run_stage(self, stage: int, threads: int, task: tuple[StartResult, int]) -> StartResult:
        """Run one stage. It needs only the trace so far, since a swarm soon regains its spread."""
        (so_far, key), (most, iterations, reps) = task, self.budget
        particles = max(round(_STAGES[stage].particle_share * most), min(most, _FEWEST_PARTICLES))
        trace = list(so_far.trace)
        if2 = IteratedFilter(self.model, trace[-1][:-1], self.rw_sd, particles)
        for i in range(len(trace) - 1, round(_STAGES[stage].until * iterations)):
            scale, next_scale = _scale(i / iterations), _scale((i + 1) / iterations)
            # An initial value gets one kick a pass where the others get T, so it cools more slowly.
            scales = np.where(if2.initial, scale**0.5, scale)
            loglik = if2.iterate(scales, next_scale / scale, subkey(key, i + 1), threads)
            trace.append(np.append(if2.estimate(), loglik))
        path = np.array(trace)[:, :-1]
        if stage < LAST_STAGE:
            end, size, reps = _average(if2, path, _AVERAGED[1]), most, max(2, reps // 2)
        else:
            ends = [_average(if2, path, share) for share in _AVERAGED]
            size = self.budget.evaluation_particles
            if not self.near_peak and (rounds := iterations // _ITERATIONS_FOR_A_ROUND):
                ends.append(self._refined(if2, path, rounds, subkey(key, -10), threads))
            end = max(
                ends + [path[0]] * self.near_peak,
                key=lambda e: evaluate(self.model, e, size, reps // 2, subkey(key, -9), threads)[0],
            )
        # Afresh, so that choosing among the ends does not raise the figure.
        evaluated = evaluate(self.model, end, size, reps, subkey(key, -stage), threads)
        failed = sorted({*so_far.failed, *np.flatnonzero(if2.failed).tolist()})
        return StartResult(end, *evaluated, np.array(trace), failed)

    def _refined(
        self, if2: IteratedFilter, path: Floats, rounds: int, key: int, threads: int
    ) -> Floats:
        def logliks(points: Floats, number: int) -> Floats:
            def loglik(i: int) -> float:
                values, own = if2.estimate(points[i]), subkey(subkey(key, number), i)
                return evaluate(self.model, values, self.budget.particles, 1, own)[0]

            return np.array(parallel_map(loglik, range(len(points)), threads))

        iterates = if2.unconstrained(path[-math.ceil(_AVERAGED[0] * (len(path) - 1)) :])
        generator = np.random.default_rng(abs(key))
        end = refine_estimate(iterates.mean(axis=1), iterates, logliks, rounds, generator)
        return if2.estimate(end)


def _scale(progress: float) -> float:
    return math.exp(np.interp(progress, list(_COOLING), np.log(list(_COOLING.values()))))


def _average(if2: IteratedFilter, path: Floats, share: float) -> Floats:
    last = path[-max(1, math.ceil(share * (len(path) - 1))) :]
    return if2.estimate(if2.unconstrained(last).mean(axis=1))
