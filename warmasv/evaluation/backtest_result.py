"""The result of `backtest`: its scores, its summary and its figure."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data.arguments import choice
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.evaluation.risk_scores import traffic_light
from warmasv.evaluation.scores import (
    LOSSES,
    confidence_set,
    daily_loss,
    diebold_mariano,
    is_complete,
    scores_of,
)
from warmasv.exceptions import SVWarning
from warmasv.multivariate.book_fit import JOINT_FIGURES
from warmasv.results import Result, Summary, compose

_QUANTITIES = [
    "y",
    "mean",
    "variance",
    "log_score",
    "value_at_risk",
    "expected_shortfall",
    "breach",
]
# Each table of the summary fits in 88 columns beside the longest names.
_TABLES = (
    ["log_score", "DM_statistic", "DM_pval", "mcs_pval", "QLIKE"],
    ["breaches", "breach_rate", "kupiec_pval", "christoffersen_pval"],
    ["quantile_loss", "FZ0", "es_pval", "traffic_light"],
    ["MSPE", "MAPE", "RMAPE", "measure_QLIKE"],
    ["joint_log_score", "least_variance"],
)


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Result):
    """The forecasts of several models over a hold-out period, and their scores.

    Attributes
    ----------
    benchmark : str
        The model that the others are tested against.
    alpha : float
        The tail probability of the value at risk.
    horizon : int
        The number of days whose sum each forecast is about.
    warnings : tuple of SVWarning
        The warnings that were raised about the refits.
    """

    benchmark: str
    alpha: float
    horizon: int
    warnings: tuple[SVWarning, ...]
    _forecasts: dict[str, pd.DataFrame]
    _scheme: str
    _left_out: int  # forecasts whose days hold a gap
    _before_calibration: dict[str, pd.DataFrame] | None = None

    @property
    def scores(self) -> pd.DataFrame:
        """One row for each model.

        `log_score` is the mean log predictive density: higher is better. `QLIKE` judges the
        variance. `MSPE`, `MAPE` and `RMAPE` are the mean's squared, absolute and percent errors;
        the last skips zeros, and suits levels only. Then come the breaches of the value at risk
        with two tests of them, and `diebold_mariano` on the log score.

        `quantile_loss` judges the value at risk, and `FZ0` that and the expected shortfall
        together: lower is better. `es_pval` tests the number and depth of the breaches. Models with
        an `mcs_pval` above 0.1 form the 90% confidence set for the best log score. `traffic_light`
        is Basel's zone, and needs an `alpha` of 0.01 and 250 forecasts of one day.

        With a measure, `measure_QLIKE` judges the forecasts of the measure itself, for the models
        that make them.

        For a book, two scores judge each day's covariance of all the assets, at any horizon.
        `joint_log_score` is the mean log density for each asset, under a t(8) with a mean of zero.
        `least_variance` is the volatility that the portfolio of least forecast variance had.

        A GARCH-type model with a refit that failed from every start has NaN throughout.
        """
        return self._scores.copy()

    @cached_property
    def _scores(self) -> pd.DataFrame:
        tables, alpha, horizon = self._forecasts.values(), self.alpha, self.horizon
        names = pd.Index(self._forecasts, name="model")
        scores = Table([scores_of(table, alpha, horizon) for table in tables], names)
        for name, values in self.diebold_mariano().items():
            scores.insert(scores.columns.get_loc("quantile_loss"), f"DM_{name}", values)
        losses = np.column_stack([daily_loss(table, "log_score") for table in tables])
        scores["mcs_pval"] = confidence_set(losses, horizon)
        scores["traffic_light"] = [
            (horizon == 1 and is_complete(t) and traffic_light(t["breach"].to_numpy(), alpha))
            or np.nan
            for t in tables
        ]
        if "measure_QLIKE" in self._losses:
            scores["measure_QLIKE"] = [
                pd.Series(daily_loss(t, "measure_QLIKE")).mean() for t in tables
            ]
        if any(JOINT_FIGURES[0] in table for table in tables):
            joint = [table.reindex(columns=JOINT_FIGURES) for table in tables]
            scores["joint_log_score"] = [each.iloc[:, 0].mean(skipna=False) for each in joint]
            scores["least_variance"] = [each.iloc[:, 1].std(skipna=False) for each in joint]
        return scores

    @property
    def _losses(self) -> tuple[str, ...]:
        has_measure = "measure" in self._forecasts[self.benchmark]
        return tuple(loss for loss in LOSSES if has_measure or loss != "measure_QLIKE")

    def _uncalibrated(self) -> "Backtest":
        """Return the same fits, with the models' own risk figures."""
        forecasts = self._before_calibration or self._forecasts
        return replace(self, _forecasts=forecasts, _before_calibration=None)

    def diebold_mariano(
        self, loss: str = "log_score", benchmark: str | None = None
    ) -> pd.DataFrame:
        """Test each model against the benchmark, on "log_score", "QLIKE" or "measure_QLIKE".

        A positive `statistic` favours the model. `pval` is two-sided.
        """
        loss = choice("loss", loss, self._losses)
        against = self._forecasts[choice("benchmark", benchmark or self.benchmark, self._forecasts)]
        rows = [
            diebold_mariano(daily_loss(against, loss) - daily_loss(table, loss), self.horizon)
            for table in self._forecasts.values()
        ]
        return Table(rows, pd.Index(self._forecasts, name="model"), ["statistic", "pval"])

    def to_frame(self) -> pd.DataFrame:
        """The forecasts by date, in columns (model, quantity).

        The quantities are `y`, `mean`, `variance`, `log_score`, `value_at_risk`,
        `expected_shortfall` and `breach`. After a failed refit they are NaN, with no breach. Over
        several days, a row's date is the first of them and `y` is their sum.
        """
        tables = {name: table[_QUANTITIES] for name, table in self._forecasts.items()}
        return Table(pd.concat(tables, axis=1, names=["model", "quantity"]))

    def summary(self) -> Summary:
        y, scores = self._forecasts[self.benchmark]["y"], self.scores.rename_axis(None)
        facts = {
            "hold-out": Observations(y.to_numpy(), y.index).describe(),
            "refits": self._scheme,
            "benchmark": f"{self.benchmark}; a positive DM_statistic beats its log score",
            "value at risk": f"{100 * self.alpha:g}%, so {self.alpha * len(y):.1f} breaches are "
            "expected",
        }
        if self._left_out and self.horizon > 1:
            facts["gaps"] = f"{self._left_out:,} periods hold one, and are not scored"
        if self._before_calibration:
            facts["calibration"] = "each day's risk is corrected by the model's past forecasts"
        gaps = {name: table["mean"].isna().sum() for name, table in self._forecasts.items()}
        if unscored := [f"{name} ({days:,} days)" for name, days in gaps.items() if days]:
            facts["not scored"] = f"failed refits left no forecasts of {', '.join(unscored)}"
        tables = (scores.filter(columns) for columns in _TABLES if columns[0] in scores)
        kind = "one-step forecasts" if self.horizon == 1 else f"overlapping {self.horizon}-day sums"
        return compose(f"Backtest of {kind}", facts, *tables, warnings=self.warnings)

    def plot(self, ax: Any = None, model: str | None = None) -> Any:
        """On two axes, draw a model's value at risk, and each one's lead over the benchmark."""
        name = choice("model", model or next(iter(self._forecasts)), self._forecasts)
        (risk, lead), shown = (axes := plotting.panels(ax, 2)), self._forecasts[name]
        x, y, breach = (
            np.asarray(plotting.time_axis(risk, shown.index)),
            shown["y"].to_numpy(),
            shown["breach"].to_numpy(),
        )
        plotting.time_axis(lead, shown.index)
        risk.plot(x, y, color=plotting.DATA_COLOR, lw=0.6, label="observed")
        risk.plot(
            x,
            -shown["value_at_risk"].to_numpy(),
            color=plotting.MODEL_COLOR,
            lw=1,
            label=f"{100 * self.alpha:g}% quantile",
        )
        risk.plot(x[breach], y[breach], "o", ms=3, color=plotting.ACCENT_COLOR, label="breach")
        risk.set(title=f"Value at risk of {name}", ylabel="return, in the units of y")
        for other, table in self._forecasts.items():
            gains = table["log_score"] - self._forecasts[self.benchmark]["log_score"]
            lead.plot(x, gains.cumsum(skipna=False).to_numpy(), lw=1, label=other)
        lead.set(title=f"Lead over {self.benchmark}", ylabel="cumulative log score")
        for panel in axes:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
        return axes
