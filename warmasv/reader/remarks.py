"""This module collects the notes and warnings of a reading, and passes them to the user."""

import sys
from dataclasses import dataclass, field

import pandas as pd

from warmasv.exceptions import DataWarning, warn


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was chosen and dropped
    warnings: list[str] = field(default_factory=list)  # each becomes a DataWarning


def attach_remarks(result: pd.Series | pd.DataFrame, summary: str, remarks: Remarks) -> None:
    reading = "; ".join([summary, *remarks.notes]) + "."
    result.attrs.update(reading=reading, warnings=list(remarks.warnings))


def report_remarks(result: pd.Series | pd.DataFrame, quiet: bool) -> None:
    if not quiet:
        print(result.attrs["reading"], file=sys.stderr)
    warn(map(DataWarning, result.attrs["warnings"]))
