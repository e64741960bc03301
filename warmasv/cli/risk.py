"""Say how much a position can lose tomorrow and over ten days, and how often that has held."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from itertools import chain
from typing import Any

from warmasv.cli import options, output
from warmasv.data.units import UNITS
from warmasv.risk.assess_risk import assess_risk
from warmasv.risk.result import reworded

_KEYWORDS = (
    *("position", "holdings", "units", "exchange", "model", "measure", "refit", "state", "dataset"),
)


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("risk")
    held = group.add_mutually_exclusive_group()
    held.add_argument(
        "--position", type=float, metavar="MONEY", help="the amount held, negative for a short"
    )
    held.add_argument(
        "--holdings", metavar="FILE", help="names and amounts; adds the risk of the whole book"
    )
    several: dict[str, Any] = {"type": _numbers, "nargs": "+", "action": "extend"}
    group.add_argument("--alpha", **several, help="tails (default 0.01,0.025)")
    group.add_argument("--days", **several, help="horizons (default 1,10)")
    group.add_argument("--units", choices=UNITS, help="of a file that holds returns")
    group.add_argument("--exchange", metavar="CODE", help="skip its holidays, such as XNYS")
    group = parser.add_argument_group("model")
    group.add_argument("--model", help="such as SV-t-leverage (default the best for the data)")
    options.add_measure(group)
    group.add_argument(
        "--refit", type=int, metavar="DAYS", help="(default 250, or less for a short history)"
    )
    group = options.add_output(parser, files=False)
    group.add_argument("--report", metavar="RISK.html", help="write a report")
    group.add_argument("--state", metavar="STATE.json", help="carry the fit from run to run")
    options.add_input(parser, several=True)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number. Give any files first") from None


def run(arguments: Namespace) -> int:
    output.check_destinations(arguments)
    if arguments.dataset and (given := options.given_file_options(arguments)):
        raise ValueError(f"{given[0]} is about a file, and --dataset has none. Leave it out.")
    keywords = {name: getattr(arguments, name) for name in _KEYWORDS}
    for name in ("alpha", "days"):
        if lists := getattr(arguments, name):
            keywords[name] = list(chain(*lists))
    result = assess_risk(arguments.file or None, **keywords, **options.reading_options(arguments))
    result = reworded(result, output.with_flags)
    if arguments.report:
        result.report(arguments.report)
    if arguments.json:
        output.print_plain(result.to_dict())
    else:
        print(result)
    for name, error in result.errors.items():
        print(f"warmasv: error: {name}: {error}", file=sys.stderr)
    return int(bool(result.errors))
