"""How time and peak memory grow with ten times the data, the replicates or the particles."""

import tracemalloc
import warnings
from collections.abc import Callable

import numpy as np

from benchmarks.timing import best_ms, machine, print_header, print_row
from warmasv import (
    SVWarning,
    filter_svp,
    lmc_lev,
    mmc_lev,
    pomp,
    sim_svp,
    svp,
    svp_fixed,
    svp_many,
    svp_mle,
    svpSE,
)

TRUTH = {"phi": 0.95, "sigy": 1, "sigv": 0.3, "rho": -0.5}
PARAMS = {"sigma_nu": 0.01, "mu_h": 0, "phi": 0.95, "sigma_eta": 1, "G_0": -0.5, "H_0": 0}
USUAL = {"T": 2000, "N": 99, "M": 1000}


def draw(T: int, seed: int = 1) -> np.ndarray:
    return sim_svp(T, **TRUTH, leverage=True, seed=seed).y


def workloads(T: int, N: int, M: int) -> dict[tuple[str, str], Callable[[], object]]:
    """Each with the sizes that it depends on."""
    y = draw(T)
    fit, given, model = svp(y, leverage=True), svp_fixed(y, **TRUTH), pomp.stochastic_leverage(y)
    return {
        ("svp", "T"): lambda: svp(y, leverage=True),
        ("mixture filter", "T"): lambda: filter_svp(given, "mixture"),
        ("grid filter", "T"): lambda: filter_svp(given, "grid"),
        ("particle filter", "TM"): lambda: filter_svp(given, "particle", M=M),
        ("svp_mle", "T"): lambda: svp_mle(y, leverage=True),
        ("svpSE", "TN"): lambda: svpSE(fit, N, seed=1),
        ("lmc_lev, HAC", "TN"): lambda: lmc_lev(y, N=N, bartlett=True, seed=1),
        ("mmc_lev", "TN"): lambda: mmc_lev(y, N=N, maxit=27, seed=1, progress=False),
        ("pomp.mif", "TM"): lambda: pomp.mif(model, PARAMS, M, 1, seed=1),
    }


def measure(call: Callable[[], object]) -> tuple[float, float]:
    """Milliseconds, and peak megabytes. tracemalloc sees numba's arrays too."""
    milliseconds = best_ms(call, 0.3, least=2)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return milliseconds, peak / 1e6


if __name__ == "__main__":
    warnings.simplefilter("ignore", SVWarning)
    print(f"{machine()}. Usual sizes: {USUAL}.\n")
    print_header("workload", "ms", "peak MB", "ten times", "time", "memory")
    larger = {size: workloads(**USUAL | {size: 10 * usual}) for size, usual in USUAL.items()}
    for (name, sizes), call in workloads(**USUAL).items():
        time, memory = measure(call)
        for size in sizes:
            more_time, more_memory = measure(larger[size][name, sizes])
            print_row(
                name,
                f"{time:.3g}",
                f"{memory:.2g}",
                size,
                f"{more_time / time:.1f}×",
                f"{more_memory / memory:.1f}×",
            )
    print()
    print_header("large job", "seconds", "peak MB")
    long, many = draw(10_000_000), np.column_stack([draw(2500, seed) for seed in range(1000)])
    for name, call in {
        "`svp`, T = 10 million": lambda: svp(long, leverage=True),
        "the same with Kendall's τ": lambda: svp(long, leverage=True, rho_type="kendall"),
        "`svp_many`, 1,000 series of 2,500": lambda: svp_many(many, leverage=True),
        'the same with `J="auto"`': lambda: svp_many(many, leverage=True, J="auto"),
    }.items():
        time, memory = measure(call)
        print_row(name, f"{time / 1000:.2f}", f"{memory:.0f}")
