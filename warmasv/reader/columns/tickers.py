"""This module splits each heading into a ticker and a field, such as the close.

One heading cannot say: in LOW_Open either half may be the ticker. So the headings of a table are
all split in one way, which is the way that gives the most columns a ticker that has a close.
"""

import re
from collections import Counter, defaultdict
from itertools import islice
from typing import NamedTuple

import numpy as np

from warmasv.reader.cells.dates import is_date
from warmasv.reader.cells.fields import (
    CLOSES,
    DATASTREAM,
    FALLBACK_CLOSES,
    INITIALS,
    coded_field,
    field_of,
)
from warmasv.reader.cells.headings import DATE, heading_key, normalize
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.columns.price_relations import share_enclosed
from warmasv.reader.columns.values import parse_cells
from warmasv.reader.table.table import Column, Table

_SEPARATOR = re.compile(
    r"\s*(?:_+|[-–.:|/,])\s*|\s+|(?=[(\[])|(?<=[a-z])(?=[A-Z^\d])|(?<=[A-Z\d])(?=[A-Z][a-z])"
)
_CURRENCY = re.compile(r"(?<=\))~\S+$")  # as in Datastream's ALP(P)~U$
_LONGEST = 200
_ROWS = 300  # on which initials must be borne out


class Split(NamedTuple):
    """This is a heading split into its ticker and its field."""

    ticker: str
    written: str  # the field, as the file has it
    word: str  # the same, as the vocabulary spells it

    @property
    def field(self) -> str | None:
        return field_of(self.word)


Splits = dict[Column, Split]


def with_tickers(table: Table) -> Table:
    """Give each column the ticker and the field that its heading names."""
    dates = set(table.where(is_date) or (c for c in table.columns[:1] if c.label_matching(DATE)))
    columns = [column for column in table.columns if column.labels and column not in dates]
    splits = _with_closes(_split_by_row(columns, table), table)
    if splits and _are_distinct(splits):
        # Without a ticker, only a code needs to be put into words.
        splits = {c: s for c, s in splits.items() if s.ticker or coded_field(s.word)}
    else:
        levels = range(max((len(column.labels) for column in columns), default=0))
        ways = [
            _with_closes(_split_joined(columns, level, field_first), table)
            for level in reversed(levels)
            for field_first in (False, True)
        ]
        ways = [way for way in ways if len(way) > 1 and _are_distinct(way)]
        splits = max(ways, key=len, default=splits)
    named = {c: c._replace(ticker=s.ticker, field=s.field or s.written) for c, s in splits.items()}
    return table._replace(columns=[named.get(column, column) for column in table.columns])


def _split_by_row(columns: list[Column], table: Table) -> Splits:
    """Split headings whose fields have a header row to themselves, and tickers any others."""
    known, closes = Counter[int](), defaultdict[tuple[bool, int], set[Column]](set)
    for column in columns:
        for level, word in enumerate(map(heading_key, column.labels)):
            known[level] += field_of(word) is not None
            if field_of(word) in CLOSES:
                closes[word in INITIALS, level].add(column)
    if not closes:
        return {}
    # C is more often a ticker than a close.
    by_initial, level = max(closes, key=lambda key: (not key[0], known[key[1]], key[1]))
    # Bloomberg gives the fields in two rows, in words and in codes.
    others = [i for i in sorted(known) if closes[by_initial, i] != closes[by_initial, level]]
    splits = {}
    for column in (column for column in columns if level < len(column.labels)):
        ticker = " ".join(column.labels[i] for i in others if i < len(column.labels))
        splits[column] = Split(ticker, column.labels[level], heading_key(column.labels[level]))
    written = [column.labels[level] for column in table.columns if level < len(column.labels)]
    tickers = {split.ticker for split in splits.values()}
    if len(tickers) == 1 or len(set(written)) < len(written) or all(map(str.isupper, tickers)):
        return splits
    # No field occurs twice, so the other rows hold units or descriptions.
    return {column: split._replace(ticker="") for column, split in splits.items()}


