"""The default IF2 search on market data, and Szczepocki's recovery study of the bivariate model."""

import argparse
import time
import warnings
from contextlib import ExitStack

import numpy as np
import pandas as pd

from benchmarks.earlier import start_worker
from benchmarks.peers import sp500
from benchmarks.timing import machine, print_header, print_row
from warmasv import SVWarning, pomp

# His estimates for the S&P 500 and gold (table 2), and the length of his series.
TRUTH = {
    "mu1": -0.6408, "phi1": 0.9313, "sigma1": 0.3939,
    "mu2": -0.5003, "phi2": 0.7668, "sigma2": 0.5236,
    "psi0": -0.3769, "psi1": 0.9746, "sigma_rho": 0.1425,
}  # fmt: skip
LENGTH = 1751


def timed_search(model: pomp.Model, seed: int) -> tuple[float, pomp.SearchResult]:
    pomp.search(model, 2, seed, particles=50, iterations=2, progress=False)  # compiles
    start = time.perf_counter()
    found = pomp.search(model, seed=seed, progress=False)
    return time.perf_counter() - start, found


def report_leverage_search() -> None:
    """What an earlier release is asked. Its work is the same for every seed."""
    warnings.simplefilter("ignore")
    seconds, found = timed_search(pomp.stochastic_leverage(sp500()), 1)
    print(f"{seconds:.0f} seconds, to {found.loglik:.1f}")


def print_searches(seeds: int, earlier: str | None) -> None:
    from tests.support import OUTSIDE, pair  # an earlier release's environment may lack pytest

    runs = [("bivariate, S&P 500 and WTI 2007–2012", pomp.bivariate_sv(pair("sp500_wti")), 1)]
    if OUTSIDE.exists():
        gold = pomp.bivariate_sv(pair("sp500_gold"))
        runs.append(("bivariate, S&P 500 and gold 2014–2022", gold, 1))
    runs += [
        ("stochastic leverage, S&P 500 2002–2012", pomp.stochastic_leverage(sp500()), seed)
        for seed in range(1, seeds + 1)
    ]
    print(f"{machine()}\n")
    print_header("default search", "seed", "seconds", "best", "checked again", "warnings")
    for label, model, seed in runs:
        seconds, found = timed_search(model, seed)
        again = pomp.pfilter(model, found.params, 50_000, 8, seed + 1, progress=False)
        checked = f"{again.loglik:.1f} ± {again.loglik_se:.1f}"
        print_row(
            label, seed, f"{seconds:.0f}", f"{found.loglik:.1f}", checked, len(found.warnings)
        )
    if earlier:
        with ExitStack() as stack:
            worker = start_worker(earlier, stack, "if2.report_leverage_search")
            print(f"\nStochastic leverage in the earlier release: {worker.stdout.readline()}")


def print_recovery(samples: int) -> None:
    from tests.support import pair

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
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--earlier", help="an interpreter that has an earlier release, to time")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SVWarning)
    if arguments.study == "searches":
        print_searches(arguments.seeds, arguments.earlier)
    else:
        print_recovery(arguments.samples)
