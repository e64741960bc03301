"""Rank the warnings about a book and its series, and give the money that each touches."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from warmasv.data.dates import label_text
from warmasv.data.series import Assets
from warmasv.exceptions import DataWarning, SVWarning, kind_of_doubt
from warmasv.multivariate.doubts import calendar_warnings
from warmasv.risk.book.positions import Holding

LEVELS = ("serious", "caution", "minor")
_SERIOUS = re.compile(
    r"a split|far from those before|hundred times|a day (early|late)|up to date|same listing"
    r"|right series|risk (of exchange rates )?is left out|ten times or more|far from two plain"
    r"|a return only every|shares only|rows are .* apart|never moved|so it was skipped|foreign cash"
)
# These say little of the book: a range is only a help, and the book has its own calibration.
_MINOR = re.compile(
    r"\branges?\b|high and (the )?low|\bhigh\b|measure|on a bound|^Calibration|constant volatility"
    r"|no standard errors|exact zero"
)
_OF_A_SERIES_ALONE = re.compile("ten times or more|far from two plain")
_STALE = 3  # rows without a price, which few holidays explain
_NAMED = 5


class Doubt(NamedTuple):
    level: str
    names: tuple[str, ...]  # of series or holdings; none if it is about the whole book
    money: float  # the gross amount that they move
    warning: SVWarning

    def as_warning(self) -> SVWarning:
        """Return the warning, with its names and its money in front."""
        if not self.names:
            return self.warning
        return type(self.warning)(f"{listed(self.names)} ({self.money:,.0f}): {self.warning}")


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)


def ranked(
    found: Iterable[tuple[tuple[str, ...], SVWarning]], holdings: Mapping[str, Holding]
) -> tuple[Doubt, ...]:
    """Rank the warnings that touch money. Minor ones of one kind become one, to stay readable."""
    moved: dict[str, set[str]] = {name: {name} for name in holdings}
    for name, holding in holdings.items():
        for series in holding.exposure:
            moved.setdefault(series, set()).add(name)

    def money(names: tuple[str, ...]) -> float:
        touched = {own for name in names for own in moved.get(name, ())} if names else holdings
        return sum(abs(holdings[name].amount) for name in sorted(touched))

    doubts: dict[tuple[str, str], Doubt] = {}
    for names, warning in sorted(found, key=lambda pair: -money(pair[0])):
        level = _level(warning, bool(names))
        key = level, kind_of_doubt(warning) if level == "minor" and names else str(warning)
        if money(names):
            if earlier := doubts.get(key):
                names, warning = tuple(dict.fromkeys(earlier.names + names)), earlier.warning
            doubts[key] = Doubt(level, names, 0, warning)
    weighed = [doubt._replace(money=money(doubt.names)) for doubt in doubts.values()]
    return tuple(sorted(weighed, key=lambda doubt: (LEVELS.index(doubt.level), -doubt.money)))


def _level(warning: SVWarning, is_of_a_series: bool) -> str:
    text = str(warning)
    if is_of_a_series and _OF_A_SERIES_ALONE.search(text):
        return "caution"
    if _SERIOUS.search(text):
        return "serious"
    is_short = "Give a longer history" in text
    return "minor" if is_of_a_series and not is_short and _MINOR.search(text) else "caution"


def calendar_doubts(assets: Assets) -> Iterator[tuple[tuple[str, ...], SVWarning]]:
    """Yield the warnings of series whose dates do not go with the others'."""
    parts = zip(assets.names, calendar_warnings(assets), rows_behind(assets), strict=True)
    for name, warnings, behind in parts:
        yield from (((str(name),), warning) for warning in warnings)
        if behind >= _STALE:
            message = (
                f"Its last price is of {label_text(assets.axis[-1 - behind])}, and the book runs "
                f"to {label_text(assets.axis[-1])}. Unless its market is closed, its value and its "
                f"volatility are old. Bring {name!r} up to date."
            )
            yield (str(name),), DataWarning(message)


def rows_behind(assets: Assets) -> np.ndarray:
    """Count the rows since each series' last return."""
    return np.asarray(np.isnan(assets.returns[::-1]).argmin(axis=0))
