"""What a heading says. Content decides wherever it can, so these lists need not grow."""

import re
import unicodedata

DATE = (
    ".*date.*|datum|data|fecha|(trading)?day|.*time(stamp)?|ts|unix|epoch|month|year|period"
    "|日期|дата"
)
TIME = ".*time|.*zeit|hours?|hora|heure|hhmm(ss)?"
ADJUSTED = "(split)?adj(usted)?(clos|price).*|adjusted|closeadj.*"
PRICES = (  # in order of preference
    ADJUSTED,
    "close|closing|clos(e|ing)price|closelast|schluss(kurs)?|cloture|cierre|chiusura|fechamento"
    "|slotkoers|zamkniecie|收盘价?|終値|закрытие",
    "last|lastprice|pxlast|settle|price|kurs|zuletzt|dernier|ultimo|цена",
)
_LONGEST = 200


def without_remarks(label: str) -> str:
    """Without a unit in brackets, or "TICKER." in front."""
    remark = r"(?i)[(\[](?!adj|prev|prior).*[)\]]|^\S+\.(?=Close$|Adjusted$)"
    return re.sub(remark, "", label[:_LONGEST])


def letters(label: str) -> str:
    """Whatever its case, accents and punctuation."""
    plain = unicodedata.normalize("NFKD", without_remarks(label)).lower()
    return "".join(filter(str.isalnum, plain))


def says(label: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, letters(label)))


def is_known(label: str) -> bool:
    """Whether it is a word for a date or a price that only the right encoding would give."""
    return says(label, "|".join(("日期|дата", *PRICES[1:])))
