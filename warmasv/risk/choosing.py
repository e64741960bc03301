"""Which model a history can carry, and how often to refit it."""

from warmasv.evaluation.candidates import StochasticVolatility, candidate_named
from warmasv.exceptions import DataWarning

FEWEST_RETURNS = 60
BEST, _SIMPLER = "SV-skewt-leverage", "SV-t"
_FOR_THE_BEST = 500  # returns; on 300, leverage and skew make forecasts worse
_FOR_A_REPLAY = 250
_REFITS = ((2000, 250), (1000, 125), (250, 63), (0, 21))  # from so many returns, every so many days


def model_for(returns: int, has_measure: bool) -> tuple[str, tuple[DataWarning, ...]]:
    best, simpler = (name + "-measure" * has_measure for name in (BEST, _SIMPLER))
    if returns >= _FOR_THE_BEST:
        return best, ()
    message = (
        f"There are only {returns:,} returns, and {best} needs {_FOR_THE_BEST:,}. So the simpler "
        f"{simpler} was fitted, and its figures are less sure. Give a longer history."
    )
    return simpler, (DataWarning(message),)


def refit_for(returns: int) -> int:
    """An estimate from few days goes stale sooner."""
    return next(days for least, days in _REFITS if returns >= least)


def shortest_window(model: str) -> int:
    """That of a fit whose forecasts are to stand for the model's."""
    parts = stochastic_volatility(model).options.model
    return _FOR_THE_BEST if parts.leverage or parts.skew else _FOR_A_REPLAY


def stochastic_volatility(name: str) -> StochasticVolatility:
    if not isinstance(candidate := candidate_named(name), StochasticVolatility):
        raise ValueError(
            f"--model {name} is no SV model. Name one such as {BEST}, or score {name} "
            "with warmasv backtest."
        )
    return candidate
