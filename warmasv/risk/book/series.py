"""Each series of a book: its history as the joint model sees it, and its figures alone."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from warmasv.data.dates import is_dated, label_text
from warmasv.data.history import History
from warmasv.data.series import Observations
from warmasv.exceptions import DataWarning
from warmasv.forecasting.automatic import BEST
from warmasv.forecasting.models.sv import FittedSV
from warmasv.forecasting.registry import forecaster_of
from warmasv.multivariate.margin_filters import NO_MOVE
from warmasv.multivariate.margins import Margin, as_traded
from warmasv.numerics.jit import Floats
from warmasv.reader.holdings.matching import Names
from warmasv.risk.assessment import Modelled, Request, concluded, units_of
from warmasv.risk.batch import Failure, Outcome, failure
from warmasv.risk.book.calendars import on_own_dates, with_a_past
from warmasv.risk.choosing import Rule
from warmasv.risk.preparation import prepared
from warmasv.risk.revisions import Archive
from warmasv.risk.series_state import SeriesState


class Series(NamedTuple):
    """This is a series that has been merged into its archive, and mended."""

    name: str
    history: History
    archive: Archive
    units: str | None
    notes: list[str]

    @property
    def close(self) -> float:
        """Return the last price that was read, though its day may not count yet."""
        prices = self.archive.history.prices
        return math.nan if prices is None else float(prices.dropna().iloc[-1])


def mended(given: History | Failure, archive: Archive | None, request: Request) -> Series | Failure:
    if isinstance(given, Failure):
        return given
    try:
        if not is_dated(given.levels.index):
            raise ValueError("It has no dates to match with the others'. Give a dated file.")
        units = units_of(given, request._replace(position=1.0))
        archive, history, revision, notes = prepared(given, archive, request.measure, "drop")
    except ValueError as error:
        return failure(given.name, error)
    history = history._replace(name=given.name, reading=given.reading, volume=None, bars=None)
    notes = [*notes, *filter(None, [revision])]
    return Series(given.name, on_own_dates(history), archive, units, notes)


class Proxies(NamedTuple):
    """These are the series that stand in for others, by the names of those."""

    for_the_past: dict[str, str]
    for_all: dict[str, str]  # of names that have no prices

    @classmethod
    def of(cls, asked: Mapping[str, str], priced: Names, known: Names) -> "Proxies":
        pairs = {
            known.find(new) or new: priced.required(old, "proxy") for new, old in asked.items()
        }
        if circular := [new for new in pairs if new in pairs.values()]:
            raise ValueError(f"proxy= has {circular[0]!r} on both sides. Name a longer series.")
        own = {new: old for new, old in pairs.items() if new in priced.names}
        return cls(own, {new: old for new, old in pairs.items() if new not in own})

    def lent_to(self, histories: Mapping[str, History]) -> dict[str, History]:
        lent = {}
        for new, old in self.for_the_past.items():
            history = with_a_past(histories[new], histories[old])
            if days := len(history.returns) - len(histories[new].returns):
                message = (
                    f"Its {days:,} returns before {label_text(histories[new].returns.index[0])} "
                    f"are those of {old!r}, so a hedge between the two looks better than it is."
                )
            else:
                message = f"Its proxy {old!r} has no earlier prices to lend. Name a longer series."
            lent[new] = history.warning(message)
        return dict(histories) | lent

    def doubts(self) -> list[tuple[tuple[str, ...], DataWarning]]:
        return [
            ((new,), DataWarning(f"It has no prices, and is taken to move just as {old!r} does."))
            for new, old in self.for_all.items()
        ]


class InTheBook(NamedTuple):
    """This is all that the figures of one series need, so that it can go to another process."""

    series: Series
    y: Observations
    margin: Margin
    pits: Floats
    forecasts: int
    refitted: bool
    request: Request

    def assessed(self) -> Outcome:
        """Give the series the figures of its margin, which is its own model."""
        series, margin, request = self.series, self.margin, self.request
        is_sv = isinstance(margin.fit, FittedSV)
        y, _, warnings = as_traded(self.y, is_sv)
        y, seen = y._replace(units=series.units), len(y.values)
        seen = min(len(margin.fit.fit.y), seen) if isinstance(margin.fit, FittedSV) else seen
        if isinstance(margin.fit, FittedSV) and not y.values.any():  # a peg, as its margin sees it
            y = y._replace(values=y.values + NO_MOVE * margin.fit.parameters.sigy)
        rule, record = Rule(margin.model, request.refit or 0), (self.pits, self.forecasts)
        state = SeriesState(rule, series.archive, y, *record, seen, {seen: margin.fit})
        forecaster, warnings = forecaster_of(request.model or BEST), margin.warnings + warnings
        try:
            tomorrow = margin.filter.forecast()
            modelled = Modelled(forecaster, state, tomorrow, self.refitted, warnings, series.notes)
            return concluded(series.history, modelled._replace(is_brief=True), request)
        except ValueError as error:
            return failure(series.name, error)
