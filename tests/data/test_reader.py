import io
import re

import numpy as np
import pandas as pd
import pytest

from tests.data.files import DATES, PRICES, RETURNS, counted, table
from tests.support import outside_data, quietly
from warmasv import read_returns


def german(text):
    return text.translate(str.maketrans(".,", ",."))


def with_row(row, at=10, text=None):
    lines = (text or table()).splitlines()
    return "\n".join([*lines[:at], row, *lines[at:]])


DATED = {
    "plain": table(),
    "yahoo": table("{d:%Y-%m-%d},{o},{o},{p},100", "Date,Open,Close,Adj Close,Volume"),
    "yfinance": table("{d:%Y-%m-%d},{p},{o},7", "Price,Close,High,Volume\nTicker,X,X,X\nDate,,,"),
    "yfinance through a spreadsheet": table(
        "{n},{p},{o},7",
        "Price,Close,High,Volume\nTicker,X,X,X\nDate,,,",
        n=counted(DATES, "1899-12-30", "D"),
    ),
    "quantmod": table('"{d:%Y-%m-%d}",{o},{p}', '"","GSPC.Close","GSPC.Adjusted"'),
    "fred": with_row("2023-12-16,.", 12, table(header="DATE,DEXUSUK")),
    "n/a on a holiday": with_row("2023-12-16,N/A", 12),
    "empty on the first day": with_row("2023-11-30,", 1),
    "investing": "\ufeff"
    + table(
        '"{d:%m/%d/%Y}","{p:,.2f}","{o}","1.2M","-0.3%"',
        '"Date","Price","Open","Vol.","Change %"',
        -1,
    ),
    "ariva": german(
        table("{d:%Y-%m-%d};{o};{p:,.2f};1,458,905", "Datum;Erster;Schlusskurs;Stuecke", -1)
    ),
    "nasdaq": table("{d:%m/%d/%Y},${p},${o}", "Date,Close/Last,Open"),
    "euro sign in cp1252": german(table("{d:%d/%m/%Y};{p} €;{o}", "Date;Clôture;Ouverture")).encode(
        "cp1252"
    ),
    "shift-jis": table(
        "{d:%Y/%m/%d},{o},{p},東京証券取引所の株価データです", "日付,始値,終値,備考"
    ).encode("shift_jis"),
    "french thousands": table("{d:%Y-%m-%d};{p:,.2f}", "Date;Dernier")
    .replace(",", "\u202f")
    .replace(".", ","),
    "swiss thousands": table("{d:%Y-%m-%d};CHF {p:,.2f}", "Date;Close").replace(",", "'"),
    "quoted decimal commas": german(table('{d:%Y-%m-%d}."{p}"', "Date.Close")),
    "utf-16 with tabs": table().replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-le"),
    "utf-32": table().encode("utf-32"),
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "pipes": table().replace(",", " | "),
    "spaces": table().replace(",", "   "),
    "trailing separators": table().replace("\n", ",,\n") + ",,,\n\n",
    "empty rows": with_row("  \n,"),
    "comments": "# from a vendor, 2024\nsep=,\n" + with_row("# a remark, with 1 number"),
    "titles and a footer": "Prices of X\nExported,2024-03-01\nRows,45\n\n"
    + table()
    + "Total,45000\nSource: us",
    "units": table("{d:%Y-%m-%d},{o},{p}", "Date,Open,Close (USD)\n,USD,USD"),
    "dates last": table("{p},{d:%Y-%m-%d}", "close,date"),
    "no header": table(header=""),
    "write.csv": table('"{i}","{d:%Y-%m-%d}",{p}', '"","day","x"'),
    "write.table": table('"{d:%Y-%m-%d}" {p}', '"x"'),
    "compustat": table("1,{d:%Y%m%d},{p}", "gvkey,datadate,close", -1),
    "postgres": table("{d:%Y-%m-%d} 00:00:00+00,{p}", "ts,close", -1),
    "dukascopy": table("{d:%d.%m.%Y} 00:00:00.000 GMT+0100,{p}", "Local time,Close", -1),
    "year, month and day": table("{d.year},{d.month},{d.day},{p}", "Year,Month,Day,Close", -1),
    "german months": table("{d:%d. %b %Y};{p}", "Datum;Schluss").replace("Dec", "Dez"),
    "a ticker in the heading": table("{d:%Y-%m-%d},{o},{p}", "Date,Close,Adj Close X"),
    "an adjustment factor": table("{d:%Y-%m-%d},{p},1", "Date,Close,Adj"),
    "yesterday's close": table("{d:%Y-%m-%d},{o},{p}", "Date,Close (previous),Last"),
    "a commented heading": table("{d:%Y-%m-%d},{p},{o}", "#Date,Close,Volume"),
    "a ticker column": table("X,{d:%Y-%m-%d},{p}", "Symbol,Date,Value"),
    "zones": table("{d:%Y-%m-%d} 00:00:00-05:00,{p}").replace("-05:00", "-04:00", 9),
    **{
        form: table(f'"{{d:{form}}}",{{p}}')
        for form in (
            *("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y", "%d %B %Y", "%Y%m%d"),
            *(
                "%b %d, %Y",
                "%A, %B %d, %Y",
                "%d%b%Y",
                "%Y.%m.%d",
                "%Y-%m-%dT00:00:00Z",
                "%Y%m%d0000",
                "%Y%m%d 00:00:00",
                "%Y-%m-%d 00:00 EST",
            ),
        )
    },
}
for label, origin, unit in (("unix time", "1970-01-01", "1s"), ("serial days", "1899-12-30", "1D")):
    numbers = (DATES - pd.Timestamp(origin)) // pd.Timedelta(unit)
    DATED[label] = pd.DataFrame({"Date": numbers, "Close": PRICES}).to_csv(index=False)

