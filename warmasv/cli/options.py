"""The arguments that several commands share."""

import glob
import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Collection, Iterable
from functools import partial
from typing import Any

import pandas as pd

from warmasv import datasets
from warmasv.data.history import History
from warmasv.data.realized import Sampling
from warmasv.data.regressors import ARGUMENTS
from warmasv.data.series import MISSING
from warmasv.reader.choices import Choices, with_needed_choices
from warmasv.reader.histories import Wanted, read_history
from warmasv.reader.holdings.headings import KINDS
from warmasv.reader.regressors import read_regressors
from warmasv.reader.returns import read_returns

INPUTS = ("file", "exog", "vol_exog", "holdings")  # the arguments that name files to read
_SWITCH = {"action": "store_true", "default": None}  # only None says that an option was not given
_READING: dict[str, dict[str, Any]] = {
    "column": {"metavar": "NAME", "help": "the column to read, by heading or number"},
    "kind": {"choices": ("prices", "returns")},
    "date_column": {
        "metavar": "NAME",
        "type": lambda text: text != "none" and text,
        "help": "or none",
    },
    "dayfirst": {"action": BooleanOptionalAction, "help": "01/02/2024 is in February"},
    "date_format": {"metavar": "FORMAT", "help": "such as %%d.%%m.%%Y"},
    "newest_first": {**_SWITCH, "help": "for a file without dates"},
    "sort_dates": {**_SWITCH, "help": "however badly they are out of order"},
    "duplicates": {"choices": ("first", "last"), "help": "which row of a repeated date to keep"},
    "decimal": {"metavar": "MARK", "help": "'.' or ','"},
    "na_values": {"action": "append", "metavar": "TEXT", "help": "a cell that means no value"},
    "missing": {"choices": MISSING, "help": "a row with no value (default drop)"},
    "sep": {"metavar": "CHAR", "help": "such as ';' or tab"},
    "encoding": {"metavar": "NAME"},
    "sheet": {"metavar": "NAME"},
    "skip_rows": {"type": int, "metavar": "N"},
}


def add_input(parser: ArgumentParser, *, several: bool = False, book: bool = False) -> None:
    group = parser.add_argument_group("data")
    source = group.add_mutually_exclusive_group(required=True)
    count: dict[str, Any] = {"nargs": "*", "default": []} if several else {"nargs": "?"}
    source.add_argument("file", **count, metavar="FILE", help="prices or returns, by date")
    named: dict[str, Any] = {"nargs": "+"} if book else {}
    source.add_argument("--dataset", **named, choices=datasets.__all__, help="a bundled series")
    reading = parser.add_argument_group(
        "reading FILE", "Each is worked out from the file unless given."
    )
    for name, details in _READING.items():
        reading.add_argument(f"--{name.replace('_', '-')}", **details)
    group = parser.add_argument_group("intraday prices")
    group.add_argument(
        "--daily", action="store_true", help="take daily closes and realized variance"
    )
    group.add_argument("--interval", metavar="TIME", help="at which to sample (default 5min)")
    group.add_argument("--tz", metavar="ZONE", help="of the market, if the file's times are UTC")
    group.add_argument("--day-ends", metavar="HH:MM", help="for a market that never closes")


def daily_options(arguments: Namespace) -> dict[str, Any] | None:
    """Return the options of `realized_measures`, or None without --daily."""
    given = {k: v for k in ("interval", "tz", "day_ends") if (v := getattr(arguments, k))}
    if given and not arguments.daily:
        raise ValueError(f"--{next(iter(given)).replace('_', '-')} needs --daily. Add that.")
    if arguments.daily and arguments.dataset:
        raise ValueError("--daily is about a file, and --dataset has none. Leave it out.")
    return given if arguments.daily else None


def expand_patterns(arguments: Namespace) -> None:
    """Put files in the place of wildcards among the inputs, which Windows' shells leave alone."""
    for name in INPUTS:
        given = getattr(arguments, name, None)
        if isinstance(given, list):
            setattr(arguments, name, [path for each in given for path in _files_named(each)])
        elif given:
            if len(paths := _files_named(given)) > 1:
                raise ValueError(f"{given} matches {len(paths):,} files. Name one of them.")
            setattr(arguments, name, paths[0])


def _files_named(name: str) -> list[str]:
    pattern = os.path.expanduser(name)
    if os.path.lexists(pattern) or set(name).isdisjoint("*?["):
        return [name]
    # Brackets may be part of a folder's name.
    matches = glob.glob(pattern) or glob.glob(pattern.replace("[", "[[]"))
    if paths := sorted(path for path in matches if not os.path.isdir(path)):
        return paths
    raise ValueError(f"No file matches {name}. Check the folder and the pattern.")


def load_input(arguments: Namespace) -> pd.Series:
    if daily_options(arguments) is not None:
        return _returns_of(read_history(arguments.file, wanted_of(arguments, "none")))
    if arguments.dataset:
        y = getattr(datasets, arguments.dataset)()
        _attach(_idle_options(arguments), y)
        return y
    return read_returns(arguments.file, quiet=True, **reading_options(arguments))


