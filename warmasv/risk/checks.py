"""Sanity checks of a value at risk and of the data behind it. Each gives warnings or notes."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from warmasv.data.dates import is_dated, label_text
from warmasv.data.units import UNITS
from warmasv.exceptions import AccuracyWarning, DataWarning, SVWarning
from warmasv.filtering.result import FilterResult
from warmasv.forecasting.calibration import fewest_pits
from warmasv.forecasting.models.ewma import DECAY
from warmasv.forecasting.models.historical import DAYS
from warmasv.forecasting.position import Position
from warmasv.numerics.jit import Floats
from warmasv.reader.choices import option

_CALMEST, _WILDEST = 0.001, 0.25  # standard deviations of a day, as fractions
_RECENT = 5  # days whose jumps and outliers still move the forecast
_FAR = 2.5  # times
_PLAIN_TAILS = (0.005, 0.05)  # farther out, neither plain figure means much
_OLD = pd.Timedelta(days=10)


def benchmark_warnings(
    returns: pd.Series, position: Position, at_risk: Mapping[tuple[int, float], float]
) -> tuple[SVWarning, ...]:
    """Warn of a value at risk, by its days and tail, that is far from EWMA's and from history's."""
    losses = -position.sign * returns.dropna()
    sd = np.sqrt((losses**2).ewm(alpha=1 - DECAY).mean().iloc[-1])
    for (days, alpha), value in at_risk.items():
        if not _PLAIN_TAILS[0] <= alpha <= _PLAIN_TAILS[1]:
            continue
        moves = np.array([-special.ndtri(alpha) * sd, losses.iloc[-DAYS:].quantile(1 - alpha)])
        ewma, historical = plain = position.loss(moves * np.sqrt(days))
        if not plain.any():  # a peg, or a perfect hedge
            continue
        if value > _FAR * plain.max() or value < min(plain[plain > 0], default=0) / _FAR:
            own, ewma, historical = map(_figure, (value, ewma, historical))
            message = (
                f"The {days:,}-day {100 * alpha:g}% value at risk of {own} is far from two plain "
                f"figures: EWMA gives {ewma}, and the historical quantile {historical}. Look at "
                "the last prices. If they are right, go by the largest of the three."
            )
            return (AccuracyWarning(message),)
    return ()


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0:.3g}"  # + 0 unsigns a zero


def jump_and_outlier_warnings(filtered: FilterResult, labels: pd.Index) -> tuple[SVWarning, ...]:
    """Warn of a jump in the volatility, or of an outlying range, on one of the last days."""
    warnings = []
    for probabilities, message in (
        (
            filtered.jump_probability,
            "The volatility probably jumped on {}, so the figures rest on few days and will move "
            "fast. Check that day's prices.",
        ),
        (
            filtered.outlier_probability,
            "The range, or other measure, of {} does not fit the returns, so it counts for little. "
            "Check that day's high and low: one may be wrong, or the session was short.",
        ),
    ):
        if probabilities is not None and (recent := probabilities[-_RECENT:]).sum() > 0.5:
            day = label_text(labels[-_RECENT:][recent.argmax()])
            warnings.append(DataWarning(message.format(day if is_dated(labels) else f"row {day}")))
    return tuple(warnings)


def age_notes(labels: pd.Index) -> list[str]:
    """Say how old the data are, if they ended long ago."""
    if not isinstance(labels, pd.DatetimeIndex):
        return []
    age, step = pd.Timestamp.now(labels.tz) - labels[-1], (labels[1:] - labels[:-1]).median()
    if age <= max(_OLD, 3 * step):
        return []
    span = f"{age.days:,} days" if age.days < 730 else f"{age.days / 365.25:.0f} years"
    return [f"The data ended {span} ago, on {labels[-1].date()}, so this is not today's risk."]


def calibration_warnings(pits: Floats, alphas: Sequence[float]) -> tuple[SVWarning, ...]:
    """Warn if there are too few past days to calibrate the value at risk."""
    alpha, count = min(alphas), np.count_nonzero(~np.isnan(pits))
    if count >= fewest_pits(alpha):
        return ()
    message = (
        f"Calibration at {100 * alpha:g}% needs {fewest_pits(alpha):,} past days, and there are "
        f"{count:,}. So the calibrated value at risk is the model's own. Give a larger alpha=."
    )
    return (AccuracyWarning(message),)


def light_warnings(traffic_light: str | None) -> tuple[SVWarning, ...]:
    message = (
        "The 1% value at risk was breached ten times or more in the last 250 days, so the model "
        "has understated this risk. Go by the calibrated figure, and give a longer history if "
        "there is one."
    )
    return (AccuracyWarning(message),) if traffic_light == "red" else ()


def units_warnings(returns: Floats, units: str | None) -> tuple[SVWarning, ...]:
    """Percent taken for fractions, or fractions for percent, is a hundredfold error in money."""
    if units is None:
        return ()
    size, is_log = UNITS[units]
    usual = size * float(np.nanstd(returns))
    if usual >= _CALMEST if size < 1 else usual <= _WILDEST:
        return ()
    other = next(name for name, own in UNITS.items() if own.is_log == is_log and name != units)
    message = (
        f'With units="{units}", a usual day moves the price by {100 * usual:.3g}%. If that is a '
        f'hundred times too {"little" if size < 1 else "much"}, give units="{other}".'
    )
    return (DataWarning(message),)


def spacing_warnings(index: pd.Index) -> tuple[SVWarning, ...]:
    """Warn if the rows are not days."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < _RECENT:
        return ()
    step = (index[1:] - index[:-1]).median()
    if pd.isna(step) or pd.Timedelta(hours=20) < step < pd.Timedelta(days=2):
        return ()
    message = (
        f"The rows are {str(step).removesuffix(' 00:00:00').removeprefix('0 days ')} apart, so a "
        '"day" here is one such step. For the risk of a day, give daily prices'
        + f", or {option('daily', 'True')}" * (step < pd.Timedelta(days=1))
        + "."
    )
    return (DataWarning(message),)
