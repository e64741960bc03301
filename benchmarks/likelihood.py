"""Maximum likelihood by simulation: its error and coverage, and how it ends on random designs."""

import argparse
import time
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

import warmasv
from benchmarks.timing import print_header, print_row
from warmasv.model.autoregression import from_partials
from warmasv.numerics.threads import parallel_map, thread_count

MARKET = {"phi_1": 0.98, "sigma_y": 1.0, "sigma_v": 0.17, "rho": -0.7}


def recovery(samples: int) -> pd.DataFrame:
    """RMSE of both estimators and coverage of the 95% intervals, at T = 2,500."""
    truth = pd.Series(MARKET)

    def errors(seed: int) -> list[pd.Series]:
        y = warmasv.sim_svp(2500, *truth.iloc[:3], leverage=True, rho=truth["rho"], seed=seed).y
        fit = warmasv.svp_mle(y, leverage=True, n_jobs=1)
        ends = fit.conf_int()
        covered = truth.between(ends["lower"], ends["upper"])
        return [warmasv.svp(y, leverage=True).params - truth, fit.params - truth, covered]

    closed, mle, covered = np.stack(parallel_map(errors, range(samples), thread_count(None)), 1)
    rmse = np.sqrt(np.mean([closed**2, mle**2], axis=1))
    rows = ["RMSE, closed form", "RMSE, maximum likelihood", "coverage"]
    return pd.DataFrame([*rmse, covered.mean(axis=0)], rows, truth.index)


def random_design(seed: int) -> tuple[np.ndarray, dict[str, Any], dict[str, Any]]:
    """A series, the model that drew it, and the options that fit it."""
    rng = np.random.default_rng(seed)
    law = str(rng.choice(["Gaussian", "Student-t", "GED"]))
    p, leverage = 1 + int(rng.random() < 0.15), bool(rng.random() < 0.5)
    first = rng.choice(
        [rng.uniform(-0.5, 0.9), 1 - 10 ** rng.uniform(-3, -1), 0.999], p=[0.3, 0.6, 0.1]
    )
    partials = np.array([first, rng.uniform(-0.5, 0.5)][:p])
    spread = 1e-9 if rng.random() < 0.1 else rng.uniform(0.2, 1.8)
    truth = {
        "phi": from_partials(partials),
        "sigy": 10 ** rng.uniform(-3, 2),
        "sigv": spread * np.sqrt(np.prod(1 - partials**2)),
        "error_type": law,
        "nu": {"Student-t": rng.uniform(3, 30), "GED": rng.uniform(0.8, 2.5)}.get(law),
        "rho": rng.uniform(-0.95, 0.5) if leverage else 0,
    }
    T = int(100 * 30 ** rng.random())
    y = warmasv.sim_svp(T, **truth, leverage=leverage, burnin=5000, seed=rng).y.copy()
    if rng.random() < 0.15:
        y[rng.random(T) < 0.05] = 0
    return y, truth, {"p": p, "leverage": leverage, "error_type": law}


def outcome(seed: int) -> tuple[str, bool, float]:
    """How the fit ended, whether it is below the truth's likelihood, and its seconds."""
    y, truth, options = random_design(seed)
    start = time.perf_counter()
    fit = warmasv.svp_mle(y, **options, n_jobs=1)
    seconds = time.perf_counter() - start
    doubts = {type(doubt).__name__ for doubt in fit.warnings} - {"DataWarning"}
    if not fit.converged:
        ending = "not converged, with a warning" if doubts else "NOT CONVERGED AND SILENT"
    else:
        ending = "converged, with a warning" if doubts else "converged"
    below = fit.p == 1 and fit.loglik < warmasv.svp_fixed(y, **truth).loglik - 0.05
    return ending, below, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--designs", type=int, default=1000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", warmasv.SVWarning)
    table = recovery(arguments.samples)
    print_header(f"{arguments.samples} samples", *table.columns)
    for label, row in table.iterrows():
        print_row(label, *(f"{value:.3f}" for value in row))
    outcomes = parallel_map(outcome, range(arguments.designs), thread_count(None))
    endings, below, seconds = zip(*outcomes, strict=True)
    print()
    print_header(f"{arguments.designs} random designs", "count")
    for ending, count in Counter(endings).most_common():
        print_row(ending, count)
    print_row("below the likelihood of the truth, at p = 1", sum(below))
    print_row(
        "seconds on one core: median, longest", f"{np.median(seconds):.2f}, {max(seconds):.0f}"
    )
