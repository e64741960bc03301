"""This module maximizes a log-likelihood over a box, with its exact gradient.

Steps are measured in standard errors, as the outer product of the scores estimates them. On that
scale the problem is nearly round, so SLSQP needs few iterations and one step length suits every
parameter.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warmasv.numerics.jit import Floats, Mask
from warmasv.numerics.threads import parallel_map

_SCORE_STEP = 1e-3
_HESSIAN_STEP = 0.02
ROUNDS = 8
_ITERATIONS = 20  # in a round, before the scale is taken again
_GAIN = 2e-3  # converged when a Newton step promises less than this
_ON_BOUND = 1e-4
_LEAST_MOVE = 0.02  # in standard errors; over a shorter one, the gradient's noise hides its change
_FLATTEST = 1e-3  # curvature below this, in units of the scores', is none
_ROUNDEST = (0.1, 10.0)  # curvatures within these say that an earlier scale still holds
_NO_VALUE = -1e100


class Point(NamedTuple):
    x: Floats
    value: float
    gradient: Floats
    terms: Floats | None  # None where the problem has no value


class Problem(NamedTuple):
    """This is a weighted sum of log-likelihoods. Both functions must work just outside the box."""

    terms: Callable[[Floats], Floats]  # a row for each log-likelihood, and a column for each date
    terms_and_gradient: Callable[[Floats], tuple[Floats, Floats] | None]
    weights: Floats
    lower: Floats
    upper: Floats
    threads: int
    takes_hessian: bool = True  # or else the scores' outer product stands in for it

    def value(self, x: Floats) -> float:
        return max(_NO_VALUE, float(self.weights @ self.terms(x).sum(axis=1)))

    def at(self, x: Floats) -> Point:
        if (found := self.terms_and_gradient(x)) and np.isfinite(found[1]).all():
            return Point(x, float(self.weights @ found[0].sum(axis=1)), found[1], found[0])
        return Point(x, _NO_VALUE, np.zeros(len(x)), None)

    def information(self, x: Floats) -> Floats:
        """Return the weighted outer products of the scores, which come from differences."""
        steps = _SCORE_STEP * np.eye(len(x))
        own, *moved = parallel_map(self.terms, [x, *(x + steps)], self.threads)
        for i in np.flatnonzero([np.isneginf(terms[0, 0]) for terms in moved]):
            # The step has left the model's domain, so the one the other way stands in for it.
            if np.isfinite(own + (behind := self.terms(x - steps[i]))).all():
                moved[i] = 2 * own - behind
        changes = np.nan_to_num(moved, neginf=0) - np.nan_to_num(own, neginf=0)
        scores = changes * (np.sqrt(self.weights)[:, None] / _SCORE_STEP)
        return np.asarray(np.einsum("irt,jrt->ij", scores, scores))


class Optimum(NamedTuple):
    x: Floats
    value: float
    converged: bool
    on_bound: Mask
    covariance: Floats  # NaN for a coordinate on a bound, and throughout if there is no peak
    inverse_hessian: Floats  # the same but for the sandwich, and with zeros on a bound
    curvatures: Floats  # along the principal axes, in units of the scores'
    peak: tuple[Floats, float]  # where a Newton step leads, and the value that it promises
    information: Floats  # which set the scale of the steps


def unit_steps(information: Floats) -> Floats:
    """Return rows of about one standard error each, and at most 1 where the data say nothing."""
    values, vectors = np.linalg.eigh(information)
    return np.asarray((vectors / np.sqrt(np.maximum(values, 0) + 1)).T)


def maximize(
    problem: Problem, x: Floats, rough: Problem | None = None, rounds: int = ROUNDS
) -> Optimum:
    """Maximize the problem. `rough` is a cheaper version of it, for the first search."""
    information = (rough or problem).information(x)
    for _ in range(rounds):
        visited = _climb(rough or problem, x, unit_steps(information))
        top = max(visited, key=lambda point: point.value)
        point, x, rough = problem.at(top.x) if rough else top, top.x, None
        optimum = examine(problem, point, information := _updated(information, visited))
        if not optimum.converged:  # the scores may be a poor guide here
            problem = problem._replace(takes_hessian=True)
        if not (optimum.converged and np.all(np.digitize(optimum.curvatures, _ROUNDEST) == 1)):
            optimum = examine(problem, point, information := problem.information(x))
        if optimum.converged:
            x, value = optimum.peak
            return optimum._replace(x=np.clip(x, problem.lower, problem.upper), value=value)
    return optimum


def carried_over(optimum: Optimum, finer: Problem) -> Optimum | None:
    """Return the maximum of a more precise problem, if it is one short Newton step away."""
    point = finer.at(optimum.x)
    step = optimum.inverse_hessian @ point.gradient
    gain = float(step @ point.gradient) / 2
    if not (optimum.converged and point.terms is not None and gain < _GAIN):
        return None
    x, value = np.clip(point.x + step, finer.lower, finer.upper), point.value + gain
    return optimum._replace(x=x, value=value, peak=(x, value))


def with_hessian(optimum: Optimum, problem: Problem) -> Optimum:
    """Take the covariance from the Hessian, and leave the estimate where the search put it."""
    found = examine(
        problem._replace(takes_hessian=True), problem.at(optimum.x), optimum.information
    )
    return optimum._replace(covariance=found.covariance, on_bound=found.on_bound)


def _climb(problem: Problem, start: Floats, steps: Floats) -> list[Point]:
    """Search from `start`, and return the points that were tried."""
    from scipy.optimize import minimize

    visited: list[Point] = []

    def loss_and_gradient(z: Floats) -> tuple[float, Floats]:
        # Rounded, because SLSQP's last digit depends on how many threads BLAS has.
        x = np.clip(start + z.round(7) @ steps, problem.lower, problem.upper)
        visited.append(point := problem.at(x))
        return visited[0].value - point.value, -steps @ point.gradient

    normals = np.vstack([steps.T, -steps.T])
    room = np.concatenate([start - problem.lower, problem.upper - start])
    box = {"type": "ineq", "fun": lambda z: room + normals @ z, "jac": lambda z: normals}
    options = {"maxiter": _ITERATIONS, "ftol": _GAIN / 10}
    origin = np.zeros(len(start))
    minimize(loss_and_gradient, origin, jac=True, method="SLSQP", constraints=box, options=options)
    return visited


def _updated(information: Floats, visited: list[Point]) -> Floats:
    """Correct the information by the curvature that a search has met, with BFGS's formula."""
    updated, usable = information, (each for each in visited if each.value >= visited[0].value)
    for earlier, later in itertools.pairwise(usable):
        move, change = later.x - earlier.x, earlier.gradient - later.gradient
        expected = updated @ move
        if min(move @ change, move @ expected) > _LEAST_MOVE**2:
            updated = updated + np.outer(change, change) / (move @ change)
            updated -= np.outer(expected, expected) / (move @ expected)
    is_sound = np.isfinite(updated).all() and np.linalg.eigvalsh(updated)[0] >= 0
    return updated if is_sound else information  # after a wild gradient, rounding may spoil it


