"""Choose the richest SV model that the length and the quality of a series can support."""

import pandas as pd

from warmasv.exceptions import DataWarning, SVWarning
from warmasv.forecasting.drift import STEADY
from warmasv.forecasting.models.sv import StochasticVolatility
from warmasv.forecasting.protocol import Forecaster, tied_measures
from warmasv.model.jumps import Jumps

BEST, SIMPLER = "SV-skewt-leverage-jumps", "SV-t-jumps"
FEWEST_RETURNS = 60
FOR_THE_BEST = 500  # returns; on 300, leverage and skew make forecasts worse
_MOSTLY_THIN = 0.2  # of the days. Their signs are unknown, which leverage, skew and a measure need.
# A move of this many times the usual one, as when a peg breaks, is beyond the usual jump. The model
# would take it for one stray return.
_EXTREME = 150
WIDE_JUMPS = Jumps(rate=0.001, sd=3.0)


def best_model(
    returns: pd.Series, measure: pd.Series | None, thin_share: float
) -> tuple[str, tuple[SVWarning, ...]]:
    """Name the richest model that there are enough data for, and warn if it is a simpler one."""
    if thin_share > _MOSTLY_THIN:
        message = f"So many returns are zero that the simpler {SIMPLER} was fitted, to them alone."
        return SIMPLER, (DataWarning(message),)
    warnings = () if measure is None else _measure_warnings(measure, returns)
    has_measure, count = measure is not None and not warnings, returns.count()
    best, simpler = (name + "-measure" * has_measure for name in (BEST, SIMPLER))
    if count >= FOR_THE_BEST:
        return best, warnings
    message = (
        f"There are only {count:,} returns, and {best} needs {FOR_THE_BEST:,}. So the simpler "
        f"{simpler} was fitted, and its figures are less sure. Give a longer history."
    )
    return simpler, (*warnings, DataWarning(message))


def with_wide_jumps(forecaster: Forecaster, returns: pd.Series) -> Forecaster | None:
    """Return the model with wider jumps, if it has jumps and a move is beyond the usual ones."""
    if not (isinstance(forecaster, StochasticVolatility) and forecaster.options.model.jumps):
        return None
    if not has_an_extreme_move(returns):
        return None
    parts = forecaster.options.model._replace(jumps=WIDE_JUMPS)
    return forecaster._replace(options=forecaster.options._replace(model=parts))


def has_an_extreme_move(returns: pd.Series) -> bool:
    """Say whether any move dwarfs the usual one of the days before it, or of those after it."""
    sizes = returns.abs()[returns.abs() > 0]
    usual = sizes.rolling(60, min_periods=20).median()
    return bool(
        (sizes > _EXTREME * usual.shift()).any() or (sizes > _EXTREME * usual.shift(-60)).any()
    )


def _measure_warnings(measure: pd.Series, returns: pd.Series) -> tuple[SVWarning, ...]:
    """Say why a measure tells nothing of the volatility, if it does not."""
    if abs(returns.mean()) > STEADY * returns.std():
        message = "The price moves so steadily that a range shows only its drift, so none was used."
        return (DataWarning(message),)
    return tied_measures(measure.to_numpy())
