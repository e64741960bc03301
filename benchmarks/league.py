"""Who forecasts tomorrow's return best, out of sample, on a folder of price files?

Each file has the columns date, open, high, low and close, or date, close and realized_variance.
"""

import time
import warnings
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import best_ms, machine, print_header, print_row
from warmasv import SVWarning, backtest, datasets, range_variance, read_prices, svp_mle

BENCHMARK, BEST = "GJR-skewt", "SV-skewt-leverage-jumps-measure"
CHALLENGERS = [
    "SV-skewt-leverage",
    "SV-skewt-leverage-jumps",
    "LogGARCH-skewt-measure",
    "SV-skewt-leverage-measure",
    BEST,
]
RIVALS = ["EWMA", "HS", "HAR-measure", "LogGARCH-skewt-measure"]
REFIT = 500


def returns_and_measure(path: Path) -> tuple[pd.Series, pd.Series]:
    prices, table = read_prices(path, quiet=True), pd.read_csv(path, index_col=0, parse_dates=True)
    y = 100 * np.log(prices["close"]).diff().dropna()
    return y, table["realized_variance"] if "realized_variance" in table else range_variance(prices)


def _window(y: pd.Series) -> int:
    return 2500 if len(y) >= 4000 else 1000


def play(name: str, y: pd.Series, measure: pd.Series) -> list[float]:
    """Print a series' row. The figures that it returns are those of the mean row."""
    window, start = _window(y), time.perf_counter()
    result = backtest(
        y,
        [BENCHMARK, *CHALLENGERS],
        holdout=len(y) - window,
        window=window,
        refit=REFIT,
        measure=measure,
        calibrate=True,
        progress=False,
    )
    scores, calibrated = result._uncalibrated().scores, result.scores.loc[BEST]
    floor = scores.loc[BENCHMARK]
    gains = 1000 * (scores.loc[CHALLENGERS, "log_score"] - floor["log_score"])
    excess_loss = 100 * (scores.loc[BEST, "quantile_loss"] / floor["quantile_loss"] - 1)
    print_row(
        name,
        f"{window:,}",
        f"{len(y) - window:,}",
        f"{floor['log_score']:.4f}",
        *(f"{gain:.1f}" for gain in gains),
        ", ".join(f"{count:.0f}" for count in scores["breaches"]),
        f"{calibrated['breaches']:.0f}",
        f"{calibrated['kupiec_pval']:.3f}",
        f"{excess_loss:+.1f}%",
        f"{time.perf_counter() - start:.0f}",
    )
    return [*gains, excess_loss]


def play_over_days(name: str, y: pd.Series, measure: pd.Series, horizon: int) -> list[float]:
    """Print a series' row against the rivals, at a horizon."""
    window = _window(y)
    plan: dict[str, Any] = {"holdout": len(y) - window, "window": window, "refit": REFIT}
    models = [BENCHMARK, *RIVALS, BEST]
    scores = backtest(y, models, measure=measure, horizon=horizon, progress=False, **plan).scores
    floor, best = scores.loc[BENCHMARK], scores.loc[BEST]
    figures = [
        *(1000 * (scores["log_score"].iloc[1:] - floor["log_score"])),
        100 * (best["quantile_loss"] / floor["quantile_loss"] - 1),
        *(100 * scores.loc[[BEST, BENCHMARK], "breach_rate"]),
        *(1000 * scores.loc[[BEST, "HAR-measure"], "measure_QLIKE"]),
    ]
    print_row(name, horizon, *(f"{x:.1f}" for x in figures), f"{best['DM_pval']:.3f}")
    return figures


def over_days(paths: list[Path], horizons: list[int]) -> None:
    risk = ("quantile loss %", "breaches %", f"{BENCHMARK}'s %")
    print_header("series", "days", *RIVALS, BEST, *risk, "measure QLIKE", "HAR's", "DM p")
    warnings.simplefilter("ignore", SVWarning)
    for horizon in horizons:
        rows = [play_over_days(path.stem, *returns_and_measure(path), horizon) for path in paths]
        print_row("mean", horizon, *(f"{x:.1f}" for x in np.mean(rows, axis=0)), "")
    print(f"\nGains in log score over {BENCHMARK}, and the measure's QLIKE, are in thousandths.")


def cost_of_the_full_model() -> str:
    y, ranges = datasets.sp500()["2002":"2012"], range_variance(datasets.sp500(ohlc=True))
    more = {"error_type": "t", "skew": True, "mean": "constant", "joint": True, "measure": ranges}
    plain = best_ms(lambda: svp_mle(y, leverage=True).std_errors, 2)
    full = best_ms(lambda: svp_mle(y, leverage=True, **more).std_errors, 2)
    return (
        f"On the S&P 500 of 2002–2012, its 12 parameters take {full:.0f} ms with standard errors: "
        f"{full / plain:.1f} times the Gaussian fit with leverage."
    )


def main(argv: list[str] | None = None) -> None:
    parser = ArgumentParser(prog="python -m benchmarks.league", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="files, without .csv (default all)")
    parser.add_argument("--horizons", type=int, nargs="+", help="play the other rivals at these")
    arguments = parser.parse_args(argv)
    named = [arguments.folder / f"{name}.csv" for name in arguments.names]
    paths = named or sorted(arguments.folder.glob("*.csv"))
    if absent := [path for path in paths or [arguments.folder / "*.csv"] if not path.is_file()]:
        parser.error(f"there is no {absent[0]}. Give a folder of price files, and names in it.")
    if arguments.horizons:
        over_days(paths, arguments.horizons)
        return
    risk = ("breaches", "calibrated", "Kupiec p", "quantile loss")
    print_header("series", "window", "days", BENCHMARK, *CHALLENGERS, *risk, "seconds")
    start, figures, notes = time.perf_counter(), [], []
    for path in paths:
        with warnings.catch_warnings(record=True) as raised:  # to print them under the table
            warnings.simplefilter("always", SVWarning)
            figures.append(play(path.stem, *returns_and_measure(path)))
        notes += [f"- {path.stem}: {w.category.__name__}: {w.message}" for w in raised]
    *gains, excess_loss = np.mean(figures, axis=0)
    print_row(
        "mean", *[""] * 3, *(f"{g:.1f}" for g in gains), *[""] * 3, f"{excess_loss:+.1f}%", ""
    )
    print(
        f"\nThe models' columns are gains in mean log score over {BENCHMARK}, in thousandths.",
        f"Breaches of the 1% value at risk are those of {BENCHMARK}, then of the others in order.",
        f"Then, for {BEST}: its calibrated breaches, their Kupiec p-value,",
        f"and its uncalibrated quantile loss against that of {BENCHMARK}.",
        f"{time.perf_counter() - start:.0f} seconds on {machine()}.",
        cost_of_the_full_model(),
        *notes,
        sep="\n",
    )


if __name__ == "__main__":
    main()
