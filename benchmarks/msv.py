"""The time and the memory of `msv`, beside those of its margins alone.

The file is a panel that `read_panel` reads. The large panel is simulated from a fit to it.
"""

import resource
import time
import warnings
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.timing import best_ms, machine, print_header, print_row, yardstick_ms
from warmasv import SVWarning, forecast_msv, msv, read_panel
from warmasv.data.regressors import with_regressors
from warmasv.forecasting.automatic import BEST
from warmasv.forecasting.registry import forecaster_of

DAYS = 2500


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    outcome = call()
    return time.perf_counter() - start, outcome


def margins_alone(y: pd.DataFrame, ranges: pd.DataFrame) -> None:
    model = forecaster_of(f"{BEST}-measure")
    fit = model._replace(options=model.options._replace(takes_hessian=False)).fit  # as in msv
    series = [with_regressors(y[name], None, None, "drop", ranges[name]) for name in y]
    Parallel(-1, prefer="threads")(map(delayed(fit), series))


def enlarged(y: pd.DataFrame, ranges: pd.DataFrame, count: int) -> tuple[pd.DataFrame, ...]:
    """Make a ragged panel, whose every asset is a real one with some of its signs changed."""
    generator, real = np.random.default_rng(0), np.arange(count) % y.shape[1]
    returns = y.to_numpy()[:, real]
    returns = np.where(generator.random(returns.shape) < 0.12, -returns, returns)
    listings = generator.integers(len(y) - 100, size=count) * (generator.random(count) < 0.1)
    returns[np.arange(len(y))[:, None] < listings] = np.nan
    returns[generator.random(returns.shape) < 0.002] = np.nan
    return pd.DataFrame(returns, y.index), pd.DataFrame(ranges.to_numpy()[:, real], y.index)


def print_fit(y: pd.DataFrame, ranges: pd.DataFrame, rounds: int) -> tuple[float, Any]:
    runs = [
        (timed(lambda: margins_alone(y, ranges))[0], *timed(lambda: msv(y, measure=ranges)))
        for _ in range(rounds)
    ]
    alone, whole = np.min([run[:2] for run in runs], axis=0)
    against = f"{whole / alone:.2f} times its margins"
    print_row(f"`msv` of {y.shape[1]:,} assets", f"{whole:.1f} s", against)
    return whole, runs[0][2]


def print_day(fit: Any, seconds: float, day: pd.DataFrame, ranges: pd.DataFrame) -> None:
    book = {"positions": dict.fromkeys(day, 1e6), "units": "log-percent"}
    ms = best_ms(lambda: forecast_msv(fit.append(day, measure=ranges[-1:])).covariance())
    print_row(
        "a day's `append` and forecast",
        f"{ms:,.0f} ms",
        f"{1000 * seconds / ms:.0f} times faster than the fit",
    )
    forecast = forecast_msv(fit, 10)
    print_row(
        "one day's VaR, ES and contributions",
        f"{best_ms(lambda: forecast.contributions(**book)):.1f} ms",
        "",
    )
    first, _ = timed(lambda: forecast.contributions(**book, days=10))
    later = best_ms(lambda: forecast.contributions(**book, days=10))
    print_row("the same for 10 days", f"{first:.1f} s", f"{later:.0f} ms for each further book")


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.msv", description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--assets", type=int, default=500, help="of the large panel; 0 for none")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SVWarning)
    panel = read_panel(arguments.file, quiet=True)
    y, ranges = panel.returns[-DAYS - 1 :], panel.ranges[-DAYS - 1 :]
    msv(y.iloc[:, :2], measure=ranges)  # it compiles
    print_header("task", "time", "beside")
    sizes = [(y, ranges, 2)] + [(*enlarged(y, ranges, n), 1) for n in [arguments.assets] if n]
    for returns, measure, rounds in sizes:
        seconds, fit = print_fit(returns[:-1], measure, rounds)
        print_day(fit, seconds, returns[-1:], measure)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"\nAt most {memory:.2f} GB in memory. {machine()}; yardstick {yardstick_ms():.1f} ms.")


if __name__ == "__main__":
    main()
