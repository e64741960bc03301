"""Maximizing a log-likelihood over a box, with differences taken on threads.

Steps are measured in standard errors, as the outer product of the scores estimates them. On that
scale the problem is nearly round, so SLSQP needs few iterations and one step length suits every
parameter.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from warmasv.numerics.jit import Floats
from warmasv.numerics.threads import parallel_map

_SCORE_STEP = 1e-3
_GRADIENT_STEP = 0.004
_HESSIAN_STEP = 0.1
_ROUNDS = 8
_ITERATIONS = 20  # in a round, before the scale is taken again
_GAIN = 2e-3  # converged when a Newton step promises less than this
_ON_BOUND = 1e-4
_FLATTEST = 1e-3  # curvature below this, in units of the scores', is none


class Problem(NamedTuple):
    terms: Callable[[Floats], Floats]  # the log density of each observation; valid just outside too
    lower: Floats
    upper: Floats
    threads: int

    def values(self, points: Sequence[Floats] | Floats) -> Floats:
        totals = parallel_map(lambda x: self.terms(x).sum(), list(points), self.threads)
        return np.nan_to_num(totals, nan=-1e100, neginf=-1e100)

    def scores(self, x: Floats) -> Floats:
        """k × T."""
        points = [x, *(x + _SCORE_STEP * np.eye(len(x)))]
        terms = np.nan_to_num(parallel_map(self.terms, points, self.threads), neginf=0)
        return np.asarray((terms[1:] - terms[0]) / _SCORE_STEP)


class Optimum(NamedTuple):
    x: Floats
    value: float
    converged: bool
    on_bound: NDArray[np.bool_]
    covariance: Floats  # NaN for a coordinate on a bound, and throughout if there is no peak
    newton_step: Floats  # what is left of the way to the peak


def _unit_steps(scores: Floats) -> Floats:
    """Rows of about one standard error each, and at most 1 where the data say nothing."""
    values, vectors = np.linalg.eigh(np.einsum("it,jt->ij", scores, scores))
    return np.asarray((vectors / np.sqrt(np.maximum(values, 0) + 1)).T)


def maximize(problem: Problem, x: Floats) -> Optimum:
    for _ in range(_ROUNDS):
        x = _climb(problem, x)
        optimum = examine(problem, x)
        if optimum.converged:
            return optimum._replace(
                x=np.clip(x + optimum.newton_step, problem.lower, problem.upper)
            )
    return optimum


def _climb(problem: Problem, start: Floats) -> Floats:
    from scipy.optimize import minimize

    steps, k = _unit_steps(problem.scores(start)), len(start)
    best, best_value, base = start, -math.inf, None

    def loss_and_gradient(z: Floats) -> tuple[float, Floats]:
        """Together, so that no thread is idle: SLSQP accepts nearly every step that it tries."""
        nonlocal best, best_value, base
        # Rounded, because SLSQP's last digit depends on how many threads BLAS has.
        x = np.clip(start + z.round(7) @ steps, problem.lower, problem.upper)
        values = problem.values([x, *(x + _GRADIENT_STEP * steps)])
        base = values[0] if base is None else base
        if values[0] > best_value:
            best, best_value = x, values[0]
        return base - values[0], (values[0] - values[1:]) / _GRADIENT_STEP

    normals = np.vstack([steps.T, -steps.T])
    room = np.concatenate([start - problem.lower, problem.upper - start])
    box = {"type": "ineq", "fun": lambda z: room + normals @ z, "jac": lambda z: normals}
    options = {"maxiter": _ITERATIONS, "ftol": _GAIN / 10}
    minimize(
        loss_and_gradient, np.zeros(k), jac=True, method="SLSQP", constraints=box, options=options
    )
    return best


def examine(problem: Problem, x: Floats) -> Optimum:
    """Whether x is a maximum, and the inverse of the Hessian there."""
    scores = problem.scores(x)
    at_lower, at_upper = x < problem.lower + _ON_BOUND, x > problem.upper - _ON_BOUND
    free = ~(at_lower | at_upper)
    steps = np.zeros((free.sum(), len(x)))
    steps[:, free] = _unit_steps(scores[free])
    value, gradient, curvature = _derivatives(problem, x, _HESSIAN_STEP * steps)
    curvatures, axes = np.linalg.eigh(-curvature / _HESSIAN_STEP**2)
    # Along a flat or convex axis, judge by what the slope would gain over a few unit steps.
    gain = np.sum((gradient @ axes / _HESSIAN_STEP) ** 2 / np.maximum(curvatures, 0.1)) / 2
    slopes = scores.sum(axis=1) / np.sqrt(1 + np.sum(scores**2, axis=1))
    pulled_inwards = (at_lower & (slopes > 0.1)) | (at_upper & (slopes < -0.1))
    covariance, newton_step = np.full((len(x), len(x)), math.nan), np.zeros(len(x))
    if np.all(curvatures > _FLATTEST):
        root = axes.T @ steps[:, free] / np.sqrt(curvatures)[:, None]
        covariance[np.ix_(free, free)] = root.T @ root
        newton_step = axes @ (gradient @ axes / _HESSIAN_STEP / np.maximum(curvatures, 0.1)) @ steps
    converged = bool(gain < _GAIN and value > -1e100 and not pulled_inwards.any())
    return Optimum(x, value, converged, ~free, covariance, newton_step)


def _derivatives(problem: Problem, x: Floats, steps: Floats) -> tuple[float, Floats, Floats]:
    """The value, and central first and second differences along the rows of `steps`."""
    pairs = list(itertools.combinations(range(len(steps)), 2))
    moves = np.vstack([steps, *(steps[i] + steps[j] for i, j in pairs)])
    values = problem.values([x, *(x + moves), *(x - moves)])
    ahead, behind = np.split(values[1:], 2)
    bends = ahead + behind - 2 * values[0]
    curvature = np.diag(bends[: len(steps)])
    for (i, j), bend in zip(pairs, bends[len(steps) :], strict=True):
        curvature[i, j] = curvature[j, i] = (bend - bends[i] - bends[j]) / 2
    return float(values[0]), (ahead - behind)[: len(steps)] / 2, curvature


def remaining_gain(problem: Problem, x: Floats) -> float:
    """A cheap estimate of the distance from the maximum, from the scores alone."""
    scores = problem.scores(x)
    return float(np.sum((_unit_steps(scores) @ scores.sum(axis=1)) ** 2) / 2)
