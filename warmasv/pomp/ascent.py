"""One start's whole way to the maximum: IF2 in stages, then plain filters to judge the end."""

import math
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_PARTICLES, integer
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import subkey
from warmasv.pomp.engine import checked_particles
from warmasv.pomp.filtering import MAX_FILTERS, evaluate
from warmasv.pomp.iterated import MAX_ITERATIONS, Climb
from warmasv.pomp.model import Model


class _Stage(NamedTuple):
    share_of_iterations: float
    share_of_particles: float
    first_scale: float  # of rw_sd; it falls geometrically
    last_scale: float


# Large perturbations travel, and need few particles. IF2 then settles where the perturbed model is
# best, which nears the maximum only as they shrink; but the swarm wanders about that place, and
# more slowly the smaller they are. So a long average removes the wander, and a short one the bias.
# Which is better depends on the model, and plain filters decide.
_STAGES = (
    _Stage(0.25, 0.5, 0.7, 0.25),
    _Stage(0.55, 1.0, 0.25, 0.12),
    _Stage(0.2, 1.0, 0.12, 0.04),
)
_AVERAGED = (0.75, 0.2)  # shares of the iterations, at the end


class Effort(NamedTuple):
    particles: int
    iterations: int
    reps: int

    @classmethod
    def checked(cls, model: Model, particles: Any, iterations: Any, reps: Any) -> "Effort":
        passes = integer("iterations", iterations, 2, MAX_ITERATIONS)
        return cls(
            checked_particles(model, particles), passes, integer("reps", reps, 2, MAX_FILTERS)
        )


class Ascent(NamedTuple):
    values: Floats
    loglik: float
    loglik_se: float
    trace: Floats
    failed: list[int]  # the positions at which every particle failed in some iteration

    @classmethod
    def restored(cls, saved: list[Any]) -> "Ascent":
        values, loglik, error, trace, failed = saved
        return cls(
            np.array(values, float), float(loglik), float(error), np.array(trace, float), failed
        )


def ascend(
    model: Model, rw_sd: Floats, effort: Effort, near_peak: bool, start: tuple[Floats, int]
) -> Ascent:
    """From `near_peak`, a short climb may only wander, so the start is a candidate too."""
    values, key = start
    climb, trace, centres = Climb(model, values, rw_sd, 1), [np.append(values, np.nan)], []
    for stage in _STAGES:
        climb.resize(max(2, round(stage.share_of_particles * effort.particles)))
        passes = max(1, round(stage.share_of_iterations * effort.iterations))
        cooling = (stage.last_scale / stage.first_scale) ** (1 / passes)
        for i in range(passes):
            scale = stage.first_scale * cooling**i
            # An initial value gets one kick a pass where the others get T, so it cools more slowly.
            scales = np.where(climb.initial, scale**0.5, scale)
            loglik = climb.iterate(scales, cooling, subkey(key, len(trace)))
            trace.append(np.append(climb.estimate(), loglik))
            centres.append(climb.free.mean(axis=1))
    ends = [
        climb.estimate(np.mean(centres[-math.ceil(share * len(centres)) :], axis=0))
        for share in _AVERAGED
    ]
    ends += [values] * near_peak
    judges = min(5 * effort.particles, MAX_PARTICLES)
    estimate = max(
        ends, key=lambda end: evaluate(model, end, judges, effort.reps // 2, subkey(key, -1))[0]
    )
    judged = evaluate(model, estimate, judges, effort.reps, subkey(key, 0))  # afresh, so unbiased
    return Ascent(estimate, *judged, np.array(trace), np.flatnonzero(climb.failed).tolist())
