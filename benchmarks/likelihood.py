"""Maximum likelihood by simulation: its error and coverage, and how it ends on random designs."""

import argparse
import time
import warnings
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import warmasv
from benchmarks.timing import print_header, print_row
from warmasv.model.autoregression import from_partials
from warmasv.numerics.threads import parallel_map, thread_count

MARKET = {"phi_1": 0.98, "sigma_y": 1.0, "sigma_v": 0.17, "rho": -0.7}
MEASURE = {"level": -0.7, "slope": 0.95, "sign": -0.1, "size": 0.35, "sd": 0.55}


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


def open_coverage(samples: int) -> pd.Series:
    """Of the 95% intervals at T = 2,000, with skew, a joint mean, both regressors and gaps."""
    coefficients = {"const": 0.05, "carry": 0.1, "vol_monday": 0.3}
    truth = pd.Series(MARKET | {"skew": -0.2} | coefficients)

    def covered(seed: int) -> pd.Series:
        rng, T = np.random.default_rng(seed), 2000
        data = {
            "exog": {"carry": rng.normal(size=T)},
            "vol_exog": {"monday": np.arange(T) % 5 == 0},
        }
        model = {"leverage": True, "rho": truth["rho"], "skew": truth["skew"]}
        y = warmasv.sim_svp(T, *truth.iloc[:3], **model, **data, params=coefficients, seed=rng).y
        y = np.where(rng.random(T) < 0.02, np.nan, y)
        options = {"skew": True, "joint": True, "mean": "constant", "missing": "gap"}
        ends = warmasv.svp_mle(y, leverage=True, **options, **data, n_jobs=1).conf_int()
        return truth[ends.index].between(ends["lower"], ends["upper"])

    return pd.DataFrame(parallel_map(covered, range(samples), thread_count(None))).mean()


def measure_coverage(samples: int) -> pd.Series:
    """Of the sandwich's 95% intervals at T = 2,000, with a measure on 95% of the days."""
    of_measure = {f"measure_{name}": value for name, value in MEASURE.items()}
    truth = pd.Series(MARKET | of_measure)

    def covered(seed: int) -> pd.Series:
        rng, T = np.random.default_rng(seed), 2000
        model = {"leverage": True, "rho": truth["rho"], "params": of_measure}
        drawn = warmasv.sim_svp(T, *truth.iloc[:3], **model, seed=rng)
        measure = np.where(rng.random(T) < 0.05, np.nan, drawn.measure)
        ends = warmasv.svp_mle(drawn.y, leverage=True, measure=measure, n_jobs=1).conf_int()
        return truth.between(ends["lower"], ends["upper"])

    return pd.DataFrame(parallel_map(covered, range(samples), thread_count(None))).mean()


def random_design(seed: int, open_model: bool) -> tuple[np.ndarray, dict[str, Any], dict[str, Any]]:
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
    options = {"p": p, "leverage": leverage, "error_type": law}
    if open_model:
        _add_options(np.random.default_rng([seed, 1]), T, truth, options)
    y = warmasv.sim_svp(T, **truth, leverage=leverage, burnin=5000, seed=rng).y.copy()
    if rng.random() < 0.15:
        y[rng.random(T) < 0.05] = 0
    if open_model and rng.random() < 0.3:
        y[rng.random(T) < 0.05] = np.nan
        truth["missing"] = options["missing"] = "gap"
    if "mean" in options:
        truth["mean"] = options["mean"]
    return y, truth, options


def _add_options(
    rng: np.random.Generator, T: int, truth: dict[str, Any], options: dict[str, Any]
) -> None:
    """Each in half of the designs. The regressors have arbitrary units and levels."""
    params = truth["params"] = {}
    if rng.random() < 0.5:
        truth["skew"], options["skew"] = rng.uniform(-0.6, 0.4), True
    if rng.random() < 0.5:
        units = 10 ** rng.uniform(-3, 3)
        truth["exog"] = options["exog"] = units * (rng.normal(size=T) + rng.uniform(-5, 5))
        params |= {"const": truth["sigy"] * rng.normal(), "exog": truth["sigy"] * 0.3 / units}
        options |= {"mean": "constant", "joint": True}
    if rng.random() < 0.5:
        units = 10 ** rng.uniform(-3, 3)
        column = np.arange(T) % 5 == 0 if rng.random() < 0.5 else rng.normal(1, 1, T)
        truth["vol_exog"] = options["vol_exog"] = units * column
        params["vol_exog"] = rng.uniform(-0.7, 0.7) / units


def outcome(seed: int, open_model: bool = False) -> tuple[str, bool, float]:
    """How the fit ended, whether it is below the truth's likelihood, and its seconds."""
    y, truth, options = random_design(seed, open_model)
    start = time.perf_counter()
    fit = warmasv.svp_mle(y, **options, n_jobs=1)
    seconds = time.perf_counter() - start
    kinds = {type(warning).__name__ for warning in fit.warnings} - {"DataWarning"}
    if not fit.converged:
        ending = "not converged, with a warning" if kinds else "NOT CONVERGED AND SILENT"
    else:
        ending = "converged, with a warning" if kinds else "converged"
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
    for study in (open_coverage, measure_coverage):
        coverage = study(arguments.samples)
        print()
        print_header(f"{arguments.samples} samples", *coverage.index)
        print_row("coverage", *(f"{value:.3f}" for value in coverage))
    columns = [
        list(zip(*parallel_map(run, range(arguments.designs), thread_count(None)), strict=True))
        for run in (outcome, partial(outcome, open_model=True))
    ]
    print()
    print_header(f"{arguments.designs} random designs", "plain", "with more options")
    for ending, _ in Counter(columns[0][0] + columns[1][0]).most_common():
        print_row(ending, *(endings.count(ending) for endings, _, _ in columns))
    print_row("below the likelihood of the truth, at p = 1", *(sum(c[1]) for c in columns))
    silent = [
        [seed for seed, below in enumerate(belows) if below and endings[seed] == "converged"]
        for endings, belows, _ in columns
    ]
    print_row(
        "of those, without a warning", *(f"seeds {seeds}" if seeds else 0 for seeds in silent)
    )
    print_row(
        "seconds on one core: median, longest",
        *(f"{np.median(seconds):.2f}, {max(seconds):.0f}" for _, _, seconds in columns),
    )
