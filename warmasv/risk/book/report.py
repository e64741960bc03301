"""The report of a book: one HTML file that needs nothing else."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.data.storage import FilePath
from warmasv.risk import figures
from warmasv.risk.book import wording
from warmasv.risk.book.assessment import BookAssessment
from warmasv.risk.book.doubts import listed
from warmasv.risk.book.rivals import RIVALS
from warmasv.risk.report import details_of, write_page

_BARS, _CORRELATED, _SHOCKED, _GROUPS = 8, 15, 10, 20  # the most rows of each
Rows = list[list[str]]


class Bar(NamedTuple):
    name: str
    amount: float
    left: float  # this and `width` are in percent of the chart
    width: float


def write_book_report(
    path: FilePath, book: BookAssessment, tables: Mapping[str, pd.DataFrame]
) -> None:
    ranked = wording.by_contribution(book)
    shown = ranked.index[ranked["position"] != 0][:_CORRELATED]
    warnings = tables.get("warnings", pd.DataFrame()).fillna(0).to_dict("records")
    write_page(
        path,
        "book.html",
        book=book,
        words=wording,
        money=partial(wording.money, book),
        as_of=label_text(book.assets.axis[-1]),
        bars=_bars(ranked["value_at_risk"][ranked["position"] != 0]),
        warnings=[each | {"name": listed(each["name"].split(", "))} for each in warnings],
        serious=sum(each["level"] == "serious" for each in warnings),
        change=_by_figure(book, book.change),
        trade=_by_figure(book, book.after_trades),
        groups={by: _groups(book, own) for by, own in book.groups.groupby("by", sort=False)},
        has_currencies=(has_currencies := ranked["currency"].nunique() > 1),
        holdings=[row[: None if has_currencies else -1] for row in _holdings(book, ranked)],
        correlations={name: book.correlation.loc[name, shown].tolist() for name in shown},
        shocked=_shocked(book),
        worst={days: _worst(book, own) for days, own in book.worst.groupby("days")},
        only_series=book.only_series and details_of(book.only_series),
        **_record(book, tables),
    )


def _bars(parts: pd.Series) -> list[Bar]:
    """Lay out the largest parts, and the sum of the others, about a common zero."""
    pairs = [*parts.items()]
    if len(pairs) > _BARS:
        pairs[_BARS - 1 :] = [(f"{len(pairs) - _BARS + 1:,} others", parts[_BARS - 1 :].sum())]
    amounts = [0, *(amount for _, amount in pairs)]
    scale = 100 / (np.ptp(amounts) or 1)
    return [Bar(n, a, scale * (min(a, 0) - min(amounts)), scale * abs(a)) for n, a in pairs]


def _parts(book: BookAssessment, row: Any) -> list[str]:
    share = row.value_at_risk / (book.risk[0]["value_at_risk"] or np.inf)
    at_risk, shortfall = (
        wording.money(book, v) for v in (row.value_at_risk, row.expected_shortfall)
    )
    return [at_risk, f"{share:z.1%}", shortfall]


def _holdings(book: BookAssessment, ranked: pd.DataFrame) -> Rows:
    money = partial(wording.money, book)
    return [
        [
            *(row.Index, money(row.position, True), *_parts(book, row), money(row.alone)),
            *(money(row.least_risk_position, True), row.currency or ""),
        ]
        for row in ranked.itertuples()
    ]


def _groups(book: BookAssessment, groups: pd.DataFrame) -> Rows:
    table, money = groups.droplevel("by"), partial(wording.money, book)
    if len(table) > _GROUPS:
        small = table["value_at_risk"].abs().nsmallest(len(table) - _GROUPS + 1).index
        others = table.loc[small].sum().to_frame(f"{len(small):,} others").T
        table = pd.concat([table.drop(small), others])
    return [
        [row.Index, money(row.position, True), money(row.gross), *_parts(book, row)]
        for row in table.itertuples()
    ]


def _by_figure(book: BookAssessment, table: pd.DataFrame | None) -> Rows:
    if table is None:
        return []
    signed = table.columns.isin(["markets", "trades", "change"]).tolist()
    return [
        [wording.figure(*figure), *map(partial(wording.money, book), row, signed)]
        for figure, row in table.iterrows()
    ]


def _shocked(book: BookAssessment) -> Rows:
    if book.shocked is None:
        return []
    largest = book.shocked.sort_values("profit", key=abs, ascending=False)[:_SHOCKED]
    return [
        [name, wording.money(book, amount, True), f"{move:+z.1%}", wording.money(book, gain, True)]
        for name, amount, move, gain in largest.itertuples()
    ]


def _worst(book: BookAssessment, periods: pd.DataFrame) -> Rows:
    return [
        [
            " to ".join(dict.fromkeys(map(label_text, (first, last)))),
            *(wording.money(book, loss), f"{loss / book.position:.1%}", f"{covered:.0%}", name),
        ]
        for _, first, last, loss, name, covered in periods.itertuples(index=False)
    ]


def _record(book: BookAssessment, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    if "record" not in tables:
        return {"breaches": None, "contest": []}
    days, money = tables["days"], partial(wording.money, book)
    days = days.set_axis(pd.DatetimeIndex(days["date"]))
    draw = partial(figures.draw_profits, days["profit"], days[book.model])
    return {
        "breaches": figures.picture(draw) if len(days) > 1 else None,
        "contest": [
            [
                model,
                str(breaches),
                light if isinstance(light, str) else "-",
                money(mean),
                money(loss),
            ]
            for model, _, breaches, light, mean, loss in tables["record"].itertuples(index=False)
        ],
        "contest_days": len(days),
        "unfitted": [name for name in RIVALS if name not in days],
    }
