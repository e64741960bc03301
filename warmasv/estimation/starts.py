"""This module chooses where the search for the maximum likelihood begins."""

import contextlib
import math

import numpy as np

from warmasv.estimation.moments import Settings, estimate, sample_moments
from warmasv.estimation.surface import Surface
from warmasv.filtering.kalman import mixture_loglik
from warmasv.model.autoregression import is_stationary
from warmasv.model.laws import ClassicLaw, Gaussian
from warmasv.numerics.jit import Floats, interpreted

_BLOCKS = (10, 100)
_GENERIC = ((0.95, 0.25), (0.5, 0.6), (-0.5, 0.6))  # φ_1 and σ_v
_SLOW_DRIFT = {"phi_1": 0.995, "sigma_v": 0.03, "rho": 0.0}
_PERSISTENT = {"phi_1": 0.97, "sigma_v": 0.2}
_LARGEST_START = 0.99  # root of φ
_OFFSET = 1e-5  # this δ keeps zeros from passing for days of extreme calm


def starts(surface: Surface) -> list[Floats]:
    """Return closed-form estimates and generic values, well inside the box, the best first."""
    generic = [
        {"phi_1": phi, "sigma_v": sigv, "sigma_y": math.exp(-(sigv**2) / (1 - phi**2) / 4)}
        for phi, sigv in _GENERIC
    ]
    points = [
        surface.point(values | {"sigma_y": values["sigma_y"] * surface.scale})
        for values in [*generic, *_closed_forms(surface)]
    ]
    points = [np.clip(point, *surface.coordinates.box_of_starts()) for point in points]
    points = [_stationary_near(surface, point) for point in points]
    return sorted(points, key=lambda x: -_quick_loglik(surface, x))


def _stationary_near(surface: Surface, x: Floats) -> Floats:
    """Where some of φ is fixed, move the rest towards its most stable values as far as needed."""
    if surface.coordinates.p:
        return x
    from scipy.optimize import minimize

    count = sum(name.startswith("phi_") for name in surface.coordinates.names)

    def largest_root(lags: Floats) -> float:
        phi = surface.parameters(np.append(lags, x[count:])).phi
        return float(np.abs(np.roots([1, *-phi])).max())

    stable = minimize(largest_root, np.zeros(count), method="Nelder-Mead").x if count else x[:0]
    for share in np.linspace(0, 1, 101):
        if largest_root(lags := x[:count] + share * (stable - x[:count])) < _LARGEST_START:
            break
    if largest_root(lags) >= 1:
        raise ValueError("No phi with these fixed values is stationary. Give smaller ones.")
    return np.append(lags, x[count:])


def _quick_loglik(surface: Surface, x: Floats) -> float:
    """Return the Gaussian mixture filter's log-likelihood, which is enough to rank the starts."""
    given = surface.parameters(x)
    sigy = given.sigy / surface.scale * math.sqrt(given.law.symmetric.variance)
    gaussian = given._replace(sigy=sigy, law=Gaussian())
    loglik = mixture_loglik(gaussian, surface.standardized, _OFFSET)
    return float(np.nan_to_num(loglik, nan=-np.inf))


def slow_drift(surface: Surface, x: Floats) -> Floats:
    """Return a start at which w drifts slowly, which only a weak signal needs."""
    _, constant = surface.constant_volatility(x)
    return surface.point(surface.values(x) | constant | _SLOW_DRIFT)


def persistent(surface: Surface, x: Floats) -> Floats:
    """Return a start that leaves the large returns to the tails, and not to a short memory."""
    _, constant = surface.constant_volatility(x)
    return surface.point(constant | _PERSISTENT)


def _closed_forms(surface: Surface) -> list[dict[str, float]]:
    """Fit the standardized residuals. A law that has no closed form takes the Gaussian one."""
    model, y, found = surface.model, surface.standardized, []
    law = model.law if issubclass(model.law, ClassicLaw) else Gaussian
    for J in _BLOCKS:
        if 2 * model.p + 4 * J <= len(y):
            settings = Settings(
                p=model.p, J=J, kind=law.kind, leverage=model.leverage, delta=_OFFSET
            )
            # Compiling the whole estimator would add seconds to the first run of `svp_mle`.
            with contextlib.suppress(ArithmeticError), np.errstate(all="ignore"):
                moments = interpreted(sample_moments)(y, settings, np.empty(len(y)))
                found.append(interpreted(estimate)(moments, settings, model.p))
    return [
        {f"phi_{j + 1}": phi for j, phi in enumerate(each.phi)}
        | {"sigma_y": each.sigy, "sigma_v": each.sigv, "nu": each.nu, "rho": each.rho}
        for each in found
        if each.sigv > 0 and is_stationary(each.phi)
    ]
