"""Turn a model's name, such as "GJR-t", or a user's own object into a forecaster.

A measure is a realized measure of each day's variance, such as the range of its prices.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from warmasv.data.series import Observations
from warmasv.forecasting.models import ewma, garch, har, historical, log_garch, sv
from warmasv.forecasting.models.own import OwnForecaster
from warmasv.forecasting.protocol import Forecaster, ModelName

# Each gives None for a name whose endings it does not know.
FAMILIES: dict[str, Callable[[ModelName], Forecaster | None]] = {
    "sv": sv.from_name,
    **dict.fromkeys(garch.FAMILIES, garch.from_name),
    "loggarch": log_garch.from_name,
    "har": har.from_name,
    "ewma": ewma.from_name,
    "hs": historical.from_name,
}
_NAME = re.compile(r"([a-z]+)(?:\((\d+)\))?((?:-[a-z]+)*)")
_WITH_A_MEASURE = ("SV-skewt-leverage-measure", "LogGARCH-skewt-measure", "GJR-skewt")


class Defaults(tuple[str, ...]):
    """A default list of model names, which is adjusted to the data that are given."""


def forecaster_of(model: Any, mean: Any = "constant", J: Any = "auto") -> Forecaster:
    """Return the forecaster that a name stands for, or a user's own object as one."""
    if not isinstance(model, str) and hasattr(model, "fit"):
        return OwnForecaster.checked(model)
    text = model.lower().replace("student-t", "t") if isinstance(model, str) else ""
    match = _NAME.fullmatch(re.sub("-skew(?=[a-z])", "-skew-", text))
    if match and match[1] in FAMILIES:
        order, words = int(match[2]) if match[2] else None, tuple(match[3].split("-")[1:])
        name = ModelName(model, match[1], order, words, mean, J)
        if len(set(words)) == len(words) and (forecaster := FAMILIES[name.family](name)):
            return forecaster
    raise ValueError(
        f"The model {model!r} is not known. Give GARCH, GJR, EGARCH, LogGARCH, SV or SV(p); then "
        "-t, -GED or -skewt if wanted; for SV, -skew or -skewGED, -leverage, -joint, -jumps, and "
        "-warma or -em for another estimator; and for SV and LogGARCH, -measure. Or give EWMA, HS, "
        "HAR-measure, or an object with a name and a method fit. MSV and DCC are for a backtest "
        "with weights."
    )


def forecasters_for(y: Observations, models: Any, mean: Any, J: Any = "auto") -> list[Forecaster]:
    """Build the forecasters for y. One that does not suit it is an error, unless a default."""
    by_default, listed = isinstance(models, Defaults), listed_models(models)
    if by_default and y.measure is not None:
        listed += _WITH_A_MEASURE
    chosen = distinct_and_suited(y, [forecaster_of(model, mean, J) for model in listed], by_default)
    _check_measure(y, [forecaster.name for forecaster in chosen if forecaster.uses_measure])
    return chosen


def listed_models(models: Any) -> list[Any]:
    return [models] if isinstance(models, str) or hasattr(models, "fit") else list(models)


def distinct_and_suited(
    y: Observations, forecasters: list[Forecaster], by_default: bool
) -> list[Forecaster]:
    """Drop the repeats. One that does not suit y is an error, or is dropped if it is a default."""
    chosen: dict[str, Forecaster] = {}
    for forecaster in forecasters:
        if chosen.get(forecaster.name, forecaster) != forecaster:
            raise ValueError(f"Two models are called {forecaster.name!r}. Give each its own name.")
        if not (options := forecaster.cannot_serve(y)):
            chosen[forecaster.name] = forecaster
        elif not by_default:
            raise ValueError(
                f"The model {forecaster.name!r} cannot serve {' or '.join(options)}. Leave it out, "
                "or name an SV model that is fitted by maximum likelihood, such as 'SV-leverage'."
            )
    return list(chosen.values())


def data_for(forecaster: Forecaster, y: Observations) -> Observations:
    """Return the data for a model: without the realized measure, if it uses only returns."""
    return y if forecaster.uses_measure else y._replace(measure=None)


def _check_measure(y: Observations, users: list[str]) -> None:
    if y.measure is None:
        if users:
            raise ValueError(
                f"The model {users[0]!r} needs a measure of each day's variance, and there is "
                "none. Give measure, such as the range of the prices, or leave the model out."
            )
    elif not users:
        raise ValueError(
            "No model uses the measure, so it would be ignored. Name one that ends in -measure, "
            f"such as {_WITH_A_MEASURE[0]!r}, or leave the measure out."
        )
    elif np.isnan(y.measure).all():
        raise ValueError(
            "measure has no positive value on any date of y. Check its dates and its column."
        )
