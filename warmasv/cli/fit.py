"""Estimate a model, and print today's volatility, a forecast and the value at risk."""

from argparse import ArgumentParser, Namespace
from typing import Any

import pandas as pd

from warmasv.cli import options, output
from warmasv.estimation.closed_form import svp
from warmasv.estimation.em import svp_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mle import svp_mle
from warmasv.estimation.summary import summarize
from warmasv.filtering.filters import METHODS
from warmasv.filtering.forecast import Forecast, forecast_from, forecast_svp
from warmasv.results import compose

_LONGEST_RISK = 250  # days; each takes a quarter of a million simulated returns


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
    group.add_argument("--filter", choices=METHODS, default="exact", help="(default exact)")
    group.add_argument("--horizon", type=int, default=10, metavar="H", help="(default 10)")
    options.add_alpha(group)
    group.add_argument("--save", metavar="FIT.json", help="write the fit, for warmasv.load")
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
    near = forecast_from(filtered, min(forecast.H, _LONGEST_RISK))
    losses = near._risk(arguments.alpha, cumulative=True, seed=arguments.seed)
    days = pd.RangeIndex(1, near.H + 1, name="days")
    risk = pd.DataFrame(losses.T, days, ["value_at_risk", "expected_shortfall"])
    _write_files(fit, forecast, arguments)
    if arguments.json:
        report = _report(fit, closed_form, forecast) | {
            "risk": {"alpha": arguments.alpha, "cumulative": risk}
        }
        doubts = fit.warnings + fit._likelihood.doubts + filtered.warnings + near._risk_doubts
        output.print_json(y, report, doubts)
        return
    title = f"The {100 * arguments.alpha:g}% tail of the loss over the coming days"
    shown = risk.loc[sorted({1, near.H})].rename_axis(index=None, columns="days")
    tail = compose(title, shown, doubts=near._risk_doubts)
    output.print_report(y, summarize(fit, beside=closed_form), filtered, forecast, tail)


def _write_files(fit: SVFit, forecast: Forecast, arguments: Namespace) -> None:
    if arguments.save:
        fit.save(arguments.save)
    if arguments.output:
        future = forecast.to_frame()[["volatility", "volatility_lower", "volatility_upper"]]
        future = future.rename(columns={"volatility": "volatility_forecast"})
        table = pd.concat([forecast.filter_output.to_frame(), future])
        table.rename_axis("date").to_csv(arguments.output)
    if arguments.plot:
        figure = output.new_figure(6.5)
        upper, lower = figure.subplots(2)
        forecast.filter_output.plot(upper)
        forecast.plot(lower)
        figure.savefig(arguments.plot)


def _report(fit: SVFit, closed_form: SVFit, forecast: Forecast) -> dict[str, Any]:
    volatility = forecast.filter_output.to_frame()["volatility_filtered"]
    return {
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
        "filter": forecast.filter_output.method,
        "latest": {"date": volatility.index[-1], "volatility": volatility.iloc[-1]},
        "forecast": forecast.to_frame().rename_axis("date"),
    }


def _by_likelihood(y: pd.Series, model: SVFit, arguments: Namespace) -> SVFit:
    if arguments.method == "mle":
        return svp_mle(y, model.p, model.leverage, model.error_type, mean=arguments.mean)
    if (model.p, model.leverage, model.error_type) != (1, False, "Gaussian"):
        raise ValueError("--method em fits only Gaussian SV(1) without leverage. Use --method mle.")
    return svp_em(y, seed=arguments.seed, mean=arguments.mean)
