"""`simulate` draws a new series from a model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_LENGTH, check_table_size, integer
from warmasv.data.tables import Table
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.random import Seed, fill_normal, key_from, subkey
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.pieces import Piece


@kernel
def draw_path(
    step: Piece,
    observe: Piece,
    params: Floats,
    covariates: Floats,
    shocks: int,
    key: int,
    state: Floats,
    previous: Floats,
    y: Floats,
    states: Floats,
) -> None:
    """Take one particle on from its `state` and the `previous` observation, and write its path."""
    series = y.shape[1]
    draws = np.empty(shocks + series)
    noise, errors = draws[:shocks].reshape(shocks, 1), draws[shocks:].reshape(series, 1)
    for t in range(len(y)):
        for k in range(covariates.shape[1]):
            params[k - covariates.shape[1], 0] = covariates[t, k]
        fill_normal(subkey(key, t), draws)
        step(state, params, noise, y[t - 1] if t else previous)
        observe(state, params, errors, y[t].reshape(series, 1))
        for s in range(len(states)):
            states[s, t] = state[s, 0]


@kernel
def _first_state(
    start: Piece, params: Floats, shocks: int, series: int, key: int, state: Floats
) -> None:
    draws = np.empty(shocks + series)
    fill_normal(subkey(key, -1), draws)
    start(state, params, draws[:shocks].reshape(shocks, 1))


def with_observations(y: Mapping[str, Floats], hidden: Mapping[str, Floats]) -> dict[str, Floats]:
    """Put the observed series before the hidden quantities, under names that differ from theirs."""
    return {f"{name}_observed" if name in hidden else name: y[name] for name in y} | dict(hidden)


def simulate(
    model: Model, params: Mapping[str, float], n: int | None = None, seed: Seed = None
) -> pd.DataFrame:
    """Draw observations and their hidden states.

    Parameters
    ----------
    model, params, seed
        As in `pfilter`. The model needs an `observe` piece.
    n : int, optional
        The length. By default the series has the length and the dates of the model's data, with
        no gaps. A model with covariates uses their first `n` rows.

    Returns
    -------
    pandas.DataFrame
        The observed series under the names they have in the data, then the states and what the
        model derives from them.

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> params = dict(sigma_nu=0.01, mu_h=0, phi=0.98, sigma_eta=0.9, G_0=-1, H_0=0)
    >>> list(pomp.simulate(pomp.stochastic_leverage(datasets.sp500()), params, 100, seed=1))
    ['sp500', 'G', 'H', 'volatility', 'R']
    """
    check_model(model)
    if "observe" not in model._pieces:
        raise ValueError("This model cannot draw observations. Give pomp.Model an observe piece.")
    values, data = model._vector(params), model._data
    index = data.index if n is None else pd.RangeIndex(integer("n", n, 1, MAX_LENGTH))
    if len(model._covariates.columns) and len(index) > len(data):
        raise ValueError(
            f"n={n} is beyond the model's covariates, which have {len(data):,} dates. Lower n, or "
            "build the model on longer ones."
        )
    check_table_size("The simulation", len(index), data.shape[1] + len(model.states), "Lower n.")
    y, states = np.empty((len(index), data.shape[1])), np.empty((len(model.states), len(index)))
    start, step, observe = (model._compiled(role) for role in ("start", "step", "observe"))
    column, covariates = model._params_table(values, 1), model._covariate_values
    key, state, before = key_from(seed), np.zeros((len(states), 1)), np.full(y.shape[1], np.nan)
    _first_state(start, column, model._shocks, y.shape[1], key, state)
    draw_path(step, observe, column, covariates, model._shocks, key, state, before, y, states)
    if not np.isfinite(y).all():
        raise ValueError(
            f"The simulation overflowed at step {np.argmin(np.isfinite(y).all(axis=1))}. "
            "Check the parameters."
        )
    observed = dict(zip(data, y.T, strict=True))
    return Table(with_observations(observed, model._quantities(states, values)), index)
