"""This module writes labels for LaTeX: parameters as their symbols, and other text escaped."""

import re
import unicodedata
from typing import Any

_SYMBOL = re.compile(r"(phi)_(\d+)|(sigma)_([yv])|(nu|rho)")
_ESCAPED = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # these two would be read as options of the line break before them
    "*": "{*}",
    "−": "$-$",
    "\n": " ",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # the others look as Latin letters do


def _command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.lower() if letter.islower() else name.title()}$"


_TRANSLATION = str.maketrans(_ESCAPED | {letter: _command(letter) for letter in _GREEK})


def as_latex(value: Any) -> Any:
    """Convert text, and leave any other value alone."""
    if not isinstance(value, str):
        return value
    if symbol := _SYMBOL.fullmatch(value):
        letter, *subscript = filter(None, symbol.groups())
        return f"$\\{letter}" + "".join(f"_{{{each}}}" for each in subscript) + "$"
    return value.translate(_TRANSLATION)
