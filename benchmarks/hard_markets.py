"""`warmasv risk` on made-up markets that misbehave: is any figure absurd in silence, or slow?"""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.timing import machine, print_header, print_row
from warmasv import cli

STEPS = 24  # prices within a day
LENGTHS = (130, 300, 700, 1500)
FAR = 3  # times both plain figures
TIMES = ("longest time", "without start-up")
Generator = np.random.Generator


def sound(rng: Generator, days: int, size: float = 0.012) -> np.ndarray:
    """Return the log moves within each day, a row for each, with a volatility that wanders."""
    level = np.zeros(days)
    for day in range(1, days):
        level[day] = 0.96 * level[day - 1] + 0.22 * rng.normal()
    scales = size * np.exp(level / 2) * np.sqrt(12 / rng.chisquare(12, days) / STEPS)
    return rng.normal(size=(days, STEPS)) * scales[:, None]


def bars_of(moves: np.ndarray, price: float = 80.0, tick: float = 1e-5) -> pd.DataFrame:
    prices = price * np.exp(moves.cumsum().reshape(moves.shape))
    prices = np.maximum(np.round(prices / tick), 1) * tick
    bars = {
        "open": prices[:, 0],
        "high": prices.max(1),
        "low": prices.min(1),
        "close": prices[:, -1],
    }
    return pd.DataFrame(bars, pd.bdate_range("2015", periods=len(moves), name="date"))


