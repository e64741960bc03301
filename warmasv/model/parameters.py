"""This module defines the specification of an SV(p) model, and one set of its parameters."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.model.autoregression import LARGEST_ROOT, autocorrelations
from warmasv.model.declaration import ATANH, LOG, POSITIVE, Interval, Parameter
from warmasv.model.jumps import Jumps
from warmasv.model.laws import ErrorLaw, Skewed, StudentT, SymmetricLaw
from warmasv.model.laws.skewed import SKEW
from warmasv.model.measure import DECLARED as MEASURE
from warmasv.model.measure import MeasureEquation
from warmasv.model.transition import Dynamics
from warmasv.numerics.jit import Floats

LARGEST_RHO = 0.999

# φ is searched through its partial autocorrelations, which these bounds are about.
_PHI = Parameter("phi", ATANH, (-1, 1), (-LARGEST_ROOT, LARGEST_ROOT), 0.0, (-0.99, 0.99))
_HIGH_PHI = _PHI._replace(searched=(0.8, 0.999), start=0.95, safe_starts=(0.85, 0.99))
_HIGH_NU = tuple(nu._replace(searched=(2.5, nu.searched[1])) for nu in StudentT.declared)
_SIGMA_Y = Parameter("sigma_y", LOG, (1e-100, 1e100), (1e-300, 1e300), 1.0, meaningful=POSITIVE)
_STALE = "Look for zeros and stale prices in y, and drop them."
_SIGMA_V = Parameter(
    "sigma_v", LOG, (0, 100), (1e-3, 5.0), 0.25, (0.1, 2), _STALE, ("halfnorm", 0, 1), POSITIVE
)
_RHO = Parameter(
    "rho",
    ATANH,
    (-1, 1),
    (-LARGEST_RHO, LARGEST_RHO),
    0.0,
    (-0.8, 0.8),
    prior=("beta", 4, 4, -1, 2),
)
# Jumps can stand in for the ordinary shock. The lattice must span a jump in steps as fine as that
# shock, so the search stops before it vanishes.
_SIGMA_V_WITH_JUMPS, _RHO_WITH_JUMPS = (0.03, 5.0), (-0.98, 0.98)
_COARSE_SIGMA_V, _COARSE_RHO = (0.1, 5.0), (-0.9, 0.9)


class Specification(NamedTuple):
    """This says which parts a model has."""

    p: int
    law: type[SymmetricLaw]
    leverage: bool
    skew: bool = False
    vol_exog: tuple[str, ...] = ()  # the names of its columns
    measure: bool = False
    jumps: Jumps | None = None
    persistent: bool = False  # whether the search keeps φ high, and a t's ν away from 2
    coarse: bool = False  # whether it keeps the shock wide, so that the lattice has few nodes

    def for_data(self, rows: Observations) -> "Specification":
        names = rows.vol_exog.names if rows.vol_exog else ()
        return self._replace(vol_exog=names, measure=rows.measure is not None)

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """Return all the parameters, in the order of `theta`."""
        return _declared(self)

    def at(self, values: Mapping[str, float]) -> "Parameters":
        """Return the model at values given by name."""
        law = self.law(**{shape.name: values[shape.name] for shape in self.law.declared})
        return Parameters(
            np.array([values[lag.name] for lag in self.declared[: self.p]], float),
            values[_SIGMA_Y.name],
            values[_SIGMA_V.name],
            Skewed(law, values[SKEW.name]) if self.skew else law,
            values[_RHO.name] if self.leverage else None,
            tuple((name, values[f"vol_{name}"]) for name in self.vol_exog),
            MeasureEquation(*(values[each.name] for each in MEASURE)) if self.measure else None,
            self.jumps,
        )

    def within_limits(self, values: Mapping[str, float]) -> "Parameters":
        """Do as `at` does, but move a value beyond the kernels' limits onto them."""
        limited = {
            each.name: min(max(values[each.name], each.valid[0]), each.valid[1])
            for each in self.declared
            if each.meaningful
        }
        return self.at({**values, **limited})


@functools.lru_cache(maxsize=256)
def _declared(model: Specification) -> tuple[Parameter, ...]:
    sigv, rho = _SIGMA_V.searched, _RHO.searched
    if model.jumps:
        sigv, rho = _SIGMA_V_WITH_JUMPS, _RHO_WITH_JUMPS
    if model.coarse:
        sigv, rho = _COARSE_SIGMA_V, _COARSE_RHO
    return (
        (_HIGH_PHI if model.persistent else _PHI)._replace(
            name="phi_1", prior=("beta", 5, 1.5, -1, 2)
        ),
        *(
            _PHI._replace(name=f"phi_{j + 1}", prior=("beta", 2, 2, -1, 2))
            for j in range(1, model.p)
        ),
        _SIGMA_Y,
        _SIGMA_V._replace(searched=sigv),
        *(_HIGH_NU if model.persistent and model.law is StudentT else model.law.declared),
        *[_RHO._replace(searched=rho)] * model.leverage,
        *[SKEW] * model.skew,
        *(Parameter(f"vol_{name}") for name in model.vol_exog),
        *MEASURE * model.measure,
    )


