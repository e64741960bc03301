"""This module supplies the normal mixtures that stand in for the law of log u²."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.model.laws import Gaussian, SymmetricLaw
from warmasv.numerics.elementary import exp
from warmasv.numerics.jit import Floats, kernel

_EM_ITERATIONS = 500

# Quadrature nodes in standard deviations from the mean: close in the centre, wide in the tails.
_STRETCH = np.linspace(math.asinh(-20), math.asinh(12), 192)
_NODES, _WIDTHS = np.sinh(_STRETCH), np.cosh(_STRETCH) * (_STRETCH[1] - _STRETCH[0])


class Mixture(NamedTuple):
    weights: Floats
    means: Floats
    variances: Floats


def mixture_for(law: SymmetricLaw, components: int) -> Mixture:
    """Return the published table where there is one, and otherwise a fit to the exact density."""
    if published := _published(law, components):
        return published
    mean, sd = law.log_square_mean, math.sqrt(law.log_square_variance)
    x = mean + sd * _NODES
    mass = _WIDTHS * np.exp(law.log_density(np.exp(x / 2)) + x / 2)
    start = _standardized_start(components)
    _maximize_by_em(_NODES, mass / mass.sum(), start)
    return Mixture(start.weights, mean + sd * start.means, sd**2 * start.variances)


def _published(law: SymmetricLaw, components: int) -> Mixture | None:
    table = law.log_square_mixture
    return Mixture(*np.array(table)) if table and len(table[0]) == components else None


def _standardized_start(components: int) -> Mixture:
    gaussian = Gaussian()
    mean, variance = gaussian.log_square_mean, gaussian.log_square_variance
    if published := _published(gaussian, components):
        weights, means, variances = published
    else:
        # Slices of log χ²(1) that are thin in the tails, where equal weights would leave no one.
        edges = special.ndtr(np.linspace(-3, 3, components + 1))
        weights = np.diff(edges) / (edges[-1] - edges[0])
        means = np.log(special.chdtri(1, 1 - (edges[1:] + edges[:-1]) / 2))
        variances = np.diff(np.log(special.chdtri(1, 1 - edges))) ** 2 / 2
    return Mixture(weights.copy(), (means - mean) / math.sqrt(variance), variances / variance)


@kernel
def _maximize_by_em(x: Floats, mass: Floats, mixture: Mixture) -> None:
    """Fit the mixture, in place, to a law with the given mass at the nodes x."""
    weights, means, variances = mixture
    joint, ratio = np.empty((len(weights), len(x))), np.empty(len(x))
    for _ in range(_EM_ITERATIONS):
        ratio[:] = 1e-300
        for k in range(len(weights)):
            height, mean, precision = (
                weights[k] / math.sqrt(variances[k]),
                means[k],
                1 / variances[k],
            )
            for i in range(len(x)):
                joint[k, i] = height * exp(-precision * (x[i] - mean) ** 2 / 2)
                ratio[i] += joint[k, i]
        for i in range(len(x)):
            ratio[i] = mass[i] / ratio[i]
        for k in range(len(weights)):
            weight, first, second = 1e-300, 0.0, 0.0
            for i in range(len(x)):
                share = joint[k, i] * ratio[i]
                weight += share
                first += share * x[i]
                second += share * x[i] ** 2
            weights[k], means[k] = weight, first / weight
            # A component narrower than the spacing of the nodes would collapse onto one.
            variances[k] = max(second / weight - means[k] ** 2, 1e-3)
