"""The default IF2 search on market data, and Szczepocki's recovery study of the bivariate model."""

import argparse
import time
import warnings

import numpy as np
import pandas as pd

from benchmarks.timing import machine, print_header, print_row
from tests.support import OUTSIDE, pair, sp500
from warmasv import SVWarning, pomp

# His estimates for the S&P 500 and gold (table 2), and the length of his series.
TRUTH = {
    "mu1": -0.6408, "phi1": 0.9313, "sigma1": 0.3939,
    "mu2": -0.5003, "phi2": 0.7668, "sigma2": 0.5236,
    "psi0": -0.3769, "psi1": 0.9746, "sigma_rho": 0.1425,
}  # fmt: skip
LENGTH = 1751


def print_searches(seed: int) -> None:
    models = {
        "stochastic leverage, S&P 500 2002–2012": pomp.stochastic_leverage(sp500()),
        "bivariate, S&P 500 and WTI 2007–2012": pomp.bivariate_sv(pair("sp500_wti")),
    }
    if OUTSIDE.exists():
        models["bivariate, S&P 500 and gold 2014–2022"] = pomp.bivariate_sv(pair("sp500_gold"))
    print(f"{machine()}\n")
    print_header("default search", "seconds", "best", "checked again", "worst start")
    for label, model in models.items():
        start = time.perf_counter()
        found = pomp.search(model, seed=seed, progress=False)
        seconds = time.perf_counter() - start
        again = pomp.pfilter(model, found.params, 50_000, 8, seed + 1, progress=False)
        checked = f"{again.loglik:.1f} ± {again.loglik_se:.1f}"
        print_row(
            label,
            f"{seconds:.0f}",
            f"{found.loglik:.1f}",
            checked,
            f"{found.to_frame()['loglik'].min():.1f}",
        )


def print_recovery(samples: int) -> None:
    template, estimates = pomp.bivariate_sv(pair("sp500_wti")), []
    for seed in range(samples):
        model = pomp.bivariate_sv(pomp.simulate(template, TRUTH, LENGTH, seed).iloc[:, :2])
        estimates.append(
            pomp.search(model, 2, seed, particles=1000, iterations=200, progress=False).params
        )
    errors = pd.DataFrame(estimates) - pd.Series(TRUTH)
    print_header(f"{samples} samples", "truth", "mean error", "RMSE")
    for name, error in errors.items():
        print_row(
            f"`{name}`", TRUTH[name], f"{error.mean():+.3f}", f"{np.sqrt(np.mean(error**2)):.3f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["searches", "recovery"])
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SVWarning)
    if arguments.study == "searches":
        print_searches(arguments.seed)
    else:
        print_recovery(arguments.samples)
