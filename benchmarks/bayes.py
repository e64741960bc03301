"""The posterior: its calibration, the error of its marginal likelihood, and its speed."""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import warmasv
from benchmarks.timing import machine, print_header, print_row
from warmasv.numerics.threads import parallel_map, thread_count

# The defaults, but for a level at which returns do not overflow.
PRIORS = {
    "phi_1": stats.beta(5, 1.5, -1, 2),
    "level": stats.norm(0, 2),
    "sigma_v": stats.halfnorm(0, 1),
    "rho": stats.beta(4, 4, -1, 2),
}
RANKED = 99  # draws, so that a rank is one of 100
STOCHVOL = """
library(stochvol); y <- scan("{file}", quiet = TRUE); set.seed(1)
seconds <- system.time(fit <- {sampler}(y, draws = 10000, burnin = 1000, quiet = TRUE))[["elapsed"]]
draws <- para(fit)[, {columns}]
cat(seconds, min(coda::effectiveSize(draws)))
"""


def ranks(seed: int, T: int = 300) -> dict[str, float]:
    """Of the truth among the draws, for data from the prior; and whether there was a warning."""
    rng = np.random.default_rng(seed)
    truth = {name: prior.rvs(random_state=rng) for name, prior in PRIORS.items()}
    phi, level, sigv, rho = truth.values()
    burnin = int(10 / (1 - abs(phi)))
    drawn = warmasv.sim_svp(
        T, phi, np.exp(level / 2), sigv, leverage=True, rho=rho, burnin=burnin, seed=rng
    )
    post = warmasv.svp_bayes(drawn.y, True, priors=PRIORS, draws=1000, seed=rng, n_jobs=1)
    draws = post.draws[:RANKED].assign(state=2 * np.log(post.paths(RANKED, rng).iloc[T // 2]))
    truth["state"] = level + drawn.h[T // 2]
    found = {name: (draws[name] < value).sum() for name, value in truth.items()}
    kinds = warmasv.ConvergenceWarning, warmasv.AccuracyWarning
    return found | {"warned": any(isinstance(each, kinds) for each in post.warnings)}


def calibration(samples: int) -> tuple[pd.Series, int]:
    """P-values that the ranks are uniform, by χ² on ten bins; and the count of doubtful runs."""
    table = pd.DataFrame(parallel_map(ranks, range(samples), thread_count(None)))
    warned = int(table.pop("warned").sum())
    return table.apply(lambda own: stats.chisquare(np.bincount(own // 10, minlength=10))[1]), warned


def marginal_likelihoods(rho: float, seeds: int = 20) -> tuple[float, float, float]:
    """The log Bayes factor for leverage; then the spread over seeds, and the reported error."""
    y = warmasv.sim_svp(1000, 0.95, 1, 0.3, leverage=True, rho=rho, seed=1).y
    posts = [warmasv.svp_bayes(y, bool(rho), seed=seed) for seed in range(seeds)]
    true, errors = np.array([(post.log_marginal, post.log_marginal_se) for post in posts]).T
    advantage = true.mean() - warmasv.svp_bayes(y, not rho, seed=0).log_marginal
    return advantage if rho else -advantage, true.std(ddof=1), np.sqrt(np.mean(errors**2))


def stochvol(y: pd.Series, leverage: bool) -> tuple[float, float] | None:
    """Its seconds and its least effective sample size, if R has it."""
    if not shutil.which("Rscript"):
        return None
    columns = 'c("mu", "phi", "sigma"' + ', "rho"' * leverage + ")"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder, "y.txt"), y)
        code = STOCHVOL.format(
            file=file.as_posix(), sampler="svlsample" if leverage else "svsample", columns=columns
        )
        done = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
    if done.returncode:
        return None
    seconds, size = map(float, done.stdout.split())
    return seconds, size


def speed() -> None:
    y = warmasv.datasets.sp500()["2002":"2012"]
    y -= y.mean()
    print(f"{machine()}.\n")
    print_header("model", "seconds", "effective draws", "stochvol's", "times as many a second")
    warmasv.svp_bayes(y, True, draws=100, seed=0)
    for leverage in (False, True):
        start = time.perf_counter()
        size = np.mean([warmasv.svp_bayes(y, leverage, seed=seed).ess for seed in range(5)])
        seconds, peer = (time.perf_counter() - start) / 5, stochvol(y, leverage)
        beside = ("not installed", "")
        if peer:
            beside = (
                f"{peer[1]:.0f} in {peer[0]:.1f} s",
                f"{size / seconds * peer[0] / peer[1]:.0f}",
            )
        print_row("leverage" if leverage else "plain", f"{seconds:.2f}", f"{size:,.0f}", *beside)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=("speed", "calibration", "marginal"))
    parser.add_argument("--samples", type=int, default=500)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", warmasv.SVWarning)
    if arguments.study == "speed":
        speed()
    elif arguments.study == "calibration":
        pvalues, warned = calibration(arguments.samples)
        print_header(f"{arguments.samples} data sets", *pvalues.index, "with a warning")
        print_row("p-value of uniform ranks", *(f"{p:.2f}" for p in pvalues), warned)
    else:
        print_header("true ρ", "log Bayes factor for leverage", "spread", "reported error")
        for rho in (0.0, -0.6):
            factor, spread, error = marginal_likelihoods(rho)
            print_row(rho, f"{factor:.1f}", f"{spread:.4f}", f"{error:.4f}")
