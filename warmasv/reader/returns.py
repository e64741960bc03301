"""`read_returns` reads a series of returns from a file of prices or returns."""

from collections.abc import Collection

import pandas as pd

from warmasv.data.arguments import choice
from warmasv.data.history import History
from warmasv.data.partial_days import partial_day_warnings
from warmasv.data.series import MISSING, Observations
from warmasv.data.storage import FilePath
from warmasv.data.units import log_percent_returns
from warmasv.reader.checks.anomalies import price_warnings, return_warnings
from warmasv.reader.checks.kinds import check_positive, guess_kind
from warmasv.reader.choices import Choices
from warmasv.reader.columns.selection import ChosenSeries, choose_series
from warmasv.reader.columns.volumes import read_volume
from warmasv.reader.opening import open_table
from warmasv.reader.remarks import Remarks, attach_remarks, report_remarks


def read_returns(
    path: FilePath,
    column: str | int | None = None,
    *,
    kind: str | None = None,
    date_column: str | int | bool | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    newest_first: bool = False,
    sort_dates: bool = False,
    duplicates: str | None = None,
    decimal: str | None = None,
    na_values: Collection[str] = (),
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    skip_rows: int = 0,
    quiet: bool = False,
    missing: str = "drop",
) -> pd.Series:
    """Read returns from a text file, a workbook or a Parquet file, as a data vendor wrote it.

    Whatever is left at None is worked out from the file. Where the file could be read in two ways,
    the error names the row and the option that settles it. What may be an error in the data, such
    as a split, a stray row or a long gap, is kept, and gets a `DataWarning` that names the date.

    Parameters
    ----------
    path : path
        A file, which may be packed by zip or gzip, of at most 100 MB when unpacked.
    column : str or int, optional
        A heading, or a number from 1. By default the adjusted close, or else the close, or else
        the only column of numbers.
    kind : {"prices", "returns"}, optional
        Prices become log returns in percent. Returns keep their units.
    date_column : str, int or False, optional
        As `column`. False ignores any dates.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    date_format : str, optional
        As in `datetime.strptime`.
    newest_first : bool
        For a file without dates: its rows run backwards. With dates, they give the order.
    sort_dates : bool
        Sort the rows however badly they are out of order. By default only a few slips are mended,
        since many suggest swapped days and months.
    duplicates : {"first", "last"}, optional
        Which of the rows that share a date to keep. By default they are refused.
    decimal : {".", ","}, optional
        The decimal mark.
    na_values : collection of str
        Further cells that mean "no value".
    sep, encoding : str, optional
        Of a text file.
    sheet : str or int, optional
        A sheet of a workbook, or a file of a zip archive: a name, or a number from 1.
    skip_rows : int
        Rows at the top to ignore.
    quiet : bool
        Do not print what was chosen and dropped. It is in the result's ``attrs["reading"]`` too.
        Warnings are raised all the same, and their texts are in ``attrs["warnings"]``.
    missing : {"drop", "gap", "raise"}
        What to do with a row that has no value. After "drop", a return may span several rows.
        "gap" leaves NaN there, for `svp_mle`, and for prices on the next row too.

    Returns
    -------
    pandas.Series
        Oldest first, by date if the file has dates.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from warmasv import read_returns
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "kurse.csv")
    ...     _ = path.write_text("Datum;Schlusskurs\\n15.01.2024;1.020,00\\n12.01.2024;1.000,00")
    ...     read_returns(path, quiet=True).round(3).to_dict()
    {Timestamp('2024-01-15 00:00:00'): 1.98}
    """
    kind = kind and choice("kind", kind, ("prices", "returns"))
    missing = choice("missing", missing, MISSING)
    choices, remarks = Choices.among(locals()), Remarks()
    with open_table(path, choices, remarks) as table:
        chosen = choose_series(table, column, missing, remarks)
        kind = kind or guess_kind(table, chosen, remarks)
        returns = returns_of(chosen, kind, missing, remarks)
        history = History(
            chosen.name, returns, chosen.with_gaps["value"] if kind == "prices" else None
        )
        history = history._replace(volume=read_volume(table, chosen))
    returns.attrs["warnings"] += partial_day_warnings(history)
    report_remarks(returns, quiet)
    return returns


def returns_of(chosen: ChosenSeries, kind: str, missing: str, remarks: Remarks) -> pd.Series:
    parsed, values = chosen.parsed, chosen.with_gaps["value"]
    if kind == "returns":
        returns, meaning = values, "as returns, in their own units"
        remarks.warnings += return_warnings(parsed)
    else:
        check_positive(parsed)
        returns = log_percent_returns(values)
        meaning = "as prices, and took log returns in percent"
        remarks.warnings += price_warnings(parsed)
    returns = returns.rename(chosen.name)
    span = Observations(returns.to_numpy(), returns.index, missing=missing).describe()
    attach_remarks(returns, f"Read {chosen.name!r} {meaning}: {span}", remarks)
    return returns
