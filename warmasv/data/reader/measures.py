"""A column of realized variances, beside the prices or returns of a file."""

import numpy as np
import pandas as pd

from warmasv.data.ranges import left_out
from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.date_columns import dating_of
from warmasv.data.reader.reading import Chosen
from warmasv.data.reader.series import read_column
from warmasv.data.reader.table import Table


def measure_beside(
    table: Table, chosen: Chosen, heading: str, index: pd.Index, choices: Choices
) -> tuple[pd.Series, list[str]]:
    """One value for each row of `index`, which has returns, and the texts of any warnings."""
    wanted = table.pick(heading, "measure")
    if wanted == chosen.column:
        raise ValueError(
            f"{wanted.name!r} is the series itself. Give --measure a column of variances, or "
            "give another --column."
        )
    read = read_column(table, chosen.datings, wanted, choices, Remarks())
    rows = chosen.spaced.loc[index]
    if dating_of(table, chosen.datings, wanted, Remarks()):
        values = read["value"].reindex(rows.index).to_numpy()
    else:
        values = read.set_index("place")["value"].reindex(rows["place"]).to_numpy()
    if np.mean(read["value"] < 0) > 0.2 and read["value"][read["value"] < 0].nunique() > 3:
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
