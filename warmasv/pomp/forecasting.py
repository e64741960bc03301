"""`forecast` simulates the states and the observations ahead, from the filtered particles."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_HORIZON, check_table_size, integer
from warmasv.data.dates import following
from warmasv.exceptions import warn
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.random import Seed, key_from, subkey
from warmasv.numerics.threads import thread_count
from warmasv.pomp.engine import checked_particles, empty_output, filter_chunks
from warmasv.pomp.filtering import failure_warnings
from warmasv.pomp.model import Model, check_model, used_covariates
from warmasv.pomp.pieces import Piece, compiled, covariates_named
from warmasv.pomp.simulation import draw_path, with_observations
from warmasv.pomp.summaries import BAND, Distributions, checked_levels, summarized


@kernel
def _draw_paths(
    step: Piece,
    observe: Piece,
    params: Floats,
    covariates: Floats,
    shocks: int,
    key: int,
    starts: Floats,
    previous: Floats,
    y: Floats,
    states: Floats,
) -> None:
    """Take the particles on one at a time, since each has its own earlier observations."""
    for i in range(len(starts)):
        state = starts[i].reshape(-1, 1)
        own = subkey(key, i)
        draw_path(step, observe, params, covariates, shocks, own, state, previous, y[i], states[i])


def _unobserved(state: Floats, params: Floats, noise: Floats, out: Floats) -> None:
    out[:] = np.nan


def _future_covariates(model: Model, given: Any, dates: pd.Index) -> Floats:
    names = [name for role, f in model._pieces.items() for name in covariates_named(f, role)]
    if given is None and names:
        raise ValueError(
            f"The model has the covariate {names[0]}. Give its next {len(dates):,} values, as in "
            f"covariates={{{names[0]!r}: values}}."
        )
    table = used_covariates(given, model._pieces, dates, np.ones(len(dates), bool))
    return np.array(table, float, order="C")


def forecast(
    model: Model,
    params: Mapping[str, float],
    H: int = 1,
    particles: int = 10_000,
    seed: Seed = None,
    *,
    covariates: Any = None,
    quantiles: Sequence[float] = BAND,
    n_jobs: int | None = None,
) -> Distributions:
    """Forecast the states and the observations on each of the H dates after the data.

    Parameters
    ----------
    model, params, particles, seed, n_jobs
        As in `pfilter`. A model without an `observe` piece has only its states forecast, and they
        move as they do over a gap.
    H : int
        The horizon.
    covariates : table or mapping, optional
        The model's covariates on those dates: dated, or with H rows.
    quantiles : sequence of float
        The levels of the table's quantiles. The outer two make the plot's band.

    Returns
    -------
    Distributions

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2018"])
    >>> params = dict(sigma_nu=0, mu_h=0, phi=0.984, sigma_eta=0.96, G_0=-1.08, H_0=-1.5)
    >>> ahead = pomp.forecast(model, params, 100, seed=1).to_frame()
    >>> bool(ahead["volatility"].iloc[0] > ahead["volatility"].iloc[-1])
    True
    """
    check_model(model)
    values, count = model._vector(params), checked_particles(model, particles)
    days, levels, key = integer("H", H, 1, MAX_HORIZON), checked_levels(quantiles), key_from(seed)
    series, size, dates = (
        model._values.shape[1],
        len(model.states),
        following(model._data.index, days),
    )
    check_table_size("The paths", days * (series + size), count, "Lower H or particles.")
    future, output = _future_covariates(model, covariates, dates), empty_output(model)
    chunks = filter_chunks(
        model, values, count, subkey(key, 0), output, record=True, threads=thread_count(n_jobs)
    )
    starts = deque(chunks, maxlen=1).pop()[:, -1].T.copy()

    is_observed = "observe" in model._pieces
    observe = (
        model._compiled("observe")
        if is_observed
        else compiled(_unobserved, "observe", True, "", 0, ())
    )
    y, states = np.empty((count, days, series)), np.empty((count, size, days))
    pieces, column = (model._compiled("step"), observe), model._params_table(values, 1)
    last = model._values[-1]
    _draw_paths(*pieces, column, future, model._shocks, subkey(key, 1), starts, last, y, states)
    if not np.isfinite(states).all() or (is_observed and not np.isfinite(y).all()):
        raise ValueError("Some paths are not finite. Check the parameters, or lower H.")

    hidden = model._quantities(np.ascontiguousarray(states.transpose(1, 2, 0)), values)
    observed = dict(zip(model._data, y.T, strict=True)) if is_observed else {}
    draws = with_observations(observed, hidden)
    table = summarized(draws, levels, with_sd=True).set_axis(dates)
    warn(warnings := failure_warnings(model._data.index[np.isinf(output.log_density)]))
    facts = {"data": model._describe(), "paths": f"{count:,} of {days:,} dates"}
    names = [*hidden, *(name for name in draws if name not in hidden)]
    return Distributions(warnings, f"Forecast of the {model.name}", facts, table, names, levels)
