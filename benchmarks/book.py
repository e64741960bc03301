"""`warmasv risk --holdings` as a user runs it, once compiled: at first, and then every day.

The file is a long table of stocks' daily bars. The larger books are made from it, a file each.
"""

import compileall
import tempfile
import warnings
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import warmasv
from benchmarks.msv import DAYS, enlarged
from benchmarks.risk import run
from benchmarks.timing import machine, print_header, print_row, yardstick_ms

UPDATES = 2
Writer = Callable[[int], list[Path]]  # writes the prices without so many last days


def write_table(table: pd.DataFrame, folder: Path, left: int, days: int = 10**6) -> list[Path]:
    dates = table["date"].drop_duplicates().sort_values()
    kept = table[table["date"].isin(dates[: len(dates) - left][-days:])]
    kept.to_csv(path := folder / "prices.csv.gz", index=False)
    return [path]


def write_files(y: pd.DataFrame, ranges: pd.DataFrame, folder: Path, left: int) -> list[Path]:
    paths = []
    for name in y:
        close = 100 * np.exp(y[name][: len(y) - left].dropna().cumsum() / 100)
        half = np.exp(np.sqrt(4 * np.log(2) * ranges[name].reindex(close.index)) / 200)
        bars = pd.DataFrame({"high": close * half, "low": close / half, "close": close})
        bars.round(4).to_csv(path := folder / f"S{name}.csv")
        paths.append(path)
    return paths


def print_book(label: str, names: list[str], first: Writer, later: Writer, folder: Path) -> None:
    amounts = pd.Series(np.where(np.arange(len(names)) % 4, 1e6, -1e6), names)
    amounts.to_csv(book := folder / "book.csv", header=False)
    (state := folder / "state.json").unlink(missing_ok=True)
    options = "--holdings", book, "--state", state
    seconds, memory = run(*first(UPDATES), *options)
    updates = [run(*later(left), *options) for left in reversed(range(UPDATES))]
    peak = max(memory, *(own for _, own in updates))
    sizes = f"{peak:,.0f}", f"{state.stat().st_size / 1e6:.0f}"
    print_row(label, f"{seconds:.1f}", f"{min(updates)[0]:.1f}", *sizes)


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.book", description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("counts", type=int, nargs="*", default=[50, 500], help="of holdings")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", warmasv.SVWarning)
    compileall.compile_dir(Path(warmasv.__file__).parent, quiet=1)  # as an installer does
    table, panel = pd.read_csv(arguments.file), warmasv.read_panel(arguments.file, quiet=True)
    names = list(panel.returns)
    print(f"{machine()}; yardstick {yardstick_ms():.1f} ms.\n")
    print_header("book", "first run, s", "update, s", "peak MB", "state, MB")
    with tempfile.TemporaryDirectory() as name:
        whole = partial(write_table, table, folder := Path(name))
        label = f"{len(names)} stocks, {len(panel.returns):,} days"
        print_book(label, names, whole, whole, folder)
        print_book("the same, updated from 10 days", names, whole, partial(whole, days=10), folder)
        for count in filter(None, arguments.counts):
            y, ranges = enlarged(panel.returns[-DAYS:], panel.ranges[-DAYS:], count)
            files, label = partial(write_files, y, ranges, folder), f"{count} files, {DAYS:,} days"
            print_book(label, [f"S{name}" for name in y], files, files, folder)


if __name__ == "__main__":
    main()
