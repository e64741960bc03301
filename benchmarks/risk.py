"""`warmasv risk` as a user runs it, once compiled: alone, every day, and on many series."""

import argparse
import compileall
import contextlib
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.likelihood import MEASURE
from benchmarks.timing import machine, print_header, print_row
from warmasv import datasets, sim_svp


def run(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of all its processes, with what they share once."""
    command = [sys.executable, "-m", "warmasv", "risk", *map(str, arguments)]
    command += [] if "--holdings" in arguments else ["--position", "1e6"]
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        for tick in itertools.count():
            if process.poll() is not None:
                break
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children()] if tick % 25 == 0 else []
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
            time.sleep(0.02)
    assert process.returncode == 0, command
    return time.perf_counter() - start, peak / 1e6


def simulated_bars(seed: int, days: int = 2500) -> pd.DataFrame:
    """Like a single stock's."""
    params = {f"measure_{name}": value for name, value in MEASURE.items()}
    drawn = sim_svp(days, 0.97, 1.3, 0.22, "t", True, -0.5, 7, seed=seed, skew=-0.1, params=params)
    close = 100 * np.exp(np.cumsum(drawn.y) / 100)
    half_range = np.exp(np.sqrt(4 * np.log(2) * drawn.measure) / 200)
    bars = {"high": close * half_range, "low": close / half_range, "close": close}
    return pd.DataFrame(bars, pd.bdate_range("2010", periods=days, name="date")).round(4)


def show(label: str, runs: list[tuple[float, float]]) -> None:
    seconds, memory = min(runs)
    print_row(label, f"{seconds:.1f}", f"{memory:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="*", default=[50, 500], help="of series")
    counts = parser.parse_args().counts
    compileall.compile_dir(Path(datasets.__file__).parent, quiet=1)  # as an installer does
    print(f"{machine()}.\n")
    print_header("job", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as name:
        folder, bars = Path(name), datasets.sp500(ohlc=True)
        show("the S&P 500, 5,030 days", [run("--dataset", "sp500") for _ in range(4)])
        show("with its report", [run("--dataset", "sp500", "--report", folder / "risk.html")])
        updates = []
        for left in range(5, 0, -1):
            bars[:-left].to_csv(folder / "daily.csv")
            updates.append(run(folder / "daily.csv", "--state", folder / "state.json"))
        show("a daily update from its file", updates[1:])
        files = [folder / f"{seed}.csv" for seed in range(max(counts, default=0))]
        for seed, file in enumerate(files):
            simulated_bars(seed).to_csv(file)
        for count in counts:
            show(f"{count} files of 2,500 days, with ranges", [run(*files[:count])])
