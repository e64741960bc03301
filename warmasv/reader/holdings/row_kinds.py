"""This module tells what a row without a series is: cash, a total, a remark or a faulty holding.

A doubtful row stays a holding. It then stops the book for its lack of prices, which loses nothing.
"""

import math
import re
from collections.abc import Collection, Sequence

from warmasv.data.currencies import currencies_named
from warmasv.reader.cells.numbers import MISSING
from warmasv.reader.holdings.amounts import has_number

_CASH = "cash|money market|sweep|pending activity|liquidit[^ ]+|kasse|guthaben|dollars?"
_BESIDE_CASH = (
    "and|or|net|other|us|free|total|settled|margin|account|balances?|positions?|funds?|ftx|held|in"
    "|equivalents?|investments|alternatives|derivatives|collateral|deposits?|securities"
)
_TOTAL = "(sub|grand)?totals?|summe|gesamt[^ ]*|totaal|totale|net assets|(gross|net) exposure"
_BESIDE_A_TOTAL = (
    "sub|grand|account|portfolio|market|value|net|gross|long|short|positions?|holdings|assets"
    "|equity|equities|stocks|securities|investments|funds|bonds"
)
_MAJOR = re.compile("USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|CNY|CNH")  # no tickers


def _says_only(text: str, word: str, beside: str) -> bool:
    """Say whether the text has the word, and nothing else but currencies and such fillers."""
    words = " ".join(w for w in re.findall(r"[^\W\d_]+", text.lower()) if not currencies_named(w))
    left, count = re.subn(rf"\b({word})\b", "", words)
    return count > 0 and not re.sub(rf"\b({beside})\b", "", left).strip()


def is_cash(label: str, cells: Collection[str], unit_price: float) -> bool:
    """`cells` are the row's, in lower case, but for those that rows with a series have too."""
    is_called_so = any(_says_only(cell, _CASH, _BESIDE_CASH) for cell in cells)
    is_unpriced = math.isnan(unit_price)
    if _says_only(label, _CASH, _BESIDE_CASH) or abs(unit_price - 1) < 1e-3:
        return True
    if label.isupper() and currencies_named(label):  # its price is then an exchange rate
        return bool(_MAJOR.fullmatch(label)) or f"{label.lower()} cash" in cells
    return is_unpriced and (is_called_so or any("money market" in cell for cell in cells))


def is_total(label: str, cells: Collection[str], unit_price: float, adds_up: bool) -> bool:
    """A fund may be called "Total Bond Market", but then it adds nothing up."""
    has_the_word = any(re.search(rf"\b({_TOTAL}|sum)\b", text) for text in (label.lower(), *cells))
    if not label:
        return adds_up or has_the_word
    is_a_subtotal = label.lower().endswith(" total") and math.isnan(unit_price)
    return _says_only(label, _TOTAL, _BESIDE_A_TOTAL) or is_a_subtotal or (has_the_word and adds_up)


def is_faulty(label: str, amount: str, cells: Sequence[str]) -> bool:
    """Tell a holding whose amount is no number from a footer, or from the title of some rows."""
    is_mistyped = re.match(r"\W*\d", amount) and not re.search("[/:]|.-| [a-z]", amount.lower())
    is_held = sum(map(has_number, cells)) > 1 or is_mistyped or amount.lower() in MISSING - {""}
    return bool(label and not label.endswith(":") and is_held)