UNDATED = {
    "one column": table("{p}", "Close"),
    "bare numbers": table("{p}", ""),
    "write.csv": table('"{i}",{p}', '"","x"'),
    "write.table": table('"{i}" {p}', '"x"'),
    "pandas": pd.Series(PRICES).to_csv(),
    "statistics below": table("x,{p}", "Name,Close") + "Max,1100\nStdev,20",
    "a total": table("{i},{p}", "n,Close") + "Total,45000",
}


@pytest.mark.parametrize("shape", DATED)
def test_shapes_with_dates(read, shape):
    y = read(DATED[shape])
    np.testing.assert_allclose(y, RETURNS)
    assert list(y.index) == list(DATES[1:])


@pytest.mark.parametrize("shape", UNDATED)
def test_shapes_without_dates(read, shape):
    np.testing.assert_allclose(read(UNDATED[shape]), RETURNS)


@pytest.mark.parametrize("form", ["{:.6f}", "{:.6f}%", "{:+.6e}", "{:.6f} %"])
def test_returns_keep_their_units(read, form):
    text = "Date,r\n" + "".join(
        f"{d:%Y-%m-%d},{form.format(r)}\n" for d, r in zip(DATES[1:], RETURNS, strict=True)
    )
    for variant in (
        text,
        text.replace(",-", ",−"),
        re.sub(r",-([\d.]+)\n", r",\1-\n", text),
        re.sub(r",-(.*)", r",(\1)", text),
        text.replace(",", ";").replace(".", ","),
    ):
        np.testing.assert_allclose(read(variant), RETURNS, atol=1e-6)


def test_times_of_day(read):
    stamps = pd.date_range("2023-11-04 12:00", periods=45, freq="h", tz="America/New_York")
    aware = read(pd.Series(PRICES, stamps, name="Close").to_csv())
    assert list(aware.index) == list(stamps.tz_convert(None)[1:])
    naive = pd.date_range("2024-01-15 11:00", periods=45, freq="5min")
    columns = {
        "Date": naive.strftime("%m/%d/%Y"),
        "Time": naive.strftime("%I:%M %p"),
        "Last": PRICES,
    }
    assert list(read(pd.DataFrame(columns).to_csv(index=False)).index) == list(naive[1:])


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1, index=False)
    return content.getvalue()


def test_workbooks(read):
    frame = pd.DataFrame({"Date": DATES, "Open": PRICES + 1, "Close": PRICES})
    y = read(workbook(About=pd.DataFrame({"note": ["from a vendor"]}), Data=frame))
    np.testing.assert_allclose(y, RETURNS)
    assert list(y.index) == list(DATES[1:])
    two = workbook(A=frame.assign(Close=1.0), B=frame)
    with pytest.raises(ValueError, match=r"sheets \['A', 'B'\].*--sheet"):
        read(two)
    for sheet in ("B", 2, "2"):
        np.testing.assert_allclose(read(two, sheet=sheet), RETURNS)
    with pytest.raises(ValueError, match="damaged workbook"):
        read(two[:-200])


