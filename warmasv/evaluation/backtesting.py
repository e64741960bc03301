"""`backtest`: one-step forecasts over a hold-out period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from warmasv import plotting
from warmasv.data.arguments import MAX_LENGTH, choice, integer, real
from warmasv.data.dates import is_dated, label_text
from warmasv.data.regressors import with_regressors
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.estimation.mean import mean_order
from warmasv.evaluation.candidates import Candidate, candidates_for
from warmasv.evaluation.garch import Garch, arch_warnings_contained
from warmasv.evaluation.outcomes import OneStep
from warmasv.evaluation.scores import LOSSES, daily_loss, diebold_mariano, score_row
from warmasv.exceptions import SVWarning, grouped, warn
from warmasv.model.mean import MeanEquation
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.threads import distribute
from warmasv.results import Result, Summary, compose

DEFAULT_MODELS = (
    "SV-leverage",
    "SV-t-leverage",
    "GARCH",
    "GARCH-t",
    "GJR",
    "GJR-t",
    "EGARCH",
    "EGARCH-t",
)
_SHORTEST_WINDOW = 30


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Result):
    """One-step forecasts of several models, and their scores.

    Attributes
    ----------
    benchmark : str
        The model that the others are tested against.
    alpha : float
        The tail probability of the value at risk.
    warnings : tuple of SVWarning
        The warnings that were raised about the refits.
    """

    benchmark: str
    alpha: float
    warnings: tuple[SVWarning, ...]
    _forecasts: dict[str, pd.DataFrame]
    _scheme: str

    @property
    def scores(self) -> pd.DataFrame:
        """One row for each model.

        `log_score` is the mean log predictive density: higher is better. `QLIKE` judges the
        variance. `MSPE`, `MAPE` and `RMAPE` are the mean's squared, absolute and percent errors;
        the last skips zeros, and suits levels only. Then come the breaches of the value at risk
        with two tests of them, and `diebold_mariano` on the log score.

        A GARCH-type model with a refit that failed from every start has NaN throughout.
        """
        rows = {name: score_row(table, self.alpha) for name, table in self._forecasts.items()}
        table = Table(pd.DataFrame.from_dict(rows, "index")).rename_axis("model")
        return table.join(self.diebold_mariano().add_prefix("DM_"))

    def diebold_mariano(
        self, loss: str = "log_score", benchmark: str | None = None
    ) -> pd.DataFrame:
        """Test each model against the benchmark, on "log_score" or "QLIKE".

        A positive `statistic` favours the model. `pval` is two-sided.
        """
        loss = choice("loss", loss, LOSSES)
        against = self._forecasts[choice("benchmark", benchmark or self.benchmark, self._forecasts)]
        rows = [
            diebold_mariano(daily_loss(against, loss) - daily_loss(table, loss))
            for table in self._forecasts.values()
        ]
        return Table(rows, pd.Index(self._forecasts, name="model"), ["statistic", "pval"])

    def to_frame(self) -> pd.DataFrame:
        """The forecasts by date, in columns (model, quantity).

        The quantities are `y`, `mean`, `variance`, `log_score`, `value_at_risk`,
        `expected_shortfall` and `breach`. After a failed refit they are NaN, with no breach.
        """
        return Table(pd.concat(self._forecasts, axis=1, names=["model", "quantity"]))

    def summary(self) -> Summary:
        y, scores = self._forecasts[self.benchmark]["y"], self.scores.rename_axis(None)
        facts = {
            "hold-out": Observations(y.to_numpy(), y.index).describe(),
            "refits": self._scheme,
            "benchmark": f"{self.benchmark}; a positive DM_statistic beats its log score",
            "value at risk": f"{100 * self.alpha:g}%, so {self.alpha * len(y):.1f} breaches are "
            "expected",
        }
        gaps = {name: table["mean"].isna().sum() for name, table in self._forecasts.items()}
        if unscored := [f"{name} ({days:,} days)" for name, days in gaps.items() if days]:
            facts["not scored"] = f"failed refits left no forecasts of {', '.join(unscored)}"
        accuracy = scores[
            ["log_score", "DM_statistic", "DM_pval", "QLIKE", "MSPE", "MAPE", "RMAPE"]
        ]
        return compose(
            "Backtest of one-step forecasts",
            facts,
            accuracy,
            scores.drop(columns=accuracy.columns),
            warnings=self.warnings,
        )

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
        risk.set_title(f"Value at risk of {name}")
        for other, table in self._forecasts.items():
            gains = table["log_score"] - self._forecasts[self.benchmark]["log_score"]
            lead.plot(x, gains.cumsum(skipna=False).to_numpy(), lw=1, label=other)
        lead.set_title(f"Cumulative log score, less that of {self.benchmark}")
        for panel in axes:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
        return axes


class _Refit(NamedTuple):
    name: str
    candidate: Candidate
    y: Observations  # the window, and then the days until the next refit
    known: int
    date: str


def _forecast(mean: Any, alpha: float, refit: _Refit) -> OneStep:
    try:
        return refit.candidate.one_step(refit.y, refit.known, mean, alpha)
    except ValueError as error:
        raise ValueError(
            f"{refit.name} failed on the window before {refit.date}. {error}"
        ) from error


def backtest(
    y: ArrayLike,
    models: Sequence[str] = DEFAULT_MODELS,
    *,
    holdout: Any = None,
    window: int | None = None,
    refit: int = 63,
    mean: str | int = "constant",
    J: int | str = "auto",
    alpha: float = 0.01,
    benchmark: str | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    exog: Any = None,
    vol_exog: Any = None,
    missing: str = "raise",
) -> Backtest:
    """Forecast each day of a hold-out period from the days before it, and score the models.

    Each refit, with its mean and its J, sees only the past; between refits the models filter. The
    refits are spread through joblib: over threads, or the backend of ``joblib.parallel_config``.

    Parameters
    ----------
    y : series
        Returns, as in `svp`; or levels, with an AR mean.
    models : sequence of str
        Names, as in `compare`.
    holdout : int or date, optional
        The number of days to forecast, or the first of them; by default the last quarter.
    window : int, optional
        The length of a rolling window. By default it expands from the start.
    refit : int
        The days between refits.
    mean : {"zero", "constant"} or int
        As in `compare`.
    J : int or "auto"
        For models that end in "-warma".
    alpha : float
        The tail probability of the value at risk.
    benchmark : str, optional
        One of `models`; by default the first of the GARCH family, or else the last.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool
        Show a bar if the work takes long.
    exog, vol_exog, missing
        As in `compare`. A gap is not scored.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> from warmasv import backtest, datasets
    >>> result = backtest(datasets.sp500(), ["SV-leverage", "GARCH"], holdout="2017", refit=250)
    >>> result.scores["log_score"].idxmax()
    'SV-leverage'
    """
    series, alpha = with_regressors(y, exog, vol_exog, missing), real("alpha", alpha, 1e-9, 0.5)
    candidates = candidates_for(series, models, DEFAULT_MODELS, J)
    if not candidates:
        raise ValueError("models is empty. Give at least one name.")
    residuals = MeanEquation.of(mean_order(mean), series).residuals(series).values
    first, every = _first_day(series, holdout), integer("refit", refit, 1, MAX_LENGTH)
    length = (
        MAX_LENGTH if window is None else integer("window", window, _SHORTEST_WINDOW, MAX_LENGTH)
    )
    if window is not None and length > first:
        raise ValueError(
            f"window={length:,} is more than the {first:,} days before the hold-out. Shorten "
            "either."
        )
    classic = [name for name, candidate in candidates.items() if isinstance(candidate, Garch)]
    benchmark = choice("benchmark", benchmark or [*classic, list(candidates)[-1]][0], candidates)
    refits = [
        _Refit(
            name,
            candidate,
            series.section(max(0, day - length), day + every),
            min(day, length),
            label_text(series.axis[day]),
        )
        for name, candidate in candidates.items()
        for day in range(first, len(series.values), every)
    ]
    outcomes: dict[int, OneStep] = {}
    with progress_bar(len(refits), "refits", progress) as advance, arch_warnings_contained():
        for position, outcome in distribute(partial(_forecast, mean, alpha), refits, n_jobs):
            outcomes[position] = outcome
            advance(1)
    forecasts, held_out = {}, series.section(first)
    scored = ~np.isnan(residuals[-len(held_out.values) :])
    for name in candidates:
        columns = np.hstack(
            [outcomes[i][:-1] for i, task in enumerate(refits) if task.name == name]
        )
        table = pd.DataFrame(
            {"y": held_out.values, **dict(zip(OneStep._fields, columns, strict=False))},
            held_out.axis,
        )[scored]
        forecasts[name] = table.assign(breach=table["y"] < -table["value_at_risk"])
    warnings = grouped(
        {f"{task.name} at {task.date}": outcomes[i].warnings for i, task in enumerate(refits)}
    )
    warn(warnings)
    scheme = (
        f"every {every:,}, on {'an expanding window' if window is None else f'the last {length:,}'}"
    )
    return Backtest(benchmark, alpha, warnings, forecasts, scheme)


def _first_day(series: Observations, holdout: Any) -> int:
    T = len(series.values)
    if holdout is None or isinstance(holdout, int | float | np.number):
        first = T - (T // 4 if holdout is None else integer("holdout", holdout, 2, MAX_LENGTH))
    elif not is_dated(series.labels):
        raise ValueError(
            f"holdout={holdout!r} is not a number, and y has no dates. Give a number of days."
        )
    else:
        try:
            first = int(series.axis.slice_indexer(holdout).start)
        except (KeyError, TypeError, ValueError):
            raise ValueError(
                f"holdout={holdout!r} is not a date. Give one like '2015-01-31', or a number."
            ) from None
    if not _SHORTEST_WINDOW <= first <= T - 2:
        raise ValueError(
            f"holdout={holdout!r} leaves {max(first, 0):,} of {T:,} observations to fit on. Leave "
            f"at least {_SHORTEST_WINDOW} to fit on, and 2 to forecast."
        )
    return first
