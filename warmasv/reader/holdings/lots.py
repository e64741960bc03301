"""This module reads each row of a table of holdings as a lot, as cash, or as a total."""

import math
import re
from itertools import groupby
from typing import NamedTuple

import numpy as np

from warmasv.data.currencies import currencies_named, currency_of_exchange
from warmasv.reader.cells.numbers import MISSING
from warmasv.reader.container.rows import Row
from warmasv.reader.holdings import row_kinds
from warmasv.reader.holdings.amounts import parse_amounts, split_amount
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

_LONG = re.compile(r"l|b|long|buy|bought|bot|\+?1")
_SHORT = re.compile(r"s|ss|sld|sell|sold|(sell |sold )?short( sale)?|-1")
_SURELY_SHORT = re.compile(r"(sell |sold )?short")
_OPTION = re.compile(r"(equity |stock |index )?(opt|options?)|(call|put)s?( options?)?")
_DERIVATIVE = 3  # times its value, from which a row's exposure is what it holds


class Lot(NamedTuple):
    """This is one row that holds something. Currencies are all those that the row may mean."""

    label: str
    series: str | None  # None for cash, and for a name that has no prices
    amount: float
    kind: str = "money"
    is_cash: bool = False
    is_local: bool = False  # whether a heading says that `amount` is in the currency of its prices
    market: str | None = None  # the currency of the exchange that its row names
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
        self.counts, self.prices, self.multipliers, self.positions = (
            self._numbers(*section.having(role)[:1])
            for role in ("counts", "price", "multiplier", "unclear")
        )
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.worded = [
            h for h in section.headings if h.role in (None, "unclear") and h not in self.naming
        ]
        priced = [row for row in section.rows if self._series(row)]
        # Some brokers write "Cash" beside every stock, for the kind of account.
        self.of_securities = {cell.lower() for row in priced for cell in row.cells}

    def lots(self) -> list[Lot]:
        found: list[tuple[Row, Lot]] = []
        sums = np.zeros(2)  # of all the lots so far, and of those since the last total
        for k, row in enumerate(self.section.rows):
            labels, series = self._labels(row), self._series(row)
            (source, amount), label = self._amount(k), next(iter(labels), "")
            unit_price = self.prices[k]
            if math.isnan(unit_price) and source.kind == "money" and self.counts[k]:
                unit_price = amount / self.counts[k]
            words = {cell.lower() for cell in row.cells} - self.of_securities
            adds_up = bool(np.isclose(sums, amount, 0.005).any())
            is_cash = not series and row_kinds.is_cash(label or row.cell(0), words, unit_price)
            if not (series or is_cash) and row_kinds.is_total(label, words, unit_price, adds_up):
                self.notes += [f"skipped the total {label!r}" if label else "skipped a total"]
                sums[1] = 0
            elif (label or is_cash) and not math.isnan(amount):
                found.append((row, lot := self._lot(k, label, series, source, amount, is_cash)))
                sums += lot.amount
            elif not is_cash:
                self._check_that_it_holds_nothing(row, label, series, source, amount)
        self._check_one_date(found)
        return _without_purchases(found)

    def _check_that_it_holds_nothing(
        self, row: Row, label: str, series: str | None, source: Amounts, amount: float
    ) -> None:
        cell = row.cell(source.column.position)
        if series or np.nan_to_num(amount) or row_kinds.is_faulty(label, cell, row.cells):
            raise ValueError(
                f"row {row.number} is not a name and an amount: it has {label[:40]!r} and "
                f"{cell[:40]!r}. Mend it, or delete it."
            )
        if re.fullmatch("[A-Z0-9.-]{1,7}", label):
            self.doubts.append(f"Row {row.number} has {label!r} and no amount, so it was skipped.")

    def _check_one_date(self, found: list[tuple[Row, Lot]]) -> None:
        for column in self.section.having("date"):
            pairs = {(lot.label, row.cell(column.position)) for row, lot in found}
            if len(pairs) > len({label for label, _ in pairs}):
                raise ValueError(
                    f"it has a name on several dates under {column.text!r}. Keep the rows of one "
                    "day, or delete that column if the rows are purchases that add up."
                )

    def _numbers(self, column: Heading | None = None) -> np.ndarray:
        rows = [row.number for row in self.section.rows]
        cells = self.section.cells(column) if column else [""] * len(rows)
        return parse_amounts(cells, rows, self.decimal)

    def _labels(self, row: Row) -> list[str]:
        cells = (row.cell(column.position) for column in self.naming)
        # A ticker may be spelt as a missing value is, such as NA.
        labels = [c for c in cells if c.lower() not in MISSING or c in self.names.names]
        if any(_OPTION.fullmatch(row.cell(column.position).lower()) for column in self.worded):
            return [f"option on {label}" for label in labels]  # which is not its stock
        return labels

    def _series(self, row: Row) -> str | None:
        for label in self._labels(row):
            is_a_word = label.lower() in ("cash", "total", "sum")
            if (name := self.names.find(label)) and (not is_a_word or own_name(name) == label):
                return name
        return None

    def _amount(self, k: int) -> tuple[Amounts, float]:
        """Take the first amount that is not zero, or a future's exposure in place of its value."""
        found = [(each, float(own[k])) for each, own in zip(self.amounts, self.sizes, strict=True)]
        (first, amount), *others = sorted(
            found, key=lambda pair: (math.isnan(pair[1]), not pair[1])
        )
        for other, size in others:
            if other.column.is_exposure and abs(size) > _DERIVATIVE * abs(amount):
                return other, size
            if other.kind == first.kind and other.column.is_of_shorts > first.column.is_of_shorts:
                amount -= abs(np.nan_to_num(size))
        return first, -abs(amount) if first.column.is_of_shorts else amount

    def _is_short(self, k: int) -> bool:
        row = self.section.rows[k]
        sides = [row.cell(column.position).lower() for column in self.section.having("side")]
        for side in sides:
            if not (side in MISSING or _LONG.fullmatch(side) or _SHORT.fullmatch(side)):
                raise ValueError(
                    f"row {row.number} has the side {side[:20]!r}. Give Long or Short."
                )
        return bool(
            any(map(_SHORT.fullmatch, sides))
            or any(_SURELY_SHORT.fullmatch(row.cell(h.position).lower()) for h in self.worded)
            or row.number in self.section.shorts
            or self.counts[k] < 0
            or self.positions[k] < 0
        )

    def _lot(
        self, k: int, label: str, series: str | None, source: Amounts, amount: float, is_cash: bool
    ) -> Lot:
        row, count = self.section.rows[k], float(self.counts[k])
        if not is_cash and self._is_short(k):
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
        if not valued_in and source.column.is_in_base:
            valued_in = self._currencies(row, "base currency")
        exchanges = (row.cell(column.position) for column in self.section.having("exchange"))
        quoted_in = next(filter(None, [*stated, priced_in, self._currencies(row, "money")]), ())
        return Lot(
            label=label or row.cell(0),
            series=series,
            amount=amount * multiplier if source.kind == "counts" else amount,
            kind="money" if is_cash and source.kind == "counts" else source.kind,
            is_cash=is_cash,
            is_local=source.column.is_local,
            market=next(map(currency_of_exchange, exchanges), None),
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


def _without_purchases(found: list[tuple[Row, Lot]]) -> list[Lot]:
    """Drop the rows that only break the one above them down, with dates that it lacks."""
    lots = []
    for _, run in groupby(found, lambda pair: pair[1].label):
        (row, first), *rest = run
        is_bare = any(
            all(own.cell(k) for own, _ in rest) for k, cell in enumerate(row.cells) if not cell
        )
        is_their_sum = np.isclose(first.amount, sum(lot.amount for _, lot in rest), 1e-4)
        lots += [first] if is_bare and is_their_sum else [first, *(lot for _, lot in rest)]
    return lots
