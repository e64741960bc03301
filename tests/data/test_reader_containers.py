"""Archives, workbooks, Parquet and encodings, and the limits on them."""

import bz2
import gzip
import lzma
import struct
import sys
import tracemalloc
import zipfile

import pandas as pd
import pytest

from tests.data.files import DATES, PRICES, assert_read, parquet, table, xls, xlsx, zipped
from warmasv import read_returns
from warmasv.reader.container import formats, rows

CSV = table().encode()
BESIDE = {
    "readme.txt": "Prices of X\nVersion,2",
    "__MACOSX/._a.csv": b"\0\5",
    "a.pdf": "%PDF" * 999,
}
CONTAINERS = {
    "zip": lambda: zipped({"data/a.csv": CSV} | BESIDE),
    "gzip": lambda: gzip.compress(CSV),
    "gzip of utf-16": lambda: gzip.compress(table().encode("utf-16")),
    "gzip in zip": lambda: zipped({"a.csv.gz": gzip.compress(CSV)}),
    "workbook in zip": lambda: zipped({"a.xlsx": xlsx()} | BESIDE),
    "xls": xls,
    "xls from a mac": lambda: xls(mac=True),
    "parquet": parquet,
    "parquet with a zone": lambda: parquet(DATES.tz_localize("Asia/Tokyo")),
    "parquet with text and lists": lambda: parquet(Symbol="X", Trades=[[1, 2]] * 45),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_containers(read, kind):
    assert_read(read(CONTAINERS[kind]()))


def test_one_of_several_tables_must_be_chosen(read):
    archive = zipped({"a.csv": table(p=PRICES[::-1]), "b.csv": CSV})
    with pytest.raises(ValueError, match=r"\['a.csv', 'b.csv'\].*--sheet"):
        read(archive)
    with pytest.raises(ValueError, match=r"\['a.csv', 'b.csv'\].*--sheet"):
        read(archive, sheet="c.csv")
    for sheet in ("b.csv", 2):
        assert_read(read(archive, sheet=sheet))
    with pytest.raises(ValueError, match=r"\['A', 'B'\].*--sheet"):
        read(xls(["A", "B"]))
    assert_read(read(zipped({"a.xls": xls(["A", "B"])}), sheet="B"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bz2.compress(CSV), "bzip2 archive. Unpack it"),
        (lzma.compress(CSV), "xz archive. Unpack it"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "rare kind of compression"),
        (zipped({}), "archive with no table"),
        (gzip.compress(CSV)[:-20], "damaged gzip file"),
        (b"PAR1" + CSV, "damaged Parquet file"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "within archives"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_unpacked_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("make", "module", "package"), [(parquet, "pyarrow.parquet", "pyarrow"), (xls, "xlrd", "xlrd")]
)
def test_a_missing_extra_is_named(read, monkeypatch, make, module, package):
    content = make()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=f"pip install {package},"):
        read(content)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gbk", "日期,开盘价,收盘价"),
        ("gbk", "交易时间,开盘,单位净值"),
        ("cp949", "날짜,시가,종가"),
        ("big5", "年月日,開盤價,收盤價"),
        ("shift_jis", "年月日,始値,基準価額"),
        ("cp1251", "ДАТА,ОТКР,ЦЕНА"),
    ],
)
def test_a_few_headings_give_the_encoding(read, encoding, header):
    y = read(table("{d:%Y-%m-%d},{o},{p}", header).encode(encoding), 3)
    assert y.name == header.split(",")[2]


def test_an_old_workbook_whose_sectors_run_in_a_circle(read):
    content = bytearray(xls() + bytes(1024))  # two more sectors; zeros chain the first to itself
    new = len(content) // 512 - 3
    directory, allocation = (
        512 * (1 + struct.unpack_from("<i", content, at)[0]) for at in (48, 76)
    )
    struct.pack_into("<ii", content, allocation + 4 * new, -2, -2)  # each ends its chain
    struct.pack_into("<iii", content, 56, 1 << 20, new, 1)  # every stream is a short one
    struct.pack_into("<ii", content, directory + 116, new + 1, 512)
    with pytest.raises(ValueError, match="run in a circle"):
        read(bytes(content))


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "notes",
    [
        ["XFD1"],
        ["XFD200000"],
        [f"XFD{row}" for row in range(1, 47)],
        pytest.param(["XFD1048576"], marks=pytest.mark.study),
    ],
)
def test_a_far_note_costs_no_memory(read, notes):
    plain, noted = xlsx(), xlsx(**dict.fromkeys(notes, "checked"))
    assert_read(read(noted))
    assert peak_memory(lambda: read(noted)) < peak_memory(lambda: read(plain)) + 1e6


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(rows.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        read_returns(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(bytes(30_000_000)),
        lambda: zipped({"a.csv": bytes(30_000_000)}),
        lambda: zipped({f"{i}.gz": gzip.compress(CSV + b" " * 900_000) for i in range(3)}),
        lambda: zipped({"[Content_Types].xml": "", "sheet.xml": bytes(30_000_000)}),
        lambda: parquet(Note=pd.Categorical(["x" * 1_000_000] * 45)),
    ],
    ids=["gzip", "zip", "in sum", "workbook", "parquet"],
)
def test_unpacking_stops_at_the_limit(read, monkeypatch, make):
    def refused():
        with pytest.raises(ValueError, match="limit of 2 MB when unpacked"):
            read(content)

    content = make()
    for module in (rows, formats):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 2_000_000)
    assert peak_memory(refused) < 15e6


def test_too_many_cells_are_refused(read, monkeypatch):
    monkeypatch.setattr(rows, "MAX_FILE_CELLS", 50)
    for content in (parquet(), xlsx()):
        with pytest.raises(ValueError, match="limit of 50 cells"):
            read(content)
