"""The answer for a book as plain values for JSON, and as the tables of its report and output."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.data.units import UNITS
from warmasv.exceptions import plain_warnings
from warmasv.risk.batch import Failure
from warmasv.risk.book import wording
from warmasv.risk.book.assessment import FIGURES, BookAssessment
from warmasv.risk.book.rivals import contest, daily_record


def plain_answer(book: BookAssessment) -> dict[str, Any]:
    """Return the keys that a series has, and then those of a book."""
    to_units = 1 / (book.position * UNITS[book.units].size)  # as a series' volatility is given

    def contribution(row: dict[str, Any]) -> dict[str, Any]:
        parts = {name: row.pop(name) for name in FIGURES}
        return row | {"contribution": parts | {"volatility": parts["volatility"] * to_units}}

    warned = zip(plain_warnings(book.warnings), book.doubts, strict=True)
    return {
        "series": book.name,
        "model": book.model,
        "date": label_text(book.dates[0]),
        "as_of": label_text(book.assets.axis[-1]),
        "position": book.position,
        "units": book.units,
        "volatility": book.volatility * to_units,
        "refitted": book.refitted,
        "warnings": [own | {"level": each.level, "money": each.money} for own, each in warned],
        "notes": list(book.notes),
        "risk": [dict(row) for row in book.risk],
        "record": book.record._asdict(),
        "calibration": wording.calibration(book),
        "reading": wording.reading(book),
        "error": None,
        **_totals(book),
        "replayed": book.replayed,
        "holdings": [*map(contribution, _records(book.holdings.reset_index()))],
        "groups": [*map(contribution, _records(book.groups.reset_index()))],
        "change": None
        if book.change is None
        else {"since": label_text(book.since), "figures": _records(_by_figure(book.change))},
        "trade": None
        if book.after_trades is None
        else {"amounts": book.trades, "figures": _records(_by_figure(book.after_trades))},
        "worst": _records(_worst(book)),
        "shock": None
        if book.shocked is None
        else {
            "moves": book.shocks,
            "profit": float(book.shocked["profit"].sum()),
            "holdings": _records(book.shocked.reset_index(names="name")),
        },
    }


def _totals(book: BookAssessment) -> dict[str, Any]:
    return {
        "currency": book.positions.currency,
        "net": float(book.holdings["position"].sum()),
        "cash": float(book.positions.cash),
        "volatility_in_money": book.volatility,
        "market_share": book.market_share,
        "diversification": book.diversification,
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _by_figure(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.rename_axis(["figure", "days", "alpha"]).reset_index()
    return rows.assign(alpha=rows["alpha"].where(rows["alpha"] > 0))  # a volatility has no tail


def _worst(book: BookAssessment) -> pd.DataFrame:
    return book.worst.assign(**{end: [*map(label_text, book.worst[end])] for end in ("from", "to")})


def book_tables(book: BookAssessment, failures: Sequence[Failure]) -> dict[str, pd.DataFrame]:
    """Return the tables that have rows, by name. Every volatility in them is money."""
    dates = {"date": label_text(book.dates[0]), "as_of": label_text(book.assets.axis[-1])}
    days = daily_record(book) if not book.only_series else pd.DataFrame()
    names, (first, second) = book.correlation.index, np.triu_indices(len(book.correlation), 1)
    doubts = [(d.level, ", ".join(d.names), d.money, str(d.warning)) for d in book.doubts]
    doubts += [("minor", name, np.nan, f"It has no figures alone: {why}") for name, why in failures]
    tables = {
        "book": pd.DataFrame([dates | {"gross": book.position} | _totals(book)]),
        "risk": pd.DataFrame(book.risk),
        "holdings": book.holdings.reset_index(),
        "groups": book.groups.reset_index(),
        "change": None if book.change is None else _by_figure(book.change),
        "trade": None if book.after_trades is None else _by_figure(book.after_trades),
        "worst": _worst(book),
        "shock": None if book.shocked is None else book.shocked.reset_index(names="name"),
        "record": contest(days) if len(days) else None,
        "days": days.rename(index=label_text).reset_index(),
        "correlations": pd.DataFrame(
            {
                "name": names[first],
                "other": names[second],
                "correlation": book.correlation.to_numpy()[first, second],
            }
        ),
        "warnings": pd.DataFrame(doubts, columns=["level", "name", "money", "message"]),
    }
    return {name: table for name, table in tables.items() if table is not None and len(table)}
