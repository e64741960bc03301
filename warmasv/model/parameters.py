"""The shape of an SV(p) model, and one point in its parameter space."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_ORDER, integer
from warmasv.model.autoregression import LARGEST_ROOT, autocorrelations, is_stationary
from warmasv.model.declaration import ATANH, LOG, Interval, Parameter
from warmasv.model.laws import ErrorLaw, Skewed, SymmetricLaw, law_named
from warmasv.model.laws.skewed import SKEW
from warmasv.model.transition import Dynamics
from warmasv.numerics.jit import Floats

LARGEST_RHO = 0.999

# φ is searched through its partial autocorrelations, which these bounds are about.
_PHI = Parameter("phi", ATANH, (-1, 1), (-LARGEST_ROOT, LARGEST_ROOT), 0.0, (-0.99, 0.99))
_SIGMA_Y = Parameter("sigma_y", LOG, (1e-100, 1e100), (1e-300, 1e300), 1.0)
_STALE = "Look for zeros and stale prices in y, and drop them."
_SIGMA_V = Parameter("sigma_v", LOG, (0, 100), (1e-3, 5.0), 0.25, (0.1, 2), _STALE)
_RHO = Parameter("rho", ATANH, (-1, 1), (-LARGEST_RHO, LARGEST_RHO), 0.0, (-0.8, 0.8))


class Specification(NamedTuple):
    """Which parts a model has."""

    p: int
    law: type[SymmetricLaw]
    leverage: bool
    skew: bool = False

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """All the parameters, in the order of `theta`."""
        return _declared(self)

    def at(self, values: Mapping[str, float]) -> "Parameters":
        """The model at values given by name."""
        law = self.law(**{shape.name: values[shape.name] for shape in self.law.declared})
        return Parameters(
            np.array([values[lag.name] for lag in self.declared[: self.p]], float),
            values[_SIGMA_Y.name],
            values[_SIGMA_V.name],
            Skewed(law, values[SKEW.name]) if self.skew else law,
            values[_RHO.name] if self.leverage else None,
        )


@functools.lru_cache(maxsize=256)
def _declared(model: Specification) -> tuple[Parameter, ...]:
    return (
        *(_PHI._replace(name=f"phi_{j + 1}") for j in range(model.p)),
        _SIGMA_Y,
        _SIGMA_V,
        *model.law.declared,
        *[_RHO] * model.leverage,
        *[SKEW] * model.skew,
    )


class Parameters(NamedTuple):
    phi: Floats
    sigy: float
    sigv: float
    law: ErrorLaw
    rho: float | None

    @classmethod
    def checked(
        cls, phi: Any, sigy: Any, sigv: Any, error_type: Any, nu: Any, rho: Any
    ) -> "Parameters":
        """Parameters that the user gave."""
        law, lags = law_named(error_type), _checked_phi(phi)
        model = Specification(len(lags), law, rho is not None)
        given = {"sigma_y": sigy, "sigma_v": sigv, "nu": nu, "rho": rho}
        values = {lag.name: value for lag, value in zip(model.declared, lags, strict=False)}
        for parameter in model.declared[model.p :]:
            if (value := given.pop(parameter.name, None)) is None and parameter in law.declared:
                raise ValueError(
                    f"error_type={error_type!r} needs its shape. Give {parameter.name} as well."
                )
            argument = {"sigma_y": "sigy", "sigma_v": "sigv"}.get(parameter.name)
            values[parameter.name] = parameter.checked(value, argument)
        if given.get("nu") is not None:
            raise ValueError(
                f"nu={nu!r} has no meaning for {law.name} errors. Leave it out, or choose "
                'error_type="Student-t" or "GED".'
            )
        return model.at(values)

    @property
    def specification(self) -> Specification:
        law = self.law.symmetric
        return Specification(len(self.phi), type(law), self.rho is not None, law is not self.law)

    @property
    def nu(self) -> float | None:
        return self.law.shape.get("nu")

    @property
    def nu_range(self) -> Interval | None:
        """Where an estimate of ν is sought."""
        declared = self.law.symmetric.declared
        return next((shape.searched for shape in declared if shape.name == "nu"), None)

    @property
    def log_square_level(self) -> float:
        """E log y², but for any skew."""
        return 2 * math.log(self.sigy) + self.law.symmetric.log_square_mean

    @property
    def stationary_variance(self) -> float:
        """Var w."""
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
        """The free parameters, in the order of `theta`."""
        values = {f"phi_{j + 1}": value for j, value in enumerate(self.phi.tolist())}
        values |= {"sigma_y": self.sigy, "sigma_v": self.sigv, "rho": self.rho} | self.law.shape
        return {parameter.name: values[parameter.name] for parameter in self.specification.declared}

    @property
    def theta(self) -> Floats:
        return np.array(list(self.by_name().values()))

    def describe(self) -> str:
        leverage = "" if self.rho is None else " and leverage"
        return f"SV({len(self.phi)}) with {self.law.describe()} errors{leverage}"

    def stationary_covariance(self) -> Floats:
        """Of the state (w_t, …, w_{t−p+1})."""
        r, kappa = autocorrelations(self.phi, 0)
        lags = np.arange(len(self.phi))
        return np.asarray(self.sigv**2 / kappa * r[np.abs(lags[:, None] - lags)])

    def variance_given(self, w: Floats, P: Floats | float = 0.0) -> Floats:
        """The variance of y when its log-variance is normal, with mean `w` and variance `P`."""
        return np.asarray(self.sigy**2 * self.law.variance * np.exp(w + P / 2))


def _checked_phi(phi: Any) -> Floats:
    try:
        values = np.array(phi, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or len(values) == 0 or not np.isfinite(values).all():
        raise ValueError(f"phi={phi!r} is not usable. Give a finite number, or a list of them.")
    integer("len(phi)", len(values), 1, MAX_ORDER)
    if not is_stationary(values):
        raise ValueError(
            f"phi={values.tolist()} is not stationary. Every root of z^p - phi_1 z^(p-1) - ... "
            "- phi_p must lie inside the unit circle; at p = 1, give |phi| < 1."
        )
    return values
