"""The sentences and figures that the terminal and the report share."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from warmasv.data.dates import is_dated, label_text
from warmasv.data.units import UNITS
from warmasv.evaluation.risk_scores import BASEL_ALPHA
from warmasv.numerics.jit import Floats
from warmasv.risk.assessment import Assessment, Record
from warmasv.risk.book.assessment import BookAssessment
from warmasv.risk.choosing import shortest_window

Answer = Assessment | BookAssessment

_COLUMNS = {
    "value_at_risk": "value at risk",
    "calibrated_value_at_risk": "calibrated",
    "expected_shortfall": "expected shortfall",
}


def day(result: Answer) -> str:
    return label_text(result.dates[0]) if is_dated(result.dates) else "the next day"


def last_day(result: Assessment) -> str:
    labels = result.state.y.axis
    return ("" if is_dated(labels) else "row ") + label_text(labels[-1])


def in_units(result: Answer, value: float) -> str:
    """Write a return or a volatility, in percent where the units are known."""
    if result.units is None:
        return f"{value:.3g}"
    percent = 100 * UNITS[result.units].size * value
    return f"{percent:.2f}%" if abs(percent) >= 0.1 else f"{percent:.2g}%"


def money(amount: float, position: float) -> str:
    """Write an amount to four digits, since a fifth would say nothing and not fit on a phone."""
    for size, word in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size:
            return f"{amount / size:#.4g}".rstrip(".") + word
    return f"{amount:,.{decimals(position)}f}"


def decimals(position: float) -> int:
    return max(0, 4 - math.floor(math.log10(abs(position) or 1e4)))


def loss(result: Answer, value: float) -> str:
    return in_units(result, value) if result.position is None else money(value, result.position)


def position(result: Assessment) -> str:
    if result.position is None:
        scale = "log returns" if result.units and UNITS[result.units].is_log else "returns"
        return f"none given, so losses are {scale} of a long position"
    amount = f"{abs(result.position):,.2f}".removesuffix(".00")
    return f"{amount} {'short' if result.position < 0 else 'long'}"


def span(days: float) -> str:
    return f"{days:,.0f} day{'s' * (days > 1)}"


def percent(alpha: float) -> str:
    return f"{100 * alpha:g}%"


def risk_table(result: Answer) -> pd.DataFrame:
    rows = [
        {"over": span(row["days"]), "tail": percent(row["alpha"])}
        | {title: loss(result, row[key]) if key in row else "" for key, title in _COLUMNS.items()}
        for row in result.risk
    ]
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "").any()]


def model(result: Assessment) -> str:
    state, (name, every, wide_jumps) = result.state, result.state.rule
    waited = len(state.y.values) - state.last_refit
    due = f"next refit in {span(every - waited)}"
    name += " with wider jumps, for a break in the data" * wide_jumps
    return f"{name}, on {state.y.section(0, state.last_refit).describe()}; {due}"


def record(result: Assessment) -> str:
    if not result.record.days:
        needed = shortest_window(result.forecaster) + result.state.rule.refit
        return f"There is no record yet: replaying past days needs {needed:,} returns."
    return breaches(result.record)


def breaches(record: Record) -> str:
    days, count, light = record
    return (
        f"On the last {span(days)}, each forecast from the days before it, the 1% value at risk "
        f"was breached {count:,} time{'s' * (count != 1)}, where {BASEL_ALPHA * days:.1f} "
        "are expected." + (f" Basel's traffic light is {light}." if light else "")
    )


def calibration(pits: Floats, record: Record) -> str:
    known, real = int(np.count_nonzero(~np.isnan(pits))), record.days
    sources = [f"{real:,} real forecasts"] * (real > 0)
    sources += [f"{known - real:,} days that the first fit had already seen"] * (known > real)
    return (
        "The calibrated value at risk corrects the model's by how often it has been breached. "
        f"That rests on {' and '.join(sources) or 'no days yet'}."
    )


def notes_of_many(results: Sequence[Assessment]) -> list[str]:
    """Give each note once, after the names of its series unless all of them have it."""
    names: dict[str, list[str]] = {}
    for result in results:
        for note in result.notes:
            names.setdefault(note, []).append(result.name)
    return [
        note if len(own) == len(results) else f"{', '.join(own)}: {note}"
        for note, own in names.items()
    ]


def overview_row(result: Assessment) -> dict[str, str]:
    row = {"date": day(result), "volatility": in_units(result, result.ahead.volatility)}
    for figures in result.risk:
        which = f"{figures['days']}d {percent(figures['alpha'])}"
        row[f"VaR {which}"] = loss(result, figures["value_at_risk"])
        row[f"ES {which}"] = loss(result, figures["expected_shortfall"])
    return row | {"light": result.record.traffic_light or "-"}
