"""This module finds the open, high and low of a close, by their headings and their values."""

from itertools import product

import numpy as np
import pandas as pd

from warmasv.numerics.jit import Floats
from warmasv.reader.cells.headings import CLOSE, OHL, heading_key, without_adjusted
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.columns.price_relations import (
    find_ohlc,
    fits_better,
    is_adjusted,
    move_together,
    share_enclosed,
)
from warmasv.reader.columns.selection import ChosenSeries
from warmasv.reader.columns.values import numbers_beside
from warmasv.reader.dates.detection import date_key_of, key_columns
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table, quoted_names

Prices = dict[Column, Floats]  # on the rows of the close
Fields = dict[str, Column]  # by "open", "high" and "low"

_NEAREST = 30  # columns to look at, besides those whose headings match
_MIN_ENCLOSED = 0.8  # of the closes, by their own high and low; a settlement may lie outside


def read_ohlc(table: Table, chosen: ChosenSeries, remarks: Remarks) -> pd.DataFrame:
    """Return the close, with those of its open, high and low that the table has."""
    close, rows, unread = chosen.column, chosen.with_gaps, dict[Column, str]()
    prices = {close: rows["value"].to_numpy()}
    for column in _neighbours(table, chosen):
        try:
            prices[column] = numbers_beside(table, column, rows)
        except ValueError as error:
            unread[column] = str(error)
    # A zero or a negative code is no price, and must not sway the choice.
    valid = {c: np.where((v > 1e-100) & (v < 1e100), v, np.nan) for c, v in prices.items()}
    closes = [*_unadjusted_closes(close, valid), close]
    found = [(c, _find_fields(c, valid, [other for other in closes if other != c])) for c in closes]
    base, fields = max(found, key=lambda pair: len(pair[1]))
    versions = [*closes, *_adjusted_closes(close, valid)]
    if {"high", "low"} <= set(fields):
        base = _matching_close(
            base, versions, valid[fields["high"]], valid[fields["low"]], valid, remarks
        )
    bases = dict.fromkeys(fields, base)
    if {"open", "high"} <= set(fields) and _qualifier(fields["open"]) != _qualifier(fields["high"]):
        # Open may stand beside Adj High.
        bases["open"] = next(
            (c for c in versions if _qualifier(c) == _qualifier(fields["open"])), base
        )
    bar = {f: prices[fields[f]] * (valid[close] / valid[bases[f]]) for f in OHL if f in fields}
    if fields:
        scaled = f", times {chosen.name!r} over {base.name!r}" if base != close else ""
        taken = ", ".join(f"{field} from {fields[field].name!r}" for field in bar)
        remarks.notes.append(f"took the {taken}{scaled}")
    for field in (field for field in OHL if field not in fields):
        own = {_qualifier(column) for column in closes}
        remarks.warnings += [
            f"{column.name!r} was left out: {why}"
            for column, why in unread.items()
            if column.qualifier(OHL[field]) in own
        ]
    if not fields and (others := [c for c in prices if c.qualifier(OHL["high"]) is not None]):
        remarks.notes.append(f"left out {quoted_names(others)}, which this close does not match")
    return pd.DataFrame(bar | {"close": prices[close]}, rows.index)


def _neighbours(table: Table, chosen: ChosenSeries) -> list[Column]:
    """List the numeric columns that have the close's dates, the nearest first."""
    close, own = chosen.column, without_adjusted(_qualifier(chosen.column))
    columns = table.without([close, *key_columns(chosen.date_keys)]).where(is_number)
    columns.sort(key=lambda column: abs(column.position - close.position))
    kept = columns[:_NEAREST] + [c for c in columns[_NEAREST:] if own in _qualifiers(c)][:_NEAREST]
    date_key = date_key_of(table, chosen.date_keys, close, Remarks())[:1]
    if len(chosen.date_keys) < 2:
        return kept
    return [c for c in kept if date_key_of(table, chosen.date_keys, c, Remarks())[:1] == date_key]


def _qualifiers(column: Column) -> list[str]:
    found = (column.qualifier(words) for words in (CLOSE, *OHL.values()))
    return [name for name in found if name is not None]


def _qualifier(close: Column) -> str:
    """Return what a heading says besides its field, such as a ticker."""
    return next(iter(_qualifiers(close)), heading_key(close.name))


