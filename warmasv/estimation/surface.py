"""`Surface` is the lattice likelihood of one sample, as a function of the optimizer's point."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.coordinates import Coordinates
from warmasv.estimation.mean import Sample
from warmasv.filtering.lattice.forward import likelihood_terms
from warmasv.filtering.lattice.gradient import gradient
from warmasv.filtering.lattice.nodes import Lattice, Precision
from warmasv.filtering.observation import ObservationModel
from warmasv.model.autoregression import is_stationary
from warmasv.model.mean import ZERO_MEAN, MeanEquation
from warmasv.model.parameters import Parameters, Specification
from warmasv.numerics.jit import Floats
from warmasv.numerics.optimize import Problem

_FARTHEST = 30.0  # from the origin, for a coordinate with no nearer bound of its own


@dataclass(frozen=True)
class Surface:
    """The model's `Coordinates` are `origin` + `axes` · x at a point x.

    That takes out the units of y and of the regressors, and the regressors' correlations.
    """

    sample: Sample
    model: Specification
    joint: bool = False  # whether the mean's coefficients are coordinates too
    grid: tuple[int, float] | None = None
    measure_weight: float = 1.0
    threads: int = 1
    on_evaluation: Callable[[int], object] = lambda count: None
    takes_hessian: bool = field(default=True, kw_only=True)
    fixed: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    @cached_property
    def coordinates(self) -> Coordinates:
        declared = self.model.declared + self._free_mean.declared
        return Coordinates.holding(declared, self.model.p, self.fixed)

    @cached_property
    def scale(self) -> float:
        return _root_mean_square(self.sample.residuals.values[self._seen])

    @cached_property
    def standardized(self) -> Floats:
        """Return the residuals of least squares, without their gaps."""
        return off_zero(self.sample.residuals.values[self._seen]) / self.scale

    def point(self, values: Mapping[str, float]) -> Floats:
        coordinates = self.coordinates.point(self._defaults | dict(values))
        return np.asarray(np.linalg.solve(self._axes, coordinates - self._origin), np.float64)

    def values(self, x: Floats) -> dict[str, float]:
        return self.coordinates.values(self._origin + self._axes @ x)

    def parameters(self, x: Floats) -> Parameters:
        return self.model.at(self.values(x))

    def is_stationary(self, x: Floats) -> bool:
        """Only where some of φ is fixed can a point fail to be."""
        return bool(self.coordinates.p or is_stationary(self.parameters(x).phi))

    def mean(self, x: Floats) -> MeanEquation:
        return self.sample.mean.at(self.values(x)) if self.joint else self.sample.mean

    def obs_model(self, x: Floats) -> ObservationModel:
        parameters, residuals = self.parameters(x), self._residuals(x)
        return ObservationModel.of(parameters, residuals, False, self.measure_weight)

    def covariance(self, of_points: Floats) -> Floats:
        """Return the coordinates' covariance. Those on a bound have NaN, and mix with no others."""
        transformed = self._axes @ np.nan_to_num(of_points) @ self._axes.T
        return np.where(np.isnan(of_points), np.nan, transformed)

    def problem(self, precision: Precision) -> Problem:
        lower, upper = np.clip(self.coordinates.box(), -_FARTHEST, _FARTHEST)
        functions = partial(self._terms, precision), partial(self._terms_and_gradient, precision)
        weights = np.array([1, self.measure_weight])
        return Problem(*functions, weights, lower, upper, self.threads, self.takes_hessian)

    def gain_over_constant(self, x: Floats, loglik: float) -> float:
        return loglik - self.constant_volatility(x)[0]

    def constant_volatility(self, x: Floats) -> tuple[float, dict[str, float]]:
        """Return the log-likelihood of a constant w, and its σ_y and tails. The rest is as at x.

        The tails are fitted anew, because a volatility with a short memory can stand in for them.
        """
        from scipy.optimize import minimize

        parameters, residuals = self.parameters(x), self._residuals(x)
        log_scales = parameters.log_scales(residuals)[self._seen]
        u = off_zero(residuals.values[self._seen]) * np.exp(-log_scales)
        u /= (size := _root_mean_square(u))
        tails = Coordinates(self.model.law.declared, 0)

        def loss(z: Floats) -> float:
            law = parameters.law.with_shape(**tails.values(z[1:]))
            return float(z[0] - law.log_density(u * math.exp(-z[0])).mean())

        # L-BFGS-B would wake LAPACK's threads, which then spin on a core for a while.
        start, bounds = [0, *tails.point({})], [(-6, 2), *tails.box().T]
        found = minimize(loss, start, method="SLSQP", bounds=bounds, options={"ftol": 1e-7})
        best = found.x.round(6)  # its last digit depends on how many threads BLAS has
        loglik = -len(u) * (loss(best) + math.log(size)) - float(log_scales.sum())
        sigy = parameters.sigy * size * math.exp(best[0])
        return loglik, tails.values(best[1:]) | {"sigma_y": sigy}

    @property
    def _free_mean(self) -> MeanEquation:
        return self.sample.mean if self.joint else ZERO_MEAN

    @cached_property
    def _defaults(self) -> dict[str, float]:
        """Return the starts that depend on the data's units."""
        measure, defaults = self.sample.residuals.measure, self._free_mean.by_name()
        if measure is not None:
            defaults["measure_level"] = float(np.nanmean(np.log(measure)))
        return defaults

    @cached_property
    def _observed(self) -> Observations:
        """Return the data. A fit with jumps and a measure of low weight omits the first measure.

        With the mean on the first return and φ near 1, that return's density has no limit. Only
        the next day's data contradict it, and so they must count in full.
        """
        rows = self.sample.observed
        if not self.model.jumps or rows.measure is None or self.measure_weight == 1:
            return rows
        return rows._replace(measure=np.append(np.nan, rows.measure[1:]))

    @cached_property
    def _seen(self) -> np.ndarray:
        return ~np.isnan(self.sample.residuals.values)

    @cached_property
    def _design(self) -> Floats:
        return np.nan_to_num(self.sample.mean.design(self.sample.observed))

    @cached_property
    def _origin(self) -> Floats:
        known = self._defaults | {"sigma_y": math.log(self.scale)}
        return np.array([known.get(name, 0.0) for name in self.coordinates.names])

    @cached_property
    def _axes(self) -> Floats:
        names, vol_exog = self._all_names, self.sample.residuals.vol_exog
        axes, first_of_mean = np.eye(len(names)), len(self.model.declared)
        if first_of_mean < len(names):
            axes[first_of_mean:, first_of_mean:] = self.scale * _whitening(self._design[self._seen])
        if vol_exog:
            first = names.index(f"vol_{vol_exog.names[0]}")
            own = slice(first, first + len(vol_exog.names))
            centres = vol_exog.values[self._seen].mean(axis=0)
            axes[own, own] = _whitening(vol_exog.values[self._seen] - centres)
            axes[names.index("sigma_y"), own] = -centres @ axes[own, own] / 2
            if self.model.measure:  # whose slope is near 1
                axes[names.index("measure_level"), own] = -centres @ axes[own, own]
        return axes[np.ix_(self._free, self._free)]

    @cached_property
    def _all_names(self) -> list[str]:
        return [each.name for each in self.model.declared + self._free_mean.declared]

    @cached_property
    def _free(self) -> list[int]:
        return [place for place, name in enumerate(self._all_names) if name not in self.fixed]

    def _residuals(self, x: Floats) -> Observations:
        if self._free_mean == ZERO_MEAN:
            return self.sample.residuals
        return self.mean(x).residuals(self._observed)

    def _on_lattice(
        self, x: Floats, precision: Precision, derivatives: bool = False
    ) -> tuple[Parameters, ObservationModel, Lattice]:
        """Return what a filter needs to run at the point x."""
        parameters = self.parameters(x)
        if self.grid:
            lattice = Lattice.given(parameters, self.grid)
        else:
            lattice = Lattice.automatic(parameters, precision)
        settings = derivatives, self.measure_weight, precision.table_rows
        obs = ObservationModel.of(parameters, self._residuals(x), *settings)
        if parameters.jumps:
            obs = obs.with_jump_ceilings(lattice.cutoff)
        return parameters, obs, lattice

    def _terms(self, precision: Precision, x: Floats) -> Floats:
        if not self.is_stationary(x):
            return np.full((2, len(self._seen)), -np.inf)
        return likelihood_terms(*self._on_lattice(x, precision))

    def _terms_and_gradient(self, precision: Precision, x: Floats) -> tuple[Floats, Floats] | None:
        if not self.is_stationary(x):
            return None
        parameters, obs, lattice = self._on_lattice(x, precision, derivatives=True)
        found = gradient(parameters, obs, lattice, self.threads)
        self.on_evaluation(1)
        if found is None:
            return None
        grad_log_sigy, grad_shifts, grad_residuals = found.by_date
        rows = self.sample.residuals
        named = found.by_name | parameters.scale_derivatives(rows, grad_log_sigy, grad_shifts)
        grad_values = [named[parameter.name] for parameter in self.model.declared]
        if self.joint:
            grad_values += np.einsum("t,tk->k", -grad_residuals, self._design).tolist()
        jacobian = self.coordinates.jacobian(self._origin + self._axes @ x) @ self._axes
        return found.terms, np.take(grad_values, self._free) @ jacobian


def _root_mean_square(values: Floats) -> float:
    largest = float(np.abs(values).max())
    return largest * math.sqrt(np.mean((values / largest) ** 2))


def _whitening(columns: Floats) -> Floats:
    """Return the combinations of the columns that are orthogonal, with a mean square of 1."""
    sizes = np.abs(columns).max(axis=0)
    triangle = np.asarray(np.linalg.qr(columns / sizes, "r")) / math.sqrt(len(columns))
    return np.asarray(np.linalg.inv(triangle) / sizes[:, None])
