"""Made-up prices, and the files that vendors would put them in."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import xlwt


def walk(count, seed, start=990, drift=0.0):
    steps = np.random.default_rng(seed).normal(drift, 0.01, count)
    return (start * np.exp(np.cumsum(steps))).round(2)


def log_returns(prices):
    return 100 * np.diff(np.log(prices))


DATES = pd.bdate_range("2023-12-01", periods=45)
PRICES = walk(45, 5, drift=0.002)
RETURNS = log_returns(PRICES)


def table(line="{d:%Y-%m-%d},{p}", header="Date,Close", step=1, **columns):
    """A line for each date `d` and price `p`, with an open `o`, a count `i` and other columns."""
    columns = {"d": DATES, "p": PRICES} | columns
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    lines = [line.format(**{"o": row["p"] + 1, "i": i + 1} | row) for i, row in enumerate(rows)]
    return "\n".join([header] * bool(header) + lines[::step]) + "\n"


def counted(dates, origin, unit):
    return (dates - pd.Timestamp(origin)) // pd.Timedelta(1, unit)


def assert_read(y, dates=DATES, prices=PRICES):
    np.testing.assert_allclose(y, log_returns(prices), atol=1e-9)
    assert list(y.index) == list(dates[1:])


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, method)
    return content.getvalue()


def _records():
    return [("Date", "Close"), *zip(DATES.to_pydatetime(), PRICES.tolist(), strict=True)]


def xlsx(**notes):
    book = openpyxl.Workbook()
    for record in _records():
        book.active.append(record)
    for address, note in notes.items():
        book.active[address] = note
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(sheets=("Prices",), mac=False):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    book.dates_1904 = mac
    for name in sheets:
        page = book.add_sheet(name)
        for row, (date, price) in enumerate(_records()):
            page.write(row, 0, date, as_date)
            page.write(row, 1, price)
    book.save(content := io.BytesIO())
    return content.getvalue()


def parquet(dates=DATES, **columns):
    return pd.DataFrame({"Close": PRICES, **columns}, dates.rename("Date")).to_parquet()
