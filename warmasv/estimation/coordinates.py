"""This module maps parameters to a scale where every point is valid, and finds intervals there."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.model.autoregression import from_partials, partial_autocorrelations
from warmasv.model.declaration import Parameter
from warmasv.numerics.jit import Floats


class Coordinates(NamedTuple):
    """This puts each parameter under its declared transform. The first p are φ's partials."""

    declared: tuple[Parameter, ...]
    p: int
    fixed: Mapping[str, float] = {}  # the parameters that are held, and so have no coordinate

    @classmethod
    def holding(
        cls, declared: tuple[Parameter, ...], p: int, fixed: Mapping[str, float]
    ) -> "Coordinates":
        """Leave out the fixed parameters. If some of φ is fixed, the rest has no partials."""
        if any(lag.name in fixed for lag in declared[:p]):
            limits = special.comb(p, np.arange(1, p + 1))  # of a stationary φ
            lags = zip(declared, limits, strict=False)
            declared, p = (
                (*(Parameter(a.name, searched=(-c, c)) for a, c in lags), *declared[p:]),
                0,
            )
        return cls(tuple(each for each in declared if each.name not in fixed), p, fixed)

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.declared]

    def point(self, values: Mapping[str, float]) -> Floats:
        """Transform values by name. One that is not given, or is NaN, takes its declared start."""
        theta = np.array([values.get(name, np.nan) for name in self.names], float)
        theta = np.where(np.isnan(theta), [parameter.start for parameter in self.declared], theta)
        theta[: self.p] = partial_autocorrelations(theta[: self.p])
        return self.forward(theta)

    def values(self, x: Floats) -> dict[str, float]:
        return dict(zip(self.names, self._theta(x).tolist(), strict=True)) | dict(self.fixed)

    def box(self) -> Floats:
        """Return the lower and the upper corner of the search."""
        return self._corners([parameter.searched for parameter in self.declared])

    def box_of_starts(self) -> Floats:
        return self._corners([each.safe_starts or each.searched for each in self.declared])

    def jacobian(self, x: Floats) -> Floats:
        """Return the derivative of each value, down the rows, in each coordinate."""
        inverse = self.natural(x)
        pairs = zip(self.declared, inverse.tolist(), strict=True)
        jacobian = np.diag([parameter.transform.slope(value) for parameter, value in pairs])
        for k in range(self.p if self.p > 1 else 0):  # φ is linear in each partial
            at_one, at_zero = inverse[: self.p].copy(), inverse[: self.p].copy()
            at_one[k], at_zero[k] = 1, 0
            jacobian[: self.p, k] = jacobian[k, k] * (
                from_partials(at_one) - from_partials(at_zero)
            )
        return jacobian

    def standard_errors(self, x: Floats, covariance: Floats) -> Floats:
        """Return the values' errors by the delta method. A coordinate without one is held fixed."""
        jacobian = self.jacobian(x)
        variances = np.einsum("ij,jk,ik->i", jacobian, np.nan_to_num(covariance), jacobian)
        missing = np.isnan(np.diag(covariance))
        missing[: self.p] = missing[: self.p].any()
        return np.where(missing, np.nan, np.sqrt(variances))

    def intervals(self, x: Floats, covariance: Floats, alpha: float) -> Floats:
        """Return 2 × k limits, symmetric on this scale and so within each parameter's range."""
        quantiles = np.array([[-1], [1]]) * special.ndtri(1 - alpha / 2)
        errors = self.standard_errors(x, covariance)
        corners = np.clip(x + quantiles * np.sqrt(np.nan_to_num(np.diag(covariance))), *self.box())
        ends = np.sort([self._theta(corner) for corner in corners], axis=0)
        if self.p > 1:  # φ_j mixes all the partials; stationarity keeps it within ±C(p, j)
            limits = special.comb(self.p, np.arange(1, self.p + 1))
            plain = self._theta(x) + quantiles * errors
            ends[:, : self.p] = np.clip(plain[:, : self.p], -limits, limits)
        return np.where(np.isnan(errors), np.nan, ends)

    def _theta(self, x: Floats) -> Floats:
        theta = self.natural(x)
        theta[: self.p] = from_partials(theta[: self.p])
        return theta

    def natural(self, x: Floats) -> Floats:
        """Return the values, with the partials in place of φ. `forward` is the way back."""
        pairs = zip(self.declared, x.tolist(), strict=True)
        return np.array([parameter.transform.inverse(value) for parameter, value in pairs])

    def forward(self, values: Floats) -> Floats:
        pairs = zip(self.declared, values.tolist(), strict=True)
        return np.array([parameter.transform.forward(value) for parameter, value in pairs])

    def _corners(self, intervals: list[tuple[float, float]]) -> Floats:
        return np.sort([self.forward(ends) for ends in np.array(intervals, float).T], axis=0)
