"""`backtest`: one-step forecasts over a hold-out period."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from warmasv.data.arguments import MAX_LENGTH, choice, flag, integer
from warmasv.data.dates import is_dated
from warmasv.data.regressors import with_regressors
from warmasv.data.series import Observations
from warmasv.estimation.mean import mean_order
from warmasv.evaluation.backtest_result import Backtest
from warmasv.evaluation.calibration import MEMORY, fewest_pits
from warmasv.evaluation.candidates import Defaults, StochasticVolatility, candidates_for
from warmasv.evaluation.refits import Plan, calibrated, joined, run_refits
from warmasv.exceptions import grouped, warn
from warmasv.filtering.outlook import checked_alpha
from warmasv.model.mean import MeanEquation

__all__ = ["DEFAULT_MODELS", "Backtest", "backtest"]

DEFAULT_MODELS = Defaults(
    ("SV-leverage", "SV-t-leverage", "GARCH", "GARCH-t", "GJR", "GJR-t", "EGARCH", "EGARCH-t")
)
_SHORTEST_WINDOW = 30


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
    measure: Any = None,
    calibrate: bool = False,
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
    exog, vol_exog, missing, measure
        As in `compare`. A gap is not scored. A day's measure informs the next day's forecast.
    calibrate : bool
        Take each day's value at risk and expected shortfall at the level that would have been
        breached at the rate `alpha` over the model's last 2,500 forecasts. The first window's fit
        fills in until there are enough. It leaves the mean, the variance and the log score alone.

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
    series = with_regressors(y, exog, vol_exog, missing, measure)
    alpha, calibrate = checked_alpha(alpha), flag("calibrate", calibrate)
    if calibrate and fewest_pits(alpha) > MEMORY:
        raise ValueError(
            f"calibrate=True cannot serve alpha={alpha:g}: the last {MEMORY:,} forecasts say "
            f"nothing of so rare a loss. Raise alpha to {1 / MEMORY:g}, or do not calibrate."
        )
    candidates = candidates_for(series, models, J)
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
    classic = [name for name, c in candidates.items() if not isinstance(c, StochasticVolatility)]
    benchmark = choice("benchmark", benchmark or [*classic, list(candidates)[-1]][0], candidates)
    plan = Plan(first, every, length, mean, alpha, calibrate)
    runs, held_out = run_refits(series, candidates, plan, n_jobs, progress), series.section(first)
    scored = ~np.isnan(residuals[-len(held_out.values) :])
    forecasts = {name: joined(run, held_out)[scored] for name, run in runs.items()}
    warnings = grouped(
        {f"{name} at {part.date}": part.warnings for name, run in runs.items() for part in run}
    )
    warn(warnings)
    scheme = (
        f"every {every:,}, on {'an expanding window' if window is None else f'the last {length:,}'}"
    )
    if not calibrate:
        return Backtest(benchmark, alpha, warnings, forecasts, scheme)
    corrected = {
        name: joined(calibrated(run, alpha), held_out)[scored] for name, run in runs.items()
    }
    return Backtest(benchmark, alpha, warnings, corrected, scheme, forecasts)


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
