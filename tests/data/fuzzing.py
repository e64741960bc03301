"""Seeded mutations of sound files. Each must give a result, or a ValueError that names the cause.

For a long run: python -m tests.data.fuzzing read|load COUNT [FIRST_SEED]
"""

import gzip
import io
import json
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

from tests.data import files
from tests.data.test_reader import DATED, UNDATED
from tests.data.test_reader_dates import FORMS
from tests.support import ROOT
from warmasv import SVWarning, load, read_returns
from warmasv.data import storage

# Far above what any sound case takes: these catch a hang or a runaway, and measure no speed.
MOST_CPU_SECONDS = 20
MOST_BYTES = 1 << 30

CELLS = [
    *(
        "",
        "0",
        "-1",
        "1e308",
        "1e-320",
        "-99.99",
        "9" * 19,
        "9" * 400,
        "nan",
        "inf",
        "1,5",
        "٣",
        "²",
    ),
    *(
        "0001-01-01",
        "9999-12-31",
        "1677-09-21 00:12",
        "24:00",
        "25:61",
        "2024Q9",
        "20240230",
        "Mai",
    ),
    *('"', "\0", "\n", "\r", ";", "#", "(" * 5000, " " * 5000, "1 " * 5000, "," * 5000, "Date"),
]
VALUES = [
    None,
    True,
    0,
    -1,
    2,
    1e308,
    10**30,
    10**400,
    "",
    "nan",
    "inf",
    "../x",
    [],
    {},
    [[1]],
    [0.5],
]
OPTIONS = [
    *({},) * 8,
    *({"duplicates": "last"}, {"sort_dates": True}, {"kind": "returns"}, {"kind": "prices"}),
    *({"column": 2}, {"date_column": 1}, {"date_column": 2}, {"date_column": False}),
    *({"dayfirst": True}, {"date_format": "%Y-%m-%d"}, {"decimal": ","}, {"skip_rows": 40}),
]


class Hang(BaseException):
    """Not an Exception, which the readers would report as damage."""


def mutated_bytes(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, length = rng.randrange(len(content) + 1), rng.choice([1, 1, 4, 64, len(content)])
        piece = content[at : at + length]
        content[at : at + length] = rng.choice(
            [rng.randbytes(len(piece)), b"\xff" * len(piece), bytes(len(piece)), b"", piece * 3]
        )
    return bytes(content)


def mutated_text(content, rng, token=rb"[^,;\t\r\n]+"):
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines, new = content.split(b"\n"), rng.choice(CELLS).encode()
        spans = [m.span() for m in re.finditer(rng.choice([token, rb"\d+"]), content)] or [(0, 0)]
        start, end = rng.choice(spans)
        at = rng.randrange(len(lines))
        content = rng.choice(
            [
                *[content[:start] + new + content[end:]] * 4,
                content.replace(content[start:end][:2] or b",", new[:30]),
                b"\n".join(lines[: rng.choice([2, 3, 4, at])]),
                b"\n".join(lines[:at] + lines[at : at + 1] * 40 + lines[at:]),
                b"\n".join(lines[:1] + rng.sample(lines[1:], len(lines) - 1)),
                b"\n".join(line + b"," + new[:30] for line in lines),
            ]
        )
    return content


@cache
def sound_files():
    texts = [*DATED.values(), *UNDATED.values(), files.table(p=np.r_[0, files.RETURNS].round(2))]
    for line, header, dates, numbers in FORMS.values():
        texts.append(files.table(line, header, d=dates, n=dates if numbers is None else numbers))
    texts = [text if isinstance(text, bytes) else text.encode() for text in texts]
    packed = [gzip.compress(texts[0], mtime=0), files.zipped({"a.csv": texts[0], "readme": "X"})]
    with zipfile.ZipFile(io.BytesIO(files.xlsx(D5="note"))) as book:
        parts = {name: book.read(name) for name in book.namelist() if "docProps" not in name}
    return texts, [*packed, files.zipped(parts), files.xls(), files.parquet(Symbol="X")], parts


def refusal(error):
    assert not re.search("MemoryError|bad_alloc|alloc of size", str(error)), (
        "it reached the cap on memory"
    )
    return "refusal"


def try_reading(path, rng):
    texts, binaries, parts = sound_files()
    share = rng.random()
    if share < 0.6:
        content = mutated_text(rng.choice(texts), rng)
    elif share < 0.7:  # inside a workbook, where a checksum would otherwise stop it
        name = rng.choice(["xl/worksheets/sheet1.xml", rng.choice(list(parts))])
        content = files.zipped(parts | {name: mutated_text(parts[name], rng, rb'(?<=[">])\w+')})
    else:
        content = mutated_bytes(rng.choice(texts if share < 0.75 else binaries), rng)
    path.write_bytes(content)
    try:
        y = read_returns(path, quiet=True, **rng.choice(OPTIONS))
    except ValueError as error:
        origin = traceback.extract_tb(error.__context__.__traceback__)[-1]
        if "warmasv" not in Path(origin.filename).parts[-4:] or not origin.line.startswith("raise"):
            raise AssertionError(f"not the reader's own words: {error}") from error.__context__
        return refusal(error)
    assert len(y) > 0
    assert np.isfinite(y).all()
    assert y.index.is_monotonic_increasing
    assert y.index.is_unique
    return "result"


def mutate_json(node, rng):
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if node[key] and isinstance(node[key], dict | list) and rng.random() < 0.8:
        mutate_json(node[key], rng)
    elif rng.random() < 0.2:
        del node[key]
    else:
        node[key] = rng.choice(VALUES)


def try_loading(path, rng):
    name = rng.choice(["closed-form", "mle", "em", "search", "checkpoint"])
    content = (ROOT / "tests" / "saved" / f"version-1-{name}.json").read_bytes()
    document, share = json.loads(content), rng.random()
    if share < 0.2:
        path.write_bytes(mutated_bytes(content, rng))
    elif share < 0.3:
        mutate_json(document, rng)
        path.write_text(json.dumps(document))
    else:  # with a checksum that fits
        mutate_json(document["content"], rng)
        storage.write(path, document["kind"], document["content"])
    try:
        result = load(path)
    except ValueError as error:
        if str(path) not in str(error):
            raise AssertionError(f"the file is not named: {error}") from error
        return refusal(error)
    assert len(result.params) > 0
    assert result.params.dtype == float
    return "result"


def _hang(*_):
    raise Hang


def run(attempt, seeds):
    """How many cases gave a result, a refusal and a fault. Each fault is printed."""
    outcomes = Counter(result=0, refusal=0, fault=0)
    signal.signal(signal.SIGPROF, _hang)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", SVWarning)
        warnings.filterwarnings("ignore", module="openpyxl")
        for seed in seeds:
            signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
            try:
                outcomes[attempt(Path(folder, "file"), random.Random(seed))] += 1
            except (Exception, Hang):
                outcomes["fault"] += 1
                print(f"seed {seed}: {traceback.format_exc(-3)[-1500:]}", file=sys.stderr)
        signal.setitimer(signal.ITIMER_PROF, 0)
    return outcomes


def main(target, count, first="0"):
    sound_files()
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + MOST_BYTES,) * 2)
    seeds = range(int(first), int(first) + int(count))
    outcomes = run({"read": try_reading, "load": try_loading}[target], seeds)
    print(json.dumps(outcomes))
    return bool(outcomes["fault"])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
