"""Print pypomp's milliseconds for a filter, or an IF2 iteration, of the stochastic-leverage model.

The returns come on standard input. This file runs alone, so pypomp may have its own environment.
"""

import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from pypomp.types import (
    CovarDict,
    InitialTimeFloat,
    ObservationDict,
    ParamDict,
    RNGKey,
    StateDict,
    StepSizeFloat,
    TimeFloat,
)

START = {"sigma_nu": 0.011, "mu_h": -0.25, "phi": 0.982, "sigma_eta": 0.93, "G_0": 0.0, "H_0": 0.0}
ITERATIONS = 3


# pypomp finds the arguments by their annotations, and would take a return annotation for one.
def rinit(theta_: ParamDict, key: RNGKey, covars: CovarDict, t0: InitialTimeFloat):
    return {"G": theta_["G_0"], "H": theta_["H_0"]}


def rproc(
    X_: StateDict,
    theta_: ParamDict,
    key: RNGKey,
    covars: CovarDict,
    t: TimeFloat,
    dt: StepSizeFloat,
):
    first, second = jax.random.normal(key, (2,))
    mu, phi, G = theta_["mu_h"], theta_["phi"], X_["G"] + theta_["sigma_nu"] * first
    R = jnp.tanh(G)
    shock = R * covars["previous"] * jnp.exp(-X_["H"] / 2) + jnp.sqrt(1 - R**2) * second
    return {
        "G": G,
        "H": mu + phi * (X_["H"] - mu) + theta_["sigma_eta"] * jnp.sqrt(1 - phi**2) * shock,
    }


def dmeas(Y_: ObservationDict, X_: StateDict, theta_: ParamDict, covars: CovarDict, t: TimeFloat):
    return jax.scipy.stats.norm.logpdf(Y_["y"], 0, jnp.exp(X_["H"] / 2))


def to_free(theta: ParamDict) -> ParamDict:
    logs = {name: jnp.log(theta[name]) for name in ("sigma_nu", "sigma_eta")}
    return {**theta, **logs, "phi": 2 * jnp.arctanh(theta["phi"])}


def from_free(theta: ParamDict) -> ParamDict:
    sizes = {name: jnp.exp(theta[name]) for name in ("sigma_nu", "sigma_eta")}
    return {**theta, **sizes, "phi": jnp.tanh(theta["phi"] / 2)}


def milliseconds(task: str, y: np.ndarray) -> float:
    model = pypomp.Pomp(
        ys=pd.DataFrame({"y": y}, np.arange(1.0, len(y) + 1)),
        theta=pypomp.PompParameters(START),
        statenames=["G", "H"],
        t0=0.0,
        rinit=rinit,
        rproc=rproc,
        dmeas=dmeas,
        par_trans=pypomp.ParTrans(to_free, from_free),
        nstep=1,
        covars=pd.DataFrame({"previous": np.append(0, y)}, np.arange(len(y) + 1.0)),
    )
    sizes = pypomp.RWSigma(dict.fromkeys(START, 0.02) | {"G_0": 0.1, "H_0": 0.1}, ["G_0", "H_0"])
    times = []
    for seed in range(4):  # the first run compiles
        start = time.perf_counter()
        if task == "pfilter":
            model.pfilter(J=2000, key=jax.random.key(seed))
            print(model.results(), file=sys.stderr)
        else:
            model.mif(J=2000, M=ITERATIONS, rw_sd=sizes, key=jax.random.key(seed))
            print(model.theta, file=sys.stderr)  # reading the result waits for JAX
        times.append(time.perf_counter() - start)
    return 1000 * min(times) / (1 if task == "pfilter" else ITERATIONS)


if __name__ == "__main__":
    print(milliseconds(sys.argv[1], np.loadtxt(sys.stdin)))
