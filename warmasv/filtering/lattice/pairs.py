"""The SV(2) filter on a joint grid of the log-variance w and its lag.

The usual filter takes the lag as normal, which is wrong in the far tail that explains a crash. This
one is much slower, so it is run only on the last dates of a series, and only if they hold a crash.
"""

import math

import numpy as np

from warmasv.filtering.lattice import moves
from warmasv.filtering.lattice.nodes import Lattice, nodes_from
from warmasv.filtering.lattice.step import Chain, significant
from warmasv.filtering.mixtures import NormalMixture
from warmasv.filtering.observation import (
    ObservationModel,
    has_measure,
    has_return,
    link,
    log_density,
    log_measure_density,
)
from warmasv.model.parameters import Parameters
from warmasv.model.transition import shock_effect, unseen_variance
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.lanes import LANES, add_to, load, padded, store
from warmasv.numerics.threads import stop_if_abandoned

_NODES_PER_SD = 0.8
_MOST_NODES = 3000  # along each side


@kernel
def _at_nodes(chain: Chain, t: int, first: int, count: int) -> Floats:
    """Return the log density and the link at each node."""
    out = np.zeros((2, count))
    for i in range(0, count, LANES):
        w = nodes_from(chain.lattice, first + i)
        store(out[0], i, log_density(chain.obs, t, w))
        if has_measure(chain.obs, t):
            add_to(out[0], i, log_measure_density(chain.obs, t, w, link(chain.obs, t, w)))
        if chain.leverage and has_return(chain.obs, t):
            store(out[1], i, link(chain.obs, t, w))
    return out


@kernel
def _move(
    chain: Chain,
    t: int,
    lag_first: int,
    posterior: Floats,
    means: Floats,
    window: tuple[int, int],
    bands: moves.Bands,
) -> Floats:
    """Step from the law of (w, lag) to that of (w, next w). `means` lack the lag's part."""
    _, dynamics, lattice, factors, _, _ = chain
    normal = moves.normal_kernel(unseen_variance(dynamics, has_return(chain.obs, t)), lattice)
    out, room = np.zeros((len(posterior), window[1])), len(factors) * posterior.shape[1]
    positions, masses = np.empty(room), np.empty((1, room))
    for i in range(len(posterior)):
        start, count = significant(posterior[i], lattice.cutoff)
        for q in range(len(factors)):
            for j in range(0, count, LANES):
                mean = means[i, q] + dynamics.phi[1] * nodes_from(lattice, lag_first + start + j)
                store(positions, q * count + j, (mean - lattice.origin) / lattice.spacing)
                probability = load(posterior[i], start + j) * lattice.factor_weights[q]
                store(masses[0], q * count + j, probability)
        moves.propagate(positions, masses, len(factors) * count, normal, window, bands, out[i:], 0)
    return out


def predict_with_pairs(
    parameters: Parameters, obs: ObservationModel, lattice: Lattice, start: NormalMixture
) -> NormalMixture | None:
    """Filter from the law `start` to the one after the data, or return None for too many nodes."""
    dynamics = parameters.dynamics
    own_sd = math.sqrt(unseen_variance(dynamics, True)) / math.hypot(1, *dynamics.phi)
    lattice = lattice._replace(spacing=min(lattice.spacing, own_sd / _NODES_PER_SD))
    chain, (mean, covariance) = Chain.of(parameters, obs, lattice), start.moments()
    reach = math.sqrt(-2 * math.log(lattice.cutoff)) / lattice.spacing  # in nodes, for a unit sd
    first = lag_first = int(mean.min() / lattice.spacing - reach * covariance.max() ** 0.5)
    count = padded(int(np.ptp(mean) / lattice.spacing + 2 * reach * covariance.max() ** 0.5) + 1)
    if count > _MOST_NODES:
        return None
    w, (a, b, _, c) = lattice.nodes(first, count), np.linalg.inv(covariance).ravel()
    now, lag = w[:, None] - mean[0], w - mean[1]
    joint = np.exp(-(a * now**2 + 2 * b * now * lag + c * lag**2) / 2)

    for t in range(len(obs.residuals)):
        stop_if_abandoned()
        logs, links = _at_nodes(chain, t, first, len(joint))
        joint *= np.exp(np.minimum(logs - logs[joint.any(axis=1)].max(), 0))[:, None]
        joint /= joint.sum()
        skipped, count = significant(joint.sum(axis=1), lattice.cutoff)
        rows, first = slice(skipped, skipped + count), first + skipped
        shifts = shock_effect(dynamics) * np.outer(links[rows], chain.factors)
        means = dynamics.phi[0] * lattice.nodes(first, count)[:, None] + shifts
        from_lag = dynamics.phi[1] * lattice.nodes(lag_first, joint.shape[1])
        margin = reach * math.sqrt(unseen_variance(dynamics, has_return(obs, t))) + 2
        low = int((means.min() + from_lag.min()) / lattice.spacing - margin)
        window = low, padded(int((means.max() + from_lag.max()) / lattice.spacing + margin) - low)
        if window[1] > 2 * _MOST_NODES:
            return None
        bands = moves.Bands.of(len(chain.factors) * joint.shape[1], window[1])
        moved = _move(chain, t, lag_first, joint[rows], means, window, bands)
        joint, first, lag_first = np.ascontiguousarray(moved.T), low, first

    at, lag_at = np.nonzero(joint > lattice.cutoff)
    pairs = lattice.spacing * np.array([first + at, lag_first + lag_at])
    return NormalMixture(joint[at, lag_at] / joint[at, lag_at].sum(), pairs, np.zeros((2, 2)))
