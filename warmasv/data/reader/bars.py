"""Which open, high and low belong to a close. Headings propose, and the prices decide."""

from itertools import product

import numpy as np
import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.date_columns import dating_of
from warmasv.data.reader.headings import BAR, CLOSE, letters, without_adjusted
from warmasv.data.reader.numbers import is_number
from warmasv.data.reader.prices import enclosed, find_bar, fits_better, in_step, is_adjusted
from warmasv.data.reader.reading import Chosen
from warmasv.data.reader.series import numbers_beside
from warmasv.data.reader.table import Column, Table, names
from warmasv.numerics.jit import Floats

Prices = dict[Column, Floats]  # on the rows of the close
Fields = dict[str, Column]  # by "open", "high" and "low"

_NEAREST = 30  # columns to look at, besides those whose headings match
_ENCLOSED = 0.8  # of the closes, by their own high and low; a settlement may lie outside


def read_bar(table: Table, chosen: Chosen, choices: Choices, remarks: Remarks) -> pd.DataFrame:
    """The close, after those of its open, high and low that the table has."""
    close, rows, unread = chosen.column, chosen.spaced, dict[Column, str]()
    prices = {close: rows["value"].to_numpy()}
    for column in _neighbours(table, chosen):
        try:
            prices[column] = numbers_beside(table, column, rows, choices)
        except ValueError as error:
            unread[column] = str(error)
    # A zero or a negative code is no price, and must not sway the choice.
    sound = {c: np.where((v > 1e-100) & (v < 1e100), v, np.nan) for c, v in prices.items()}
    closes = [*_unadjusted(close, sound), close]
    found = [(c, _fields(c, sound, [other for other in closes if other != c])) for c in closes]
    base, fields = max(found, key=lambda pair: len(pair[1]))
    versions = [*closes, *_adjusted(close, sound)]
    if {"high", "low"} <= set(fields):
        base = _base(base, versions, sound[fields["high"]], sound[fields["low"]], sound, remarks)
    bases = dict.fromkeys(fields, base)
    if {"open", "high"} <= set(fields) and _owner(fields["open"]) != _owner(fields["high"]):
        # Open may stand beside Adj High.
        bases["open"] = next((c for c in versions if _owner(c) == _owner(fields["open"])), base)
    bar = {f: prices[fields[f]] * (sound[close] / sound[bases[f]]) for f in BAR if f in fields}
    if fields:
        scaled = f", times {chosen.name!r} over {base.name!r}" if base != close else ""
        taken = ", ".join(f"{field} from {fields[field].name!r}" for field in bar)
        remarks.notes.append(f"took the {taken}{scaled}")
    for field in (field for field in BAR if field not in fields):
        own = {_owner(column) for column in closes}
        remarks.warnings += [
            f"{column.name!r} was left out: {why}"
            for column, why in unread.items()
            if column.owner(BAR[field]) in own
        ]
    if not fields and (others := [c for c in prices if c.owner(BAR["high"]) is not None]):
        remarks.notes.append(f"left out {names(others)}, which this close does not match")
    return pd.DataFrame(bar | {"close": prices[close]}, rows.index)


def _neighbours(table: Table, chosen: Chosen) -> list[Column]:
    """The columns of numbers that have the close's dates, the nearest first."""
    close, own = chosen.column, without_adjusted(_owner(chosen.column))
    dates = [part.column for dating in chosen.datings for part in dating]
    columns = table.without([close, *dates]).where(is_number)
    columns.sort(key=lambda column: abs(column.position - close.position))
    kept = columns[:_NEAREST] + [c for c in columns[_NEAREST:] if own in _owners(c)][:_NEAREST]
    dating = dating_of(table, chosen.datings, close, Remarks())[:1]
    if len(chosen.datings) < 2:
        return kept
    return [c for c in kept if dating_of(table, chosen.datings, c, Remarks())[:1] == dating]


def _owners(column: Column) -> list[str]:
    found = (column.owner(words) for words in (CLOSE, *BAR.values()))
    return [name for name in found if name is not None]


def _owner(close: Column) -> str:
    """What a heading says besides its field, such as a ticker."""
    return next(iter(_owners(close)), letters(close.name))


