"""Maximizing a simulated p-value over a box, within a budget of evaluations."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_REPLICATES, choice, integer, real
from warmasv.inference import swarm
from warmasv.inference.nuisance import Box
from warmasv.model.replicates import Replicates
from warmasv.numerics.jit import Floats
from warmasv.numerics.threads import parallel_map

_INFEASIBLE = -1.0  # below any p-value


class Evaluation(NamedTuple):
    pval: float
    point: Floats
    replicates: Replicates


# The p-value at a point, on a given number of threads; None where the point is infeasible.
Evaluator = Callable[[Floats, int], Evaluation | None]


class Search(NamedTuple):
    eps: Any
    threshold: float
    method: str
    maxit: int

    @classmethod
    def checked(cls, eps: Any, threshold: Any, method: Any, maxit: Any) -> "Search":
        return cls(
            eps,
            real("threshold", threshold, 0, 1, closed=True),
            choice("method", method, ("pso", "GenSA")),
            100 if maxit is None else integer("maxit", maxit, 1, MAX_REPLICATES),
        )


class _Finished(Exception):
    """Neither optimizer can stop at a target value, or in the middle of an iteration."""


@dataclass
class _Objective:
    """Minus the p-value, on a unit cube over the sides of the box that have any width."""

    evaluate: Evaluator
    box: Box
    search: Search
    threads: int
    on_progress: Callable[[int], object]
    best: Evaluation | None = None
    evaluations: int = 0
    _centre_cost: float | None = None

    def __post_init__(self) -> None:
        self.free = self.box.upper > self.box.lower
        self.lower, self.width = (
            self.box.lower[self.free],
            (self.box.upper - self.box.lower)[self.free],
        )
        self.start = (self.box.centre[self.free] - self.lower) / self.width

    def begin(self) -> None:
        """The estimate comes first, and exactly, so that MMC is never below LMC."""
        self._centre_cost = self._record(self.evaluate(self.box.centre, self.threads))

    def costs(self, positions: Floats) -> Floats:
        costs = np.full(len(positions), self._centre_cost)
        new = np.flatnonzero((positions != self.start).any(axis=1))
        new = new[: self.search.maxit - self.evaluations]
        points = np.tile(self.box.centre, (len(new), 1))
        points[:, self.free] = self.lower + self.width * positions[new]
        each = max(1, self.threads // max(len(new), 1))
        found = parallel_map(lambda point: self.evaluate(point, each), list(points), self.threads)
        costs[new] = [self._record(evaluation) for evaluation in found]
        return costs

    def _record(self, found: Evaluation | None) -> float:
        self.evaluations += 1
        self.on_progress(1)
        if found and (self.best is None or found.pval > self.best.pval):
            self.best = found
        if self.evaluations == self.search.maxit or (found and found.pval >= self.search.threshold):
            raise _Finished
        return -(found.pval if found else _INFEASIBLE)


def maximize(
    evaluate: Evaluator,
    box: Box,
    search: Search,
    key: int,
    threads: int,
    on_progress: Callable[[int], object],
) -> tuple[Evaluation | None, int]:
    """The best evaluation, and how many were made."""
    objective = _Objective(evaluate, box, search, threads, on_progress)
    generator = np.random.default_rng(key)
    with contextlib.suppress(_Finished):
        objective.begin()
        if objective.free.any():
            optimizer = swarm.fly if search.method == "pso" else _anneal
            optimizer(objective.costs, objective.start, generator)
    return objective.best, objective.evaluations


def _anneal(
    costs: Callable[[Floats], Floats], start: Floats, generator: np.random.Generator
) -> None:
    from scipy.optimize import dual_annealing

    dual_annealing(
        lambda position: costs(position[None])[0],
        [(0, 1)] * len(start),
        x0=start,
        maxiter=MAX_REPLICATES,
        no_local_search=True,  # a step function has no gradient to follow
        rng=generator,
    )
