"""Estimate a model, and print today's volatility, a forecast and the value at risk."""

from argparse import ArgumentParser, Namespace
from typing import Any

import pandas as pd

from warmasv.bayes.estimator import svp_bayes
from warmasv.bayes.posterior import FIGURES, Posterior
from warmasv.cli import options, output
from warmasv.estimation.closed_form import svp
from warmasv.estimation.em import svp_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mle import svp_mle
from warmasv.estimation.options import without_likelihood_options
from warmasv.filtering.filters import METHODS
from warmasv.forecasting.forecast import Forecast
from warmasv.forecasting.forecast_svp import forecast_svp
from warmasv.model.laws import ClassicLaw, law_named
from warmasv.results import compose

_LONGEST_RISK = 250  # days; each takes a quarter of a million simulated returns


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser)
    options.add_model(parser)
    group = parser.add_argument_group("estimate and forecast")
    group.add_argument(
        "--method", choices=("mle", "bayes", "warma", "em"), default="mle", help="(default mle)"
    )
    group.add_argument(
        "--seed", type=int, default=0, help="for bayes, em and the particle filter (default 0)"
    )
    group.add_argument("--filter", choices=METHODS, default="exact", help="(default exact)")
    group.add_argument("--horizon", type=int, default=10, metavar="H", help="(default 10)")
    options.add_alpha(group)
    group.add_argument("--save", metavar="FIT.json", help="write the fit, for warmasv.load")
    options.add_output(parser)


def run(arguments: Namespace) -> None:
    output.check_destinations(arguments)
    is_kalman = arguments.filter in ("corrected", "mixture")
    automatic = arguments.daily and arguments.method in ("mle", "bayes") and not is_kalman
    y, measure = options.load_with_measure(arguments, automatic)
    data = options.data_options(arguments, y)
    model = {name: getattr(arguments, name) for name in ("p", "leverage", "error_type", "mean")}
    # Of a model with more parts, the closed form shows those that it has.
    classic = arguments.method in ("warma", "em") or issubclass(
        law_named(arguments.error_type), ClassicLaw
    )
    plain = model if classic else model | {"error_type": "Gaussian"}
    closed_form = svp(y, J=arguments.J, **plain, missing="drop" if "missing" in data else "raise")
    fit = _estimate(y, measure, closed_form, model, data, arguments)
    ahead = {name: table for name, table in data.items() if name != "missing"}
    forecast = forecast_svp(
        fit, arguments.horizon, filter_method=arguments.filter, seed=arguments.seed, **ahead
    )
    filtered = forecast.filter_output
    days = pd.RangeIndex(1, min(forecast.H, _LONGEST_RISK) + 1, name="days")
    losses = forecast._risk(arguments.alpha, True, arguments.seed, steps=len(days))
    risk = pd.DataFrame(losses.T, days, ["value_at_risk", "expected_shortfall"])
    _write_files(fit, forecast, arguments)
    if arguments.json:
        report = _of_posterior(fit) if isinstance(fit, Posterior) else _of_fit(fit, closed_form)
        report |= _of_forecast(forecast) | {"risk": {"alpha": arguments.alpha, "cumulative": risk}}
        warnings = fit.warnings + (fit._likelihood.warnings if isinstance(fit, SVFit) else ())
        output.print_json(y, report, warnings + filtered.warnings + forecast._risk_warnings)
        return
    title = f"The {100 * arguments.alpha:g}% tail of the loss over the coming days"
    shown = risk.loc[sorted({1, len(days)})].rename_axis(index=None, columns="days")
    tail = compose(title, shown, warnings=forecast._risk_warnings)
    estimates = fit if isinstance(fit, Posterior) else fit._summary(beside=closed_form)
    output.print_report(y, estimates, filtered, forecast, tail)


def _write_files(fit: SVFit | Posterior, forecast: Forecast, arguments: Namespace) -> None:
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


def _of_posterior(post: Posterior) -> dict[str, Any]:
    table = post.to_frame()
    return {
        "observations": post._centre._residuals.seen,
        "method": "bayes",
        "error_type": post._centre.error_type,
        "params": table["mean"],
        "posterior": table.rename_axis("name"),
        **{name: getattr(post, name) for name in FIGURES},
        "mean_params": post._centre.mean_params,
    }


def _of_fit(fit: SVFit, closed_form: SVFit) -> dict[str, Any]:
    return {
        "observations": fit._residuals.seen,
        "method": fit.method,
        "error_type": fit.error_type,
        "params": fit.params,
        "std_errors": fit.std_errors,
        "loglik": fit.loglik,
        "loglik_measure": fit.loglik_measure,
        "converged": fit.converged,
        "closed_form": {
            "J": closed_form.J,
            "params": closed_form.params,
            "doubtful": bool(closed_form.warnings),
        },
        "mean_params": fit.mean_params,
    }


def _of_forecast(forecast: Forecast) -> dict[str, Any]:
    volatility = forecast.filter_output._moments_frame()["volatility_filtered"]
    return {
        "filter": forecast.filter_output.method,
        "latest": {"date": volatility.index[-1], "volatility": volatility.iloc[-1]},
        "forecast": forecast.to_frame().rename_axis("date"),
    }


def _estimate(
    y: pd.Series,
    measure: pd.Series | None,
    closed_form: SVFit,
    model: dict[str, Any],
    data: dict[str, Any],
    arguments: Namespace,
) -> SVFit | Posterior:
    more = {name: getattr(arguments, name) for name in ("skew", "joint", "vol_jumps")} | data
    if measure is not None:
        more["measure"] = measure
    if arguments.method == "mle":
        return svp_mle(y, **model, **more)
    if arguments.method == "bayes":
        if arguments.filter not in ("exact", "grid"):
            raise ValueError(f"--filter {arguments.filter} cannot serve a posterior. Leave it out.")
        return svp_bayes(y, **model, **more, seed=arguments.seed)
    without_likelihood_options(more, f"--method {arguments.method}", "--method mle")
    if arguments.method == "warma":
        return closed_form
    if (closed_form.p, closed_form.leverage, closed_form.error_type) != (1, False, "Gaussian"):
        raise ValueError("--method em fits only Gaussian SV(1) without leverage. Use --method mle.")
    return svp_em(y, seed=arguments.seed, mean=arguments.mean)
