"""Value each lot in the base currency, and find the series that move its value."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from warmasv.data.currencies import conversions, main_unit, pair_of, ticker_of
from warmasv.reader.holdings.lots import Lot
from warmasv.reader.holdings.matching import own_name

_PENCE = (30, 300)  # the ratios of two prices that only a change of units explains
_FAR = 1.5  # times, between a list's price and the last close
_STALE_RATE = 0.05  # by which the rate in a list of holdings may differ from the last close
_STALE_PRICE = 0.25  # the same for a price


class Valued(NamedTuple):
    """This is a lot in money."""

    name: str
    amount: float  # in the base currency
    size: float  # its count if that is known, and else its amount as it is written
    currency: str | None
    exposure: dict[str, int]  # its log return is the sum of these series' times these powers
    groups: dict[str, str]
    doubts: list[str]


class Market(NamedTuple):
    """These are the last closes, and the exchange rates among them."""

    closes: Mapping[str, float]  # NaN for a series of returns
    base: str | None
    routes: Mapping[str, Mapping[str, int]]  # as from `conversions`

    @classmethod
    def of(cls, closes: Mapping[str, float], base: str | None) -> "Market":
        pairs = [(name, pair_of(own_name(name))) for name in closes if not math.isnan(closes[name])]
        known = [(name, pair) for name, pair in pairs if pair]
        return cls(closes, base, conversions(base, known) if base else {})

    def rate(self, unit: str | None, label: str) -> float:
        """Return the price in the base of one unit of a currency, or of a hundredth of it."""
        if unit is None:
            return 1.0
        currency, size = main_unit(unit)
        if self.base and currency not in self.routes:
            raise ValueError(
                f"{label!r} is in {currency}, and no series gives that in {self.base}. Add the "
                f"prices of {currency}{self.base} or {self.base}{currency}, under that name."
            )
        route = self.routes.get(currency, {})
        return size * math.prod(self.closes[name] ** power for name, power in route.items())


def currency_of(lot: Lot, base: str | None) -> str | None:
    """Return the currency that a lot's row gives its prices. A sign such as $ may mean several."""
    return _one_of(lot.quoted_in, suggested_currency(lot), base)


def lacks_currency(lot: Lot) -> bool:
    """Say whether only the amount has one. A broker shows all values in its own currency."""
    return lot.quoted_in in ((), lot.valued_in)


def suggested_currency(lot: Lot) -> str | None:
    """Return the currency of the market that the lot's ticker names, if it names one."""
    names = lot.label, own_name(lot.series or "")
    return next(filter(None, (ticker_of(name).currency for name in names)), lot.market)


def _one_of(candidates: tuple[str, ...], *likely: str | None) -> str | None:
    return next((code for code in (*likely, *candidates) if code in candidates), None)


def valued(lot: Lot, market: Market, book_value: float | None) -> Valued:
    stated, suggested = currency_of(lot, market.base), suggested_currency(lot)
    goes_by_ticker = lot.kind == "counts" or market.base
    quoted = (suggested or stated) if goes_by_ticker and lacks_currency(lot) else stated
    currency, doubts = quoted and main_unit(quoted)[0], list[str]()
    if lot.kind == "weights":
        amount = lot.amount * (book_value or 0)
    elif lot.kind == "counts":
        close, doubts = _close_in_main_units(lot, market, quoted, stated)
        amount = lot.amount * close * market.rate(currency, lot.label)
    else:
        unit, doubts = _unit_of_value(lot, market, quoted, stated)
        amount = lot.amount * market.rate(unit, lot.label)
    exposure = {} if lot.series is None else {lot.series: 1}
    if market.base and currency and currency not in market.routes:
        doubts.append(
            f"Its prices are in {currency}, and no series gives that in {market.base}, so the "
            f"currency's risk is left out. Add the prices of {currency}{market.base}."
        )
    for name, power in market.routes.get(currency or "", {}).items():
        if name != lot.series:  # a position in an exchange rate has that risk once
            exposure[name] = power
    size = lot.amount if math.isnan(lot.shares) else lot.shares
    size = amount if lot.kind == "weights" else size
    name = lot.series or f"cash in {currency}"
    return Valued(name, amount, size, currency, exposure, dict(lot.groups), doubts)


def _unit_of_value(
    lot: Lot, market: Market, quoted: str | None, stated: str | None
) -> tuple[str | None, list[str]]:
    """Return the currency of an amount of money, where None is the base, and any doubts.

    A column of currencies may be that of the prices alone. The count and the price then show it.
    """
    if lot.valued_in:
        return _one_of(lot.valued_in, stated, market.base), []
    usual = None if lot.valued_in == () else quoted if lot.is_local else stated
    close = 1.0 if lot.is_cash else market.closes.get(lot.series or "", math.nan)
    price = lot.price if lot.price > 0 and not lot.is_cash else close
    if not (quoted and lot.shares and lot.amount / lot.shares / price > 0):
        return usual, []
    if market.base and main_unit(quoted)[0] not in market.routes:
        return usual, []
    worth = lot.shares * price * market.rate(quoted, lot.label)
    units = [usual, quoted, main_unit(quoted)[0], *[None] * bool(market.base)]
    errors = {u: abs(math.log(lot.amount * market.rate(u, lot.label) / worth)) for u in units}
    best = min(errors, key=errors.__getitem__)
    # The last close may be days from the list's, so it can show only a large difference.
    tolerance = _STALE_RATE if price == lot.price else _STALE_PRICE
    if errors[best] < tolerance < errors[usual] - errors[best] * (price != lot.price):
        unit = best or market.base
        message = f"Its value was taken to be in {unit}, as its count and its price suggest."
        return best, [message] * (price != lot.price)
    return usual, []


def _close_in_main_units(
    lot: Lot, market: Market, quoted: str | None, stated: str | None
) -> tuple[float, list[str]]:
    """Return the last close in pounds and not pence, and any doubts about that."""
    if math.isnan(close := market.closes.get(lot.series or "", lot.price)):
        raise ValueError(
            f"{lot.label!r} is a count of shares, and there is no close to value it by. Give its "
            "prices, or its value in money."
        )
    size, usual = main_unit(quoted)[1] if quoted else 1.0, suggested_currency(lot)
    is_sure = not usual or main_unit(usual)[1] == 1 or stated not in (None, main_unit(usual)[0])
    if lot.price > 0:
        priced = _one_of(lot.priced_in, quoted) or stated
        # A price without a currency is in the units of the ticker's market, or in main units.
        unit = main_unit(priced)[1] if priced else size if close / lot.price < _PENCE[0] else 1
        ratio = close / (lot.price * unit)
        size = 0.01 if _PENCE[0] < ratio < _PENCE[1] else 1.0
        if not 1 / _FAR < ratio * size < _FAR:
            return close * size, [
                f"The holdings price it at {lot.price:g}, and its last close is {close:g}, which "
                "values its shares. Check that it is the right series, in the right currency."
            ]
        is_sure |= unit == 1 > size or bool(lot.priced_in)
    if is_sure or not usual:
        return close * size, []
    taken, other = (usual, main_unit(usual)[0])[:: 1 if size < 1 else -1]
    return close * size, [
        f"Its last close of {close:g} was taken to be in {taken}. If it is in {other}, the "
        f"position is a hundred times off: give it the currency {other}."
    ]
