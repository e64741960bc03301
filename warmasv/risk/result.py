"""The result of `assess_risk`: as text, as a frame, as plain values and as a report."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from warmasv.data.dates import is_dated, label_text
from warmasv.data.destinations import check_destinations
from warmasv.data.storage import FilePath
from warmasv.data.tables import Table
from warmasv.exceptions import SVWarning, plain_warnings
from warmasv.results import Result, Summary, compose
from warmasv.risk import wording
from warmasv.risk.assessment import Assessment
from warmasv.risk.batch import Failure, Outcome

_COLUMNS = ["value_at_risk", "expected_shortfall", "calibrated_value_at_risk"]


@dataclass(frozen=True, repr=False, eq=False)
class RiskAssessment(Result):
    """The risk of each series, and last that of the whole book if there are holdings."""

    _outcomes: tuple[Outcome, ...]
    _has_book: bool
    _inputs: tuple[FilePath, ...]  # which a report must not overwrite

    @property
    def warnings(self) -> tuple[SVWarning, ...]:
        """The doubts about the data and the fits. Among several series, each names its own."""
        if len(self._outcomes) == 1:
            return self._results[0].warnings
        return _named_warnings(self._results)

    @property
    def errors(self) -> dict[str, str]:
        """The reason why each series failed, if any did."""
        return {each.name: each.error for each in self._outcomes if isinstance(each, Failure)}

    @property
    def _results(self) -> list[Assessment]:
        return [outcome for outcome in self._outcomes if isinstance(outcome, Assessment)]

    def to_frame(self) -> pd.DataFrame:
        """Return the losses by series, days and tail. Only those of one day are calibrated."""
        rows = [{"series": each.name} | row for each in self._results for row in each.risk]
        keys = ["series", "days", "alpha"]
        return Table(rows, columns=keys + _COLUMNS).set_index(keys)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``warmasv risk --json`` prints."""
        return {"results": [_plain(outcome) for outcome in self._outcomes]}

    def report(self, path: FilePath) -> None:
        """Write one HTML file with the answer, its warnings, and the model's record."""
        from warmasv.risk.report import write_report

        check_destinations(self._inputs, {"report": path})
        write_report(path, self._outcomes, self._has_book)

    def summary(self) -> Summary:
        rows, last = self._outcomes[: len(self._outcomes) - self._has_book], self._outcomes[-1]
        sections = [_overview(rows)] if len(self._outcomes) > 1 else []
        if isinstance(last, Assessment) and (self._has_book or len(self._outcomes) == 1):
            sections.append(_answer(last))
        return Summary("\n\n".join(sections))


def reworded(result: RiskAssessment, reword: Callable[[str], str]) -> RiskAssessment:
    """Return the same result with its warnings and errors in other words."""

    def of_outcome(outcome: Outcome) -> Outcome:
        if isinstance(outcome, Failure):
            return outcome._replace(error=reword(outcome.error))
        return outcome._replace(warnings=tuple(type(w)(reword(str(w))) for w in outcome.warnings))

    return RiskAssessment(
        tuple(map(of_outcome, result._outcomes)), result._has_book, result._inputs
    )


def _named_warnings(results: list[Assessment]) -> tuple[SVWarning, ...]:
    return tuple(type(w)(f"{each.name}: {w}") for each in results for w in each.warnings)


def _plain(outcome: Outcome) -> dict[str, Any]:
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
        "calibration": wording.calibration(outcome),
        "reading": outcome.reading,
        "error": None,
    }


def _answer(result: Assessment) -> str:
    facts = {
        "position": wording.position(result),
        "volatility": f"{wording.in_units(result, result.ahead.volatility)} a day",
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


def _overview(outcomes: tuple[Outcome, ...]) -> str:
    results = [outcome for outcome in outcomes if isinstance(outcome, Assessment)]
    rows = {result.name: wording.overview_row(result) for result in results}
    table = pd.DataFrame.from_dict(rows, "index").reindex([outcome.name for outcome in outcomes])
    title = f"Risk of {len(outcomes):,} series"
    shown = table.fillna("failed") if rows else "All failed."
    return compose(title, shown, *wording.notes_of_many(results), warnings=_named_warnings(results))
