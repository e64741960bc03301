"""This module runs the particle filter and smoother of a long series in pieces, on all cores.

A filter forgets how it started. So each piece begins early, by a warm-up that does not count, and
ends late, so that its last dates are smoothed like the others. The pieces depend on the model and
the data alone, so the result does not depend on the number of threads.
"""

import itertools
from typing import NamedTuple

import numpy as np

from warmasv.filtering.lattice.gradient import dates_to_forget
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.particle import LAG, particle_filter
from warmasv.filtering.paths import Paths
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import parallel_map

_FORGOTTEN = 1e-4  # of the start, which is far below any swarm's own error
_FEWEST_DATES, _FEWEST_WARM_UPS = 750, 4  # in a piece
_MOST_PIECES = 32
_PARTICLES_AT_ONCE = 200_000  # each takes about a kilobyte


class _Piece(NamedTuple):
    """The filter runs from `first` to `last`, and counts from `start` to `stop`."""

    first: int
    start: int
    stop: int
    last: int


def _pieces(parameters: Parameters, obs: ObservationModel) -> list[_Piece]:
    """Cut the dates evenly. A warm-up counts returns, since a gap teaches nothing."""
    T, seen = len(obs.residuals), np.flatnonzero(~np.isnan(obs.residuals))
    warm_up = dates_to_forget(parameters, _FORGOTTEN)
    most = min(len(seen) // max(_FEWEST_DATES, _FEWEST_WARM_UPS * warm_up), _MOST_PIECES)
    count = 1 << max(most.bit_length() - 1, 0)  # a power of two, as the cores usually are
    places = np.linspace(warm_up - LAG, len(seen), count + 1).astype(int)[1:-1]
    firsts, edges = [0, *seen[places - warm_up].tolist()], [0, *seen[places].tolist(), T]
    return [
        _Piece(first, start, stop, min(stop + LAG, T))
        for first, (start, stop) in zip(firsts, itertools.pairwise(edges), strict=True)
    ]


def particle_paths(
    parameters: Parameters,
    obs: ObservationModel,
    particles: int,
    key: int,
    threads: int,
    progress: bool,
) -> tuple[Paths, Floats]:
    """Return the state's moments and the effective sample size, on each date."""
    pieces = _pieces(parameters, obs)
    paths, ess = Paths.empty(len(parameters.phi), len(obs.residuals)), np.empty(len(obs.residuals))

    def run(piece: _Piece) -> None:
        first, start, stop, last = piece
        own_key = subkey(key, -1 - start) if start else key
        own, swarm = particle_filter(
            parameters, obs.section(first, last), particles, own_key, on_progress=advance
        )
        whole = paths.w, paths.P, paths.xi_filtered, paths.log_density, ess
        found = own.w, own.P, own.xi_filtered, own.log_density, swarm.ess
        for joined, part in zip(whole, found, strict=True):
            joined[..., start:stop] = part[..., start - first : stop - first]
        if piece is pieces[0]:
            paths.presample[:] = own.presample
        if piece is pieces[-1]:
            paths.next_mean[:], paths.next_covariance[:] = own.next_mean, own.next_covariance

    dates = sum(piece.last - piece.first for piece in pieces)
    with progress_bar(dates, "particle filter", progress) as advance:
        parallel_map(run, pieces, min(threads, max(_PARTICLES_AT_ONCE // particles, 1)))
    return paths, ess
