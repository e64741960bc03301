"""What do jumps add to the forecasts of single assets, and to the time of a fit?

Each file is a long table with the columns date, ticker, high, low and close.
"""

import warnings
from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import best_ms, machine, print_header, print_row
from warmasv import SVWarning, backtest, datasets, range_variance, svp_mle

RIVAL, PLAIN, JUMPS = "GJR-skewt", "SV-skewt-leverage-measure", "SV-skewt-leverage-jumps-measure"
WINDOW, REFIT = 2000, 1000
FULL: dict[str, Any] = {"leverage": True, "error_type": "t", "skew": True, "joint": True}


def gains(bars: pd.DataFrame) -> list[float]:
    """Return both models' gains over the rival in log score, and then their excess losses."""
    y = 100 * np.log(bars["close"]).diff().dropna()
    plan: dict[str, Any] = {"holdout": len(y) - WINDOW, "window": WINDOW, "refit": REFIT}
    run = backtest(y, [RIVAL, PLAIN, JUMPS], measure=range_variance(bars), progress=False, **plan)
    rival, own = run.scores.loc[RIVAL], run.scores.loc[[PLAIN, JUMPS]]
    return [
        *(1000 * (own["log_score"] - rival["log_score"])),
        *(100 * (own["quantile_loss"] / rival["quantile_loss"] - 1)),
    ]


def time_ratios(bars: pd.DataFrame) -> list[float]:
    """Return the time of the full model with jumps over that without: with ranges, and without."""
    y, ratios = 100 * np.log(bars["close"]).diff().dropna(), []
    for measure in (range_variance(bars), None):
        fit = partial(svp_mle, y, mean="constant", measure=measure, progress=False, **FULL)
        ratios.append(best_ms(partial(fit, vol_jumps=True), 1) / best_ms(fit, 1))
    return ratios


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.jumps", description=__doc__)
    parser.add_argument("files", type=Path, nargs="*")
    warnings.simplefilter("ignore", SVWarning)
    scores = ("gain", "with jumps", "quantile loss", "with jumps")
    print_header("panel", "assets", *scores, "time with ranges", "without")
    for path in parser.parse_args().files:
        table = pd.read_csv(path, index_col="date", parse_dates=True)
        assets = [bars for _, bars in table.groupby("ticker")]
        means = np.mean([gains(bars) for bars in assets], axis=0)
        ratios = np.median([time_ratios(bars[-WINDOW:]) for bars in assets[::3]], axis=0)
        figures = *(f"{x:.1f}" for x in means[:2]), *(f"{x:+.1f}%" for x in means[2:])
        print_row(path.name.split(".")[0], len(assets), *figures, *(f"{x:.1f}×" for x in ratios))
    index = time_ratios(datasets.sp500(ohlc=True))
    print_row("S&P 500", 1, *[""] * 4, *(f"{x:.1f}×" for x in index))
    print(
        f"\nGains in mean log score over {RIVAL} are in thousandths, and losses are against its.",
        f"Times are medians, on {machine()}.",
        sep="\n",
    )


if __name__ == "__main__":
    main()
