"""This model has two volatilities and a correlation that moves (Yu and Meyer 2006)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from warmasv.data.arguments import flag
from warmasv.data.columns import aligned_table, checked_table
from warmasv.data.series import as_observations
from warmasv.data.warning_signs import data_warnings
from warmasv.exceptions import warn
from warmasv.numerics.elementary import LOG_2PI, exp, log, rough_exp, tanh
from warmasv.numerics.jit import Floats
from warmasv.pomp.model import Model
from warmasv.pomp.parameter import Parameter

# Each of the three states is an AR(1), whose mean, coefficient and spread are three rows of params.


def _start_at_means(state: Floats, params: Floats, noise: Floats) -> None:
    for s in range(3):
        for i in range(state.shape[1]):
            state[s, i] = params[3 * s, i]


def _start_stationary(state: Floats, params: Floats, noise: Floats) -> None:
    for s in range(3):
        mean, phi, sigma = params[3 * s : 3 * s + 3]
        for i in range(state.shape[1]):
            state[s, i] = mean[i] + sigma[i] / math.sqrt(1 - phi[i] ** 2) * noise[s, i]


def _step(state: Floats, params: Floats, noise: Floats, previous: Floats) -> None:
    for s in range(3):
        x, mean, phi, sigma = state[s], params[3 * s], params[3 * s + 1], params[3 * s + 2]
        for i in range(len(x)):
            x[i] = mean[i] + phi[i] * (x[i] - mean[i]) + sigma[i] * noise[s, i]


def _log_density(state: Floats, params: Floats, y: Floats, out: Floats) -> None:
    h1, h2, q, y1, y2 = state[0], state[1], state[2], y[0], y[1]
    if math.isnan(y1) or math.isnan(y2):  # the other's marginal density has no correlation in it
        h, value = (h1, y1) if math.isnan(y2) else (h2, y2)
        for i in range(len(out)):
            out[i] = -(LOG_2PI + h[i] + value**2 * rough_exp(-h[i])) / 2
        return
    r = np.empty(len(out))
    for i in range(len(out)):
        r[i] = 1 - 2 / (1 + rough_exp(q[i]))  # tanh(q/2)
    for i in range(len(out)):
        u1, u2 = y1 * rough_exp(-h1[i] / 2), y2 * rough_exp(-h2[i] / 2)
        out[i] = (u1**2 - 2 * r[i] * u1 * u2 + u2**2) / (1 - r[i] ** 2)
    for i in range(len(out)):
        out[i] = -LOG_2PI - (h1[i] + h2[i] + log(1 - r[i] ** 2) + out[i]) / 2


def _observe(state: Floats, params: Floats, noise: Floats, out: Floats) -> None:
    h1, h2, q = state
    for i in range(len(q)):
        r = tanh(q[i] / 2)
        out[0, i] = exp(h1[i] / 2) * noise[0, i]
        out[1, i] = exp(h2[i] / 2) * (r * noise[0, i] + math.sqrt(1 - r**2) * noise[1, i])


def _derived(state: Floats, params: Mapping[str, float]) -> dict[str, Floats]:
    h1, h2, q = state
    return {
        "volatility1": np.exp(h1 / 2),
        "volatility2": np.exp(h2 / 2),
        "correlation": np.tanh(q / 2),
    }


PIECES: dict[str, Any] = {
    "states": ("h1", "h2", "q"),
    "start": _start_at_means,
    "step": _step,
    "log_density": _log_density,
    "observe": _observe,
    "derived": _derived,
}
STATIONARY_PIECES = PIECES | {"start": _start_stationary}


def bivariate_sv(
    y: Any, second: Any = None, *, stationary: bool = False, missing: str = "drop"
) -> Model:
    """Build Yu and Meyer's model of two series with a dynamic correlation.

    With independent standard normals ε::

        h_{i,t} = μ_i + φ_i (h_{i,t−1} − μ_i) + σ_i ε
        q_t = ψ_0 + ψ_1 (q_{t−1} − ψ_0) + σ_ρ ε

    and y_t is normal, with standard deviations exp(h_{i,t}/2) and correlation tanh(q_t/2). Its
    parameters are `mu1`, `phi1`, `sigma1`, `mu2`, `phi2`, `sigma2`, `psi0`, `psi1` and
    `sigma_rho`. Results also report `volatility1`, `volatility2` and `correlation`.

    Parameters
    ----------
    y, second : table, or two series
        Demeaned returns.
    stationary : bool
        Start the states from their stationary laws, and not at their means.
    missing : {"drop", "gap", "raise"}
        What to do on a date that a series lacks, such as one market's holiday. "drop" keeps only
        the dates that both have. With "gap" time goes on, and the other series still counts.

    Returns
    -------
    Model

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> pomp.bivariate_sv(datasets.sp500()["2018":], datasets.wti()).data.shape
    (248, 2)
    """
    table, counts = checked_table(
        aligned_table(y if second is None else (y, second), missing), missing
    )
    if table.shape[1] != 2:
        raise ValueError(f"y has {table.shape[1]} series. Give two columns, or two series.")
    parameters = []
    for i, column in enumerate(table[counts].to_numpy().T, start=1):
        values = as_observations(column[~np.isnan(column)]).values
        warn(data_warnings(values, values, levels_expected=False, takes_logs=False))
        level = math.log(np.mean(values**2))
        parameters += [
            Parameter(f"mu{i}", (level - 1, level), rw_sd=0.01),
            Parameter(f"phi{i}", (0.85, 0.99), "correlation", 0.01),
            Parameter(f"sigma{i}", (0.1, 0.4), "log", 0.01),
        ]
    correlation = np.nan_to_num(table.corr().to_numpy()[0, 1])  # gaps may leave one common date
    level = 2 * math.atanh(np.clip(correlation, -0.99, 0.99))
    parameters += [
        Parameter("psi0", (level - 0.5, level + 0.5), rw_sd=0.01),
        Parameter("psi1", (0.85, 0.99), "correlation", 0.01),
        Parameter("sigma_rho", (0.05, 0.3), "log", 0.01),
    ]
    pieces = STATIONARY_PIECES if flag("stationary", stationary) else PIECES
    return Model(
        table, parameters, **pieces, name="bivariate SV model", cache=True, missing=missing
    )