class Parameters(NamedTuple):
    phi: Floats
    sigy: float
    sigv: float
    law: ErrorLaw
    rho: float | None
    vol_exog: tuple[tuple[str, float], ...] = ()  # each column's name and coefficient
    measure: MeasureEquation | None = None
    jumps: Jumps | None = None

    @property
    def specification(self) -> Specification:
        law, names = self.law.symmetric, tuple(name for name, _ in self.vol_exog)
        parts = self.rho is not None, law is not self.law, names, self.measure is not None
        return Specification(len(self.phi), type(law), *parts, self.jumps)

    @property
    def nu(self) -> float | None:
        return self.law.shape.get("nu")

    @property
    def nu_range(self) -> Interval | None:
        """Return the range in which an estimate of ν is sought."""
        for shape in self.law.symmetric.declared:
            if shape.name == "nu":
                return shape.searched
        return None

    @property
    def level(self) -> float:
        """Return the log variance of y at w = 0."""
        return 2 * math.log(self.sigy) + math.log(self.law.variance)

    @property
    def log_square_level(self) -> float:
        """Return E log y², but for any skew."""
        return 2 * math.log(self.sigy) + self.law.symmetric.log_square_mean

    @property
    def stationary_variance(self) -> float:
        """Return Var w, but for any jumps."""
        return self.sigv**2 / autocorrelations(self.phi, 0)[1]

    @property
    def dynamics(self) -> Dynamics:
        if self.rho is not None and not abs(self.rho) < 1:
            raise ValueError(
                f"rho={self.rho:.4g} is not a correlation, so this fit is not a model. "
                "Fit again with trunc_lev=True."
            )
        return Dynamics(self.phi, self.sigy, self.sigv, self.rho or 0.0)

    def by_name(self) -> dict[str, float]:
        """Return the parameters, in the order of `theta`."""
        values = {f"phi_{j + 1}": value for j, value in enumerate(self.phi.tolist())}
        values |= {"sigma_y": self.sigy, "sigma_v": self.sigv, "rho": self.rho} | self.law.shape
        values |= {f"vol_{name}": gamma for name, gamma in self.vol_exog}
        values |= self.measure.by_name() if self.measure else {}
        return {parameter.name: values[parameter.name] for parameter in self.specification.declared}

    @property
    def theta(self) -> Floats:
        return np.array(list(self.by_name().values()))

    def describe(self) -> str:
        parts = [f"{self.law.describe()} errors"]
        parts += ["leverage"] * (self.rho is not None) + ["jumps"] * (self.jumps is not None)
        parts += ["a measure"] * (self.measure is not None)
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        return f"SV({len(self.phi)}) with {listed}"

    def stationary_covariance(self) -> Floats:
        """Return the stationary covariance of the state (w_t, …, w_{t−p+1})."""
        r, kappa = autocorrelations(self.phi, 0)
        lags = np.arange(len(self.phi))
        return np.asarray(self.sigv**2 / kappa * r[np.abs(lags[:, None] - lags)])

    def shifts(self, rows: Observations | None) -> Floats | float:
        """Return s = γ′ vol_exog, which adds to w in the variance of each of these rows."""
        return rows.vol_exog.weighted(self.vol_exog) if rows and rows.vol_exog else 0.0

    def log_scales(self, rows: Observations) -> Floats:
        """Return log σ_y + s/2."""
        return np.full(len(rows.values), math.log(self.sigy) + self.shifts(rows) / 2)

    def scale_derivatives(
        self, rows: Observations, grad_log_sigy: Floats, grad_shifts: Floats
    ) -> dict[str, float]:
        """Turn a function's derivatives on each date into those in σ_y and γ."""
        named = {"sigma_y": float(grad_log_sigy.sum()) / self.sigy}
        if rows.vol_exog:
            for name, column in zip(rows.vol_exog.names, rows.vol_exog.values.T, strict=True):
                named[f"vol_{name}"] = float(np.sum(grad_shifts * column))
        return named

    def variance_given(self, w: Floats, P: Floats | float = 0.0) -> Floats:
        """Return the variance of y when w + s is normal, with mean `w` and variance `P`."""
        return np.asarray(self.sigy**2 * self.law.variance * np.exp(w + P / 2))
