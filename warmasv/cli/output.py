"""Printing reports and writing files."""

import json
import math
import re
import textwrap
from argparse import Namespace
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warmasv.cli.options import INPUTS
from warmasv.data import destinations
from warmasv.data.dates import label_text
from warmasv.exceptions import DataWarning, SVWarning, plain_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTPUTS = ("output", "plot", "save", "report", "state")
_OPTIONS = (
    *_OUTPUTS,
    *("alpha", "dataset", "exchange", "measure", "missing", "model", "units"),
    *("amounts", "base", "holdings", "position", "proxy", "shock", "trade"),
)
# A keyword with a quoted value, or with none. The reader's messages already give the flag too.
_KEYWORD = re.compile(rf'(?<![\w/])({"|".join(_OPTIONS)})=(?:"([^"]*)"|(?=[\s.,]|$))(?! \(--)')


def with_flags(message: str) -> str:
    """Spell the keywords in a message as the command's flags."""
    return _KEYWORD.sub(lambda found: f"--{found[1]} {found[2] or ''}".rstrip(), message)


def check_destinations(arguments: Namespace, *of_tables: tuple[str, ...]) -> None:
    inputs = np.hstack([getattr(arguments, name, None) or [] for name in INPUTS])
    outputs = {name: getattr(arguments, name, None) for name in _OUTPUTS}
    destinations.check_destinations(inputs, outputs, *of_tables)


def new_figure(height: float) -> "Figure":
    """A figure outside pyplot, so that no screen is needed."""
    from matplotlib.figure import Figure

    return Figure(figsize=(9, height), dpi=120, layout="constrained")


def print_report(y: pd.Series, *sections: object) -> None:
    """Print the notes and warnings from reading the file, and then the sections."""
    reading = [textwrap.fill(y.attrs["reading"], 88)] if "reading" in y.attrs else []
    for warning in _reading_warnings(y):
        # Unbroken, a date or an option can be searched for and copied.
        text = f"{type(warning).__name__}: {warning}"
        reading.append(textwrap.fill(text, 88, subsequent_indent="  ", break_on_hyphens=False))
    print(*reading, *sections, sep="\n\n")


def print_json(y: pd.Series, report: Mapping[str, Any], warnings: Iterable[SVWarning]) -> None:
    warned = plain_warnings([*_reading_warnings(y), *warnings])
    print_plain({"series": y.name, "reading": y.attrs.get("reading"), **report, "warnings": warned})


def print_plain(document: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def _reading_warnings(y: pd.Series) -> list[DataWarning]:
    return [DataWarning(message) for message in y.attrs.get("warnings", ())]


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.reset_index().to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return label_text(value) if isinstance(value, pd.Timestamp | pd.Period) else value
