"""Say how much a position can lose tomorrow and over ten days, and how often that has held."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from warmasv.cli import options, output
from warmasv.data.arguments import MAX_LENGTH, integer, real
from warmasv.data.dates import is_dated
from warmasv.data.exchanges import check_exchange
from warmasv.data.units import UNITS
from warmasv.exceptions import plain_warnings
from warmasv.filtering.outlook import checked_alpha
from warmasv.numerics.threads import thread_count
from warmasv.reader.histories import read_histories
from warmasv.results import compose
from warmasv.risk import wording
from warmasv.risk.assessment import Assessment, Request
from warmasv.risk.batch import Failure, Outcome, Run, Source
from warmasv.risk.book import read_holdings
from warmasv.risk.choosing import stochastic_volatility
from warmasv.risk.state import read_state, write_state

_LONGEST = 1000  # days; each takes a quarter of a million simulated returns
_AFTER_THE_DATASETS = pd.Timestamp("2019-01-01")  # the one holiday that follows a bundled series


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
    request, sources = _request(arguments), _sources(arguments)
    stored = read_state(arguments.state) if arguments.state else {}
    holdings = read_holdings(arguments.holdings) if arguments.holdings else {}
    job = Run(request, stored, holdings, thread_count(None))
    outcomes = job.outcomes(sources)
    failures = [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    if len(outcomes) == len(failures) == 1:
        name, error = failures[0]
        raise ValueError(error if name in error else f"{name}: {error}")
    if arguments.state and (tracks := job.updated(outcomes)):
        write_state(arguments.state, tracks)
    if arguments.report:
        from warmasv.risk.report import write_report

        write_report(arguments.report, outcomes, has_book=bool(holdings))
    if arguments.json:
        output.print_plain({"results": [_plain(outcome) for outcome in outcomes]})
    else:
        print(*_sections(outcomes, has_book=bool(holdings)), sep="\n\n")
    for name, error in failures:
        print(f"warmasv: error: {name}: {error}", file=sys.stderr)
    return int(bool(failures))


def _request(arguments: Namespace) -> Request:
    alphas = dict.fromkeys(map(checked_alpha, chain(*arguments.alpha or [[0.01, 0.025]])))
    days = {integer("days", count, 1, _LONGEST) for count in chain(*arguments.days or [[1, 10]])}
    if arguments.model:
        uses_measure = stochastic_volatility(arguments.model).uses_measure
        if not uses_measure and arguments.measure not in (None, "none"):
            raise ValueError("--measure would be ignored. End the name of --model in -measure.")
    return Request(
        alphas=list(alphas),
        days=sorted(days),
        refit=None if arguments.refit is None else integer("refit", arguments.refit, 1, MAX_LENGTH),
        model=arguments.model,
        position=None if arguments.position is None else real("position", arguments.position),
        units=arguments.units,
        missing=arguments.missing or "drop",
        measure=arguments.measure,
        exchange=arguments.exchange and check_exchange(arguments.exchange),
        holidays=[_AFTER_THE_DATASETS] if arguments.dataset else [],
    )


def _sources(arguments: Namespace) -> Mapping[str, Source]:
    if name := arguments.dataset:
        if given := options.given_file_options(arguments):
            raise ValueError(f"{given[0]} is about a file, and --dataset has none. Leave it out.")
        return {name: lambda: {name: partial(options.bundled_history, arguments)}}
    paths, wanted = list(dict.fromkeys(arguments.file)), options.wanted_of(arguments)
    stems = [Path(path.removesuffix(".gz")).stem for path in paths]
    counts = Counter(stems)
    names = [stem if counts[stem] == 1 else path for stem, path in zip(stems, paths, strict=True)]
    return {
        name: partial(read_histories, path, name, wanted)
        for name, path in zip(names, paths, strict=True)
    }


def _plain(outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, Failure):
        blank = dict.fromkeys(("model", "date", "volatility", "refitted"))
        lists: dict[str, list[Any]] = {"warnings": [], "notes": [], "risk": []}
        return {"series": outcome.name, **blank, **lists, "error": outcome.error}
    return {
        "series": outcome.name,
        "model": outcome.track.rule.model,
        "date": outcome.dates[0] if is_dated(outcome.dates) else None,
        "as_of": outcome.track.fit._observed.axis[-1] if is_dated(outcome.dates) else None,
        "position": outcome.position,
        "units": outcome.units,
        "volatility": outcome.volatility,
        "refitted": outcome.refitted,
        "warnings": plain_warnings(outcome.warnings),
        "notes": outcome.notes,
        "risk": outcome.risk,
        "record": outcome.record._asdict(),
        "calibration": wording.calibration(outcome),
        "reading": outcome.reading,
        "error": None,
    }


def _sections(outcomes: Sequence[Outcome], has_book: bool) -> list[str]:
    rows = outcomes[:-1] if has_book else outcomes
    sections = [_overview(rows)] if len(outcomes) > 1 else []
    last = outcomes[-1]
    if isinstance(last, Assessment) and (has_book or len(outcomes) == 1):
        sections.append(_answer(last))
    return sections


def _answer(result: Assessment) -> str:
    facts = {
        "position": wording.position(result),
        "volatility": f"{wording.in_units(result, result.volatility)} a day",
    }
    table = wording.risk_table(result)
    notes = [*result.notes, wording.record(result)]
    notes += [wording.calibration(result)] * ("calibrated" in table)
    notes += [f"Model: {wording.model(result)}.", result.reading or ""]
    title = (
        f"Risk of {result.name} on {wording.day(result)}, from data to {wording.last_day(result)}"
    )
    shown = table.set_index("over").rename_axis(None)
    return compose(title, facts, shown, *notes, warnings=result.warnings)


def _overview(outcomes: Sequence[Outcome]) -> str:
    results = [outcome for outcome in outcomes if isinstance(outcome, Assessment)]
    rows = {result.name: wording.overview_row(result) for result in results}
    table = pd.DataFrame.from_dict(rows, "index").reindex([outcome.name for outcome in outcomes])
    warnings = [type(w)(f"{result.name}: {w}") for result in results for w in result.warnings]
    title = f"Risk of {len(outcomes):,} series"
    shown = table.fillna("failed") if rows else "All failed."
    return compose(title, shown, *wording.notes_of_many(results), warnings=warnings)
