"""This module draws a path of w given all the data, backwards through the lattice."""

import math

import numpy as np

from warmasv.filtering.lattice.step import Chain, Tape, Workspace, fill_sources
from warmasv.filtering.observation import has_return
from warmasv.model.jumps import Jumps
from warmasv.model.transition import shock_effect, unseen_variance
from warmasv.numerics.jit import Floats, inline, kernel


@kernel
def backward_path(chain: Chain, tape: Tape, work: Workspace, uniforms: Floats) -> Floats:
    """Draw a path. A source's chance is its probability × the density of the next p values."""
    phi, T = chain.dynamics.phi, len(uniforms)
    path, pushes = np.empty(T), np.zeros(T)  # the latter from each date's shock to the next w
    chances, errors = np.empty(len(work.positions)), np.empty(len(phi))
    root, rests = np.empty((len(phi), len(phi))), np.empty(len(phi))
    for t in range(T - 1, -1, -1):
        _, nodes, factors, _ = fill_sources(chain, tape, t, work)
        ahead, peak = min(len(phi), T - 1 - t), -math.inf
        _root_of_covariance(chain, t, ahead, tape.lag_covariances[t], root)
        for k in range(ahead):  # what the later values leave of w_{t+1+k}
            rests[k] = path[t + 1 + k] - (pushes[t + k] if k else 0.0)
            for j in range(k):
                rests[k] -= phi[j] * path[t + k - j]
        for source in range(nodes * factors):
            node, log_density = source % nodes, 0.0
            push = shock_effect(chain.dynamics) * chain.factors[source // nodes] * work.links[node]
            for k in range(ahead):
                error = rests[k] - (0.0 if k else push)
                for j in range(k, len(phi)):
                    error -= phi[j] * work.states[j - k, node]
                for j in range(k):
                    error -= root[k, j] * errors[j]
                errors[k] = error / root[k, k]
                log_density -= errors[k] ** 2 / 2
            if ahead and chain.jumps.rate:
                log_density = _log_density_with_jumps(chain.jumps, errors[0], root[0, 0])
            chances[source] = log_density if work.masses[0, source] > 0 else -math.inf
            peak = max(peak, chances[source])
        total = 0.0
        for source in range(nodes * factors):
            total += work.masses[0, source] * math.exp(chances[source] - peak)
            chances[source] = total
        source = 0
        while source < nodes * factors - 1 and chances[source] <= uniforms[t] * total:
            source += 1
        path[t], link = work.states[0, source % nodes], work.links[source % nodes]
        pushes[t] = shock_effect(chain.dynamics) * chain.factors[source // nodes] * link
    return path


@inline
def _log_density_with_jumps(jumps: Jumps, error: float, sd: float) -> float:
    """Return the log density, but for a constant, of an innovation of `error` times its `sd`."""
    wide = math.hypot(sd, jumps.sd)
    ordinary = math.log1p(-jumps.rate) - error**2 / 2
    jumped = math.log(jumps.rate * sd / wide) - ((error * sd - jumps.mean) / wide) ** 2 / 2
    return max(ordinary, jumped) + math.log1p(math.exp(-abs(ordinary - jumped)))


@kernel
def _root_of_covariance(chain: Chain, t: int, ahead: int, of_lags: Floats, root: Floats) -> None:
    """Return the Cholesky factor for the next innovations, with the lags' uncertainty added."""
    phi = chain.dynamics.phi
    for k in range(ahead):
        for m in range(k + 1):
            entry = unseen_variance(chain.dynamics, has_return(chain.obs, t + k)) * (k == m)
            for i in range(len(phi) - 1 - k):
                for j in range(len(phi) - 1 - m):
                    entry += phi[k + 1 + i] * of_lags[i, j] * phi[m + 1 + j]
            for j in range(m):
                entry -= root[k, j] * root[m, j]
            root[k, m] = math.sqrt(entry) if k == m else entry / root[m, m]
