"""Give each of several inputs a name."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd


def by_name(given: Any) -> dict[str, Any]:
    """Name each input after its file or its series, or more fully where two would share a name."""
    if isinstance(given, Mapping):
        return {str(name): each for name, each in given.items()}
    inputs = list(given) if isinstance(given, list | tuple) else [given]
    names = [_names(each, number) for number, each in enumerate(inputs, start=1)]
    counts = Counter(short for short, _ in set(names))
    pairs = zip(names, inputs, strict=True)
    return {short if counts[short] == 1 else full: each for (short, full), each in pairs}


def _names(given: Any, number: int) -> tuple[str, str]:
    if isinstance(given, str | os.PathLike):
        return Path(os.fspath(given).removesuffix(".gz")).stem, os.fspath(given)
    name = str(given.name) if isinstance(given, pd.Series) and given.name is not None else "prices"
    return name, f"{name} {number}"
