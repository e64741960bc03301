"""This module reads each row of a table of holdings as a lot, as cash, or as a total."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from warmasv.data.currencies import currencies_named
from warmasv.reader.cells.numbers import MISSING
from warmasv.reader.container.rows import Row
from warmasv.reader.holdings.amounts import has_number, parse_amounts, split_amount
from warmasv.reader.holdings.columns import (
    Amounts,
    Wanted,
    amount_columns,
    group_columns,
    name_columns,
)
from warmasv.reader.holdings.headings import Heading
from warmasv.reader.holdings.matching import Names, own_name
from warmasv.reader.holdings.sections import Section

_TOTAL = re.compile(r"\b((sub|grand)?-?totals?|sum(me)?|gesamt\w*|totaal|totale|net assets|nav)\b")
_CASH = re.compile(r"\b(cash|money market|sweep|pending activity|liquidit\w+|kasse|guthaben)\b")
_SHORT = re.compile(r"s|short|sell|sold")
_OPTION = re.compile(r"(equity |stock |index )?(opt|options?)|(call|put)s?( options?)?")


class Lot(NamedTuple):
    """This is one row that holds something. Currencies are all those that the row may mean."""

    label: str
    series: str | None  # None for cash, and for a name that has no prices
    amount: float
    kind: str = "money"
    is_cash: bool = False
    shares: float = math.nan  # their count, times any multiplier
    price: float = math.nan
    quoted_in: tuple[str, ...] = ()  # the currency of its prices
    priced_in: tuple[str, ...] = ()  # that of `price`, where its cell says
    valued_in: tuple[str, ...] | None = None  # that of `amount`; () is the base, and None unknown
    groups: tuple[tuple[str, str], ...] = ()  # by their headings


class LotReader:
    """This reads the rows of one section."""

    def __init__(self, section: Section, names: Names, wanted: Wanted, decimal: str | None) -> None:
        self.section, self.names, self.decimal = section, names, decimal
        self.naming = name_columns(section, names)
        self.amounts = amount_columns(section, self.naming, wanted)
        self.groups = group_columns(section, self.naming)
        self.sizes = [self._numbers(each.column) * each.column.scale for each in self.amounts]
        self.counts, self.prices, self.multipliers = (
            self._numbers(*section.having(role)[:1]) for role in ("counts", "price", "multiplier")
        )
        self.skipped: list[str] = []  # the totals
        priced = [row for row in section.rows if self._series(row)]
        # Some brokers write "Cash" beside every stock, for the kind of account.
        self.of_securities = {cell.lower() for row in priced for cell in row.cells}

    def lots(self) -> Iterator[Lot]:
        sums = np.zeros(2)  # of all the lots so far, and of those since the last total
        for k, row in enumerate(self.section.rows):
            labels, series = self._labels(row), self._series(row)
            source, amount = self._amount(k)
            is_cash = not series and self._is_cash(row, labels)
            if not (series or is_cash) and self._is_total(k, labels, amount, sums):
                self.skipped.append(next(iter(labels), f"row {row.number}"))
                sums[1] = 0
            elif labels and not math.isnan(amount):
                yield (lot := self._lot(k, labels[0], series, source, amount, is_cash))
                sums += lot.amount
            elif series or (not is_cash and self._looks_held(k, labels, amount)):
                cell = row.cell(source.column.position)
                raise ValueError(
                    f"row {row.number} is not a name and an amount: it has "
                    f"{next(iter(labels), '')[:40]!r} and {cell[:40]!r}. Mend it, or delete it."
                )

    def _numbers(self, column: Heading | None = None) -> np.ndarray:
        rows = [row.number for row in self.section.rows]
        cells = self.section.cells(column) if column else [""] * len(rows)
        return parse_amounts(cells, rows, self.decimal)

    def _labels(self, row: Row) -> list[str]:
        cells = (row.cell(column.position) for column in self.naming)
        # A ticker may be spelt as a missing value is, such as NA.
        labels = [c for c in cells if c.lower() not in MISSING or c in self.names.names]
        if any(_OPTION.fullmatch(row.cell(column.position).lower()) for column in self.groups):
            return [f"option on {label}" for label in labels]  # which is not its stock
        return labels

    def _series(self, row: Row) -> str | None:
        for label in self._labels(row):
            is_a_word = _TOTAL.fullmatch(label.lower()) or _CASH.fullmatch(label.lower())
            if (name := self.names.find(label)) and (not is_a_word or own_name(name) == label):
                return name
        return None

    def _amount(self, k: int) -> tuple[Amounts, float]:
        """Take the first amount that is not zero, since a future has no value but an exposure."""
        found = [(each, float(own[k])) for each, own in zip(self.amounts, self.sizes, strict=True)]
        return min(found, key=lambda pair: (math.isnan(pair[1]), pair[1] == 0))

    def _is_cash(self, row: Row, labels: list[str]) -> bool:
        first = next(iter(labels), row.cell(0))
        if _CASH.search(first.lower()) or (first.isupper() and currencies_named(first)):
            return True
        kinds = {cell.lower() for cell in row.cells} - self.of_securities
        return any(_CASH.match(text) or "money market" in text for text in kinds)

    def _is_total(self, k: int, labels: list[str], amount: float, sums: np.ndarray) -> bool:
        if math.isnan(amount):
            return False
        adds_up = bool(np.isclose(sums, amount, 0.005).any())
        if not labels:
            cells = " ".join(self.section.rows[k].cells).lower()
            return adds_up or bool(_TOTAL.search(cells))
        # A fund may be called "Total Bond Market", but then it has a price or adds nothing up.
        words = labels[0].lower()
        is_bare = len(words.split()) <= 2 or (len(self.section.numeric) > 1 and len(labels) == 1)
        return bool(_TOTAL.search(words)) and (adds_up or (is_bare and math.isnan(self.prices[k])))

    def _looks_held(self, k: int, labels: list[str], amount: float) -> bool:
        """Tell a faulty holding from a footer, or from the title of some rows."""
        if not labels:
            return bool(amount) and not math.isnan(amount)
        row = self.section.rows[k]
        cell, is_a_name = row.cell(self.amounts[0].column.position), not labels[0].endswith(":")
        has_other_numbers = sum(map(has_number, row.cells)) > 1
        is_mistyped = cell[:1].isdigit() and not re.search("[-/:]| [a-z]", cell.lower())
        is_absent = cell.lower() in MISSING - {""} and not _TOTAL.search(labels[0].lower())
        return is_a_name and (has_other_numbers or is_mistyped or is_absent)

    def _lot(
        self, k: int, label: str, series: str | None, source: Amounts, amount: float, is_cash: bool
    ) -> Lot:
        row, count = self.section.rows[k], float(self.counts[k])
        sides = [row.cell(column.position).lower() for column in self.section.having("side")]
        if count < 0 or any(map(_SHORT.fullmatch, sides)):
            amount, count = -abs(amount), -abs(count)
        multiplier = float(np.nan_to_num(self.multipliers[k])) or 1.0
        if source.kind == "counts":
            count = amount
        stated = [self._currencies(row, role) for role in ("local currency", "currency")]
        priced_in = self._currencies(row, "price")
        valued_in = source.column.currencies or self._marks(row, source.column)
        if is_cash:
            named = map(currencies_named, re.findall(r"\b[A-Z]{3}\b", label))
            stated.append(next(filter(None, named), ()))
        if not valued_in and all(stated[:2]):  # the plain currency is then that of the fund
            valued_in = stated[1]
        quoted_in = next(filter(None, [*stated, priced_in, self._currencies(row, "money")]), ())
        return Lot(
            label=label,
            series=series,
            amount=amount * multiplier if source.kind == "counts" else amount,
            kind="money" if is_cash and source.kind == "counts" else source.kind,
            is_cash=is_cash,
            shares=count * multiplier,
            price=float(self.prices[k]),
            quoted_in=quoted_in or (valued_in if source.kind == "money" else ()),
            priced_in=priced_in,
            valued_in=valued_in or (() if source.column.is_in_base else None),
            groups=tuple((column.text, row.cell(column.position)) for column in self.groups),
        )

    def _currencies(self, row: Row, role: str) -> tuple[str, ...]:
        """Return the first currency that the row names in a column with this role."""
        for column in self.section.having(role):
            cell = row.cell(column.position)
            if found := self._marks(row, column) or (column.currencies if role == "price" else ()):
                return found
            if role.endswith("currency") and cell.lower() not in MISSING:
                raise ValueError(
                    f"row {row.number} has the currency {cell[:20]!r}, which is not known. Give a "
                    "code such as USD, or GBX for pence."
                )
        return ()

    def _marks(self, row: Row, column: Heading) -> tuple[str, ...]:
        """Return the currency in a cell, or in a cell without a heading just after it."""
        after = self.section.headings[column.position + 1 : column.position + 2]
        cells = [row.cell(each.position) for each in (column, *(h for h in after if not h.text))]
        marks = (currencies_named(cell) or split_amount(cell)[1] for cell in cells)
        return next(filter(None, marks), ())
