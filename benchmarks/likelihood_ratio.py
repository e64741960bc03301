"""The size and the power of `lr_test`, beside those of the LMC tests, and its time."""

import time
import warnings
from argparse import ArgumentParser

import numpy as np
from joblib import Parallel, delayed

from benchmarks.timing import machine, print_header, print_row, yardstick_ms
from warmasv import SVWarning, lmc_lev, lmc_t, lr_test, sim_svp, svp_mle

T, N, LEVEL = 1000, 19, 0.05
MODEL = 0.95, 1, 0.3  # φ, σ_y and σ_v
# The full model's options, the truth under the alternative, and the LMC test.
TESTS = {
    "leverage: ρ = −0.3": ({"leverage": True}, {"leverage": True, "rho": -0.3}, lmc_lev),
    "skew: −0.15": ({"skew": True}, {"skew": -0.15}, None),
    "t against normal: ν = 8": (
        {"error_type": "t"},
        {"error_type": "t", "nu": 8},
        # It cannot take the normal law as its null, so it gets the nearest that it can.
        lambda y, **options: lmc_t(y, nu_null=100, direction="less", **options),
    ),
}


def rejections(name: str, is_null: bool, seed: int) -> list[float]:
    full, truth, lmc = TESTS[name]
    y, options = sim_svp(T, *MODEL, **{} if is_null else truth, seed=seed).y, {"n_jobs": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SVWarning)
        fits = svp_mle(y, **options), svp_mle(y, **full, **options)
        options |= {"N": N, "seed": 10**6 + seed}
        test = lr_test(*fits, **options)
        by_moments = lmc(y, J="auto", bartlett=True, **options).pval if lmc else np.nan
    return [
        np.nan if np.isnan(p) else p <= LEVEL for p in (test.pval, test.pval_asymptotic, by_moments)
    ]


def print_time() -> None:
    y = sim_svp(2000, *MODEL, seed=0).y
    fits = svp_mle(y), svp_mle(y, leverage=True)
    lr_test(*fits, N=2)
    start = time.perf_counter()
    lr_test(*fits, seed=1)
    seconds = time.perf_counter() - start
    print(
        f"Leverage at T = 2,000: {seconds:.1f} s. {machine()}; yardstick {yardstick_ms():.1f} ms.\n"
    )


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.likelihood_ratio", description=__doc__)
    parser.add_argument("--samples", type=int, nargs=2, default=[500, 200], help="size, power")
    samples = parser.parse_args().samples
    print_time()
    print_header("size / power in percent", "Monte Carlo", "asymptotic", "LMC, HAC")
    for name in TESTS:
        size, power = (
            100
            * np.mean(Parallel(-1)(delayed(rejections)(name, null, k) for k in range(n)), axis=0)
            for null, n in zip((True, False), samples, strict=True)
        )
        print_row(
            name,
            *(
                "" if np.isnan(a) else f"{a:.1f} / {b:.0f}"
                for a, b in zip(size, power, strict=True)
            ),
        )


if __name__ == "__main__":
    main()
