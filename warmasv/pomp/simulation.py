"""`simulate` draws a new series from a model."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_LENGTH, check_table_size, integer
from warmasv.data.tables import Table
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.random import Seed, fill_normal, key_from, subkey
from warmasv.pomp.model import Model, check_model


@kernel
def _draw(
    start: Callable[..., None],
    step: Callable[..., None],
    observe: Callable[..., None],
    params: Floats,
    covariates: Floats,
    shocks: int,
    key: int,
    y: Floats,
    states: Floats,
) -> None:
    series = y.shape[1]
    draws, state = np.empty(shocks + series), np.zeros((len(states), 1))
    noise, errors = draws[:shocks].reshape(shocks, 1), draws[shocks:].reshape(series, 1)
    fill_normal(subkey(key, -1), draws)
    start(state, params, noise)
    for t in range(len(y)):
        for k in range(covariates.shape[1]):
            params[k - covariates.shape[1], 0] = covariates[t, k]
        fill_normal(subkey(key, t), draws)
        step(state, params, noise, y[t - 1] if t else np.full(series, np.nan))
        observe(state, params, errors, y[t].reshape(series, 1))
        for s in range(len(states)):
            states[s, t] = state[s, 0]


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
    _draw(start, step, observe, column, covariates, model._shocks, key_from(seed), y, states)
    if not np.isfinite(y).all():
        raise ValueError(
            f"The simulation overflowed at step {np.argmin(np.isfinite(y).all(axis=1))}. "
            "Check the parameters."
        )
    hidden = pd.DataFrame(model._quantities(states, values), index)
    names = [f"{name}_observed" if name in hidden else name for name in data]
    return Table(y, index, names).join(hidden)
