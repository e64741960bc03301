"""One point in the parameter space of the SV(p) model."""

import math
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_ORDER, integer, real
from warmasv.model.autoregression import autocorrelations, is_stationary
from warmasv.model.laws import ErrorLaw, law_named
from warmasv.numerics.jit import Floats


class Dynamics(NamedTuple):
    """The parameters as kernels take them, the law apart. Without leverage, ρ is 0."""

    phi: Floats
    sigy: float
    sigv: float
    rho: float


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
        law = law_named(error_type)
        if nu is None and law.nu_range:
            raise ValueError(f"error_type={error_type!r} needs its shape. Give nu as well.")
        return cls(
            _checked_phi(phi),
            real("sigy", sigy, 1e-100, 1e100),
            real("sigv", sigv, 0, 100),
            law.checked(nu),
            None if rho is None else real("rho", rho, -1, 1),
        )

    @property
    def nu(self) -> float | None:
        return self.law.nu if self.law.nu_range else None

    @property
    def log_square_level(self) -> float:
        """E log y²."""
        return 2 * math.log(self.sigy) + self.law.log_square_mean

    @property
    def log_variance_spread(self) -> float:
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
        named = {f"phi_{j + 1}": float(value) for j, value in enumerate(self.phi)}
        others = {"sigma_y": self.sigy, "sigma_v": self.sigv, "nu": self.nu, "rho": self.rho}
        return named | {name: value for name, value in others.items() if value is not None}

    @property
    def theta(self) -> Floats:
        return np.array(list(self.by_name().values()))

    def describe(self) -> str:
        leverage = "" if self.rho is None else " and leverage"
        return f"SV({len(self.phi)}) with {self.law.name} errors{leverage}"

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
