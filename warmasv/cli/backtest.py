"""Score the forecasts of SV and other models over a hold-out period."""

from argparse import ArgumentParser, Namespace
from typing import Any

import pandas as pd

from warmasv.cli import options, output
from warmasv.evaluation.backtesting import DEFAULT_MODELS, backtest
from warmasv.forecasting.registry import Defaults, forecaster_of
from warmasv.multivariate.registry import book_forecaster_of
from warmasv.reader.holdings import columns
from warmasv.reader.holdings.holdings import read_holdings
from warmasv.reader.holdings.matching import Names
from warmasv.reader.panel import Panel, panel_of
from warmasv.risk.book.positions import NAME, NoFigureError, positions_of
from warmasv.risk.book.valuation import Market

_MODELS = Defaults((*DEFAULT_MODELS, "SV-skewt-leverage", "GJR-skewt"))


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser, several=True)
    group = parser.add_argument_group("backtest")
    group.add_argument(
        "--models",
        metavar="A,B,…",
        help=f"such as SV-skewt-leverage-jumps, GJR-t or EWMA (default {', '.join(_MODELS)}; and "
        "with a measure, SV-skewt-leverage-measure and LogGARCH-skewt-measure)",
    )
    group.add_argument(
        "--holdings",
        metavar="FILE",
        help="names and amounts: test that book of the series in all the files (default models "
        "MSV, DCC, EWMA, HS)",
    )
    options.add_amounts(group)
    group.add_argument("--benchmark", metavar="MODEL", help="(default the first DCC or GARCH)")
    group.add_argument(
        "--holdout",
        type=options.number_or_word,
        help="days to forecast, or the first as YYYY-MM-DD (default the last quarter)",
    )
    group.add_argument("--window", type=int, metavar="DAYS", help="roll it (default expanding)")
    group.add_argument("--refit", type=int, default=63, metavar="DAYS", help="(default 63)")
    group.add_argument("--horizon", type=int, default=1, metavar="DAYS", help="to sum (default 1)")
    options.add_alpha(group)
    group.add_argument(
        "--calibrate", action="store_true", help="correct the value at risk by past forecasts"
    )
    options.add_mean(group)
    options.add_measure(group)
    options.add_regressors(group)
    options.add_output(parser)


def _series(arguments: Namespace, automatic: bool) -> tuple[pd.Series, dict[str, Any]]:
    """Return the series, which has the notes on its reading, and the data for `backtest`."""
    if len(arguments.file) > 1:
        raise ValueError("Several files are tested as one book. Give --holdings, or one file.")
    if arguments.amounts:
        raise ValueError("--amounts is about a book. Give --holdings, or leave it out.")
    arguments = Namespace(**vars(arguments) | {"file": next(iter(arguments.file), None)})
    y, measure = options.load_with_measure(arguments, automatic)
    return y, {"y": y, "measure": measure} | options.data_options(arguments, y)


def _book(arguments: Namespace, automatic: bool) -> tuple[pd.Series, dict[str, Any]]:
    """Do the same for the assets that are held, as shares of the gross amount."""
    for name in ("dataset", "exog", "vol_exog", "missing"):
        if getattr(arguments, name):
            raise ValueError(f"--holdings cannot serve --{name.replace('_', '-')}. Leave it out.")
    wanted = options.wanted_of(arguments, arguments.measure)
    if not (automatic or wanted.measure):
        wanted = wanted._replace(measure="none")
    panel = panel_of(arguments.file, wanted)
    weights = _weights(arguments, panel)
    returns, ranges = panel.returns[weights.index], panel.ranges[weights.index]
    notes = pd.Series(name=NAME, dtype=float)
    notes.attrs["reading"] = (
        f"The book holds {len(weights):,} of the {panel.returns.shape[1]:,} series that were read, "
        "at constant shares of its gross amount."
    )
    notes.attrs["warnings"] = [*map(str, panel.warnings)]
    measure = ranges if ranges.notna().any(axis=None) else None
    return notes, {"y": returns, "measure": measure, "weights": weights}


def _weights(arguments: Namespace, panel: Panel) -> pd.Series:
    wanted = columns.Wanted(arguments.amounts, arguments.amounts == "weights")
    names, given = Names(panel.returns), options.reading_options(arguments)
    holdings = read_holdings(arguments.holdings, names, wanted, given)
    closes = {name: own.dropna()[-1:].mean() for name, own in panel.close.items()}
    try:
        amounts = positions_of(holdings, Market.of(closes, None), 1.0, {}).amounts
    except NoFigureError as error:
        unread = [str(warning) for warning in panel.warnings if "left out" in str(warning)]
        raise ValueError(" ".join([str(error), *unread])) from None
    return amounts[amounts != 0] / amounts.abs().sum()


def run(arguments: Namespace) -> None:
    output.check_destinations(arguments)
    chosen = {
        name: getattr(arguments, name)
        for name in (
            "holdout",
            "window",
            "refit",
            "mean",
            "alpha",
            "benchmark",
            "calibrate",
            "horizon",
        )
    }
    named = [] if arguments.models is None else arguments.models.split(",")
    models = [name.strip() for name in named] or _MODELS
    of_name = book_forecaster_of if arguments.holdings else forecaster_of
    automatic = not named or any(of_name(name).uses_measure for name in models)
    y, data = (_book if arguments.holdings else _series)(arguments, automatic)
    result = backtest(models=models, **chosen, **data)
    if arguments.output:
        table = result.to_frame().rename_axis("date")
        table.set_axis([" ".join(column) for column in table], axis=1).to_csv(arguments.output)
    if arguments.plot:
        figure = output.new_figure(6.5)
        result.plot(figure.subplots(2))
        figure.savefig(arguments.plot)
    if arguments.json:
        output.print_json(
            y,
            {
                "benchmark": result.benchmark,
                "alpha": result.alpha,
                "horizon": result.horizon,
                "calibrated": arguments.calibrate,
                "scores": result.scores,
            },
            result.warnings,
        )
    else:
        output.print_report(y, result)
