"""The answer for a book: its figures and what drives them, its scenarios, record and doubts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.data.series import Assets
from warmasv.data.units import UNITS
from warmasv.evaluation.risk_scores import BASEL_ALPHA
from warmasv.exceptions import DataWarning, SVWarning
from warmasv.forecasting.calibration import calibrated_level
from warmasv.forecasting.position import Position
from warmasv.forecasting.registry import forecaster_of
from warmasv.multivariate.matrices import unit_diagonal
from warmasv.numerics.jit import Floats
from warmasv.risk import checks
from warmasv.risk.assessment import Assessment, Record
from warmasv.risk.book import doubts, scenarios
from warmasv.risk.book.change import Run, change_since
from warmasv.risk.book.doubts import Doubt
from warmasv.risk.book.inputs import Inputs
from warmasv.risk.book.losses import BookLosses
from warmasv.risk.book.positions import NAME, Positions
from warmasv.risk.book.record import Past
from warmasv.risk.book.walk import Walked

FIGURES = ["volatility", "value_at_risk", "expected_shortfall"]
_ABSENT = "(none)"


class BookAssessment(NamedTuple):
    """Every amount is money. Tables of one figure have it at the first horizon and tail."""

    model: str
    refitted: bool
    next_refit: int  # in days
    units: str
    dates: pd.Index  # of the days ahead
    assets: Assets
    positions: Positions
    volatility: float
    risk: list[dict[str, float]]
    holdings: pd.DataFrame  # their position, currency, contributions and so on
    groups: pd.DataFrame
    market_share: float
    correlation: pd.DataFrame
    since: pd.Timestamp | None  # the last day of the run that `change` starts from
    change: pd.DataFrame | None
    trades: dict[str, float]
    after_trades: pd.DataFrame | None
    worst: pd.DataFrame
    shocks: dict[str, float]
    shocked: pd.DataFrame | None
    is_shock_far: bool
    past: Past
    only_series: Assessment | None  # which has the record, if the book has never held another
    record: Record
    doubts: tuple[Doubt, ...]
    notes: tuple[str, ...]

    @property
    def name(self) -> str:
        return NAME

    @property
    def position(self) -> float:
        return self.positions.gross

    @property
    def warnings(self) -> tuple[SVWarning, ...]:
        return tuple(doubt.as_warning() for doubt in self.doubts)

    @property
    def diversification(self) -> float:
        """Return how far the value at risk is below the sum of the holdings' own."""
        return float(self.holdings["alone"].sum() - self.risk[0]["value_at_risk"])

    @property
    def replayed(self) -> int:
        """Count the days of the record that came before the first run."""
        return max(self.record.days - int((self.past.record.index > self.past.first_run).sum()), 0)


def concluded_book(
    inputs: Inputs,
    walked: Walked,
    losses: BookLosses,
    earlier: Run | None,
    lone: Sequence[Assessment],
    dates: pd.Index,
    notes: list[str],
    every: int,
) -> BookAssessment:
    positions, past, request = inputs.positions, walked.past, losses.request
    assets, totals = walked.assets, losses.totals(losses.amounts)
    has_one_side = past.ledger.shape[1] == 1 and np.sign(past.ledger).nunique().max() == 1
    only = lone[0] if lone and has_one_side else None
    pits = past.days["pit"].to_numpy()
    risk = only.risk if only else _risk_table(losses, totals, pits)
    record = only.record if only else Record.of(past.record["pit"].to_numpy())
    slopes = pd.DataFrame(losses.slopes(losses.amounts)[:3].T, list(losses.holdings), FIGURES)
    trades = {name: trade.amount for name, trade in inputs.trades.items()}
    units = inputs.units

    of_the_book = checks.spacing_warnings(assets.axis)
    if not only:
        of_the_book += _benchmark_warnings(losses, assets, risk)
        of_the_book += checks.calibration_warnings(pits, request.alphas) * (1 in request.days)
    of_the_book += checks.light_warnings(record.traffic_light)
    found = [*(((), warning) for warning in of_the_book), *_doubts_by_name(inputs, losses, assets)]
    if earlier and earlier.currency != positions.currency:
        notes, earlier = (
            [*notes, "The last run was in another currency, so no change is given."],
            None,
        )
    held = [name for name, holding in losses.holdings.items() if holding.amount]
    correlation = pd.DataFrame(unit_diagonal(losses.ahead.one_day.covariance), *[slopes.index] * 2)
    return BookAssessment(
        model="MSV" + (f"-{forecaster_of(request.model).name}" if request.model else ""),
        refitted=bool(walked.fitted),
        next_refit=every - int((assets.axis > walked.checkpoint.refitted_to).sum()),
        units=units,
        dates=dates,
        assets=assets,
        positions=positions,
        volatility=float(totals.iloc[0]),
        risk=risk,
        holdings=_holdings_table(positions, losses, slopes),
        groups=_groups_table(positions, slopes),
        market_share=losses.market_share(),
        correlation=correlation.loc[held, held],
        since=earlier.as_of if earlier else None,
        change=change_since(earlier, losses, assets) if earlier else None,
        trades=trades,
        after_trades=_after_trades(losses, totals, trades) if trades else None,
        worst=scenarios.worst_periods(losses, assets),
        shocks=inputs.shocks,
        shocked=scenarios.shocked(losses, assets, inputs.shocks) if inputs.shocks else None,
        is_shock_far=scenarios.is_far(losses, assets, inputs.shocks),
        past=past,
        only_series=only,
        record=record,
        doubts=doubts.ranked(found, positions.holdings),
        notes=(*checks.age_notes(assets.axis), *notes, *_notes(inputs, walked, losses)),
    )


