"""The lattice likelihood of one sample, as a function of a point of the search."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.coordinates import Coordinates
from warmasv.filtering.evidence import Evidence
from warmasv.filtering.lattice.forward import log_densities
from warmasv.filtering.lattice.gradient import gradient
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.model.parameters import Parameters, Specification
from warmasv.numerics.jit import Floats
from warmasv.numerics.optimize import Problem

_FARTHEST = 30.0  # from the origin, for a coordinate with no nearer bound of its own


@dataclass(frozen=True)
class Surface:
    """A point is the model's `Coordinates`, less an origin that takes out the units of y."""

    residuals: Observations
    model: Specification
    grid: tuple[int, float] | None = None
    threads: int = 1
    on_evaluation: Callable[[int], object] = lambda count: None

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates(self.model.declared, self.model.p)

    @cached_property
    def scale(self) -> float:
        """The root mean square of the residuals."""
        largest = float(np.abs(self.residuals.values).max())
        return largest * math.sqrt(np.mean((self.residuals.values / largest) ** 2))

    @cached_property
    def standardized(self) -> Floats:
        return off_zero(self.residuals.values) / self.scale

    @cached_property
    def _origin(self) -> Floats:
        return np.where(np.array(self.coordinates.names) == "sigma_y", math.log(self.scale), 0)

    def point(self, values: Mapping[str, float]) -> Floats:
        return self.coordinates.point(values) - self._origin

    def values(self, x: Floats) -> dict[str, float]:
        return self.coordinates.values(self._origin + x)

    def parameters(self, x: Floats) -> Parameters:
        return self.model.at(self.values(x))

    def evidence(self, x: Floats) -> Evidence:
        return Evidence.of(self.parameters(x), self.residuals)

    def problem(self, level: int) -> Problem:
        """At one of the lattice's precisions."""
        lower, upper = np.clip(self.coordinates.box(), -_FARTHEST, _FARTHEST)
        functions = partial(self._terms, level), partial(self._value_and_gradient, level)
        return Problem(*functions, lower, upper, self.threads)

    def gain_over_constant(self, x: Floats, loglik: float) -> float:
        """How far a log-likelihood is above that of constant volatility, with the law at x."""
        from scipy.optimize import minimize_scalar

        law, y = self.parameters(x).law, self.standardized
        constant = minimize_scalar(
            lambda s: len(y) * s - law.log_density(y * math.exp(-s)).sum(),
            bounds=(-6, 2),
            options={"xatol": 1e-3},
        )
        return loglik + len(y) * math.log(self.scale) + float(constant.fun)

    def _lattice(self, parameters: Parameters, level: int) -> Lattice:
        if self.grid:
            return Lattice.given(parameters, self.grid)
        return Lattice.automatic(parameters, PRECISIONS[level])

    def _terms(self, level: int, x: Floats) -> Floats:
        parameters = self.parameters(x)
        evidence = Evidence.of(parameters, self.residuals)
        return log_densities(parameters, evidence, self._lattice(parameters, level))

    def _value_and_gradient(self, level: int, x: Floats) -> tuple[float, Floats]:
        parameters = self.parameters(x)
        evidence = Evidence.of(parameters, self.residuals, with_derivatives=True)
        found = gradient(parameters, evidence, self._lattice(parameters, level), self.threads)
        self.on_evaluation(1)
        if found is None:
            return -math.inf, np.zeros(len(x))
        in_values = [found.by_name[name] for name in self.coordinates.names]
        loglik = float(found.log_densities.sum())
        return loglik, in_values @ self.coordinates.jacobian(self._origin + x)
