"""The arguments that several commands share."""

from argparse import ArgumentParser, Namespace

import pandas as pd

from warmasv import datasets
from warmasv.data.reader import read_returns


def add_input(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("data")
    source = group.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="prices or returns, by date")
    source.add_argument("--dataset", choices=datasets.__all__, help="a bundled series")
    group.add_argument("--column", metavar="NAME", help="the column to read")


def load_input(arguments: Namespace) -> pd.Series:
    if arguments.dataset:
        return getattr(datasets, arguments.dataset)()
    return read_returns(arguments.file, arguments.column)


def add_model(parser: ArgumentParser, *, leverage: bool = True) -> None:
    group = parser.add_argument_group("model")
    group.add_argument("-p", type=int, default=1, help="AR order of the log-variance (default 1)")
    group.add_argument(
        "-J", type=_number_or_word, default="auto", help="blocks of the closed form (default auto)"
    )
    group.add_argument(
        "--error-type", default="Gaussian", metavar="LAW", help="Gaussian (default), t or GED"
    )
    group.add_argument(
        "--mean",
        type=_number_or_word,
        default="constant",
        help="zero, constant (default) or an AR order",
    )
    if leverage:
        group.add_argument("--leverage", action="store_true", help="let returns move volatility")


def add_output(parser: ArgumentParser, *, files: bool = True) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON in place of the report")
    if files:
        group.add_argument("--output", metavar="TABLE.csv", help="write the table by date")
        group.add_argument("--plot", metavar="FIGURE.png", help="write a figure")


def _number_or_word(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text
