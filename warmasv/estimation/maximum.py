"""Finding the maximum of the lattice likelihood: its starts, its precision and its doubts."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.data.series import off_zero
from warmasv.estimation.coordinates import Coordinates
from warmasv.estimation.moments import Settings, estimate, sample_moments
from warmasv.exceptions import BoundaryWarning, ConvergenceWarning, NoSignalWarning, SVWarning
from warmasv.filtering.forward import forward, refine
from warmasv.filtering.lattice import PRECISIONS, Lattice
from warmasv.filtering.predictive import accuracy_doubts, given_grid_doubts
from warmasv.model.autoregression import is_stationary
from warmasv.model.laws import StudentT
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.numerics.optimize import Optimum, Problem, maximize

_START_BLOCKS = (10, 100)
_GENERIC_STARTS = ((0.95, 0.25), (0.5, 0.6), (-0.5, 0.6))  # φ_1 and σ_v
_SLOW_DRIFT = (0.995, 0.03)  # another, which only a weak signal needs
# The gain in log-likelihood over constant volatility that chance can give each φ, σ_v and ρ.
_CHANCE_GAIN = 1.5
_CLEAR_GAIN = 15.0


class Maximum(NamedTuple):
    """What a likelihood estimator knows beyond its estimate."""

    converged: bool
    covariance: Floats  # of the estimate's `Coordinates`
    grid: tuple[int, float] | None = None


class Surface(NamedTuple):
    """The likelihood of the returns, scaled to a root mean square of 1 whatever their units."""

    y: Floats
    scale: float
    coordinates: Coordinates
    grid: tuple[int, float] | None
    threads: int

    @classmethod
    def of(
        cls, y: Floats, coordinates: Coordinates, grid: tuple[int, float] | None, threads: int
    ) -> "Surface":
        scale = float(np.abs(y).max())
        scale *= math.sqrt(np.mean((y / scale) ** 2))
        return cls(off_zero(y) / scale, scale, coordinates, grid, threads)

    def lattice(self, parameters: Parameters, level: int) -> Lattice:
        if self.grid:
            return Lattice.given(parameters, self.grid)
        return Lattice.automatic(parameters, PRECISIONS[level])

    def problem(self, level: int) -> Problem:
        def terms(x: Floats) -> Floats:
            parameters = self.coordinates.parameters(x)
            return forward(parameters, self.y, self.lattice(parameters, level)).log_density

        return Problem(terms, *self.coordinates.box(), self.threads)

    def in_units(self, x: Floats) -> Parameters:
        parameters = self.coordinates.parameters(x)
        return parameters._replace(sigy=parameters.sigy * self.scale)

    def gain_over_constant(self, optimum: Optimum) -> float:
        """How far the log-likelihood is above that of constant volatility, with the same law."""
        from scipy.optimize import minimize_scalar

        law, y = self.coordinates.parameters(optimum.x).law, self.y
        constant = minimize_scalar(
            lambda s: len(y) * s - law.log_density(y * math.exp(-s)).sum(),
            bounds=(-6, 2),
            options={"xatol": 1e-3},
        )
        return optimum.value + float(constant.fun)

    def starts(self) -> list[Floats]:
        """Closed-form estimates and generic values, kept well inside the box, the best first."""
        p, law, leverage = self.coordinates
        y, candidates = self.y, []
        nu = 10.0 if law is StudentT else 1.6 if law.nu_range else math.nan
        for phi, sigv in _GENERIC_STARTS:
            sigy = math.exp(-(sigv**2) / (1 - phi**2) / 4)
            candidates.append(Parameters(phi * np.eye(p)[0], sigy, sigv, law(nu), 0.0))
        for J in _START_BLOCKS:
            if 2 * p + 4 * J <= len(y):
                # This δ keeps zeros from passing for days of extreme calm.
                settings = Settings(p, J, law.kind, leverage, False, 1e-5, True, False, 0, 1)
                found = estimate(sample_moments(y, settings, np.empty(len(y))), settings, p)
                if found.sigv > 0 and is_stationary(found.phi):
                    candidates.append(
                        Parameters(found.phi, found.sigy, found.sigv, law(found.nu), found.rho)
                    )
        inner = self.coordinates.box(0.99, (0.1, 2), (4, 30) if law is StudentT else (0.8, 3), 0.8)
        points = [np.clip(np.nan_to_num(self.coordinates.point(c)), *inner) for c in candidates]
        return [points[i] for i in np.argsort(-self.problem(0).values(points))]

    def climb(self, x: Floats) -> tuple[Optimum, tuple[SVWarning, ...]]:
        """Maximize from x, at a precision that holds where the climb ends."""
        level = 0
        while True:
            optimum = maximize(self.problem(level), x)
            parameters = self.coordinates.parameters(x := optimum.x)
            refined = refine(parameters, self.y, level)
            if self.grid:
                run = forward(parameters, self.y, self.lattice(parameters, level))
                return optimum, given_grid_doubts(self.grid, run, refined)
            if refined.sufficient == level:
                return optimum, accuracy_doubts(refined)
            level = refined.sufficient

    def search(self) -> tuple[Optimum, tuple[SVWarning, ...]]:
        best, *others = self.starts()
        climbs = [self.climb(best)]
        p, first = self.coordinates.p, climbs[0][0]
        if p > 1:  # the order below is nested, so from its maximum the likelihood cannot fall
            below = self._replace(coordinates=self.coordinates._replace(p=p - 1)).search()[0]
            climbs.append(self.climb(np.insert(below.x, p - 1, 0)))
        elif not first.converged or self.gain_over_constant(first) < _CLEAR_GAIN:
            drift = first.x.copy()
            drift[0], drift[2] = math.atanh(_SLOW_DRIFT[0]), math.log(_SLOW_DRIFT[1])
            drift[len(drift) - self.coordinates.leverage :] = 0
            climbs += map(self.climb, [*others, drift])  # a weak signal can have several peaks
        return max(climbs, key=lambda climb: climb[0].value + 0.01 * climb[0].converged)

    def doubts(self, optimum: Optimum) -> list[SVWarning]:
        doubts: list[SVWarning] = []
        named = self.in_units(optimum.x).by_name()
        p, _, leverage = self.coordinates
        if (gain := self.gain_over_constant(optimum)) < _CHANCE_GAIN * (p + 1 + leverage):
            doubts.append(
                NoSignalWarning(
                    f"The log-likelihood is only {max(gain, 0):.2f} above that of constant "
                    "volatility, so the data say little about its dynamics. Try a longer sample."
                )
            )
        if stuck := [name for name, on in zip(named, optimum.on_bound, strict=True) if on]:
            doubts.append(
                BoundaryWarning(
                    f"{', '.join(f'{name} = {named[name]:.4g}' for name in stuck)}: on a bound of "
                    f"the search, so without a standard error. {_remedy(stuck, named)}"
                )
            )
        elif np.isnan(optimum.covariance).all() and not doubts:
            doubts.append(
                ConvergenceWarning(
                    "The likelihood has no clear peak at the estimate, so there are no standard "
                    "errors. Try a simpler model, or svpSE."
                )
            )
        return doubts


def _remedy(stuck: list[str], named: dict[str, float]) -> str:
    if stuck == ["nu"] and named["nu"] > 19:
        return 'The data show no heavy tails; error_type="Gaussian" may do.'
    if "sigma_v" in stuck and named["sigma_v"] > 1:
        return "Look for zeros and stale prices in y, and drop them."
    return "Try a simpler model, or a longer sample."


def find_maximum(
    y: Floats, coordinates: Coordinates, grid: tuple[int, float] | None, threads: int
) -> tuple[Parameters, Maximum, tuple[SVWarning, ...]]:
    surface = Surface.of(y, coordinates, grid, threads)
    optimum, inaccuracies = surface.search()
    doubts = [*surface.doubts(optimum), *inaccuracies]
    if not optimum.converged:
        doubts.append(
            ConvergenceWarning(
                "The search stopped while the likelihood was still rising, as it does along a "
                "ridge where the data cannot tell parameters apart. Try a simpler model."
            )
        )
    return (
        surface.in_units(optimum.x),
        Maximum(optimum.converged, optimum.covariance, grid),
        tuple(doubts),
    )
