"""The league of panels: who forecasts the risk of many assets best, out of sample?

Each file of the folder is a panel that `read_panel` reads. It is cut to the last dates that all its
assets share. Every model is fitted to a window, and then forecasts a day at a time until the next.
"""

import warnings
from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.timing import machine, print_header, print_row
from warmasv import SVWarning, read_panel
from warmasv.data.assets import assets_of
from warmasv.data.books import book_series
from warmasv.data.series import Assets
from warmasv.forecasting.predictive import PATHS
from warmasv.multivariate.book_errors import BookErrors
from warmasv.multivariate.book_fit import joint_figures
from warmasv.multivariate.paths import DaysAhead, Noise
from warmasv.multivariate.registry import book_forecaster_of

DATES, WINDOW, REFIT, ALPHA = 3751, 1500, 750, 0.01
KINDS = ("long", "few", "spread", "pairs")
DAYS, EVERY = 10, 3  # long books are also forecast for so many days, from every so many
RIVAL, MODELS = "DCC", ("MSV", "EWMA")


def shared_dates(path: Path) -> Assets:
    panel = read_panel(path, quiet=True)
    close = panel.close.dropna()[-DATES:]
    return assets_of(100 * np.log(close).diff()[1:], panel.ranges)[0]


def books_of(returns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a row of weights for each book, scaled to a unit volatility, and the books' kinds."""
    places, covariance = np.arange(returns.shape[1]), np.cov(returns.T)
    sd, pairs = np.sqrt(covariance.diagonal()), []
    for i in places[::3]:
        j = np.argmax(np.abs(covariance[i]) / sd * (places != i))
        pairs.append((places == i) - covariance[i, j] / covariance[j, j] * (places == j))
    books = {
        "long": [np.ones(len(sd)), 1 / sd],
        "few": [1.0 * (places // 4 == run) for run in range(max(len(sd) // 4, 1))],
        "spread": [(-1) ** (places // run) / sd for run in (1, 2, 3)],
        "pairs": pairs,
    }
    weights = np.array([book for kind in KINDS for book in books[kind]])
    kinds = np.repeat(KINDS, [len(books[kind]) for kind in KINDS])
    return weights / (returns @ weights.T).std(axis=0)[:, None], kinds


def forecasts(model: str, assets: Assets, window: int = WINDOW) -> pd.DataFrame:
    """Fit the model to the first rows, and return the figures of each later one."""
    books, kinds = books_of(assets.returns[:window])
    held = book_series(assets, np.ones(assets.returns.shape), 1)
    fit: Any = book_forecaster_of(model).fit(held.section(0, window))
    long, noise, figures, exposures, means = books[kinds == "long"], [], [], [], []
    for row, law in enumerate(fit.laws(assets, window), window):
        exposures.append(law.exposures(books))
        means.append(books @ law.mean)
        breaches = np.nan
        if fit.dynamics and row % EVERY == 0 and row + DAYS <= len(assets.axis):
            draw = partial(Noise.drawn, PATHS, len(assets.names), law.nu, row)
            noise = noise or [draw(day) for day in range(DAYS)]
            sums = (
                sum(
                    DaysAhead(law, fit.dynamics, np.ones((DAYS, len(assets.names)), bool)).paths(
                        noise.__getitem__
                    )
                )
                @ long.T
            )
            came = long @ assets.returns[row : row + DAYS].sum(axis=0)
            breaches = np.mean(came < np.quantile(sums, ALPHA, axis=0))
        figures.append([*joint_figures(law.covariance(), assets.returns[row]), breaches])
    quantiles = [
        BookErrors(law.shocks, *each).quantile(ALPHA) for each in np.transpose(exposures, (2, 1, 0))
    ]
    excess = np.array(means) + np.transpose(quantiles) - assets.returns[window:] @ books.T
    table = pd.DataFrame(figures, columns=["score", "least variance", "long breaches over days"])
    for kind in KINDS:
        own = excess[:, kinds == kind]
        table[kind] = (((own > 0) - ALPHA) * own).mean(axis=1)
        table[f"{kind} breaches"] = (own > 0).mean(axis=1)
    return table


def league(assets: Assets, models: list[str]) -> pd.DataFrame:
    """Return each model's means over the days, but the volatility of its least variance."""
    periods = [
        assets.rows(slice(refit - WINDOW, refit + REFIT))
        for refit in range(WINDOW, len(assets.axis), REFIT)
    ]
    done = iter(Parallel(-1)(delayed(forecasts)(m, each) for m in models for each in periods))
    tables = {model: pd.concat([next(done) for _ in periods]) for model in models}
    means = pd.DataFrame({model: table.mean() for model, table in tables.items()}).T
    return means.assign(**{"least variance": [t["least variance"].std() for t in tables.values()]})


def against_rival(means: pd.DataFrame, model: str) -> pd.Series:
    own, rival = means.loc[model], means.loc[RIVAL]
    ratios = 100 * (own / rival - 1)[["least variance", *KINDS]]
    rates = [own[[f"{kind} breaches" for kind in KINDS]].mean(), own["long breaches over days"]]
    return pd.Series([1000 * (own["score"] - rival["score"]), *ratios, *(100 * np.array(rates))])


def cells(figures: pd.Series) -> list[str]:
    score, *ratios, breaches, over_days = figures
    rates = ("" if np.isnan(rate) else f"{rate:.2f}%" for rate in (breaches, over_days))
    return [f"{score:.1f}", *(f"{ratio:+.1f}%" for ratio in ratios), *rates]


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.panels", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--models", nargs="+", default=MODELS, help=f"to set against {RIVAL}")
    parser.add_argument("--means", action="store_true", help="also print the means themselves")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SVWarning)
    models, found = [*arguments.models, RIVAL], []
    titles = ("score", "least variance", *KINDS, "breaches", f"long, {DAYS} days")
    print_header(f"{models[0]} on", "assets", "days", *titles)
    for path in sorted(arguments.folder.iterdir()):
        found.append(means := league(assets := shared_dates(path), models))
        sizes = len(assets.names), f"{len(assets.axis) - WINDOW:,}"
        print_row(path.name.split(".")[0], *sizes, *cells(against_rival(means, models[0])))
    print()
    print_header("mean over the panels", *titles)
    for model in models:
        print_row(
            model, *cells(pd.concat([against_rival(m, model) for m in found], axis=1).mean(axis=1))
        )
    print(
        f"\nScores are gains over {RIVAL} in thousandths, and losses are against its. {machine()}"
    )
    if arguments.means:
        print(*(means.round(6).to_string() for means in found), sep="\n\n")


if __name__ == "__main__":
    main()
