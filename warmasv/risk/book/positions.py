"""A book's positions: each holding's amount in one currency, and the series that move it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.currencies import main_unit
from warmasv.numerics.jit import Floats
from warmasv.reader.holdings.holdings import Holdings
from warmasv.reader.holdings.lots import Lot
from warmasv.reader.holdings.matching import Names, is_a_guess
from warmasv.risk.book.valuation import (
    Market,
    Valued,
    currency_of,
    lacks_currency,
    suggested_currency,
    valued,
)

NAME = "whole book"
_FAILED = "The series failed: mend what its own error says."


class NoFigureError(ValueError):
    """The prices cannot give the whole book a figure, though each series can have its own."""


class Holding(NamedTuple):
    amount: float
    exposure: Mapping[str, int]  # its log return is the sum of these series' times these powers
    currency: str | None = None
    size: float = math.nan  # its count, or its amount as it is written, which no price moves


class Positions(NamedTuple):
    holdings: dict[str, Holding]
    lots: list[Valued]  # a holding may have several, in different groups
    currency: str | None
    cash: float  # in that currency, so without risk
    doubts: list[tuple[tuple[str, ...], str]]  # each after the holdings that it is about
    notes: list[str]

    @property
    def amounts(self) -> pd.Series:
        return pd.Series({name: each.amount for name, each in self.holdings.items()}, dtype=float)

    @property
    def series(self) -> set[str]:
        """Return the names of the series that move the book."""
        return {name for each in self.holdings.values() if each.amount for name in each.exposure}

    @property
    def gross(self) -> float:
        return float(self.amounts.abs().sum())


def exposure_matrix(holdings: Iterable[Holding], series: Sequence[object]) -> Floats:
    """Return the matrix that turns the series' log returns into the holdings'."""
    places, rows = {name: place for place, name in enumerate(series)}, list(holdings)
    matrix = np.zeros((len(rows), len(places)))
    for row, holding in zip(matrix, rows, strict=True):
        row[[places[name] for name in holding.exposure]] = list(holding.exposure.values())
    return matrix


def positions_of(
    holdings: Holdings, market: Market, book_value: float | None, stand_ins: Mapping[str, str]
) -> Positions:
    """Value the lots, and add up those of a name. A name in `stand_ins` moves as another does."""
    lots = [lot for lot in holdings.lots if lot.amount or lot.series]
    currency = market.base or _common_currency(lots)
    _check_prices(lots, Names(market.closes), stand_ins)
    in_money = [valued(lot, market, book_value) for lot in lots]
    risky = [
        lot._replace(exposure={stand_ins.get(k, k): power for k, power in lot.exposure.items()})
        for lot in in_money
        if lot.exposure
    ]
    by_name: dict[str, Holding] = {}
    for lot in risky:
        earlier = by_name.get(lot.name, Holding(0.0, lot.exposure, lot.currency, 0.0))
        if earlier.exposure != lot.exposure:
            raise ValueError(
                f"{lot.name!r} is held in two currencies, and its prices have one. Give each "
                "listing its own name and prices."
            )
        by_name[lot.name] = earlier._replace(
            amount=earlier.amount + lot.amount, size=earlier.size + lot.size
        )
    if not any(holding.amount for holding in by_name.values()):
        raise ValueError("The book holds nothing but cash, so it has no risk. Check the holdings.")
    cash = sum(lot.amount for lot in in_money if not lot.exposure)
    notes = holdings.notes + [f"took {lot.label!r} as cash" for lot in lots if lot.is_cash]
    doubts = _doubts(lots, market.base)
    doubts += [((), doubt) for doubt in holdings.doubts]
    doubts += [((lot.name,), doubt) for lot in in_money for doubt in lot.doubts]
    return Positions(by_name, risky, currency, cash, doubts, list(dict.fromkeys(notes)))


def _check_prices(lots: list[Lot], names: Names, stand_ins: Mapping[str, str]) -> None:
    usable = {*names.names, *stand_ins}
    lacking = [lot for lot in lots if lot.amount and not lot.is_cash and lot.series not in usable]
    if labels := list(dict.fromkeys(lot.label for lot in lacking)):
        more = f" and {len(labels) - 10:,} more" * (len(labels) > 10)
        remedy = "Add the prices under that name, or let another series stand in with proxy=. "
        raise NoFigureError(
            f"There are no prices of {', '.join(map(repr, labels[:10]))}{more}, and the book would "
            "be wrong without them. "
            + (_FAILED if lacking[0].series else remedy + names.nearest(labels[0]))
        )


def _common_currency(lots: list[Lot]) -> str | None:
    """Return the one currency of a book without a base, if any is known."""
    labels: dict[str | None, str] = {}
    everywhere = [code for lot in lots if len(lot.quoted_in) == 1 for code in lot.quoted_in]
    for lot in lots:
        code = currency_of(lot, next(iter(everywhere), None))
        if lot.kind == "counts":  # whose value is in the currency of its prices, stated or not
            code = code or suggested_currency(lot)
            labels.setdefault(code and main_unit(code)[0], lot.label)
        for own in filter(None, [code, *(lot.valued_in or ())[: len(lot.valued_in or ()) == 1]]):
            labels.setdefault(main_unit(own)[0], lot.label)
    if None in labels and "USD" in labels:  # a bare ticker is usually American
        del labels[None]
    if len(labels) > 1:
        told = " and ".join(f"{name!r} is in {code or 'another'}" for code, name in labels.items())
        raise ValueError(
            f"The holdings are in several currencies, which cannot be added up: {told}. Give "
            'base="USD" or another, and exchange rates such as EURUSD among the prices.'
        )
    return next(iter(labels), None)


def _doubts(lots: list[Lot], base: str | None) -> list[tuple[tuple[str, ...], str]]:
    held = [lot for lot in lots if lot.series and lot.amount]
    doubts: list[tuple[tuple[str, ...], str]] = [
        ((lot.series,), f"It was taken for {lot.label!r}. Check that they are the same listing.")
        for lot in held
        if lot.series and is_a_guess(lot.label, lot.series)
    ]
    markets = {str(lot.series): suggested_currency(lot) for lot in held if lacks_currency(lot)}
    unmarked = (str(lot.series) for lot in held if not (lot.quoted_in or suggested_currency(lot)))
    if base and (unknown := tuple(dict.fromkeys(unmarked))):
        message = (
            f"The holdings give no currency, so the prices were taken to be in {base}. If they "
            'are not, add a column "Currency".'
        )
        doubts.append((unknown, message))
    if not base and len({code or "USD" for code in markets.values()}) > 1:
        message = (
            "The tickers name markets with different currencies. The amounts were taken to be in "
            "one, and the risk of exchange rates is left out. Give base=."
        )
        doubts.append((tuple(name for name, code in markets.items() if code), message))
    return doubts
