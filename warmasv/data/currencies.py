"""Recognize currencies: by their codes and signs, by a ticker's market, and in an exchange rate."""

import re
from collections.abc import Iterable
from typing import NamedTuple

CODES = frozenset(
    re.findall(
        r"\w+",
        "USD EUR GBP JPY CHF CAD AUD NZD CNY CNH HKD SGD TWD KRW INR IDR MYR PHP THB VND PKR SEK "
        "NOK DKK ISK PLN CZK HUF RON BGN RUB UAH TRY ILS SAR AED QAR KWD EGP ZAR NGN KES MAD BRL "
        "MXN CLP COP PEN ARS",
    )
)
_HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}  # pence, cents and agorot
_SPELLINGS = {"GBp": "GBX", "p": "GBX", "pence": "GBX", "RMB": "CNY", "euro": "EUR"}
# The first of a sign's currencies is the one that it means where nothing else decides.
_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"),
    "¥": ("JPY", "CNY"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
    **{
        sign: (code,)
        for sign, code in re.findall(
            r"(\S+) (\w+)",
            "€ EUR £ GBP ₹ INR ₩ KRW ₽ RUB ₺ TRY ₪ ILS zł PLN US$ USD C$ CAD CA$ CAD A$ AUD "
            "AU$ AUD NZ$ NZD HK$ HKD S$ SGD NT$ TWD R$ BRL MX$ MXN CN¥ CNY JP¥ JPY",
        )
    },
}
# The endings of Yahoo's and Reuters' tickers, and after the bar Bloomberg's, by currency.
_MARKETS = {
    "USD": "US O N OQ | US UN UW UQ UP",
    "GBX": "L UK | LN",
    "EUR": "DE F PA AS MI MC BR LS VI HE IR | GY GR FP NA IM SM SQ BB PL AV FH ID",
    "JPY": "T JP | JP JT",
    "CHF": "SW | SW SE VX",
    "CAD": "TO V | CN CT",
    "AUD": "AX | AU AT",
    "NZD": "NZ | NZ",
    "HKD": "HK | HK",
    "CNY": "SS SZ | CH",
    "SGD": "SI | SP",
    "KRW": "KS KQ | KS",
    "TWD": "TW | TT",
    "INR": "NS BO | IN IS",
    "SEK": "ST | SS",
    "NOK": "OL | NO",
    "DKK": "CO | DC",
    "PLN": "WA | PW",
    "BRL": "SA | BZ",
    "MXN": "MX | MM",
    "ZAC": "JO | SJ",
    "ILA": "TA | IT",
}
_ENDINGS = {
    mark + ending: code
    for code, endings in _MARKETS.items()
    for mark, part in zip(". ", endings.split("|"), strict=True)
    for ending in part.split()
}
_EXCHANGES = {
    name: code
    for code, names in {
        "USD": "NYSE NASDAQ AMEX ARCA NYSEARCA XNYS XNAS",
        "GBX": "LSE LON XLON LONDON",
        "EUR": "ETR XETR XETRA FRA EPA XPAR AMS XAMS BIT XMIL",
        "JPY": "TYO XTKS TOKYO",
        "CHF": "SWX XSWX",
        "CAD": "TSX XTSE",
        "AUD": "ASX XASX",
        "HKD": "HKG HKEX XHKG",
    }.items()
    for name in names.split()
}
_PAIR = re.compile(r"(?:C:|\^)?([A-Z]{3})[-/_. ]?([A-Z]{3})(?:=X?|[ _.-].*)?")


class Ticker(NamedTuple):
    symbol: str  # without its market
    currency: str | None  # in which that market usually quotes


def ticker_of(name: str) -> Ticker:
    """Split a name such as VOD.L, "VOD LN Equity", LSE:VOD, VOD:xlon or BTC-USD."""
    text = re.sub(r" EQUITY$|=X$|\*+$", "", name.upper())
    if pair := pair_of(name):
        return Ticker("".join(pair), pair[1])
    if found := re.fullmatch(r"(\w+):(\S+)", text):
        exchange, symbol = found.groups()[:: -1 if found[2] in _EXCHANGES else 1]
        return Ticker(symbol, currency_of_exchange(exchange))
    if (found := re.fullmatch(r"(\S+)([. ][A-Z]{1,2})", text)) and found[2] in _ENDINGS:
        return Ticker(found[1], _ENDINGS[found[2]])
    if (found := re.fullmatch(r"(\w+)[-/]([A-Z]{3})", text)) and found[2] in CODES:
        return Ticker(found[1], found[2])
    return Ticker(text, None)


def currency_of_exchange(name: str) -> str | None:
    """Return the currency in which an exchange usually quotes, by its code or its first word."""
    return _EXCHANGES.get(name.upper().partition(" ")[0])


def currencies_named(text: str) -> tuple[str, ...]:
    """Return the currencies that a code or a sign may stand for."""
    code = _SPELLINGS.get(text) or _SPELLINGS.get(text.lower()) or text.upper()
    return (code,) if code in CODES or code in _HUNDREDTHS else _SIGNS.get(text, ())


def main_unit(code: str) -> tuple[str, float]:
    """Return the currency, and how much of it one of this unit is: GBX is 0.01 GBP."""
    return (_HUNDREDTHS[code], 0.01) if code in _HUNDREDTHS else (code, 1.0)


def pair_of(name: str) -> tuple[str, str] | None:
    """Return the currency that a series prices, and the one that it prices it in."""
    text = name.upper()
    text = f"USD{text}" if re.fullmatch("[A-Z]{3}=X", text) else text  # Yahoo's JPY=X
    found = _PAIR.fullmatch(text)
    return (found[1], found[2]) if found and {found[1], found[2]} <= CODES else None


def conversions(
    base: str, pairs: Iterable[tuple[str, tuple[str, str]]]
) -> dict[str, dict[str, int]]:
    """Map each currency to the series whose powers, multiplied, give its price in the base.

    `pairs` has the exchange rates by their names. A currency takes the fewest that it can.
    """
    links = [link for name, (a, b) in pairs for link in ((name, a, b, 1), (name, b, a, -1))]
    routes: dict[str, dict[str, int]] = {base: {}}
    while reached := {
        priced: routes[unit] | {name: power}
        for name, priced, unit, power in reversed(links)
        if unit in routes and priced not in routes
    }:
        routes |= reached
    return routes
