"""`Target` is prior × likelihood, as a density over the points of an unbounded space."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from warmasv.bayes.priors import LEVEL, Prior
from warmasv.estimation.coordinates import Coordinates
from warmasv.estimation.surface import Surface
from warmasv.filtering.lattice.forward import likelihood_terms
from warmasv.filtering.lattice.nodes import Precision
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, Mask
from warmasv.numerics.optimize import Problem
from warmasv.numerics.threads import parallel_map

_BEYOND = 9.0  # the search's box; farther out, a value is the end of its range but for rounding
_STEP = 1e-5
_DATES_IN_A_TASK = 20_000


@dataclass(frozen=True)
class Target(Surface):
    priors: tuple[Prior, ...] = ()

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates(tuple(prior.unbounded for prior in self.priors), self.model.p)

    def parameters(self, x: Floats) -> Parameters:
        return self.model.within_limits(self.values(x))

    def quantities(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return what each prior is about, in columns, then each row's log Jacobian and level."""
        coordinates = self._origin + np.einsum("ij,nj->ni", self._axes, points)
        values = np.array(
            [
                [own.transform.inverse(x) for x in column]
                for own, column in zip(
                    self.coordinates.declared, coordinates.T.tolist(), strict=True
                )
            ]
        )
        levels = self._levels(dict(zip(self.coordinates.names, values, strict=True)))
        log_jacobians, columns = np.full(len(points), np.linalg.slogdet(self._axes)[1]), []
        for prior, own, column in zip(self.priors, self.coordinates.declared, values, strict=True):
            quantity, slope = prior.quantity(column, levels)
            slopes = slope * np.array([own.transform.slope(value) for value in column.tolist()])
            with np.errstate(divide="ignore"):
                log_jacobians += np.log(np.abs(slopes))
            columns.append(quantity)
        return np.array(columns).T, log_jacobians, levels

    def log_priors(self, points: Floats) -> Floats:
        logs, near = np.full(len(points), -np.inf), self._is_near(points)
        if near.any():
            quantities, logs[near], _ = self.quantities(points[near])
            with np.errstate(all="ignore"):
                for prior, column in zip(self.priors, quantities.T, strict=True):
                    logs[near] += prior.law.logpdf(column)
        return np.where(np.isfinite(logs), logs, -np.inf)

    def _loglik(self, x: Floats, precision: Precision) -> float:
        parameters, obs, lattice = self._on_lattice(x, precision)
        return obs.objective(likelihood_terms(parameters, obs, lattice))

    def logliks(self, points: Floats, precision: Precision) -> Floats:
        size = min(max(_DATES_IN_A_TASK // len(self.sample.residuals.values), 1), 50)

        def task(start: int) -> list[float]:
            logliks = [self._loglik(x, precision) for x in points[start : start + size]]
            self.on_evaluation(len(logliks))
            return logliks

        return np.concatenate([[], *parallel_map(task, range(0, len(points), size), self.threads)])

    def problem(self, precision: Precision) -> Problem:
        """Pose the search for the mode. The prior is one more log-likelihood, all on one date."""
        likelihood = super().problem(precision)

        def with_prior(terms: Floats, log_prior: float) -> Floats:
            return np.vstack([terms, np.append(log_prior, np.zeros(terms.shape[1] - 1))])

        def terms(x: Floats) -> Floats:
            return with_prior(likelihood.terms(x), self.log_priors(x[None])[0])

        def terms_and_gradient(x: Floats) -> tuple[Floats, Floats] | None:
            steps = _STEP * np.eye(len(x))
            logs = self.log_priors(np.vstack([x, x + steps, x - steps]))
            if not (np.isfinite(logs).all() and (found := likelihood.terms_and_gradient(x))):
                return None
            above, below = np.split(logs[1:], 2)
            return with_prior(found[0], logs[0]), found[1] + (above - below) / (2 * _STEP)

        weights = np.append(likelihood.weights, 1)
        return likelihood._replace(
            terms=terms, terms_and_gradient=terms_and_gradient, weights=weights
        )

    def inside(self, values: dict[str, float], tail: float = 1e-3) -> Floats:
        """Return the point with these values, each pulled in from those tails of its prior."""
        plain = Surface(self.sample, self.model, self.joint)
        natural = plain.coordinates.natural(plain.coordinates.point(values))
        ends = np.array([[prior.value_at(tail), prior.value_at(1 - tail)] for prior in self.priors])
        searched = np.array([own.searched for own in self.coordinates.declared])
        names, pulled = self.coordinates.names, natural.clip(*ends.T).clip(*searched.T)
        if self.priors[scale := names.index("sigma_y")].name == LEVEL:
            law = self.model.within_limits(dict(zip(names, pulled.tolist(), strict=True))).law
            pulled[scale] = np.clip(natural[scale], *ends[scale] / math.sqrt(law.variance))
        return np.asarray(
            np.linalg.solve(self._axes, self.coordinates.forward(pulled) - self._origin),
            np.float64,
        )

    def _levels(self, values: dict[str, Floats]) -> Floats:
        if not (self.model.law.declared or self.model.skew):
            variances = np.array([self.model.law().variance])
        else:
            rows = (
                dict(zip(values, row, strict=True))
                for row in np.transpose([*values.values()]).tolist()
            )
            variances = np.array([self.model.within_limits(row).law.variance for row in rows])
        return np.asarray(2 * np.log(values["sigma_y"]) + np.log(variances))

    @cached_property
    def _stretched(self) -> Mask:
        """Mark the coordinates that map a prior's support to the real line, and have no units."""
        return np.array([prior.unbounded is not prior.parameter for prior in self.priors])

    @cached_property
    def _origin(self) -> Floats:
        return np.where(self._stretched, 0.0, super()._origin)

    @cached_property
    def _axes(self) -> Floats:
        axes = super()._axes
        alone = self._stretched[:, None] | self._stretched
        return np.where(alone, np.eye(len(axes)), axes)

    def _is_near(self, points: Floats) -> Mask:
        lower, upper = self.coordinates.box() - self._origin
        scale = self.coordinates.names.index("sigma_y")
        lower[scale], upper[scale] = max(lower[scale], -100), min(upper[scale], 100)
        return np.asarray(np.all((points > lower - _BEYOND) & (points < upper + _BEYOND), axis=1))
