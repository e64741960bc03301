"""Say how much a position or a book can lose, and how often that figure has held."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from itertools import chain
from typing import Any

from warmasv.cli import options, output
from warmasv.data.destinations import SPREADSHEETS
from warmasv.data.units import UNITS
from warmasv.reader.cells.numbers import is_number, needed_marks, parse_numbers
from warmasv.risk.assess_risk import assess_risk
from warmasv.risk.result import reworded

_KEYWORDS = (
    *("position", "holdings", "units", "exchange", "model", "measure", "refit", "state", "dataset"),
    *("amounts", "base"),
)


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("risk")
    group.add_argument(
        "--position",
        type=float,
        metavar="MONEY",
        help="the amount held, negative for a short; or the value of a book of weights",
    )
    several: dict[str, Any] = {"type": _numbers, "nargs": "+", "action": "extend"}
    group.add_argument("--alpha", **several, help="tails (default 0.01,0.025)")
    group.add_argument("--days", **several, help="horizons (default 1,10)")
    group.add_argument("--units", choices=UNITS, help="of a file that holds returns")
    group.add_argument("--exchange", metavar="CODE", help="skip its holidays, such as XNYS")
    _add_book(parser.add_argument_group("book"))
    group = parser.add_argument_group("model")
    group.add_argument("--model", help="such as SV-t-leverage (default the best for the data)")
    options.add_measure(group)
    group.add_argument(
        "--refit", type=int, metavar="DAYS", help="(default 250, or less for a short history)"
    )
    group = options.add_output(parser, files=False)
    group.add_argument("--report", metavar="RISK.html", help="write a report")
    group.add_argument("--output", metavar="RISK.xlsx", help="write the tables, as .xlsx or .csv")
    group.add_argument("--state", metavar="STATE.json", help="carry the fit from run to run")
    options.add_input(parser, several=True, book=True)


def _add_book(group: Any) -> None:
    group.add_argument(
        "--holdings", metavar="FILE", help="a broker's export, or names and amounts: the book"
    )
    options.add_amounts(group)
    group.add_argument("--base", metavar="CODE", help="the book's currency, such as USD")
    for option, metavar, purpose in (
        ("--proxy", "NEW=OLD", "lend a holding the past of another series"),
        ("--trade", "NAME=AMOUNT", "show the risk after adding this money"),
        ("--shock", "NAME=-10%", "move this price, and the others as the model says"),
    ):
        group.add_argument(option, type=_pair, action="append", metavar=metavar, help=purpose)


def _pair(text: str) -> tuple[str, str]:
    """Split NAME=VALUE. Yahoo's tickers have an = of their own, as EURUSD=X and GC=F do."""
    if found := re.fullmatch(r"(.+?(?:=[XF])?)=(.+)", text):
        return found[1], found[2]
    raise ArgumentTypeError(f"{text!r} has no name and value with = between them")


def _trades(pairs: list[tuple[str, str]]) -> dict[str, float]:
    trades: dict[str, float] = {}
    for name, text in pairs:
        if not is_number(text) or "%" in text or needed_marks([text]) == {","}:
            raise ValueError(f"--trade {name}={text}: give an amount of money, such as -250000.")
        trades[name] = trades.get(name, 0) + parse_numbers([text], [0], ".", (), True)[0]
    return trades


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number. Give any files first") from None


def run(arguments: Namespace) -> int:
    output.check_destinations(arguments, SPREADSHEETS)
    if arguments.dataset and (given := options.given_file_options(arguments)):
        raise ValueError(f"{given[0]} is about a file, and --dataset has none. Leave it out.")
    keywords = {name: getattr(arguments, name) for name in _KEYWORDS}
    for name in ("alpha", "days"):
        if lists := getattr(arguments, name):
            keywords[name] = list(chain(*lists))
    keywords |= {
        name: (own := getattr(arguments, name)) and dict(own) for name in ("proxy", "shock")
    }
    keywords["daily"] = options.daily_options(arguments)
    keywords["trade"] = arguments.trade and _trades(arguments.trade)
    result = assess_risk(arguments.file or None, **keywords, **options.reading_options(arguments))
    result = reworded(result, output.with_flags)
    if arguments.report:
        result.report(arguments.report)
    if arguments.output:
        result.output(arguments.output)
    if arguments.json:
        output.print_plain(result.to_dict())
    else:
        print(result)
    for name, error in result.errors.items():
        print(f"warmasv: error: {name}: {error}", file=sys.stderr)
    return int(bool(result.errors))
