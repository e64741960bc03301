"""Estimate a model, and print today's volatility and a forecast."""

from argparse import ArgumentParser, Namespace

import pandas as pd

from warmasv.cli import options, output
from warmasv.estimation.closed_form import svp
from warmasv.filtering.filters import METHODS
from warmasv.filtering.forecast import forecast_svp


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser)
    options.add_model(parser)
    group = parser.add_argument_group("forecast")
    group.add_argument("--filter", choices=METHODS, default="mixture", help="(default mixture)")
    group.add_argument("--horizon", type=int, default=10, metavar="H", help="(default 10)")
    options.add_output(parser)


def run(arguments: Namespace) -> None:
    output.check_destinations(arguments)
    y = options.load_input(arguments)
    fit = svp(
        y, arguments.p, arguments.J, arguments.leverage, arguments.error_type, mean=arguments.mean
    )
    forecast = forecast_svp(fit, arguments.horizon, filter_method=arguments.filter)
    filtered = forecast.filter_output
    past, ahead = filtered.to_frame().rename_axis("date"), forecast.to_frame().rename_axis("date")
    if arguments.output:
        future = ahead[["volatility", "volatility_lower", "volatility_upper"]]
        future = future.rename(columns={"volatility": "volatility_forecast"})
        pd.concat([past, future]).to_csv(arguments.output)
    if arguments.plot:
        figure = output.new_figure(6.5)
        upper, lower = figure.subplots(2)
        filtered.plot(upper)
        forecast.plot(lower)
        figure.savefig(arguments.plot)
    if not arguments.json:
        print(fit, filtered, forecast, sep="\n\n")
        return
    report = {
        "series": y.name,
        "observations": len(fit.y),
        "method": fit.method,
        "error_type": fit.error_type,
        "J": fit.J,
        "params": fit.params,
        "mean_params": fit.mean_params,
        "filter": filtered.method,
        "latest": {"date": past.index[-1], "volatility": past["volatility_filtered"].iloc[-1]},
        "forecast": ahead,
    }
    output.print_json(report, fit.warnings + filtered.warnings)
