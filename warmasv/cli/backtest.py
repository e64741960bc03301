"""Score one-step forecasts of SV and GARCH models over a hold-out period."""

from argparse import ArgumentParser, Namespace

from warmasv.cli import options, output
from warmasv.evaluation.backtesting import DEFAULT_MODELS, backtest


def add_arguments(parser: ArgumentParser) -> None:
    options.add_input(parser)
    group = parser.add_argument_group("backtest")
    group.add_argument(
        "--models",
        metavar="A,B,…",
        help=f"such as SV(2)-skewt-leverage or GJR-t (default {','.join(DEFAULT_MODELS)})",
    )
    group.add_argument("--benchmark", metavar="MODEL", help="(default the first GARCH-type model)")
    group.add_argument(
        "--holdout",
        type=options.number_or_word,
        help="days to forecast, or the first as YYYY-MM-DD (default the last quarter)",
    )
    group.add_argument("--window", type=int, metavar="DAYS", help="roll it (default expanding)")
    group.add_argument("--refit", type=int, default=63, metavar="DAYS", help="(default 63)")
    options.add_alpha(group)
    options.add_mean(group)
    options.add_regressors(group)
    options.add_output(parser)


def run(arguments: Namespace) -> None:
    output.check_destinations(arguments)
    chosen = {
        name: getattr(arguments, name)
        for name in ("holdout", "window", "refit", "mean", "alpha", "benchmark")
    }
    if arguments.models is not None:
        chosen["models"] = [name.strip() for name in arguments.models.split(",")]
    y = options.load_input(arguments)
    result = backtest(y, **chosen, **options.data_options(arguments))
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
            {"benchmark": result.benchmark, "alpha": result.alpha, "scores": result.scores},
            result.warnings,
        )
    else:
        output.print_report(y, result)
