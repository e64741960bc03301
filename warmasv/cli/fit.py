"""Estimate a model, and print today's volatility and a forecast."""

from argparse import ArgumentParser, Namespace

import pandas as pd

from warmasv.cli import options, output
from warmasv.estimation.closed_form import svp
from warmasv.estimation.em import svp_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mle import svp_mle
from warmasv.filtering.filters import METHODS
from warmasv.filtering.forecast import forecast_svp


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser)
    options.add_model(parser)
    group = parser.add_argument_group("estimate and forecast")
    group.add_argument(
        "--method", choices=("mle", "warma", "em"), default="mle", help="(default mle)"
    )
    group.add_argument(
        "--seed", type=int, default=0, help="for em and the particle filter (default 0)"
    )
    group.add_argument("--filter", choices=METHODS, default="mixture", help="(default mixture)")
    group.add_argument("--horizon", type=int, default=10, metavar="H", help="(default 10)")
    options.add_output(parser)


def run(arguments: Namespace) -> None:
    output.check_destinations(arguments)
    y = options.load_input(arguments)
    closed_form = svp(
        y, arguments.p, arguments.J, arguments.leverage, arguments.error_type, mean=arguments.mean
    )
    fit = closed_form if arguments.method == "warma" else _by_likelihood(y, closed_form, arguments)
    forecast = forecast_svp(
        fit, arguments.horizon, filter_method=arguments.filter, seed=arguments.seed
    )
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
        print(fit._summary(beside=closed_form), filtered, forecast, sep="\n\n")
        return
    report = {
        "series": y.name,
        "observations": len(fit.y),
        "method": fit.method,
        "error_type": fit.error_type,
        "params": fit.params,
        "std_errors": fit.std_errors,
        "loglik": fit.loglik,
        "converged": fit.converged,
        "closed_form": {
            "J": closed_form.J,
            "params": closed_form.params,
            "doubtful": bool(closed_form.warnings),
        },
        "mean_params": fit.mean_params,
        "filter": filtered.method,
        "latest": {"date": past.index[-1], "volatility": past["volatility_filtered"].iloc[-1]},
        "forecast": ahead,
    }
    output.print_json(report, fit.warnings + fit._likelihood.doubts + filtered.warnings)


def _by_likelihood(y: pd.Series, model: SVFit, arguments: Namespace) -> SVFit:
    if arguments.method == "mle":
        return svp_mle(y, model.p, model.leverage, model.error_type, mean=arguments.mean)
    if (model.p, model.leverage, model.error_type) != (1, False, "Gaussian"):
        raise ValueError("--method em fits only Gaussian SV(1) without leverage. Use --method mle.")
    return svp_em(y, seed=arguments.seed, mean=arguments.mean)