def _unadjusted_closes(close: Column, prices: Prices) -> list[Column]:
    """List the columns of which the close is the adjusted version."""
    plain, found = without_adjusted(_qualifier(close)), []
    for column, values in prices.items():
        both = ~np.isnan(values + prices[close])
        if column == close or both.sum() < 2:
            continue
        raw, adjusted = values[both], prices[close][both]
        if plain != _qualifier(close) and (whose := column.qualifier(CLOSE)) is not None:
            own_moves, drift = np.abs(np.diff(np.log([raw, adjusted / raw])))
            together = both.sum() < 10 or np.median(drift) < np.median(own_moves) / 2
            if move_together(raw, adjusted) or (whose == plain and together):
                found.append(column)
        elif both.sum() > 3 and is_adjusted(raw, adjusted):
            found.append(column)
    return found


def _adjusted_closes(close: Column, prices: Prices) -> list[Column]:
    """List the columns that are headed as the adjusted version of the close."""
    headed = [column for column in prices if column.price_rank == 0 and column != close]
    return [c for c in headed if _unadjusted_closes(c, {close: prices[close], c: prices[c]})]


def _matching_close(
    likeliest: Column,
    versions: list[Column],
    high: Floats,
    low: Floats,
    prices: Prices,
    remarks: Remarks,
) -> Column:
    """Choose the version of the close that is adjusted as the high and the low are."""
    base = likeliest
    for other in versions:
        if other != base and fits_better(high, low, prices[other], prices[base]):
            base = other
    if len(versions) > 1 and 0 < share_enclosed(high, low, prices[base]) < _MIN_ENCLOSED:
        remarks.warnings.append(
            f"The high and the low often enclose none of {quoted_names(versions)}, so they may be "
            f"adjusted in another way. They were taken to go with {base.name!r}. Check them."
        )
    return base


def _find_fields(close: Column, prices: Prices, versions: list[Column]) -> Fields:
    prices = {column: values for column, values in prices.items() if column not in versions}
    own = _qualifier(close)
    rivals = {column.qualifier(CLOSE) for column in prices if column != close} - {None}
    whose = {
        field: {c: name for c in prices if c != close and (name := c.qualifier(words)) is not None}
        for field, words in OHL.items()
    }
    # Its own heading is best. Another will do, such as "Day's high", unless another close has it.
    named = {
        field: [c for c in found if found[c] == own] or [c for c in found if found[c] not in rivals]
        for field, found in whose.items()
    }
    mine = [(f, c) for f, columns in named.items() for c in columns if whose[f][c] == own]
    fields = dict(mine)
    alone = own not in rivals and close.qualifier(CLOSE) is not None and len(fields) == len(mine)
    if alone and len(fields) == sum(map(bool, named.values())) == len(OHL):
        return fields
    fields = _fields_by_heading(named, prices, close) | (fields if alone else {})
    if len(fields) < len(OHL):
        claimed = {c for found in whose.values() for c in found if found[c] in rivals}
        free = {c: v for c, v in prices.items() if c == close or c not in claimed}
        by_content = _fields_by_values(close, free)
        if fields.items() <= by_content.items():
            return by_content
    return fields


def _fields_by_heading(named: dict[str, list[Column]], prices: Prices, close: Column) -> Fields:
    """Choose the high and low that enclose the close best, and then the open likewise."""

    def share(pair: tuple[Column, Column], inner: Column) -> float:
        return share_enclosed(prices[pair[0]], prices[pair[1]], prices[inner])

    pairs = product(named["high"], named["low"])
    pair = max(pairs, key=lambda pair: share(pair, close), default=None)
    if pair is None or share(pair, close) < _MIN_ENCLOSED:
        return {}
    fields = {"high": pair[0], "low": pair[1]}
    opens = [column for column in named["open"] if share(pair, column) >= _MIN_ENCLOSED]
    return fields | ({"open": max(opens, key=lambda c: share(pair, c))} if opens else {})


def _fields_by_values(close: Column, prices: Prices) -> Fields:
    """Find the open, high and low by their values, where no heading names them."""
    distances = {c: np.abs(np.log(values / prices[close])) for c, values in prices.items()}
    filled = [c for c in prices if np.mean(np.isnan(distances[c])) < 0.9]
    distance = {c: float(np.nanmean(np.minimum(distances[c], 1))) for c in filled}
    # A twin of the close, such as an adjusted one before any dividend, would stand in for it.
    near = sorted((c for c in filled if 0 < distance[c] < 0.3), key=distance.__getitem__)[:5]
    columns = pd.DataFrame(np.column_stack([prices[c] for c in [close, *near]])).dropna()
    bar = find_ohlc(
        dict(zip([close, *near], columns.to_numpy().T, strict=True)), _MIN_ENCLOSED + 0.1
    )
    if bar is None or bar.close != close:
        return {}
    return {"open": bar.open, "high": bar.high, "low": bar.low}