def late_day(rng: Generator, days: int) -> int:
    """Return the last day, one of the last few, or any in the second half."""
    return days - int(rng.choice([1, rng.integers(2, 10), rng.integers(10, days // 2)]))


def peg(rng: Generator, days: int) -> pd.DataFrame:
    """A peg holds, breaks, is moved once, or is set after a float."""
    tight, day = sound(rng, days, 10 ** rng.uniform(-4.7, -3)), late_day(rng, days)
    moves = (
        np.diff(tight.ravel(), prepend=0).reshape(tight.shape) * 3 if rng.random() < 0.5 else tight
    )
    kind, free = rng.integers(4), sound(rng, days, 0.008)
    if kind == 1:
        moves[day:] = free[day:]
    if kind in (1, 2):
        moves[day, 5] = rng.choice([-1, 1]) * rng.uniform(0.03, 0.4)
    if kind == 3:
        moves[:day] = free[:day]
    return bars_of(moves, 1.2, rng.choice([1e-4, 1e-6]))


def halt(rng: Generator, days: int) -> pd.DataFrame:
    """The last price is repeated for days or months, and trading may reopen far from it."""
    moves, end = sound(rng, days, 0.02), late_day(rng, days) + 1
    moves[end - int(rng.integers(3, days // 3)) : end] = 0
    moves[end : end + 1, 0] = rng.normal(0, 0.2)
    return bars_of(moves, tick=0.01)


def coarse_tick(rng: Generator, days: int) -> pd.DataFrame:
    """The price is between one tick and a hundred."""
    return bars_of(sound(rng, days, 0.025), 0.01 * 10 ** rng.uniform(0.15, 2), 0.01)


def no_trades(rng: Generator, days: int) -> pd.DataFrame:
    """On up to nine days in ten the last close is repeated."""
    bars = bars_of(sound(rng, days, 0.02), tick=0.01)
    trades = np.append(True, rng.random(days - 1) > rng.uniform(0.05, 0.9))
    last = bars["close"].where(trades).ffill()
    return bars.apply(lambda column: column.where(trades, last))


def limit_days(rng: Generator, days: int) -> pd.DataFrame:
    """The price is locked at its daily limit for several days in a row."""
    moves, end = sound(rng, days), late_day(rng, days) + 1
    locked = slice(end - int(rng.integers(1, 12)), end)
    moves[locked] = 0
    moves[locked, 0] = np.log(rng.choice([0.9, 0.95, 1.05, 1.1]))
    return bars_of(moves, tick=0.01)


def bad_tick(rng: Generator, days: int) -> pd.DataFrame:
    """One price of one bar, or the whole bar, is off by a factor."""
    bars, factor = bars_of(sound(rng, days)), rng.choice([1.3, 2, 10, 100])
    fields = [["high"], ["low"], ["close"], [*bars]][kind := rng.integers(4)]
    upwards = kind == 0 or (kind > 1 and rng.random() < 0.5)
    bars.loc[bars.index[late_day(rng, days)], fields] *= factor if upwards else 1 / factor
    return bars


def trend(rng: Generator, days: int) -> pd.DataFrame:
    """The mean of a day is between a tenth of its standard deviation and thirty times that."""
    drift = rng.choice([-1, 1]) * 10 ** rng.uniform(-3.7, -2.2)
    moves = sound(rng, days, min(abs(drift) / 10 ** rng.uniform(-1, 1.5), 0.05))
    return bars_of(moves + drift / STEPS, 1e4, 1e-6)


KINDS: dict[str, Callable[[Generator, int], pd.DataFrame]] = {
    "sound": lambda rng, days: bars_of(sound(rng, days)),
    **{
        kind.__name__: kind
        for kind in (peg, halt, coarse_tick, no_trades, limit_days, bad_tick, trend)
    },
}


class Trial(NamedTuple):
    """One run of the command, with the one-day 1% value at risk of three methods."""

    shape: tuple[int, bool]  # the days, and whether there are ranges
    seconds: float
    error: str
    warnings: list[str]
    figure: float
    ewma: float
    historical: float

    @property
    def is_far(self) -> bool:
        plain = self.ewma, self.historical
        return self.figure > FAR * max(plain) or self.figure < min(plain) / FAR

    @property
    def says_so(self) -> bool:
        return any("plain figures" in message for message in self.warnings)


def market(kind: str, seed: int) -> pd.DataFrame:
    """The seed also gives the length, and whether the file has only closes."""
    bars = KINDS[kind](np.random.default_rng(seed), LENGTHS[seed % len(LENGTHS)])
    return bars if seed // len(LENGTHS) % 2 else bars[["close"]]


def trial(prices: pd.DataFrame, folder: Path) -> Trial:
    prices.to_csv(path := folder / "prices.csv", float_format="%.12g")
    out, err, start = io.StringIO(), io.StringIO(), time.perf_counter()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        failed = cli.main(["risk", str(path), "--json"])
    seconds, y = time.perf_counter() - start, 100 * np.diff(np.log(prices["close"]))
    weights = 0.94 ** np.arange(len(y))[::-1]
    plain = 2.326 * np.sqrt(np.average(y**2, weights=weights)), -np.quantile(y[-500:], 0.01)
    shape = len(prices), "high" in prices
    if failed:
        return Trial(shape, seconds, err.getvalue(), [], np.nan, *plain)
    result: Any = json.loads(out.getvalue())["results"][0]
    messages = [warning["message"] for warning in result["warnings"]]
    return Trial(shape, seconds, "", messages, result["risk"][0]["value_at_risk"], *plain)


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.hard_markets", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=48, help="markets of each kind")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    with tempfile.TemporaryDirectory() as name:
        trial(market("sound", 7), folder := Path(name))  # to compile
        market("sound", 0).to_csv(small := folder / "small.csv")
        command, start = [sys.executable, "-m", "warmasv", "risk", str(small)], time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        start_up = time.perf_counter() - start - trial(market("sound", 0), folder).seconds
        trials = {kind: [trial(market(kind, seed), folder) for seed in seeds] for kind in KINDS}
    usual = pd.DataFrame(trials["sound"]).groupby("shape")["seconds"].median().to_dict()
    print(f"{machine()}.\n")
    print_header("kind", "markets", "refused", "far", "far in silence", "doubted", *TIMES)
    for kind, own in trials.items():
        print_row(
            kind.replace("_", " "),
            len(own),
            sum(bool(each.error) for each in own),
            sum(each.is_far for each in own),
            sum(each.is_far and not each.says_so for each in own),
            sum(each.says_so for each in own),
            *(
                f"{max((each.seconds + more) / (usual[each.shape] + more) for each in own):.1f}×"
                for more in (start_up, 0)
            ),
        )
    print(
        f"\nFar is over {FAR} times, or under 1/{FAR} of, both EWMA and the historical quantile.",
        "Doubted counts the answers that say they are far from those two.",
        "Times are in those of a sound market of the same length and columns.",
        f"A new process takes {start_up:.1f} s to start.",
        sep="\n",
    )


if __name__ == "__main__":
    main()
