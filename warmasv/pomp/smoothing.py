"""`smooth` estimates the states given the later data too, by a fixed lag.

Paths that are traced back through the particles' ancestors soon share one. So each date is traced
back from only so many dates later, and the paths of independent filters are pooled.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_LENGTH, check_table_size, integer
from warmasv.data.dates import label_text
from warmasv.exceptions import AccuracyWarning, SVWarning, warn
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.particles import Indices, gather, normalize, resample
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, fill_normal, key_from, subkey, uniform
from warmasv.numerics.threads import parallel_map, thread_count
from warmasv.pomp.engine import checked_particles
from warmasv.pomp.filtering import MAX_FILTERS, failure_warnings
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.pieces import Piece
from warmasv.pomp.summaries import BAND, Distributions, checked_levels, summarized

_FEWEST_PATHS = 30  # a mean of so many is off by a fifth of the state's standard deviation
_BLOCKS_IN_A_LAG = 4  # the dates of a block are traced back together


@kernel
def _filter(
    start: Piece,
    step: Piece,
    log_density: Piece,
    y: Floats,
    covariates: Floats,
    params: Floats,
    noise: Floats,
    key: int,
    first: int,
    state: Floats,
    states: Floats,
    parents: Indices,
    ess: Floats,
) -> None:
    """Filter some dates, and write each one's resampled `states` and their `parents`.

    `y` begins with a row of NaN, which comes before the first date.
    """
    weights = np.empty(state.shape[1])
    for row in range(len(states)):
        t = first + row
        for k in range(covariates.shape[1]):
            params[k - covariates.shape[1], 0] = covariates[t, k]
        if t == 0:
            fill_normal(subkey(key, -1), noise.reshape(-1))
            start(state, params, noise)
        fill_normal(subkey(key, t), noise.reshape(-1))
        step(state, params, noise, y[t])
        weights[:] = 0
        if not np.isnan(y[t + 1]).all():
            log_density(state, params, y[t + 1], weights)
        ess[t] = normalize(weights)[1]
        resample(weights, uniform(key, -2 - t), parents[row])
        for s in range(len(state)):
            gather(state[s], parents[row], states[row, s])
            state[s] = states[row, s]


class _Genealogy:
    """This is one particle filter, which keeps the states and the parents of its latest dates."""

    def __init__(self, model: Model, values: Floats, particles: int, key: int) -> None:
        start, step, density = map(model._compiled, ("start", "step", "log_density"))
        y = np.vstack([model._values[:1] * np.nan, model._values])
        params, noise = model._params_table(values, particles), np.empty((model._shocks, particles))
        self.filter = partial(
            _filter, start, step, density, y, model._covariate_values, params, noise, key
        )
        self.state, self.ess = np.zeros((len(model.states), particles)), np.empty(len(y) - 1)
        self.reached, self.states, self.parents = 0, list[Floats](), list[Indices]()

    def smoothed(self, dates: int, stop: int) -> tuple[Floats, Floats]:
        """Filter up to `stop`, and give up the oldest dates as the paths from there have them.

        Returns their states × dates × particles, and the sum of each date's squared family sizes.
        """
        states = np.empty((stop - self.reached, *self.state.shape))
        parents = np.empty((len(states), self.state.shape[1]), np.uint32)
        self.filter(self.reached, self.state, states, parents, self.ess)
        self.reached = stop
        self.states.extend(states)
        self.parents.extend(parents)
        paths: Indices = np.arange(self.state.shape[1], dtype=np.uint32)
        draws, squares = [], []
        for row in reversed(range(len(self.states))):
            if row < dates:
                draws.append(self.states[row][:, paths])
            paths = self.parents[row][paths]
            if row < dates:
                squares.append((np.bincount(paths) ** 2).sum())
        del self.states[:dates], self.parents[:dates]
        return np.stack(draws[::-1], axis=1), np.array(squares[::-1], float)


def smooth(
    model: Model,
    params: Mapping[str, float],
    particles: int = 2000,
    reps: int = 10,
    seed: Seed = None,
    *,
    lag: int | None = 100,
    quantiles: Sequence[float] = BAND,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Distributions:
    """Estimate the states on each date, given the later observations too.

    Parameters
    ----------
    model, params, particles, seed, n_jobs, progress
        As in `pfilter`.
    reps : int
        The number of independent filters, whose paths are pooled.
    lag : int or None
        A date's states are those given at least so many later dates. It must outlast what the data
        can say of an earlier state, but a longer one leaves fewer distinct paths. None takes all.
    quantiles : sequence of float
        The levels of the table's quantiles. The outer two make the plot's band.

    Returns
    -------
    Distributions
        Its table also has `paths`: the number of distinct paths that each date's draws are worth.

    Warns
    -----
    AccuracyWarning
        If few distinct paths remain on some date, or every particle fails.

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2009":"2010"])
    >>> params = dict(sigma_nu=0, mu_h=0, phi=0.984, sigma_eta=0.96, G_0=-1.08, H_0=1.5)
    >>> volatility = pomp.smooth(model, params, seed=1, lag=40).to_frame()["volatility"]
    >>> f"{volatility.idxmax():%Y-%m}"
    '2009-03'
    """
    check_model(model)
    values, count, T = (
        model._vector(params),
        checked_particles(model, particles),
        len(model._values),
    )
    filters, levels = integer("reps", reps, 1, MAX_FILTERS), checked_levels(quantiles)
    later = T if lag is None else min(integer("lag", lag, 0, MAX_LENGTH), T)
    block, key, threads = max(later // _BLOCKS_IN_A_LAG, 1), key_from(seed), thread_count(n_jobs)
    kept = min(later + block, T) * (len(model.states) + 1)
    check_table_size("The paths", kept, count * filters, "Lower lag, particles or reps.")
    runs, parts = [_Genealogy(model, values, count, subkey(key, k)) for k in range(filters)], []
    with progress_bar(T, "smoothing", progress) as advance:
        for first in range(0, T, block):
            dates, stop = min(block, T - first), min(first + block + later, T)
            step = partial(_Genealogy.smoothed, dates=dates, stop=stop)
            draws, squares = zip(*parallel_map(step, runs, threads), strict=True)
            quantities = model._quantities(np.concatenate(draws, axis=2), values)
            worth = (count * filters) ** 2 / np.sum(squares, axis=0)
            parts.append(summarized(quantities, levels, with_sd=True).assign(paths=worth))
            advance(dates)
    table = pd.concat(parts).set_axis(index := model._data.index)
    warnings = failure_warnings(index[np.any([run.ess == 0 for run in runs], axis=0)])
    warn(warnings := warnings + _collapse_warnings(paths := table["paths"]))
    facts = {
        "data": model._describe(),
        "filters": f"{filters:,} of {count:,} particles, with a lag of {later:,}",
        "distinct paths": f"median {paths.median():,.0f}, least {paths.min():,.0f}",
    }
    title = f"Smoothed states of the {model.name}"
    return Distributions(warnings, title, facts, table, list(quantities), levels)


def _collapse_warnings(paths: pd.Series) -> tuple[SVWarning, ...]:
    if paths.min() >= _FEWEST_PATHS:
        return ()
    message = (
        f"On {(paths < _FEWEST_PATHS).sum():,} of the dates, fewer than {_FEWEST_PATHS} distinct "
        f"paths remain: {paths.min():.0f} at {label_text(paths.idxmin())}. The states there are "
        "noisy, and their bands too narrow. Raise reps or particles, or lower lag."
    )
    return (AccuracyWarning(message),)
