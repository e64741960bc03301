"""Do the tests of overlapping forecasts hold their size, when the forecasts are right?

The returns are GJR-GARCH with Student-t errors, whose sums have a law that can be tabulated.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import signal

from benchmarks.timing import print_header, print_row
from warmasv.evaluation.overlap import tail_pvalues
from warmasv.evaluation.scores import diebold_mariano

OMEGA, ALPHA, GAMMA, BETA, NU = 0.02, 0.03, 0.1, 0.9, 8
STARTS = np.geomspace(0.2, 200, 40)
TAIL = np.linspace(0, 1, 21)[1:]  # shares of the tail probability
TESTS = ("Kupiec", "Christoffersen", "shortfall", "Diebold–Mariano")


def paths(rng: np.random.Generator, h: np.ndarray, days: int) -> Iterator[np.ndarray]:
    """Yield each day's variances and returns."""
    for _ in range(days):
        y = np.sqrt(h * (NU - 2) / NU) * rng.standard_t(NU, h.shape[-1])
        yield np.array([h, y])
        h = OMEGA + (ALPHA + GAMMA * (y < 0)) * y**2 + BETA * h


@cache
def table(horizon: int, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the tail's quantiles and the variance of a sum, for each of the first variances."""
    rng = np.random.default_rng(0)
    sums = sum(day[1] for day in paths(rng, np.outer(STARTS, np.ones(60_000)), horizon))
    return np.quantile(sums, alpha * TAIL, axis=1), np.var(sums, axis=1)


def rejection_rates(samples: int, days: int, horizon: int, alpha: float = 0.01) -> np.ndarray:
    """Return the share of samples in which each of `TESTS` rejects at 5%."""
    rng, (quantiles, variances) = np.random.default_rng(1), table(horizon, alpha)
    h, y = np.transpose([*paths(rng, np.ones(samples), 300 + days + horizon - 1)][300:], (1, 2, 0))
    pvalues = []
    for own_h, own_y in zip(h[:, :days], y, strict=True):
        sums = np.convolve(own_y, np.ones(horizon), "valid")
        below = np.array([sums < np.interp(own_h, STARTS, row) for row in quantiles])
        depths = below[-1] * (below.mean(axis=0) - 0.5 / len(TAIL))
        # Two rivals err alike, each by its own lasting factor, so neither is the better.
        errors = signal.lfilter([0.1], [1, -0.9], rng.normal(size=(2, days)))
        rivals = np.interp(own_h, STARTS, variances) * np.exp(errors)
        first, second = np.log(rivals) + sums**2 / rivals
        versus = diebold_mariano(first - second, horizon)[1]
        pvalues.append([*tail_pvalues(below[-1], depths, alpha, horizon), versus])
    return np.mean(np.array(pvalues) <= 0.05, axis=0)


if __name__ == "__main__":
    print_header("horizon", "days", *TESTS)
    for horizon, days in ((10, 500), (10, 1000), (10, 2500), (22, 2500)):
        rates = rejection_rates(2000, days, horizon)
        print_row(horizon, f"{days:,}", *(f"{rate:.1%}" for rate in rates))
