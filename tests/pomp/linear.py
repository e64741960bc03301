"""A linear Gaussian model, written as a user would, with statsmodels' exact likelihood for it."""

import math

import numpy as np
import pandas as pd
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
    for i in range(state.shape[1]):
        state[0, i] = params[1, i] / math.sqrt(1 - params[0, i] ** 2) * noise[0, i]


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


# The same state, pushed by one covariate, and seen twice: shifted by another, and doubled.


def _driven_start(state, params, noise, shift):
    state[0] = shift


def _driven_step(state, params, noise, previous, push):
    state[0] = params[0] * state[0] + push + params[1] * noise[0]


def _driven_density(state, params, y, out, shift):
    out[:] = 0
    for value, mean in ((y[0], state[0] + shift), (y[1], 2 * state[0])):
        if not math.isnan(value):
            out -= ((value - mean) / params[2]) ** 2 / 2 + np.log(params[2] * (2 * math.pi) ** 0.5)


def _driven_observe(state, params, noise, out, shift):
    out[0], out[1] = state[0] + shift + params[2] * noise[0], 2 * state[0] + params[2] * noise[1]


def driven_data():
    """The covariates begin earlier than y, and have a column that no piece takes."""
    dates, draws = pd.bdate_range("2020-01-01", periods=210), np.random.default_rng(2).normal
    covariates = pd.DataFrame({"shift": 3 * draws(size=210), "push": draws(size=210)}, dates)
    x = signal.lfilter([1], [1, -0.8], covariates["push"][10:] + 0.7 * draws(size=200))
    y = pd.DataFrame({"a": x + covariates["shift"][10:], "b": 2 * x}) + 0.9 * draws(size=(200, 2))
    y.iloc[20:60, 0] = y.iloc[50:90, 1] = y.iloc[-1, 1] = np.nan
    return y, covariates.assign(unused=np.nan)


def driven(covariates=None):
    y, usual = driven_data()
    pieces = {"start": _driven_start, "step": _driven_step, "log_density": _driven_density}
    given = usual if covariates is None else covariates
    return model(y, **pieces, observe=_driven_observe, covariates=given, missing="gap")
