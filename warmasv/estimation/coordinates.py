"""The parameters on a scale where the model is valid everywhere, and intervals on that scale."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.estimation.moments import LARGEST_RHO
from warmasv.model.autoregression import LARGEST_ROOT, from_partials, partial_autocorrelations
from warmasv.model.laws import ErrorLaw, StudentT
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats

SIGV_RANGE = (1e-3, 5.0)
_LOG_SIGY_RANGE = (-30.0, 30.0)  # about the root mean square of y


class Coordinates(NamedTuple):
    """atanh of the partial autocorrelations, log σ_y, log σ_v, a function of ν, and atanh ρ.

    For the GED that function is log ν. For Student-t it is 1/√ν, on which the likelihood does not
    flatten out as the law nears the normal.
    """

    p: int
    law: type[ErrorLaw]
    leverage: bool

    @classmethod
    def of(cls, parameters: Parameters) -> "Coordinates":
        return cls(len(parameters.phi), type(parameters.law), parameters.rho is not None)

    def point(self, parameters: Parameters) -> Floats:
        partials = partial_autocorrelations(parameters.phi)
        return self._pack(
            partials, parameters.sigy, parameters.sigv, parameters.law.nu, parameters.rho or 0
        )

    def parameters(self, x: Floats) -> Parameters:
        p, law = self.p, self.law()
        if self.law is StudentT:
            law = StudentT(1 / max(float(x[p + 2]) ** 2, 1e-6))
        elif self.law.nu_range:
            law = self.law(math.exp(x[p + 2]))
        rho = math.tanh(x[-1]) if self.leverage else None
        return Parameters(
            from_partials(np.tanh(x[:p])), math.exp(x[p]), math.exp(x[p + 1]), law, rho
        )

    def box(
        self,
        partial: float = LARGEST_ROOT,
        sigv: tuple[float, float] = SIGV_RANGE,
        nu: tuple[float, float] | None = None,
        rho: float = LARGEST_RHO,
    ) -> tuple[Floats, Floats]:
        """The lower and upper corners; by default, those of the search."""
        nu = nu or self.law.nu_range or (math.nan, math.nan)
        ends = [
            self._pack(
                np.full(self.p, sign * partial),
                math.exp(_LOG_SIGY_RANGE[i]),
                sigv[i],
                nu[i],
                sign * rho,
            )
            for i, sign in enumerate((-1, 1))
        ]
        return np.minimum(*ends), np.maximum(*ends)

    def standard_errors(self, x: Floats, covariance: Floats) -> Floats:
        """Of `theta`, by the delta method. Coordinates that have none are taken as known."""
        steps = 1e-6 * np.eye(len(x))
        jacobian = np.array([self._theta(x + h) - self._theta(x - h) for h in steps]).T / 2e-6
        variances = np.einsum("ij,jk,ik->i", jacobian, np.nan_to_num(covariance), jacobian)
        missing = np.isnan(np.diag(covariance))
        missing[: self.p] = missing[: self.p].any()
        return np.where(missing, np.nan, np.sqrt(variances))

    def intervals(self, x: Floats, covariance: Floats, alpha: float) -> Floats:
        """2 × k. Symmetric on this scale, and so within each parameter's range."""
        quantile, signs = special.ndtri(1 - alpha / 2), np.array([[-1], [1]])
        errors = self.standard_errors(x, covariance)
        lower, upper = self.box()
        lower[self.p], upper[self.p] = -700, 700
        corners = np.clip(
            x + signs * quantile * np.sqrt(np.nan_to_num(np.diag(covariance))), lower, upper
        )
        ends = np.sort([self._theta(corner) for corner in corners], axis=0)
        if self.p > 1:  # φ_j mixes all the partials; stationarity keeps it within ±C(p, j)
            limits = special.comb(self.p, np.arange(1, self.p + 1))
            plain = self._theta(x) + signs * quantile * errors
            ends[:, : self.p] = np.clip(plain[:, : self.p], -limits, limits)
        return np.where(np.isnan(errors), np.nan, ends)

    def _theta(self, x: Floats) -> Floats:
        return self.parameters(x).theta

    def _pack(self, partials: Floats, sigy: float, sigv: float, nu: float, rho: float) -> Floats:
        x = [*np.arctanh(partials), math.log(sigy), math.log(sigv)]
        if self.law.nu_range:
            x.append(nu**-0.5 if self.law is StudentT else math.log(nu))
        return np.array([*x, math.atanh(rho)] if self.leverage else x)
