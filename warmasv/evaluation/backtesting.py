"""`backtest`: walk models through a hold-out period, and score their forecasts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from warmasv.data.arguments import MAX_LENGTH, choice, flag, integer
from warmasv.data.assets import assets_of
from warmasv.data.books import book_series, daily_weights
from warmasv.data.dates import is_dated
from warmasv.data.regressors import with_regressors
from warmasv.data.series import MISSING, Assets, Observations
from warmasv.estimation.mean import mean_order
from warmasv.evaluation.backtest_result import Backtest
from warmasv.exceptions import AccuracyWarning, SVWarning, grouped, warn
from warmasv.forecasting.calibration import MEMORY, fewest_pits
from warmasv.forecasting.future_returns import checked_alpha
from warmasv.forecasting.models.garch import Garch
from warmasv.forecasting.models.log_garch import LogGarch
from warmasv.forecasting.predictive import RAREST
from warmasv.forecasting.registry import Defaults, forecasters_for
from warmasv.forecasting.walk_forward import Plan, WalkForward, advance
from warmasv.model.mean import MeanEquation
from warmasv.multivariate.models.dcc import Dcc
from warmasv.multivariate.registry import book_forecasters_for

__all__ = ["DEFAULT_MODELS", "Backtest", "backtest"]

DEFAULT_MODELS = Defaults(
    ("SV-leverage", "SV-t-leverage", "GARCH", "GARCH-t", "GJR", "GJR-t", "EGARCH", "EGARCH-t")
)
_SHORTEST_WINDOW = 30
_LONGEST_HORIZON = 250


def backtest(
    y: ArrayLike,
    models: Sequence[Any] = DEFAULT_MODELS,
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
    horizon: int = 1,
    weights: Any = None,
) -> Backtest:
    """Forecast each day of a hold-out period from the days before it, and score the models.

    Each refit, with its mean and its J, sees only the past; between refits the models filter. The
    refits are spread through joblib: over threads, or the backend of ``joblib.parallel_config``.

    Parameters
    ----------
    y : series or table
        Returns, as in `svp`; or levels, with an AR mean. With `weights`, a table as in `msv`.
    models : sequence of str or forecaster
        Names, as in `compare`; or "EWMA", "HS" and "HAR-measure". Your own forecaster is an object
        with a `name` and a method `fit`, as the page on contributing shows. With `weights` the
        default is "MSV", "DCC", "EWMA" and "HS". The first two may end in the name of their
        margins, as "DCC-SV-t" does. Any other model sees the book as one series.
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
        One of `models`; by default the first DCC or model of the GARCH family, or else the last.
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
    horizon : int
        Forecast the sum of so many days, from each day. The tests allow for the overlap.
    weights : mapping, pandas.Series or pandas.DataFrame, optional
        A book by the assets' names, whose return is ``y @ weights``. A frame's row is the whole
        book, with NaN for zero, from the evening before its date until the next row. A period keeps
        its first day's weights. An asset with no return in a period counts as not held over it.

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
    days = integer("horizon", horizon, 1, _LONGEST_HORIZON)
    if weights is None:
        _check_one_series(getattr(y, "shape", ()))
        series = with_regressors(y, exog, vol_exog, missing, measure)
    elif exog is not None or vol_exog is not None:
        raise ValueError("A book cannot have regressors. Leave out exog and vol_exog, or weights.")
    elif choice("missing", missing, MISSING) == "drop":
        raise ValueError(
            'A book keeps every date, so missing="drop" would be ignored. Leave it out.'
        )
    else:
        series = _book(assets_of(y, measure)[0], weights, holdout, days)
    alpha, calibrate = checked_alpha(alpha), flag("calibrate", calibrate)
    suited = forecasters_for if weights is None else book_forecasters_for
    if not (forecasters := suited(series, models, mean, J)):
        raise ValueError("models is empty. Give at least one name.")
    equation = MeanEquation.of(mean_order(mean), series)
    first, every = _first_day(series, holdout), integer("refit", refit, 1, MAX_LENGTH)
    plan = Plan(first, every, _window(window, first), len(equation.ar), days, alpha, 1, calibrate)
    _check_options(plan, series)
    names = [forecaster.name for forecaster in forecasters]
    garch = [each.name for each in forecasters if isinstance(each, Garch | LogGarch | Dcc)]
    benchmark = getattr(benchmark, "name", benchmark) or [*garch, names[-1]][0]
    benchmark = choice("benchmark", benchmark, names)

    walks = advance(
        [WalkForward.start(each, plan) for each in forecasters], series, n_jobs, progress
    )
    warnings = grouped(
        {
            f"{walk.forecaster.name} at {date}": own + _calibration_warnings(walk) * (not number)
            for walk in walks
            for number, (date, own) in enumerate(walk.warnings.items())
        }
    )
    warn(warnings)
    # A day has no forecast if a lag of its mean is missing.
    has_forecast = ~np.isnan(equation.residuals(series).values[first - plan.lags :])
    records = {}
    for name, walk in zip(names, walks, strict=True):
        scored = walk.record[has_forecast[: len(walk.record)] & walk.record["y"].notna()]
        records[name] = scored.set_axis(series.axis[scored.index])
    left_out = len(walks[0].record) - len(records[benchmark])
    if len(records[benchmark]) < 2:
        raise ValueError(
            f"Gaps leave only {len(records[benchmark])} forecasts to score. "
            'Give missing="drop", a shorter horizon or a longer hold-out.'
        )
    span = "an expanding window" if window is None else f"the last {plan.window:,}"
    scheme = f"every {every:,}, on {span}"
    common = benchmark, alpha, days, warnings
    if not calibrate:
        return Backtest(*common, records, scheme, left_out)
    corrected = {name: _calibrated(record) for name, record in records.items()}
    return Backtest(*common, corrected, scheme, left_out, records)


