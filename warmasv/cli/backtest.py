"""Score the forecasts of SV and other models over a hold-out period."""

from argparse import ArgumentParser, Namespace

from warmasv.cli import options, output
from warmasv.evaluation.backtesting import DEFAULT_MODELS, backtest
from warmasv.forecasting.registry import Defaults, forecaster_of

_MODELS = Defaults((*DEFAULT_MODELS, "SV-skewt-leverage", "GJR-skewt"))


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser)
    group = parser.add_argument_group("backtest")
    group.add_argument(
        "--models",
        metavar="A,B,…",
        help=f"such as SV-skewt-leverage-jumps, GJR-t or EWMA (default {', '.join(_MODELS)}; and "
        "with a measure, SV-skewt-leverage-measure and LogGARCH-skewt-measure)",
    )
    group.add_argument("--benchmark", metavar="MODEL", help="(default the first GARCH-type model)")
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
    automatic = not named or any(forecaster_of(name).uses_measure for name in models)
    y, measure = options.load_with_measure(arguments, automatic)
    result = backtest(y, models, measure=measure, **chosen, **options.data_options(arguments, y))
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
