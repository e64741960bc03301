"""This module maps words and vendors' codes to the fields of a series, such as its close."""

import re
from functools import lru_cache

from warmasv.reader.cells.headings import ADJUSTED, OHL, PRICES

CLOSES = ("adjusted close", "close", "last")  # in the order of `PRICES`

# These are the close only of a series that has no other.
FALLBACK_CLOSES = {"pxmid", "midprice", "hstclose", "fundnetassetval"}
# The codes of Bloomberg, Refinitiv, CRSP, Compustat, FactSet and Capital IQ, after `normalize`.
_CODES = {
    "close": "pxclose|pxofficialclose|offclose|(tr)?priceclose|trcloseprice|dlyclose|prcc[dm]"
    "|iqcloseprice",
    "last": "pxsettle|trdprc1|cflast|prc|(dly|mth)prc|[pf]g?price|iqlastsaleprice|"
    + "|".join(FALLBACK_CLOSES),
    "open": "openprc|(cf|dly|mid)open|(tr|iq)openprice|(tr|p|fg)priceopen|prcod",
    "high": "hi|high1|askhi|(cf|dly|mid)high|(tr|iq)highprice|(tr|p|fg)pricehigh|prch[dm]",
    "low": "lo|low1|bidlo|(cf|dly|mid)low|(tr|iq)lowprice|(tr|p|fg)pricelow|prcl[dm]",
    "volume": "acvoluns|(px|cf|tr|p|fg|iq)volume|dlyvol|cshtr[dm]",
    "other": "permno|shrout|retx|cfacpr|nummoves",
}
DATASTREAM = {"p": "last", "pi": "last", "po": "open", "ph": "high", "pl": "low", "vo": "volume"}
# These are tickers and exchanges too, so they count only where something else bears them out.
INITIALS = DATASTREAM | {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_WORDS = {
    "adjusted close": f"{ADJUSTED}(clos(e|ing)(price)?|price)|adjusted|close{ADJUSTED}",
    "close": PRICES[1],
    "last": PRICES[2],
    **{field: f"(px|price)?({words})(price|s?kurs|价)?" for field, words in OHL.items()},
    **{f"adjusted {f}": f"{ADJUSTED}{f}(price)?|{f}{ADJUSTED}" for f in OHL},
    "volume": f"({ADJUSTED}|total|tick)?vol(umen?)?|turnover|成交量|出来高",
    "other": "dividends?|(stock)?splits?|capitalgains|vwap|openinterest|(px)?(bid|ask)(price)?"
    "|(prev(ious)?|unadj(usted)?)close|(avg|average)price|(price)?(change|ret(urns?)?)",
}
_AS_CODE, _AS_WORD = (
    [(field, re.compile(pattern)) for field, pattern in patterns.items()]
    for patterns in (_CODES, _WORDS)
)


@lru_cache(4096)
def coded_field(word: str) -> str | None:
    """Return the field for which a vendor's code or an initial stands."""
    return INITIALS.get(word) or next((f for f, code in _AS_CODE if code.fullmatch(word)), None)


@lru_cache(4096)
def field_of(word: str) -> str | None:
    """Return the field that the whole of a word or a code names."""
    return coded_field(word) or next((f for f, words in _AS_WORD if words.fullmatch(word)), None)
