"""This module reads a column of realized variances beside the prices or returns of a file."""

import numpy as np
import pandas as pd

from warmasv.data.ranges import left_out
from warmasv.reader.columns.selection import ChosenSeries
from warmasv.reader.columns.values import read_column
from warmasv.reader.dates.detection import date_key_of
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Table


def read_measure(
    table: Table, chosen: ChosenSeries, heading: str, index: pd.Index
) -> tuple[pd.Series, list[str]]:
    """Return a value for each row of `index`, which has returns, and any warnings."""
    wanted = table.pick(heading, "measure")
    if wanted == chosen.column:
        raise ValueError(
            f"{wanted.name!r} is the series itself. Give --measure a column of variances, or "
            "give another --column."
        )
    parsed = read_column(table, chosen.date_keys, wanted, Remarks())
    rows = chosen.with_gaps.loc[index]
    if date_key_of(table, chosen.date_keys, wanted, Remarks()):
        values = parsed["value"].reindex(rows.index).to_numpy()
    else:
        values = parsed.set_index("place")["value"].reindex(rows["place"]).to_numpy()
    if np.mean(parsed["value"] < 0) > 0.2 and parsed["value"][parsed["value"] < 0].nunique() > 3:
        raise ValueError(
            f"{wanted.name!r} is often negative, so it is no variance. Give --measure a "
            "column of variances, and not of their logarithms."
        )
    faults = {
        "no value": np.isnan(values) & rows["value"].notna().to_numpy(),
        "a value that is not positive": values <= 0,
    }
    measure = pd.Series(
        np.where((values > 0) & rows["value"].notna(), values, np.nan), rows.index, name=wanted.name
    )
    return measure, left_out(repr(wanted.name), faults, rows.index)