def _split_joined(columns: list[Column], level: int, field_first: bool) -> Splits:
    """Split the headings of one row, each of which joins a field to a ticker."""
    labels = {column: column.labels[level] for column in columns if level < len(column.labels)}
    cuts = {column: _possible_splits(label, field_first) for column, label in labels.items()}
    # The longest field comes first, as Adj Close before Close.
    known = {c: split for c in cuts if (split := next((s for s in cuts[c] if s.field), None))}
    closed = {split.ticker for split in known.values() if split.field in CLOSES}
    # A ticker by itself heads the close, if its other columns are marked.
    lacking = {s.ticker for s in known.values() if s.word not in INITIALS or _is_datatype(s)}
    lacking -= closed
    known |= {c: Split(text, "", "last") for c, text in labels.items() if text in lacking}
    closed |= lacking & set(labels.values())
    known = {column: split for column, split in known.items() if split.ticker in closed}
    # Any other word is a field if every ticker has it. "Gold futures" beside "Gold price" is not.
    rest = {c: s for c in cuts if c not in known for s in cuts[c] if s.ticker in closed}
    counts = Counter(split.word for split in rest.values())
    with_fields = Counter(split.ticker for split in known.values())
    return known | {
        column: split
        for column, split in rest.items()
        if counts[split.word] >= max(len(closed), 2) or with_fields[split.ticker] > 1
    }


def _possible_splits(label: str, field_first: bool) -> list[Split]:
    """List each way to cut a heading in two, from the longest field to the shortest."""
    text = _CURRENCY.sub("", label[:_LONGEST])
    halves = [(text[: joint.start()], text[joint.end() :]) for joint in _SEPARATOR.finditer(text)]
    pairs = [half[::-1] for half in reversed(halves)] if field_first else halves
    return [
        Split(re.sub(r"^[(\[]([^()]*)[)\]]$", r"\1", ticker), field, normalize(field))
        for ticker, field in pairs
        if ticker and field
    ]


def _is_datatype(split: Split) -> bool:
    return split.word in DATASTREAM and split.written.startswith("(")


def _with_closes(splits: Splits, table: Table) -> Splits:
    """Keep the splits of those tickers that have a close."""
    by_ticker: dict[str, Splits] = defaultdict(dict)
    for column, split in splits.items():
        by_ticker[split.ticker][column] = split
    kept: Splits = {}
    initialled: Splits = {}
    for ticker, own in by_ticker.items():
        sure = {c: s for c, s in own.items() if s.word not in INITIALS or _is_datatype(s)}
        words = [split.word for split in sure.values() if split.field]
        closes = {word for word in words if field_of(word) in CLOSES}
        if closes - FALLBACK_CLOSES:
            own, sure = _without_fallbacks(own), _without_fallbacks(sure)
        # By itself, PRC may be a country, and "MID price" that of an index.
        if closes and (ticker or words not in (["prc"], ["midprice"])):
            kept |= own if ticker else _without_coded_closes(sure)
        elif any(split.field in CLOSES for split in own.values()):
            initialled |= own
    # One bar shows what the initials mean for every ticker.
    tickers = {split.ticker for split in initialled.values()}
    if any(_encloses_close(by_ticker[ticker], table) for ticker in tickers):
        kept |= initialled
    return kept


def _without_fallbacks(splits: Splits) -> Splits:
    """Treat a fallback price as just another field, for a ticker that has a true close."""
    return {
        column: split._replace(written="other", word="") if split.word in FALLBACK_CLOSES else split
        for column, split in splits.items()
    }


def _without_coded_closes(splits: Splits) -> Splits:
    """Drop the closes that have a vendor's code, if another is headed in words."""
    if not any(column.named_as_price for column in splits):
        return splits
    return {c: s for c, s in splits.items() if c.named_as_price or s.field not in CLOSES}


def _are_distinct(splits: Splits) -> bool:
    closes = [(s.ticker, s.field) for s in splits.values() if s.field in CLOSES]
    best = [(t, f) for t, f in closes if f != "last" or (t, "close") not in closes]
    return len(set(best)) == len(best)


def _encloses_close(splits: Splits, table: Table) -> bool:
    """Say whether the columns that are marked as the high and the low enclose the close."""
    marked = {"close" if s.field in CLOSES else s.field: c.position for c, s in splits.items()}
    places = [marked[field] for field in ("high", "low", "close") if field in marked]
    if len(places) < 3:
        return False
    filled = (row for row in table.body if all(is_number(row.cell(place)) for place in places))
    rows = list(islice(filled, _ROWS))
    numbers = [row.number for row in rows]
    try:
        bar = np.array([parse_cells(table, [row.cell(p) for row in rows], numbers) for p in places])
    except ValueError:
        return False
    return share_enclosed(*np.where(bar > 0, bar, np.nan)) > 0.8
