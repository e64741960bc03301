"""A linear Gaussian model, written as a user would, with statsmodels' exact likelihood for it."""

import math

import numpy as np
from scipy import signal
from statsmodels.tsa.statespace.sarimax import SARIMAX

from warmasv import pomp

TRUTH = {"phi": 0.8, "sigma": 0.7, "tau": 0.9}
PARAMETERS = [
    pomp.Parameter("phi", (0.3, 0.95), "logit"),
    pomp.Parameter("sigma", (0.3, 1.5), "log"),
    pomp.Parameter("tau", (0.3, 1.5), "log"),
]


def start(state, params, noise):
    state[0] = params[1] / np.sqrt(1 - params[0] ** 2) * noise[0]


def step(state, params, noise, previous):
    for i in range(state.shape[1]):
        state[0, i] = params[0, i] * state[0, i] + params[1, i] * noise[0, i]


def log_density(state, params, y, out):
    for i in range(len(out)):
        miss = (y[0] - state[0, i]) / params[2, i]
        out[i] = -(miss**2) / 2 - pomp.log(params[2, i] * math.sqrt(2 * math.pi))


def data(T=300):
    shocks = np.random.default_rng(1).normal(size=(2, T))
    return signal.lfilter([0.7], [1, -0.8], shocks[0]) + 0.9 * shocks[1]


def model(y=None, **pieces):
    given = {"start": start, "step": step, "log_density": log_density} | pieces
    return pomp.Model(data() if y is None else y, PARAMETERS, ["x"], **given)


def kalman(params):
    exact = SARIMAX(data(), order=(1, 0, 0), measurement_error=True)
    return exact.filter([params["phi"], params["tau"] ** 2, params["sigma"] ** 2])
