"""What a book held on each past day, and how the forecast of that day fared."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from warmasv.data.series import Assets
from warmasv.evaluation.risk_scores import BASEL_ALPHA
from warmasv.forecasting.calibration import MEMORY
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.multivariate.book_errors import BookErrors
from warmasv.multivariate.joint import JointLaw
from warmasv.numerics.jit import Floats

FIGURES = ("profit", "volatility", "value_at_risk", "pit")
KEPT_IN_FULL = 500  # days whose positions are kept, so that other models can be tried on them


class Past(NamedTuple):
    """A day's profit is the money in each series times its return, as in `backtest`."""

    ledger: pd.DataFrame  # that money, held from the evening of each date until the next row
    days: pd.DataFrame  # the `FIGURES`, by date
    scores: pd.DataFrame  # each series' normal score under its own model, by date
    fitted_to: pd.Timestamp  # the days up to this were seen by the fit that forecast them
    arrivals: Mapping[str, pd.Timestamp]  # the same, for each series that was added later
    first_run: pd.Timestamp  # the days up to this were replayed with that run's positions

    @property
    def record(self) -> pd.DataFrame:
        """Return the days that their fit had not seen, and on which something was held."""
        return self.days[self.days.index > self.fitted_to].dropna(subset="pit")

    def pits_of(self, name: str, dates: pd.Index) -> tuple[Floats, int]:
        """Return a series' PITs on the last of its dates, and how many were real forecasts."""
        dates = dates[dates >= self.scores.index[0]]
        pits = special.ndtr(self.scores[name].reindex(dates).to_numpy())
        return pits, int((dates > self.arrivals.get(name, self.fitted_to)).sum())

    def holding(self, day: pd.Timestamp, exposures: pd.Series) -> "Past":
        """Enter what is held from the evening of a day on."""
        earlier = self.ledger[self.ledger.index < day]
        ledger = pd.concat([earlier, exposures[exposures != 0].to_frame(day).T]).fillna(0)
        oldest = self.days.index[-KEPT_IN_FULL:][0]
        ledger = ledger.iloc[max(ledger.index.searchsorted(oldest) - 1, 0) :]
        return self._replace(ledger=ledger.loc[:, ledger.any()])

    def converted(self, rate: float) -> "Past":
        """Return the same days in another currency."""
        days = self.days * [1 if name == "pit" else rate for name in FIGURES]
        return self._replace(ledger=self.ledger * rate, days=days)

    def with_days(self, after: pd.Timestamp, scored: Iterable["Scored"]) -> "Past":
        """Put these days in the place of all those after a date."""
        own = Scored(self.days[:after], self.scores[:after])
        days, scores = (pd.concat(tables)[-MEMORY:] for tables in zip(own, *scored, strict=True))
        return self._replace(days=days, scores=scores)


class Scored(NamedTuple):
    days: pd.DataFrame
    scores: pd.DataFrame


def held_on(ledger: pd.DataFrame, assets: Assets) -> Floats:
    """Return the money in each series on each day. One that has no return counts as not held."""
    rows = np.maximum(ledger.index.searchsorted(assets.axis) - 1, 0)
    amounts = ledger.reindex(columns=list(assets.names), fill_value=0.0).to_numpy()[rows]
    return np.where(np.isnan(assets.returns), 0, amounts)


def scored_days(laws: Iterable[JointLaw], assets: Assets, weights: Floats) -> pd.DataFrame:
    """Set each day's profit beside the law that was forecast for it."""
    table, is_held = np.full((len(weights), len(FIGURES)), np.nan), weights.any(axis=1)
    books = [
        (book @ law.mean, *law.exposures(book), law.shocks)
        for law, book in zip(laws, weights, strict=True)
        if book.any()
    ]
    if books:
        *moments, shocks = zip(*books, strict=True)
        mean, of_market, of_rest = np.array(moments)
        law = PredictiveDistribution(mean, BookErrors(shocks[0], of_market, of_rest))
        profits = (np.nan_to_num(assets.returns) * weights).sum(axis=1)[is_held]
        volatility, at_risk = np.sqrt(law.errors.variance()), law.risk(BASEL_ALPHA)[0]
        table[is_held] = np.column_stack([profits, volatility, at_risk, law.pit(profits)])
    return pd.DataFrame(table, assets.axis, FIGURES)