def _unadjusted(close: Column, prices: Prices) -> list[Column]:
    """The columns of which the close is the adjusted version."""
    plain, found = without_adjusted(_owner(close)), []
    for column, values in prices.items():
        both = ~np.isnan(values + prices[close])
        if column == close or both.sum() < 2:
            continue
        raw, adjusted = values[both], prices[close][both]
        if plain != _owner(close) and (whose := column.owner(CLOSE)) is not None:
            own_moves, drift = np.abs(np.diff(np.log([raw, adjusted / raw])))
            together = both.sum() < 10 or np.median(drift) < np.median(own_moves) / 2
            if in_step(raw, adjusted) or (whose == plain and together):
                found.append(column)
        elif both.sum() > 3 and is_adjusted(raw, adjusted):
            found.append(column)
    return found


def _adjusted(close: Column, prices: Prices) -> list[Column]:
    """The columns that are headed as the adjusted version of the close."""
    headed = [column for column in prices if column.price_rank == 0 and column != close]
    return [c for c in headed if _unadjusted(c, {close: prices[close], c: prices[c]})]


def _base(
    likeliest: Column,
    versions: list[Column],
    high: Floats,
    low: Floats,
    prices: Prices,
    remarks: Remarks,
) -> Column:
    """The version of the close that is adjusted as the high and the low are."""
    base = likeliest
    for other in versions:
        if other != base and fits_better(high, low, prices[other], prices[base]):
            base = other
    if len(versions) > 1 and 0 < enclosed(high, low, prices[base]) < _ENCLOSED:
        remarks.warnings.append(
            f"The high and the low often enclose none of {names(versions)}, so they may be "
            f"adjusted in another way. They were taken to go with {base.name!r}. Check them."
        )
    return base


def _fields(close: Column, prices: Prices, versions: list[Column]) -> Fields:
    prices = {column: values for column, values in prices.items() if column not in versions}
    own = _owner(close)
    rivals = {column.owner(CLOSE) for column in prices if column != close} - {None}
    whose = {
        field: {c: name for c in prices if c != close and (name := c.owner(words)) is not None}
        for field, words in BAR.items()
    }
    # Its own heading is best. Another will do, such as "Day's high", unless another close has it.
    named = {
        field: [c for c in found if found[c] == own] or [c for c in found if found[c] not in rivals]
        for field, found in whose.items()
    }
    mine = [(f, c) for f, columns in named.items() for c in columns if whose[f][c] == own]
    fields = dict(mine)
    alone = own not in rivals and close.owner(CLOSE) is not None and len(fields) == len(mine)
    if alone and len(fields) == sum(map(bool, named.values())) == len(BAR):
        return fields
    fields = _matching(named, prices, close) | (fields if alone else {})
    if len(fields) < len(BAR):
        claimed = {c for found in whose.values() for c in found if found[c] in rivals}
        free = {c: v for c, v in prices.items() if c == close or c not in claimed}
        by_content = _by_content(close, free)
        if fields.items() <= by_content.items():
            return by_content
    return fields


def _matching(named: dict[str, list[Column]], prices: Prices, close: Column) -> Fields:
    """The high and low that enclose the close best, and the open that they enclose best."""

    def share(pair: tuple[Column, Column], inner: Column) -> float:
        return enclosed(prices[pair[0]], prices[pair[1]], prices[inner])

    pairs = product(named["high"], named["low"])
    pair = max(pairs, key=lambda pair: share(pair, close), default=None)
    if pair is None or share(pair, close) < _ENCLOSED:
        return {}
    fields = {"high": pair[0], "low": pair[1]}
    opens = [column for column in named["open"] if share(pair, column) >= _ENCLOSED]
    return fields | ({"open": max(opens, key=lambda c: share(pair, c))} if opens else {})


def _by_content(close: Column, prices: Prices) -> Fields:
    """Under headings that say nothing, or in a file without any."""
    distances = {c: np.abs(np.log(values / prices[close])) for c, values in prices.items()}
    filled = [c for c in prices if np.mean(np.isnan(distances[c])) < 0.9]
    distance = {c: float(np.nanmean(np.minimum(distances[c], 1))) for c in filled}
    # A twin of the close, such as an adjusted one before any dividend, would stand in for it.
    near = sorted((c for c in filled if 0 < distance[c] < 0.3), key=distance.__getitem__)[:5]
    columns = pd.DataFrame(np.column_stack([prices[c] for c in [close, *near]])).dropna()
    bar = find_bar(dict(zip([close, *near], columns.to_numpy().T, strict=True)), _ENCLOSED + 0.1)
    if bar is None or bar.close != close:
        return {}
    return {"open": bar.open, "high": bar.high, "low": bar.low}
