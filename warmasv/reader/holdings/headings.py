"""This module tells what a column of a list of holdings is, by its heading."""

import re
from typing import NamedTuple

from warmasv.data.currencies import currencies_named
from warmasv.reader.cells.headings import TICKER, normalize

KINDS = ("money", "counts", "weights")  # what the amounts may be, the most direct first
_QUALIFIERS = "(total|current|net|end(ing)?|closing|last|local|base|position|portfolio|stock)*"
_VALUE = "(market|mkt|fair)?val(ue|uation)?|mv|(markt|kurs)?wert|valeur|valor|controvalore|waarde"
_OF_ALL = "(the)?(account|acct|portfolio|fund|holdings|(net|total)*assets|nav|aum|marketvalue)"
# In order of precedence, and within a role in order of preference.
_ROLES = (
    ("trade", "(trade|settle(ment)?|transaction)(date|type)|datetime"),
    ("name", TICKER),
    ("name", "isin|cusip|sedol|wkn|identifier|(security)?id|symbol(isin|cusip)|instrument"),
    ("name", "(security|investment|holding|company|stock|fund|asset|product)?(name|description)"),
    ("name", "security|stock|company|product|asset|series|investment|issuer|bezeichnung|nom"),
    ("money", f"{_QUALIFIERS}({_VALUE})(local|base(currency|ccy)?)?"),
    ("money", f"{_QUALIFIERS}(exposure|notional(value)?|money|dollars|equity)"),
    ("counts", "(number|no|num)?(of)?(shares?|units|contracts|coins|tokens)(held|owned|par)?"),
    ("counts", f"{_QUALIFIERS}(share)?(quantity|qty)+(held)?|count|anzahl|stuck(zahl)?|stk"),
    ("counts", "quantite|cantidad|quantita|aantal|antal"),
    (
        "weights",
        f"{_QUALIFIERS}(target)?(weight(ing)?s?|wt|allocation|gewicht(ung)?)(pct|percent)?",
    ),
    ("weights", f"(percent(age)?|pct)?of{_OF_ALL}|(portfolio)?(percent(age)?|pct)"),
    ("amount", "amounts?|amt|betrag|montant"),
    ("unclear", f"{_QUALIFIERS}(positions?|pos|holdings?|held|size|balance|nominal|lots|bestand)"),
    (
        "price",
        "(last|current|market|mark|mkt|close|closing|share|unit)*price|last|closing|close|ltp",
    ),
    ("price", "(aktueller)?kurs|cours|precio|koers"),
    ("local currency", "(market|local|trading|listing|quote|price|instrument)(currency|ccy)"),
    ("currency", "currency(primary|code)?|ccy|curr?|crncy|wahrung|devise|divisa|valuta"),
    ("side", "side|direction|longshort|longorshort|ls|buysell|positiontype"),
    ("multiplier", "(contract)?(mult(iplier)?)|contractsize"),
    ("detail", "datadiscriminator|levelofdetail"),
)
_SCALES = ((r"000s?\b|thousands?|\bk\)", 1e3), (r"millions?|\b(m|mm|mn|mio)\)", 1e6))


class Heading(NamedTuple):
    position: int
    text: str
    role: str | None
    rank: int  # lower is preferred
    currencies: tuple[str, ...]  # that the heading may name
    scale: float  # 1000 for amounts in thousands

    @classmethod
    def of(cls, position: int, text: str) -> "Heading":
        words = re.findall(r"[A-Z]{0,2}[$€£¥]|[^\W\d_]+", text[:200])
        marks = [word for word in words if currencies_named(word)]
        plain = re.sub(r"[(\[].*[)\]]", "", text[:200])
        key = "".join(
            normalize(word) for word in re.findall(r"[^\W_]+", plain) if word not in (*marks, "in")
        )
        rank, role = next(
            ((k, role) for k, (role, words) in enumerate(_ROLES) if re.fullmatch(words, key)),
            (len(_ROLES), None),
        )
        if marks and not key:
            role = "money"
        if "%" in text and (role in ("money", "unclear") or key in ("", "portfolio", "netassets")):
            role = "weights"
        scale = next((size for mark, size in _SCALES if re.search(mark, text, re.I)), 1.0)
        return cls(position, text, role, rank, currencies_named(marks[0]) if marks else (), scale)

    @property
    def is_in_base(self) -> bool:
        return "base" in self.text.lower()
