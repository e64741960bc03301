"""This module builds the box of nuisance parameters over which MMC maximizes the p-value."""

from typing import Any, NamedTuple

import numpy as np

from warmasv.model.autoregression import is_stationary
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats

_HALF_WIDTH = 0.3
_LARGEST_PHI = 0.999
_SMALLEST_SIGV = 0.01


def nuisance_nu_range(null: Parameters) -> tuple[float, float] | None:
    """Return the range of ν, which is a nuisance only in the leverage tests with heavy tails."""
    return null.nu_range if null.rho is not None else None


def nuisance_values(null: Parameters) -> Floats:
    nu = [null.nu] if nuisance_nu_range(null) else []
    return np.array([*null.phi, null.sigy, null.sigv, *nu])


class Box(NamedTuple):
    """This is a box of null models, whose points are `nuisance_values`."""

    null: Parameters
    centre: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, null: Parameters, eps: Any) -> "Box":
        p = len(null.phi)
        nu_range = nuisance_nu_range(null)
        centre = nuisance_values(null)
        phi_limit = _LARGEST_PHI if p == 1 else np.inf
        limits = [(-phi_limit, phi_limit)] * p + [
            (null.sigy / 100, np.inf),
            (_SMALLEST_SIGV, np.inf),
        ]
        lowest, highest = np.array([*limits, *([nu_range] if nu_range else [])]).T
        widths = _half_widths(eps, centre, p)
        lower, upper = np.maximum(centre - widths, lowest), np.minimum(centre + widths, highest)
        return cls(null, centre, np.minimum(lower, centre), np.maximum(upper, centre))

    def model_at(self, point: Floats) -> Parameters | None:
        """Return the model at a point, or None if it is not stationary."""
        p, law = len(self.null.phi), self.null.law
        phi, (sigy, sigv, *nu) = point[:p].copy(), point[p:].tolist()
        if not is_stationary(phi):
            return None
        return Parameters(phi, sigy, sigv, law.with_shape(nu=nu[0]) if nu else law, self.null.rho)


def _half_widths(eps: Any, centre: Floats, p: int) -> Floats:
    try:
        given = np.array(_HALF_WIDTH if eps is None else eps, dtype=float)
    except (TypeError, ValueError):
        given = np.array(np.nan)
    if given.shape not in ((), (p + 2,), centre.shape) or not np.all(
        (given >= 0) & (given < np.inf)
    ):
        last = ", and optionally nu" if len(centre) > p + 2 else ""
        raise ValueError(
            f"eps={eps!r} is not usable. Give one non-negative number, or a half-width for each "
            f"of {', '.join(f'phi_{j + 1}' for j in range(p))}, sigma_y and sigma_v{last}."
        )
    if given.ndim == 0:
        return np.array([*[1] * p, 0, 1, *centre[p + 2 :]], dtype=np.float64) * float(given)
    return np.concatenate([given, _HALF_WIDTH * given.any() * centre[len(given) :]])
