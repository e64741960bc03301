"""This module normalizes headings, and matches them to the words for dates and prices.

Values decide wherever they can, so these lists need not grow.
"""

import re
import unicodedata

DATE = (
    ".*date.*|datum|data|fecha|(trading)?day|.*time(stamp)?|ts|unix|epoch|month|year|period"
    "|日期|дата"
)
TIME = ".*time|.*zeit|hours?|hora|heure|hhmm(ss)?"
TICKER = "(stock|holdings?|security|bloomberg)?(ticker|symbol)+|code|epic|tidm|tic|ric|kurzel"
ADJUSTED = "(split)?adj(usted)?"
PRICES = (  # in order of preference
    f"{ADJUSTED}(clos|price).*|adjusted|closeadj.*",
    "close|closing|clos(e|ing)price|closelast|schluss(kurs)?|cloture|cierre|chiusura|fechamento"
    "|slotkoers|zamkniecie|收盘价?|終値|закрытие",
    "last|lastprice|pxlast|settle|price|kurs|zuletzt|dernier|ultimo|цена",
)
# These are looked for anywhere in a heading, since a ticker may be joined to them.
CLOSE = f"({PRICES[1]}|{PRICES[2]})+"
OHL = {
    "open": "open(ing)?|eroffnung|erster|ouverture|a[pb]ertura|otwarcie|开盘|始値|откр(ытие)?",
    "high": "high(est)?|(tages)?hoch(st)?|(plus)?haut|max(im[oau]m?)?|massimo|hoog(ste)?"
    "|najwyzszy|最高|高値|макс(имум)?",
    "low": "low(est)?|(tages)?tief(st)?|(plus)?bas|min(im[oau]m?)?|laag(ste)?"
    "|najnizszy|最低|安値|мин(имум)?",
}
_FILLER = "price|px|s?kurs|价"
_NUMBERING = r"^\d\w?\. "  # Alpha Vantage has "2. high"
_MAX_LENGTH = 200
_LEVEL = r"""'[^']*'|"[^"]*"|\d+"""


def split_levels(heading: str) -> tuple[str, ...]:
    """Split a heading such as ('Close', 'ALP'), which is how pandas flattens a MultiIndex."""
    if not re.fullmatch(rf"\((({_LEVEL}), )+({_LEVEL})\)", heading):
        return (heading,)
    parts = (part if part.isdigit() else part[1:-1] for part in re.findall(_LEVEL, heading))
    return tuple(filter(None, parts))


def strip_annotations(label: str) -> str:
    """Remove a unit in brackets, or a ticker or a number in front."""
    remark = r"(?i)[(\[](?!adj|prev|prior).*[)\]]|^\S+\.(?=Close$|Adjusted$)|" + _NUMBERING
    return re.sub(remark, "", label[:_MAX_LENGTH])


def heading_key(label: str) -> str:
    """Normalize a heading without its annotations, for comparison."""
    return normalize(strip_annotations(label))


def normalize(text: str) -> str:
    """Keep only the letters and digits, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).lower()))


def qualifier(heading: str, field: str) -> str | None:
    """Return what a heading says besides the field, such as a ticker; None if it lacks it."""
    text = normalize(re.sub(_NUMBERING, "", heading[:_MAX_LENGTH]))
    words = re.sub(_FILLER, "", text)
    if re.search(field, words):
        return re.sub(field, "", words, count=1)
    # "Price" names the close only where no word names another field.
    bare_price = words != text and not re.search("|".join(OHL.values()), words)
    return words if field == CLOSE and bare_price else None


def without_adjusted(name: str) -> str:
    return re.sub(ADJUSTED, "", name)


def matches(label: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, heading_key(label)))


def is_known_word(label: str) -> bool:
    """Say whether it is a word for a date or a price that only the right encoding gives."""
    return matches(label, "|".join(("日期|дата", *PRICES[1:])))
