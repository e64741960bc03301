"""Printing reports and writing files."""

import json
import math
import textwrap
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warmasv.cli.options import INPUTS
from warmasv.data.dates import label_text
from warmasv.exceptions import DataWarning, SVWarning, plain_warnings
from warmasv.reader.container.formats import located

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = {
    "output": (".csv", ".txt"),
    "plot": (".png", ".pdf", ".svg", ".jpg"),
    "report": (".html", ".htm"),
}


def check_destinations(arguments: Namespace) -> None:
    """Fail before the work and not after it, and never write over the data."""
    taken: set[Path] = set()
    given = [getattr(arguments, name, None) or [] for name in INPUTS]
    inputs = [path for path in map(located, np.hstack(given)) if path.exists()]
    for option in ("output", "plot", "save", "report", "state"):
        if (name := getattr(arguments, option, None)) is None:
            continue
        path = Path(name)
        if not path.parent.is_dir():
            raise ValueError(f"--{option} {name}: there is no folder {path.parent}. Create it.")
        if path.exists() and any(map(path.samefile, inputs)):
            raise ValueError(f"--{option} {name} is the input file. Choose another name.")
        if path.resolve() in taken:
            raise ValueError(f"--{option} {name} is another output too. Choose another name.")
        taken.add(path.resolve())
        if option in _SUFFIXES and path.suffix.lower() not in _SUFFIXES[option]:
            raise ValueError(f"--{option} {name}: end the name in {', '.join(_SUFFIXES[option])}.")


def new_figure(height: float) -> "Figure":
    """A figure outside pyplot, so that no screen is needed."""
    from matplotlib.figure import Figure

    return Figure(figsize=(9, height), dpi=120, layout="constrained")


def print_report(y: pd.Series, *sections: object) -> None:
    """The sections, under what the reader chose, dropped and doubted."""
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