def _check_one_series(shape: tuple[int, ...]) -> None:
    if len(shape) == 2 and shape[1] > 1:
        raise ValueError(
            f"y has shape {shape}, but one series is needed. Pass one column of returns, or give "
            "weights to test a book of them."
        )


def _book(assets: Assets, weights: Any, holdout: Any, horizon: int) -> Observations:
    first = _first_day(Observations(assets.returns[:, 0], assets.axis), holdout)
    book = book_series(assets, daily_weights(assets, weights, first), horizon)
    if np.isnan(book.values[first:]).all():
        raise ValueError("weights holds nothing that has a return in the hold-out. Check both.")
    return book


def _window(window: Any, first: int) -> int:
    if window is None:
        return MAX_LENGTH
    if (length := integer("window", window, _SHORTEST_WINDOW, MAX_LENGTH)) > first:
        raise ValueError(
            f"window={length:,} is more than the {first:,} days before the hold-out. Shorten "
            "either."
        )
    return length


def _check_options(plan: Plan, y: Observations) -> None:
    assert plan.alpha
    if plan.calibrate and fewest_pits(plan.alpha) > MEMORY:
        raise ValueError(
            f"calibrate=True cannot serve alpha={plan.alpha:g}: the last {MEMORY:,} forecasts say "
            f"nothing of so rare a loss. Raise alpha to {1 / MEMORY:g}, or do not calibrate."
        )
    if plan.horizon == 1:
        return
    refused = {
        "calibrate=True, which corrects forecasts of one day": plan.calibrate,
        "regressors, whose later rows would be unknown on the day": y.exog or y.vol_exog,
        f"an alpha below {RAREST:g}, which its paths cannot resolve": plan.alpha < RAREST,
        "a hold-out that is not longer than it": len(y.values) - plan.first <= plan.horizon,
    }
    if cause := next((cause for cause, applies in refused.items() if applies), None):
        raise ValueError(f"horizon={plan.horizon} cannot serve {cause}. Change either.")


def _calibration_warnings(walk: WalkForward) -> tuple[SVWarning, ...]:
    alpha, count = walk.plan.alpha, np.count_nonzero(~np.isnan(walk.window_pits))
    if not (walk.plan.calibrate and alpha and count < fewest_pits(alpha)):
        return ()
    message = (
        f"Calibration at alpha={alpha:g} needs {fewest_pits(alpha):,} past forecasts, and the "
        f"first window gives {count:,}. Until there are enough, the value at risk is the model's "
        "own. Use a longer window."
    )
    return (AccuracyWarning(message),)


def _calibrated(record: pd.DataFrame) -> pd.DataFrame:
    """Put the calibrated risk figures in the place of the model's own."""
    own = record.filter(like="calibrated_")
    return record.assign(**{name.removeprefix("calibrated_"): own[name] for name in own})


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
