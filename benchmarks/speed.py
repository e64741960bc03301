"""The speed table: each workload beside its peer, and the start-up times.

An installed peer is timed in this run. For one that is missing, its time on the reference machine
is scaled by the yardstick. Words on the command line select the rows that contain them.
"""

import argparse
import inspect
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import warmasv
from benchmarks import peers
from benchmarks.timing import ROUNDS, best_ms, machine, print_header, print_row, yardstick_ms

REFERENCE_YARDSTICK_MS = 11.0


class Workload(NamedTuple):
    call: str
    reference_ms: float
    at_least: int
    aim: int
    time_peer: Callable[[], float | None]
    peer: str = "wARMASVp"
    repeats: int = 1  # the units of work in one call


def mirrored(call: str, reference_ms: float, at_least: int, aim: int) -> Workload:
    """A call that reads the same in R, but for spellings."""
    in_r = call.replace("True", "TRUE").replace("error_type", "errorType")
    in_r = in_r.replace("bartlett", "Bartlett")
    return Workload(call, reference_ms, at_least, aim, partial(peers.warmasvp, in_r))


WORKLOADS = [
    mirrored("svp(y)", 0.187, 3, 10),
    mirrored("svp(y, p=3, J=100)", 3.88, 25, 60),
    mirrored('svp(ged, error_type="GED", leverage=True)', 7.16, 10, 50),
    mirrored("filter_svp(f2)", 6.74, 20, 50),
    mirrored('filter_svp(f, "mixture")', 5.34, 12, 30),
    mirrored('filter_svp(ft, "mixture")', 421, 40, 200),
    mirrored('filter_svp(f, "particle")', 332, 10, 30),
    mirrored("svpSE(f)", 180, 30, 80),
    mirrored("svp_AR_order(y)", 124, 12, 30),
    mirrored("lmc_ar(y, 1, 2)", 89.3, 30, 70),
    mirrored("lmc_lev(y, bartlett=True)", 174, 25, 60),
    mirrored("lmc_t(t_lev, nu_null=10)", 101, 20, 50),
    mirrored('lmc_lev(ged, error_type="GED")', 985, 30, 150),
    mirrored("mmc_ar(y, 1, 2)", 6180, 60, 150),
    mirrored("mmc_lev(y)", 4870, 50, 120),
    mirrored('mmc_lev(t_lev, error_type="Student-t")', 38900, 150, 400),
    Workload(
        "svp_mle(sp500)", 2920, 15, 60, partial(peers.stochvol_tmb, "gaussian"), "stochvolTMB"
    ),
    Workload(
        "svp_mle(sp500, leverage=True)",
        4720,
        15,
        50,
        partial(peers.stochvol_tmb, "leverage"),
        "stochvolTMB",
    ),
    Workload(
        "pomp.pfilter(model, params)", 700, 10, 25, partial(peers.pypomp, "pfilter"), "pypomp"
    ),
    Workload(
        "pomp.mif(model, params, iterations=3)",
        1510,
        10,
        20,
        partial(peers.pypomp, "mif"),
        "pypomp",
        3,
    ),
]


def namespace() -> dict[str, Any]:
    """The names that the workloads use."""
    series = {name: column.to_numpy() for name, column in pd.read_csv(peers.SERIES).items()}
    fits = {
        "f": warmasv.svp(series["lev"], leverage=True),
        "ft": warmasv.svp(series["t_lev"], leverage=True, error_type="Student-t"),
        "f2": warmasv.svp(series["sv2"], p=2),
    }
    leverage = {
        "model": warmasv.pomp.stochastic_leverage(peers.sp500()),
        "params": {
            "sigma_nu": 0.011,
            "mu_h": -0.25,
            "phi": 0.982,
            "sigma_eta": 0.93,
            "G_0": 0,
            "H_0": 0,
        },
    }
    return {
        **dict(inspect.getmembers(warmasv)),
        **series,
        **fits,
        **leverage,
        "y": series["lev"],
        "sp500": peers.sp500(),
    }


def verdict(ratio: float, workload: Workload) -> str:
    return (
        "aim" if ratio >= workload.aim else "at least" if ratio >= workload.at_least else "MISSED"
    )


def beside_yardstick(call: Callable[[], object]) -> tuple[float, float]:
    """The best time of each."""
    ours, yardsticks = zip(*((best_ms(call), yardstick_ms()) for _ in range(ROUNDS)), strict=True)
    return min(ours), min(yardsticks)


def print_workloads(words: list[str], time_peers: bool) -> None:
    names = namespace()
    print(f"{machine()}. Yardstick {min(yardstick_ms() for _ in range(ROUNDS)):.1f} ms.\n")
    print_header("workload", "ms", "peer", "its ms", "ratio", "at least / aim", "meets")
    for workload in WORKLOADS:
        if words and not any(word in workload.call for word in words):
            continue
        call = eval(f"lambda: {workload.call}", names)
        timed = workload.time_peer() if time_peers else None
        if timed:
            ours, theirs = best_ms(call), timed
        else:
            ours, yardstick = beside_yardstick(call)
            theirs = workload.reference_ms * yardstick / REFERENCE_YARDSTICK_MS
        ours /= workload.repeats
        print_row(
            f"`{workload.call}`",
            f"{ours:.3g}",
            workload.peer + ("" if timed else ", scaled"),
            f"{theirs:.3g}" if theirs < 100 else f"{theirs:,.0f}",
            f"{theirs / ours:.{1 if theirs < 20 * ours else 0}f}×",
            f"{workload.at_least}× / {workload.aim}×",
            verdict(theirs / ours, workload),
        )


def print_start_up() -> None:
    def seconds(*arguments: str) -> float:
        start = time.perf_counter()
        call = [sys.executable, *arguments]
        subprocess.run(call, cwd=cache, env=fresh, capture_output=True, check=True)
        return time.perf_counter() - start

    command = ("-m", "warmasv", "risk", "--dataset", "sp500")
    print()
    print_header("start-up", "seconds", "limit")
    with tempfile.TemporaryDirectory() as cache:
        # Kernels are also read from the package's folder and from the user's cache.
        package, compiled = Path(warmasv.__file__).parent, shutil.ignore_patterns("__pycache__")
        shutil.copytree(package, Path(cache, "warmasv"), ignore=compiled)
        fresh = os.environ | dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], cache)
        fresh["PYTHONDONTWRITEBYTECODE"] = ""
        print_row("`warmasv risk --dataset sp500`, compiling", f"{seconds(*command):.1f}", 30)
        print_row("the same, compiled", f"{min(seconds(*command) for _ in range(5)):.2f}", 4)
        importing = min(seconds("-c", "import warmasv") for _ in range(9))
        print_row("`import warmasv`", f"{importing:.2f}", 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--scaled", action="store_true", help="time no peer")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", warmasv.SVWarning)
    print_workloads(arguments.words, not arguments.scaled)
    if not arguments.words:
        print_start_up()