EARLY = "Date,Close\n01/02/2024,10\n01/03/2024,11\n01/04/2024,12\n"
SWAPPED = "Date,Close\n" + "".join(
    f"{d:{'%Y-%d-%m' if d.day <= 12 else '%Y-%m-%d'}},{100 + i}\n"
    for i, d in enumerate(pd.bdate_range("2023-01-01", periods=150))
)
AMBIGUOUS = [
    (SWAPPED, r"out of order in \d+ places, first at row.*--sort-dates", {"sort_dates": True}),
    (table("{d:%d%m%Y},{p}"), "row 2 has '01122023'.*--date-format", {"date_format": "%d%m%Y"}),
    ("Datum,Schluss\n13.01.2020,998\n14.01.2020,1.002\n", "row 3 .*thousands", {"decimal": ","}),
    (EARLY, r"row 2 .*01 February 2024 or 02 January 2024.*--dayfirst", {"dayfirst": True}),
    (
        table("{d:%Y-%m-%d},{p},{o}", "Date,A,B"),
        "'A', 'B' could each be meant.*--column",
        {"column": "a"},
    ),
    (
        table("{d:%Y-%m-%d},{p},{o}", "Price,Close,Close\nTicker,X,Y\nDate,,"),
        "'Close X', 'Close Y' could each",
        {"column": "Close Y"},
    ),
    (
        with_row("2023-12-01,5"),
        "rows 2 and 11 have the same date, 2023-12-01.*--duplicates",
        {"duplicates": "first"},
    ),
    (with_row("2023-12-16,0", 12), "row 13 has the price 0.*--na-values", {"na_values": ["0"]}),
    (
        with_row("2023-12-16,-37.63", 12, table(header="Date,WTI")),
        "row 13 has the price -37.63",
        {"na_values": "-37.63"},
    ),
    (
        with_row("2023-12-16,closed", 12),
        "row 13 has 'closed' among the numbers.*--na-values",
        {"na_values": ["closed"]},
    ),
    (with_row("2023-12-16,#DIV/0!", 12), "row 13 has '#DIV/0!'", {"na_values": ["#DIV/0!"]}),
    (
        "Date;Close\n2024-01-02;998\n2024-01-03;1.002\n",
        "row 3 .*decimals or thousands.*--decimal",
        {"decimal": ","},
    ),
    (german(table("{p}", "Close")), "row 2 has 2 fields.*--decimal", {"decimal": ","}),
    (
        pd.Series(1 + RETURNS / 100, name="x").to_csv(),
        "neither prices nor returns.*--kind",
        {"kind": "returns"},
    ),
    (
        table("{d:%Y}w{d:%j},{p}"),
        "row 2 has '2023w335' among the dates.*--date-format",
        {"date_format": "%Yw%j"},
    ),
]


@pytest.mark.parametrize(
    ("content", "message", "options"), AMBIGUOUS, ids=[m for _, m, _ in AMBIGUOUS]
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, options):
    with pytest.raises(ValueError, match=message):
        read(content)
    with quietly():  # the made-up rows jump
        assert np.isfinite(read(content, **options)).all()


