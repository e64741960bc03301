"""This module tells what a column of a list of holdings is, by its heading."""

import re
from typing import NamedTuple

from warmasv.data.currencies import currencies_named
from warmasv.reader.cells.headings import TICKER, normalize

KINDS = ("money", "counts", "weights")  # what the amounts may be, the most direct first
_QUALIFIERS = (
    "(total|current|net|end(ing)?|closing|last|local|base|position|portfolio|stock|long|short)*"
)
_VALUE = "(market|mkt|fair)?val(ue|uation)?|mv|(markt|kurs)?wert|valeur|valor|controvalore|waarde"
_EXPOSURE = "(delta)?exposure|notional(value)?"
_OF_ALL = "(the)?(account|acct|portfolio|fund|holdings|(net|total)*assets|nav|aum|marketvalue)"
# In order of precedence, and within a role in order of preference.
_ROLES = (
    ("trade", "(trade|settle(ment)?|trans(action)?|activity)(date|type|code)|datetime|action"),
    ("date", "(asof|report|position|valuation|business)?date|asof"),
    ("name", TICKER),
    ("name", "isin|cusip|sedol|wkn|identifier|(security)?id|symbol(isin|cusip)|instrument"),
    ("name", "(security|investment|holding|company|stock|fund|asset|product)?(name|description)"),
    ("name", "security|stock|company|product|asset|series|investment|issuer|bezeichnung|nom"),
    ("money", f"{_QUALIFIERS}({_VALUE})(local|base(currency|ccy)?)?"),
    ("money", f"{_QUALIFIERS}(money|dollars|equity)"),
    ("money", f"{_QUALIFIERS}({_EXPOSURE})"),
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
    ("side", "side|direction|long(or)?short(indicator)?|ls|buysell|bs|payoffprofile"),
    ("base currency", "(base|account|fund|reporting)(currency|ccy)"),
    ("exchange", "(listing|primary)?exchange|mic"),
    ("other", "underlying.*|.*term|holdingperiod"),  # which would pass for a name or a side
    ("multiplier", "(contract)?(mult(iplier)?)|contractsize"),
    ("detail", "datadiscriminator|levelofdetail"),
)
_SCALES = (
    (r"000s?\b|thousands?|\bk(\b|[A-Z]{3})", 1e3),
    (r"millions?|(\b|(?<=[A-Z]{3}))(m|mm|mn|mio)\b", 1e6),
    (r"billions?|(\b|(?<=[A-Z]{3}))bn\b", 1e9),
)
_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥]|(?<![A-Z])[A-Z]{3}(?![A-Z])|\b[a-z]{3,5}\b")
_SCALE_WORDS = re.compile(r"in|k|m|mm|mn|mio|bn|(thousand|million|billion)s?|000s?")


class Heading(NamedTuple):
    position: int
    text: str
    role: str | None
    rank: int  # lower is preferred
    currencies: tuple[str, ...]  # that the heading may name
    scale: float  # 1000 for amounts in thousands

    @classmethod
    def of(cls, position: int, text: str) -> "Heading":
        marks = [word for word in _CURRENCY.findall(text[:200]) if currencies_named(word)]
        words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*[)\]]", "", text[:200]))
        key = "".join(
            normalize(w) for w in words if w not in marks and not _SCALE_WORDS.fullmatch(w)
        )
        rank, role = next(
            ((k, role) for k, (role, words) in enumerate(_ROLES) if re.fullmatch(words, key)),
            (len(_ROLES), None),
        )
        if marks and not key:
            role = "money"
        if "%" in text and (role in ("money", "unclear") or key in ("", "portfolio", "netassets")):
            role = "weights"
        currencies = currencies_named(marks[0]) if marks else ()
        return cls(position, text, role, rank, currencies, scale_in(text) if role == "money" else 1)

    @property
    def is_exposure(self) -> bool:
        return bool(re.search(_EXPOSURE, normalize(self.text)))

    @property
    def is_of_shorts(self) -> bool:
        return bool(re.search(r"\bshort\b", self.text.lower()))

    @property
    def is_local(self) -> bool:
        return "local" in self.text.lower()

    @property
    def is_in_base(self) -> bool:
        return "base" in self.text.lower()


def scale_in(text: str) -> float:
    """Return the size of the units that a heading or a title gives, such as 1000."""
    text = re.sub("(?i)thousand|million|billion", lambda word: word[0].lower(), text[:200])
    return next((size for mark, size in _SCALES if re.search(mark, text)), 1.0)
