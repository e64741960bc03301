"""The result of `assess_risk`: as text, as a frame, as plain values and as a report."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from warmasv.data.dates import is_dated, label_text
from warmasv.data.destinations import SPREADSHEETS, check_destinations
from warmasv.data.storage import FilePath
from warmasv.data.tables import Table
from warmasv.exceptions import SVWarning, plain_warnings
from warmasv.results import Result, Summary, compose
from warmasv.risk import wording
from warmasv.risk.assessment import Assessment
from warmasv.risk.batch import Failure, Outcome
from warmasv.risk.book.assessment import BookAssessment
from warmasv.risk.book.tables import book_tables, plain_answer
from warmasv.risk.book.wording import book_summary
from warmasv.risk.spreadsheets import write_tables

_COLUMNS = ["value_at_risk", "expected_shortfall", "calibrated_value_at_risk"]


@dataclass(frozen=True, repr=False, eq=False)
class RiskAssessment(Result):
    """The risk of each series, and last that of the whole book if there are holdings."""

    _outcomes: tuple[Outcome, ...]
    _book: BookAssessment | Failure | None
    _inputs: tuple[FilePath, ...]  # which a report must not overwrite

    @property
    def warnings(self) -> tuple[SVWarning, ...]:
        """The doubts about the data and the fits. Among several series, each names its own."""
        if isinstance(self._book, BookAssessment):
            held = self._book.positions.series
            others = [each for each in self._results if each.name not in held]
            return (*self._book.warnings, *_named_warnings(others))
        if len(self._outcomes) == 1 and not self._book:
            return self._results[0].warnings
        return _named_warnings(self._results)

    @property
    def errors(self) -> dict[str, str]:
        """The reason why each series failed, if any did."""
        return {each.name: each.error for each in self._failures}

    @property
    def _results(self) -> list[Assessment]:
        return [outcome for outcome in self._outcomes if isinstance(outcome, Assessment)]

    @property
    def _failures(self) -> list[Failure]:
        return [each for each in (*self._outcomes, self._book) if isinstance(each, Failure)]

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that the report and the output share."""
        own = {"series": self.to_frame().reset_index()}
        if not isinstance(self._book, BookAssessment):
            return own
        return book_tables(self._book, self._failures) | own

    def to_frame(self) -> pd.DataFrame:
        """Return the losses by series, days and tail. Only those of one day are calibrated."""
        outcomes = (*self._outcomes, self._book)
        answers = [each for each in outcomes if isinstance(each, wording.Answer)]
        rows = [{"series": each.name} | row for each in answers for row in each.risk]
        keys = ["series", "days", "alpha"]
        return Table(rows, columns=keys + _COLUMNS).set_index(keys)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``warmasv risk --json`` prints."""
        return {"results": [_plain(each) for each in (*self._outcomes, self._book) if each]}

    def report(self, path: FilePath) -> None:
        """Write one HTML file with the answer, its warnings, and the model's record."""
        from warmasv.risk.book.report import write_book_report
        from warmasv.risk.report import write_report

        check_destinations(self._inputs, {"report": path})
        if isinstance(self._book, BookAssessment):
            write_book_report(path, self._book, self._tables)
        else:
            write_report(path, self._results, self._failures, len(self._outcomes))

    def output(self, path: FilePath) -> None:
        """Write the tables as a workbook if the name ends in .xlsx, or as one .csv file."""
        check_destinations(self._inputs, {"output": path}, SPREADSHEETS)
        write_tables(path, self._tables)

    def summary(self) -> Summary:
        if isinstance(self._book, BookAssessment):
            sections = [_overview(self._outcomes, " alone, each under its own model", ())]
            return Summary("\n\n".join([*sections, book_summary(self._book, self.warnings)]))
        if len(self._outcomes) == 1 and not self._book:
            return _answer(self._results[0])
        return _overview(self._outcomes, "", self.warnings)


def reworded(result: RiskAssessment, reword: Callable[[str], str]) -> RiskAssessment:
    """Return the same result with its warnings and errors in other words."""

    def of_warning(warning: SVWarning) -> SVWarning:
        return type(warning)(reword(str(warning)))

    def of_outcome(outcome: Any) -> Any:
        if isinstance(outcome, Failure):
            return outcome._replace(error=reword(outcome.error))
        if isinstance(outcome, BookAssessment):
            doubts = (each._replace(warning=of_warning(each.warning)) for each in outcome.doubts)
            return outcome._replace(doubts=tuple(doubts))
        return outcome and outcome._replace(warnings=tuple(map(of_warning, outcome.warnings)))

    outcomes = tuple(map(of_outcome, result._outcomes))
    return RiskAssessment(outcomes, of_outcome(result._book), result._inputs)


def _named_warnings(results: list[Assessment]) -> tuple[SVWarning, ...]:
    return tuple(type(w)(f"{each.name}: {w}") for each in results for w in each.warnings)


def _plain(outcome: Outcome | BookAssessment) -> dict[str, Any]:
    if isinstance(outcome, BookAssessment):
        return plain_answer(outcome)
    if isinstance(outcome, Failure):
        blank = dict.fromkeys(("model", "date", "volatility", "refitted"))
        lists: dict[str, list[Any]] = {"warnings": [], "notes": [], "risk": []}
        return {"series": outcome.name, **blank, **lists, "error": outcome.error}
    dated = is_dated(outcome.dates)
    return {
        "series": outcome.name,
        "model": outcome.state.rule.model,
        "date": label_text(outcome.dates[0]) if dated else None,
        "as_of": label_text(outcome.state.y.axis[-1]) if dated else None,
        "position": outcome.position,
        "units": outcome.units,
        "volatility": outcome.ahead.volatility,
        "refitted": outcome.refitted,
        "warnings": plain_warnings(outcome.warnings),
        "notes": list(outcome.notes),
        "risk": [dict(row) for row in outcome.risk],
        "record": outcome.record._asdict(),
        "calibration": wording.calibration(outcome.state.pits, outcome.record),
        "reading": outcome.reading,
        "error": None,
    }


def _answer(result: Assessment) -> Summary:
    facts = {
        "position": wording.position(result),
        "volatility": f"{wording.in_units(result, result.ahead.volatility)} a day",
    }
    table = wording.risk_table(result)
    notes = [*result.notes, wording.record(result)]
    notes += [wording.calibration(result.state.pits, result.record)] * ("calibrated" in table)
    notes += [f"Model: {wording.model(result)}.", result.reading or ""]
    title = (
        f"Risk of {result.name} on {wording.day(result)}, from data to {wording.last_day(result)}"
    )
    shown = table.set_index("over").rename_axis(None)
    return compose(title, facts, shown, *notes, warnings=result.warnings)


def _overview(outcomes: tuple[Outcome, ...], how: str, warnings: tuple[SVWarning, ...]) -> Summary:
    results = [outcome for outcome in outcomes if isinstance(outcome, Assessment)]
    rows = {result.name: wording.overview_row(result) for result in results}
    table = pd.DataFrame.from_dict(rows, "index").reindex([outcome.name for outcome in outcomes])
    title = f"Risk of {len(outcomes):,} series{how}"
    shown = table.fillna("failed") if rows else "All failed."
    return compose(title, shown, *wording.notes_of_many(results), warnings=warnings)
