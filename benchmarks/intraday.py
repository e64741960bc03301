"""`warmasv risk --daily` on five years of one-minute bars, once compiled."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.risk import run
from benchmarks.timing import machine, print_header, print_row
from warmasv import realized_measures, sim_svp


def bars(times: pd.DatetimeIndex) -> pd.DataFrame:
    day = (times - times[0]).days.to_numpy()
    sd = (
        np.exp(sim_svp(day[-1] + 1, 0.97, 1, 0.2, seed=1).h / 2)[day]
        / np.bincount(day).max() ** 0.5
    )
    close = 100 * np.exp(np.cumsum(sd * np.random.default_rng(0).normal(size=len(sd))) / 100)
    columns = {"open": np.roll(close, 1), "high": close * 1.001, "low": close / 1.001}
    return pd.DataFrame(columns | {"close": close, "volume": 1000}, times.rename("time")).round(3)


if __name__ == "__main__":
    minutes = pd.date_range("2019", "2024", freq="1min", inclusive="left")
    weekdays = minutes[minutes.day_of_week < 5]
    markets = {
        "a stock": weekdays[weekdays.indexer_between_time("9:30", "16:00")],
        "a coin": minutes,
    }
    print(f"{machine()}.\n")
    print_header(
        "five years of", "bars", "file, MB", "`realized_measures`, s", "command, s", "peak MB"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, times in markets.items():
            (table := bars(times)).to_csv(path := Path(folder, "bars.csv"))
            start = time.perf_counter()
            realized_measures(table)
            figures = f"{path.stat().st_size / 1e6:.0f}", f"{time.perf_counter() - start:.2f}"
            seconds, memory = run(path, "--daily")
            print_row(name, f"{len(table):,}", *figures, f"{seconds:.1f}", f"{memory:.0f}")