def examine(problem: Problem, point: Point, information: Floats) -> Optimum:
    """Find whether a point is a maximum, and the covariance of that estimate."""
    x, value, gradient, _ = point
    at_lower, at_upper = x < problem.lower + _ON_BOUND, x > problem.upper - _ON_BOUND
    free = ~(at_lower | at_upper)
    steps = np.zeros((free.sum(), len(x)))
    # A triangle's later rows leave the first coordinates alone, so their tables can be reused.
    steps[:, free] = np.linalg.qr(unit_steps(information[np.ix_(free, free)]), "r")
    nearby, (curvatures, axes) = [], np.linalg.eigh(np.eye(len(steps)))
    if problem.takes_hessian:
        nearby = parallel_map(problem.at, list(x + _HESSIAN_STEP * steps), problem.threads)
        changes = np.reshape([each.gradient - gradient for each in nearby], steps.shape) @ steps.T
        curvatures, axes = np.linalg.eigh(-(changes + changes.T) / (2 * _HESSIAN_STEP))
    # Along a flat or convex axis, judge by what the slope would gain over a few unit steps.
    slopes = steps @ gradient @ axes
    distances = slopes / np.maximum(curvatures, 0.1)
    gain = float(slopes @ distances) / 2
    pulls = gradient / np.sqrt(1 + np.diag(information))
    pulled_inwards = (at_lower & (pulls > 0.1)) | (at_upper & (pulls < -0.1))
    (covariance, inverse), peak = np.full((2, len(x), len(x)), math.nan), (x, value)
    if np.all(curvatures > _FLATTEST):
        root = axes.T @ steps[:, free] / np.sqrt(curvatures)[:, None]
        inverse[:], inverse[np.ix_(free, free)] = 0, root.T @ root
        if nearby and (problem.weights != 1).any():
            root = _sandwich(problem, point, nearby, axes / np.sqrt(curvatures)) @ root
        covariance[np.ix_(free, free)] = root.T @ root
        peak = x + axes @ distances @ steps, value + gain
    converged = bool(gain < _GAIN and value > _NO_VALUE and not pulled_inwards.any())
    return Optimum(x, value, converged, ~free, covariance, inverse, curvatures, peak, information)


def _sandwich(problem: Problem, point: Point, nearby: list[Point], directions: Floats) -> Floats:
    """Return a root of the scores' outer product, along directions in which the curvature is 1.

    With weights that are not all 1, that is no longer the identity.
    """
    terms = [each.terms for each in (point, *nearby)]
    if any(each is None for each in terms):
        return np.full(directions.shape, math.nan)
    by_date = np.einsum("r,irt->it", problem.weights, np.array(terms))
    scores = np.einsum("ij,it->tj", directions, by_date[1:] - by_date[0]) / _HESSIAN_STEP
    # A QR decomposition would wake LAPACK's threads, which then spin on a core for a while.
    values, vectors = np.linalg.eigh(np.einsum("ti,tj->ij", scores, scores))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T)


def remaining_gain(problem: Problem, x: Floats) -> float:
    """Estimate the distance from the maximum cheaply, with no Hessian."""
    return float(np.sum((unit_steps(problem.information(x)) @ problem.at(x).gradient) ** 2) / 2)
