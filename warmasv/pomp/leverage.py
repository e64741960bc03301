"""This model is stochastic volatility whose leverage follows a random walk (Bretó 2014)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from warmasv.data.series import as_observations
from warmasv.data.warning_signs import data_warnings
from warmasv.exceptions import warn
from warmasv.numerics.elementary import LOG_2PI, rough_exp
from warmasv.numerics.jit import Floats
from warmasv.pomp.model import Model
from warmasv.pomp.parameter import Parameter

# The volatility exp(H/2) is carried as a third state, which saves an exponential at each step.


def _start(state: Floats, params: Floats, noise: Floats) -> None:
    for i in range(state.shape[1]):
        state[0, i], state[1, i] = params[4, i], params[5, i]
        state[2, i] = rough_exp(state[1, i] / 2)


def _step(state: Floats, params: Floats, noise: Floats, previous: Floats) -> None:
    # Unpacking `state` would lose the layout that lets the loops vectorize.
    G, H, volatility, shock = state[0], state[1], state[2], noise[1]
    sigma_nu, mu_h, phi, sigma_eta, y = params[0], params[1], params[2], params[3], previous[0]
    for i in range(len(G)):
        G[i] += sigma_nu[i] * noise[0, i]
    # An unobserved return has a standard normal shock, so the next step is as without leverage.
    if not math.isnan(y):
        for i in range(len(G)):
            e = rough_exp(-abs(G[i]))  # R = ±(1 − e²)/(1 + e²), and √(1 − R²) = 2e/(1 + e²)
            leverage, own = math.copysign(1 - e * e, G[i]) * y, 2 * e * shock[i] * volatility[i]
            shock[i] = (leverage + own) / ((1 + e * e) * volatility[i])
    for i in range(len(H)):
        s = sigma_eta[i] * math.sqrt(1 - phi[i] ** 2)
        H[i] = mu_h[i] + phi[i] * (H[i] - mu_h[i]) + s * shock[i]
    for i in range(len(H)):
        volatility[i] = rough_exp(H[i] / 2)


def _log_density(state: Floats, params: Floats, y: Floats, out: Floats) -> None:
    H, volatility, value = state[1], state[2], y[0]
    for i in range(len(H)):
        out[i] = -(LOG_2PI + H[i] + (value / volatility[i]) ** 2) / 2


def _observe(state: Floats, params: Floats, noise: Floats, out: Floats) -> None:
    for i in range(state.shape[1]):
        out[0, i] = state[2, i] * noise[0, i]


def _derived(state: Floats, params: Mapping[str, float]) -> dict[str, Floats]:
    return {"R": np.tanh(state[0])}


PIECES: dict[str, Any] = {
    "states": ("G", "H", "volatility"),
    "start": _start,
    "step": _step,
    "log_density": _log_density,
    "observe": _observe,
    "derived": _derived,
}


def stochastic_leverage(y: ArrayLike, *, missing: str = "raise") -> Model:
    """Build Bretó's model, in which the leverage R_t = tanh(G_t) wanders.

    With s = σ_η √(1 − φ²) and independent standard normals ε::

        G_t = G_{t−1} + σ_ν ε
        H_t = μ_h (1 − φ) + φ H_{t−1} + s R_t y_{t−1} exp(−H_{t−1}/2) + s √(1 − R_t²) ε
        y_t = exp(H_t/2) ε

    Its parameters are `sigma_nu`, `mu_h`, `phi`, `sigma_eta`, `G_0` and `H_0`. At ``sigma_nu=0``
    the leverage is fixed. Results also report `R`.

    Parameters
    ----------
    y : series
        Demeaned returns. The box of starts is that of Ionides' course, for daily index returns in
        percent; for returns of a very different size it moves with them.
    missing : {"raise", "drop", "gap"}
        What NaN in y is. Over a gap time goes on, and the missing return's shock is drawn.

    Returns
    -------
    Model

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> y = datasets.sp500()
    >>> pomp.stochastic_leverage(y - y.mean()).states
    ('G', 'H', 'volatility')
    """
    values = as_observations(y, missing=missing).values
    values = values[~np.isnan(values)]
    warn(data_warnings(values, values, levels_expected=False, takes_logs=False))
    level = math.log(np.mean(values**2))
    shift = level if abs(level) > 1 else 0.0
    parameters = [
        Parameter("sigma_nu", (0.005, 0.05), "log"),
        Parameter("mu_h", (shift - 1, shift)),
        Parameter("phi", (0.95, 0.99), "correlation"),
        Parameter("sigma_eta", (0.5, 1), "log"),
        Parameter("G_0", (-2, 2), rw_sd=0.1, initial=True),
        Parameter("H_0", (shift - 1, shift + 1), rw_sd=0.1, initial=True),
    ]
    name = "stochastic-leverage model"
    return Model(y, parameters, **PIECES, name=name, cache=True, missing=missing)