def reading_options(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name in _READING if (value := getattr(arguments, name)) is not None}


def given_file_options(arguments: Namespace, but: Collection[str] = ()) -> list[str]:
    """The options about a file that were given, spelt as on the command line."""
    return [
        "--no-dayfirst" if name == "dayfirst" and not value else f"--{name.replace('_', '-')}"
        for name, value in reading_options(arguments).items()
        if name not in but
    ]


def _idle_options(arguments: Namespace) -> list[str]:
    """Warnings of options that have no file to describe. With regressors, `data_options` warns."""
    if any(getattr(arguments, name, None) for name in ARGUMENTS):
        return []
    return [
        f"{option} was ignored: it is about a file, and --dataset has none. Leave it out."
        for option in given_file_options(arguments)
    ]


def add_amounts(group: Any) -> None:
    group.add_argument("--amounts", choices=KINDS, help="in the holdings, if no heading says")


def add_measure(group: Any) -> None:
    group.add_argument(
        "--measure",
        metavar="WHAT",
        help="of each day's variance: range (of the high and low), a column of FILE, or none; "
        "with --daily, realized_variance, bipower_variation or none",
    )


def load_with_measure(arguments: Namespace, automatic: bool) -> tuple[pd.Series, pd.Series | None]:
    """The returns, and what --measure names. Both come of one reading, since FILE may be a pipe.

    Without --measure, `automatic` takes the range if most days have one.
    """
    if arguments.measure == "none" or (arguments.measure is None and not automatic):
        return load_input(arguments), None
    if daily_options(arguments) is None and arguments.dataset:
        history = datasets.bundled_history(arguments.dataset, arguments.measure)
        _attach(_idle_options(arguments), history.returns)
    else:
        history = read_history(arguments.file, wanted_of(arguments, arguments.measure))
    return _returns_of(history), history.measure


def _returns_of(history: History) -> pd.Series:
    _attach(history.warnings, history.returns)
    return history.returns


def wanted_of(arguments: Namespace, measure: str | None) -> Wanted:
    series = arguments.column, arguments.kind, arguments.missing or "drop", measure
    sampling = Sampling.asked(daily_options(arguments))
    return Wanted(*series, Choices.among(reading_options(arguments)), daily=sampling)


def _attach(doubts: Iterable[str], y: pd.Series) -> None:
    """The reports take their warnings about the input from `y`."""
    y.attrs["warnings"] = list(dict.fromkeys([*y.attrs.get("warnings", ()), *doubts]))


def add_regressors(group: Any) -> None:
    for option, where in (("--exog", "mean"), ("--vol-exog", "log-variance")):
        group.add_argument(option, metavar="FILE", help=f"regressors in the {where}, by date")


def data_options(arguments: Namespace, y: pd.Series) -> dict[str, Any]:
    """The regressors that were given, and what to do with gaps. Warnings join those of `y`."""
    tables, used = {}, set[str]()
    for name in ARGUMENTS:
        if path := getattr(arguments, name):
            read, given = partial(read_regressors, path), reading_options(arguments)
            tables[name], needed = with_needed_choices(read, given, dayfirst=arguments.dayfirst)
            _attach(tables[name].attrs["warnings"], y)
            used |= needed
    if arguments.dataset and tables:
        reason = "--dataset has no file, and the regressors were read without it"
        idle = given_file_options(arguments, but=used)
        _attach((f"{option} was ignored: {reason}. Leave it out." for option in idle), y)
    return tables | ({"missing": "gap"} if arguments.missing == "gap" else {})


def add_mean(group: Any) -> None:
    group.add_argument(
        "--mean",
        type=number_or_word,
        default="constant",
        help="zero, constant (default) or an AR order",
    )


def add_alpha(group: Any) -> None:
    group.add_argument(
        "--alpha", type=float, default=0.01, help="tail of the value at risk (default 0.01)"
    )


def add_model(parser: ArgumentParser, *, every_option: bool = True) -> None:
    group = parser.add_argument_group("model")
    group.add_argument("-p", type=int, default=1, help="AR order of the log-variance (default 1)")
    group.add_argument(
        "-J", type=number_or_word, default="auto", help="blocks of the closed form (default auto)"
    )
    group.add_argument(
        "--error-type", default="Gaussian", metavar="LAW", help="Gaussian (default), t or GED"
    )
    add_mean(group)
    if every_option:
        group.add_argument("--leverage", action="store_true", help="let returns move volatility")
        group.add_argument("--skew", action="store_true", help="let the errors be skewed")
        group.add_argument("--joint", action="store_true", help="fit the mean with the rest")
        group.add_argument("--vol-jumps", action="store_true", help="let the volatility jump")
        add_regressors(group)
        add_measure(group)


def add_output(parser: ArgumentParser, *, files: bool = True) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON in place of the report")
    if files:
        group.add_argument("--output", metavar="TABLE.csv", help="write the table by date")
        group.add_argument("--plot", metavar="FIGURE.png", help="write a figure")
    return group


def number_or_word(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text
