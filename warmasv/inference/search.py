"""This module maximizes a simulated p-value over null models, within a budget of evaluations."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_REPLICATES, choice, integer, real
from warmasv.inference import swarm
from warmasv.inference.confidence_set import ConfidenceSet
from warmasv.inference.nuisance import Box
from warmasv.model.autoregression import is_stationary
from warmasv.model.parameters import Parameters
from warmasv.model.replicates import Replicates
from warmasv.numerics.jit import Floats
from warmasv.numerics.threads import parallel_map

_INFEASIBLE = -1.0  # below any p-value
_MOST_IDLE_ROUNDS = 100  # by then a particle has lost all its speed


class Evaluation(NamedTuple):
    pval: float
    model: Parameters
    replicates: Replicates
    critical_value: float  # the statistic that would just reject at 5%


class MaximizedPValue(NamedTuple):
    best: Evaluation | None
    evaluations: int
    inflation: float  # the largest critical value, over that of the estimate


Region = Box | ConfidenceSet
# The p-value under a model, on a given number of threads; None where the model is infeasible.
Evaluator = Callable[[Parameters | None, int], Evaluation | None]


class Search(NamedTuple):
    eps: Any
    threshold: float
    method: str
    maxit: int
    confidence: float | None

    @classmethod
    def checked(
        cls, eps: Any, threshold: Any, method: Any, maxit: Any, confidence: Any
    ) -> "Search":
        if eps is not None and confidence is not None:
            raise ValueError("eps and confidence each choose the models to search. Give only one.")
        return cls(
            eps,
            real("threshold", threshold, 0, 1, closed=True),
            choice("method", method, ("pso", "GenSA")),
            100 if maxit is None else integer("maxit", maxit, 1, MAX_REPLICATES),
            None if confidence is None else real("confidence", confidence, 0.5, 1),
        )

    def charged(self, largest: float) -> float:
        """Add the chance that the confidence set misses the truth (Berger and Boos 1994)."""
        if self.confidence is None:
            return largest
        return min(1.0, round(largest + (1 - self.confidence), 12))  # so that 0.04 + 0.01 ≤ 0.05


class _Finished(Exception):
    """This stops a search, since neither optimizer can stop at a target or within an iteration."""


@dataclass
class _Objective:
    """This is minus the p-value, on a unit cube over the region's sides that have any width."""

    evaluate: Evaluator
    region: Region
    search: Search
    threads: int
    on_progress: Callable[[int], object]
    best: Evaluation | None = None
    evaluations: int = 0
    _centre_cost: float | None = None
    _idle_rounds: int = 0
    critical_values: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        lower, upper = self.region.lower, self.region.upper
        self.free = upper > lower
        self.lower, self.width = lower[self.free], (upper - lower)[self.free]
        self.start = (self.region.centre[self.free] - self.lower) / self.width

    def begin(self) -> None:
        """Evaluate the estimate first, and exactly, so that MMC is never below LMC."""
        null = self.region.null
        feasible = null if is_stationary(null.phi) else None
        self._centre_cost = self._record(self.evaluate(feasible, self.threads))

    def costs(self, positions: Floats) -> Floats:
        costs = np.full(len(positions), self._centre_cost)
        new = np.flatnonzero((positions != self.start).any(axis=1))
        # A centre in a corner can hold the whole swarm for good, and costs none of the budget.
        self._idle_rounds = 0 if len(new) else self._idle_rounds + 1
        if self._idle_rounds == _MOST_IDLE_ROUNDS:
            raise _Finished
        new = new[: self.search.maxit - self.evaluations]
        points = np.tile(self.region.centre, (len(new), 1))
        points[:, self.free] = self.lower + self.width * positions[new]
        each = max(1, self.threads // max(len(new), 1))
        models = [self.region.model_at(point) for point in points]
        found = parallel_map(lambda model: self.evaluate(model, each), models, self.threads)
        costs[new] = [self._record(evaluation) for evaluation in found]
        return costs

    def _record(self, found: Evaluation | None) -> float:
        self.evaluations += 1
        self.on_progress(1)
        if found:
            self.critical_values.append(found.critical_value)
            if self.best is None or found.pval > self.best.pval:
                self.best = found
        enough = found and self.search.charged(found.pval) >= self.search.threshold
        if enough or self.evaluations == self.search.maxit:
            raise _Finished
        return -(found.pval if found else _INFEASIBLE)


def maximize(
    evaluate: Evaluator,
    region: Region,
    search: Search,
    key: int,
    threads: int,
    on_progress: Callable[[int], object],
) -> MaximizedPValue:
    objective = _Objective(evaluate, region, search, threads, on_progress)
    generator = np.random.default_rng(key)
    with contextlib.suppress(_Finished):
        objective.begin()
        if objective.free.any():
            optimizer = swarm.minimize_by_swarm if search.method == "pso" else _anneal
            optimizer(objective.costs, objective.start, generator)
    values = objective.critical_values
    inflation = max(values) / values[0] if values and values[0] > 0 else 1.0
    return MaximizedPValue(objective.best, objective.evaluations, inflation)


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
