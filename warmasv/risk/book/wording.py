"""The sentences and figures about a book that the terminal and the report share."""

from collections.abc import Iterable

import pandas as pd

from warmasv.data.dates import label_text
from warmasv.exceptions import SVWarning
from warmasv.results import Summary, compose
from warmasv.risk import wording
from warmasv.risk.book.assessment import BookAssessment

_SHOWN = 20  # rows of a table in the terminal
_FAR_SHOCK = (
    " That is far beyond a usual day's move, so a chance correlation can make the others' moves "
    "large. Give a shock to each series that matters."
)
_TITLES = {"volatility": "volatility", "value_at_risk": "VaR", "expected_shortfall": "ES"}


def money(book: BookAssessment, amount: float, sign: bool = False) -> str:
    """Write an amount in full, so that the digits of a column line up."""
    text = f"{abs(amount):,.{wording.decimals(book.position)}f}"
    is_zero = not text.strip("0.,")
    return text if is_zero else ("-" if amount < 0 else "+" * sign) + text


def figure(name: str, days: int, alpha: float) -> str:
    tail = "" if name == "volatility" else f" {wording.percent(alpha)}"
    return f"{days}-day{tail} {_TITLES[name]}"


def first_figure(book: BookAssessment) -> str:
    return figure("value_at_risk", int(book.risk[0]["days"]), book.risk[0]["alpha"])


def drivers(book: BookAssessment) -> str:
    if (book.holdings["position"] != 0).sum() == 1:
        return "The book has one holding, so these are that holding's own figures."
    return (
        f"The market, which is what the series have most in common, causes {book.market_share:.0%} "
        f"of the book's variance. Each alone, the holdings would have a {first_figure(book)} of "
        f"{money(book, book.holdings['alone'].sum())} in all, so diversification saves "
        f"{money(book, book.diversification)}."
    )


def change(book: BookAssessment) -> str:
    if book.change is None:
        return "There is no earlier run to compare with."
    at_risk = book.change[book.change.index.get_level_values(0) == "value_at_risk"]
    table = at_risk if len(at_risk) else book.change
    before, markets, trades, now = table.iloc[0]
    return (
        f"Since the run on data to {label_text(book.since)}, the {figure(*table.index[0])} has "
        f"gone from {money(book, before)} to {money(book, now)}: {money(book, markets, True)} from "
        f"the markets and {money(book, trades, True)} from trades."
    )


def advice(book: BookAssessment) -> str:
    """Say which value at risk to go by: the calibrated one only if the record calls for it."""
    row, light = book.risk[0], book.record.traffic_light
    own, calibrated = row["value_at_risk"], row.get("calibrated_value_at_risk")
    if calibrated is not None and light in ("yellow", "red") and calibrated > own:
        return (
            f"Go by the calibrated {first_figure(book)} of {money(book, calibrated)}, since the "
            "model's own has lately been breached too often."
        )
    reasons = {
        "green": "which its record bears out",
        None: "though its record is too short to judge it by",
    }
    reason = reasons.get(light, "though its one-day figure has lately been breached too often")
    return f"Go by the model's {first_figure(book)} of {money(book, own)}, {reason}."


def record(book: BookAssessment) -> str:
    days, replayed = book.record.days, book.replayed
    if not days:
        return "There is no record yet, since the history is too short to replay today's positions."
    if replayed < days:
        held = f"The last {wording.span(days - replayed)} had the positions that were really held"
        how = held + f", and the {replayed:,} before replay those of the first run" * (replayed > 0)
    elif book.change is None:
        how = "These days replay today's positions, and not those that were held"
    else:
        how = "These days replay the positions of the first run"
    return f"{wording.breaches(book.record)} {how}."


def calibration(book: BookAssessment) -> str:
    pits = book.only_series.state.pits if book.only_series else book.past.days["pit"].to_numpy()
    return wording.calibration(pits, book.record)


def reading(book: BookAssessment) -> str:
    count, axis = int((book.holdings["position"] != 0).sum()), book.assets.axis
    chosen = f" In the holdings, it {'; '.join(book.positions.notes)}." * bool(book.positions.notes)
    return (
        f"The book has {count:,} holding{'s' * (count > 1)}, each valued by its own price. Its "
        f"model has {len(book.assets.names):,} series, each on its own days, from "
        f"{label_text(axis[0])} to {label_text(axis[-1])}.{chosen}"
    )


def model(book: BookAssessment) -> str:
    return f"Model: {book.model}; next refit in {wording.span(book.next_refit)}."


def trades(book: BookAssessment) -> str:
    return ", ".join(f"{name} {money(book, amount, True)}" for name, amount in book.trades.items())


def shock(book: BookAssessment) -> str:
    assert book.shocked is not None
    moves = " and ".join(f"{name} moves by {100 * move:+g}%" for name, move in book.shocks.items())
    profit = book.shocked["profit"].sum()
    return (
        f"If {moves} in a day, and the other series move as the model then expects, the book "
        f"{'gains' if profit > 0 else 'loses'} {money(book, abs(profit))}."
        + _FAR_SHOCK
        * book.is_shock_far
    )


def by_contribution(book: BookAssessment) -> pd.DataFrame:
    return book.holdings.sort_values("value_at_risk", key=abs, ascending=False, kind="stable")


def book_summary(book: BookAssessment, warnings: Iterable[SVWarning]) -> Summary:
    def in_money(table: pd.DataFrame) -> pd.DataFrame:
        shown = table[:_SHOWN].select_dtypes(float).map(lambda amount: money(book, amount))
        names = _TITLES | {"alone": "VaR alone", "least_risk_position": "least risk at"}
        return shown.rename(columns=names).rename_axis([None] * table.index.nlevels)

    unit = f" {book.positions.currency}" if book.positions.currency else ""
    net, volatility = book.holdings["position"].sum(), book.volatility
    facts = {
        "position": f"{money(book, book.position)}{unit} gross, {money(book, net, True)} net",
        "volatility": f"{money(book, volatility)} a day, {volatility / book.position:.2%} of gross",
    }
    risk = wording.risk_table(book).set_index("over").rename_axis(None)
    sections = [facts, risk, advice(book), change(book) * (book.change is not None)]
    largest = f", for the {_SHOWN} largest" * (len(book.holdings) > _SHOWN)
    sections += [
        f"Contributions to the book's {first_figure(book)}, ES and daily volatility{largest}:"
    ]
    sections += [in_money(by_contribution(book)), in_money(book.groups), drivers(book)]
    if book.after_trades is not None:
        after = book.after_trades.set_axis([figure(*each) for each in book.after_trades.index])
        sections += [f"With the trade {trades(book)}:", in_money(after)]
    if book.shocked is not None:
        sections += [shock(book)]
    sections += [
        _worst(book),
        *book.notes,
        record(book),
        calibration(book) * ("calibrated" in risk),
    ]
    title = (
        f"Risk of the whole book on {wording.day(book)}, from data to "
        f"{label_text(book.assets.axis[-1])}"
    )
    return compose(title, *sections, model(book), reading(book), warnings=warnings)


def _worst(book: BookAssessment) -> str:
    periods = [
        f"{money(book, row['loss'])} over {wording.span(row['days'])} to {label_text(row['to'])}"
        for row in book.worst.drop_duplicates("days").to_dict("records")
    ]
    return f"At worst, today's holdings would have lost {' and '.join(periods)}." * bool(periods)