def _risk_table(losses: BookLosses, totals: pd.Series, pits: Floats) -> list[dict[str, float]]:
    rows = []
    for days in losses.request.days:
        for alpha in losses.request.alphas:
            row = {name: float(totals[name, days, alpha]) for name in FIGURES[1:]}
            if days == 1:
                level = calibrated_level(pits, alpha)
                row["calibrated_value_at_risk"] = losses.value_at_risk(level)
            rows.append({"days": days, "alpha": alpha} | row)
    return rows


def _holdings_table(positions: Positions, losses: BookLosses, slopes: pd.DataFrame) -> pd.DataFrame:
    count = len(amounts := positions.amounts)  # these are the first of all that `losses` knows
    currencies = [each.currency or positions.currency for each in positions.holdings.values()]
    return pd.DataFrame(
        {
            "position": amounts,
            "currency": pd.Series(currencies, amounts.index, object),
            **slopes[:count].mul(amounts, axis=0) + 0.0,  # and not −0
            "alone": [losses.alone(place) for place in range(count)],
            "least_risk_position": losses.least_volatile()[:count],
        }
    ).rename_axis("name")


def _groups_table(positions: Positions, slopes: pd.DataFrame) -> pd.DataFrame:
    """Add the lots up under each heading that sorts them into groups, and by currency."""
    lots = positions.lots
    labels = pd.DataFrame(
        {"currency": lot.currency or positions.currency} | lot.groups for lot in lots
    )
    labels = labels.replace({"": None, "--": None, "-": None}).fillna(_ABSENT)
    amounts = np.array([lot.amount for lot in lots])
    parts = slopes.loc[[lot.name for lot in lots]].mul(amounts, axis=0).reset_index(drop=True)
    parts.insert(0, "gross", np.abs(amounts))
    parts.insert(0, "position", amounts)
    tables = {
        heading: parts.groupby(own).sum().sort_values("value_at_risk", ascending=False)
        for heading, own in labels.items()
        if own.nunique() > 1
    }
    if not tables:
        return parts[:0].set_axis(pd.MultiIndex.from_tuples([], names=["by", "group"]))
    return pd.concat(tables, names=["by", "group"])


def _after_trades(losses: BookLosses, totals: pd.Series, trades: dict[str, float]) -> pd.DataFrame:
    after = losses.totals(losses.amounts + [trades.get(name, 0) for name in losses.holdings])
    return pd.DataFrame({"before": totals, "after": after, "change": after - totals})


def _benchmark_warnings(
    losses: BookLosses, assets: Assets, risk: list[dict[str, float]]
) -> tuple[SVWarning, ...]:
    """Check the figures against the plain ones of today's holdings on the past days."""
    profits = pd.Series(scenarios.profits_by_holding(losses, assets, 1).sum(axis=1))
    at_risk = {(1, BASEL_ALPHA): losses.value_at_risk(BASEL_ALPHA)}
    at_risk |= {(int(row["days"]), row["alpha"]): row["value_at_risk"] for row in risk}
    return checks.benchmark_warnings(profits, Position(1.0, UNITS["simple"]), at_risk)


def _doubts_by_name(
    inputs: Inputs, losses: BookLosses, assets: Assets
) -> Iterator[tuple[tuple[str, ...], SVWarning]]:
    yield from ((names, DataWarning(text)) for names, text in inputs.positions.doubts)
    yield from inputs.proxies.doubts()
    yield from doubts.calendar_doubts(assets)
    for name, series in inputs.series.items():
        own = losses.series.get(name)
        warnings = own.warnings if own else map(DataWarning, series.history.warnings)
        yield from (((name,), warning) for warning in warnings)
    named = [*inputs.positions.holdings.values(), *inputs.trades.values()]
    used = {name for holding in named for name in holding.exposure}
    used |= {*inputs.shocks, *inputs.proxies.for_the_past.values()}
    if unheld := [name for name in inputs.series if name not in used]:
        message = (
            f"The book leaves out {len(unheld):,} of the series, such as {unheld[0]!r}, which the "
            "holdings do not name. Give each its amount, or 0."
        )
        yield (), DataWarning(message)


def _notes(inputs: Inputs, walked: Walked, losses: BookLosses) -> Iterator[str]:
    state, assets = walked.filtered.state, walked.assets
    yield from inputs.meaning_of_a_day
    behind, held = (
        zip(assets.names, doubts.rows_behind(assets), strict=True),
        inputs.positions.series,
    )
    if names := [str(name) for name, rows in behind if rows and name in held]:
        yield (
            f"There is no price of {doubts.listed(names)} on {label_text(assets.axis[-1])}, as on "
            "a holiday, so the last close stands."
        )
    if len(state.estimates.lags.correlations):
        yield (
            "Some series follow others by a day, as markets in different time zones do. The risk "
            "of several days includes that, and that of one day runs from each market's own close."
        )
    if losses.request.missing == "gap":
        yield "In a book a return runs from its series' last price, so no row is a gap."