def test_options_override_the_guesses(read):
    assert read(EARLY, dayfirst=True).index[0] == pd.Timestamp("2024-03-01")
    assert read(EARLY, dayfirst=False).index[0] == pd.Timestamp("2024-01-03")
    np.testing.assert_allclose(read(table("{p}", "Close", -1), newest_first=True), RETURNS)
    np.testing.assert_allclose(read(table(), kind="returns"), PRICES)
    np.testing.assert_allclose(read(table("{o};{p}", ""), 2, sep=";"), RETURNS)
    np.testing.assert_allclose(read("2020-01-01,7\n" + table(), skip_rows=1), RETURNS)
    repeated = read(with_row("2023-12-01,980"), duplicates="last")
    np.testing.assert_allclose(repeated, [100 * np.log(PRICES[1] / 980), *RETURNS[1:]])
    assert read(EARLY, date_column=False).index.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("Date,Close\n", "no rows of numbers"),
        ("<html><body>Too many requests</body></html>", "no rows of numbers"),
        ("Date,Close\n2024-01-02,5\n", "fewer than two"),
        (with_row("2023-13-45,5"), "row 11 has '2023-13-45' among the dates"),
        (with_row("2023-1x-01,5", 1), "row 2 has '2023-1x-01' among the dates"),
        (with_row("########,5"), "row 11 has '########' among the dates"),
        (table("{d:%Y-%m-%d},{o},{p},5000", "Session,Open,Close"), "row 2 has 4 fields"),
        (
            "Date,r\n2020-01-02,1.5%\n2020-01-03,-0.012\n",
            "rows 2 and 3 .*only one of them in percent",
        ),
        (with_row(",5"), "row 11 has '' among the dates"),
        (table("{d:%Y-%m-%d},{p:,.2f}"), r"row \d+ has 3 fields, and the table has 2"),
        (
            with_row("2023-12-16,5", 12, table("{d:%Y-%m-%d},{p},{o}", "Date,Close,Open")),
            "row 13 has 2 fields",
        ),
        (with_row('2023-12-16,"1,5"', 12), "row 13 has '1,5', but the decimal mark is '.'"),
        (with_row('2023-12-16,"15', 12), "row 13 cannot be split"),
        (with_row("2023-12-16,1e999", 12), "row 13 .*too large"),
        (with_row("2023-12-16,inf", 12), "row 13 has 'inf'"),
        (table("{i},{p}", "n,Close") + "46,about 7\n", "row 47 has 'about 7'"),
        *(
            (with_row(cell, 1, table("{p}", "Close")), "row 2 has")
            for cell in ("#DIV/0!", "inf", "about 7.5")
        ),
        (b"\xd0\xcf\x11\xe0 an old workbook", "damaged or encrypted workbook"),
        (bytes(range(256)) * 9, "not .* text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=rf"Cannot read .*prices\.csv: .*{message}"):
        read(content)


def test_it_says_what_it_chose_and_dropped(read, capsys):
    y = read(
        "Prices of X\n"
        + with_row("2024-01-27,.,.", 6, table("{d:%Y-%m-%d},{o},{p}", "Date,Close,Adj Close", -1))
    )
    assert capsys.readouterr().err == y.attrs["reading"] + "\n"
    for fact in (
        "'Adj Close' as prices",
        "2023-12-04 to 2024-02-01",
        "1 row above",
        "row 8",
        "reversed",
    ):
        assert fact in y.attrs["reading"]
    read(table(), quiet=True)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("file", "column", "count", "first", "last"),
    [
        (
            "price_files/yahoo.csv",
            "Adj Close",
            399,
            ("2004-01-05", 4.097268),
            ("2005-08-03", 0.069431),
        ),
        (
            "price_files/yfinance.csv",
            "Close",
            397,
            ("2021-01-05", 0.731016),
            ("2022-08-02", 0.363033),
        ),
        ("price_files/fred.csv", "DEXUSUK", 387, ("1999-01-05", -0.090506), ("2000-07-14", 0)),
        (
            "price_files/investing.csv",
            "Price",
            399,
            ("2019-06-04", 1.501124),
            ("2020-12-30", -0.310042),
        ),
        (
            "price_files/ariva.csv",
            "Schlusskurs",
            294,
            ("2020-03-17", 2.855454),
            ("2021-05-14", 1.662284),
        ),
    ],
)
def test_real_downloads(file, column, count, first, last):
    y = read_returns(outside_data(file))
    assert (y.name, len(y)) == (column, count)
    for position, (date, value) in ((0, first), (-1, last)):
        assert y.index[position] == pd.Timestamp(date)
        assert y.iloc[position] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    "file", ["gbpusd-1981-1985", "sp500-2002-2012-demeaned", "sp500-2000-2023"]
)
def test_real_series(file):
    path = outside_data(f"{file}.csv")
    values = pd.read_csv(path, comment="#").iloc[:, 1]
    expected = 100 * np.diff(np.log(values)) if values.name == "Close" else values
    np.testing.assert_allclose(read_returns(path), expected)
