"""Reading returns from a file."""

import numpy as np
import pandas as pd


def read_returns(path: str, column: str | None = None) -> pd.Series:
    """Returns from a CSV of dates and either prices or returns."""
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    if column is None and table.shape[1] == 1:
        column = table.columns[0]
    if column not in table:
        raise ValueError(f"{path} has the columns {list(table)}. Choose one with --column.")
    values = pd.to_numeric(table[column])
    return 100 * np.log(values).diff().iloc[1:] if (values > 0).all() else values
