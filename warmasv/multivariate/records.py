"""Turn a multivariate model into JSON's types, and back. The keys are part of the file format.

A file holds the data and the estimates. The filter runs again when it is opened.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from warmasv.data.labels import plain_index, restored_index
from warmasv.data.series import Assets, Observations
from warmasv.estimation.fit import SVFit
from warmasv.estimation.records import plain_data, plain_fit, restored_fit
from warmasv.exceptions import plain_warnings, restored_warnings
from warmasv.forecasting.models.sv import FittedSV
from warmasv.multivariate.dynamics import Lags, Volatilities
from warmasv.multivariate.factor import Level
from warmasv.multivariate.listings import Listing
from warmasv.multivariate.margins import Margin, as_traded
from warmasv.multivariate.state import Estimates, State, shocks_of

KIND = "multivariate fit"


def plain_model(state: State, assets: Assets) -> dict[str, Any]:
    estimates = state.estimates
    return {
        "names": [
            name if isinstance(name, int | float | tuple) else str(name) for name in assets.names
        ],
        "index": plain_index(assets.axis),
        "returns": assets.returns.T,
        "measure": None if assets.measure is None else assets.measure.T,
        "window": estimates.window,
        "margins": [_plain_margin(margin) | {"data": None} for margin in state.margins],
        "market": _plain_margin(state.market),
        "pooling": estimates.pooling,
        "direction": estimates.direction,
        "listings": [listing._asdict() for listing in estimates.listings],
        "weights": estimates.weights,
        "level": estimates.level._asdict(),
        "volatilities": estimates.volatilities._asdict(),
        "lags": estimates.lags._asdict(),
    }


def _plain_margin(margin: Margin) -> dict[str, Any]:
    assert isinstance(margin.fit, FittedSV)
    doubts = plain_warnings(margin.warnings)
    return plain_fit(vars(margin.fit.fit)) | {"name": margin.model, "margin_warnings": doubts}


def restored_model(plain: Mapping[str, Any]) -> tuple[State, Assets]:
    """Return the model before its first row, and all its data."""
    names = tuple(tuple(name) if isinstance(name, list) else name for name in plain["names"])
    axis, count = restored_index(plain["index"]), len(names)
    assert axis is not None

    def table(saved: Any) -> Any:
        return None if saved is None else np.array(saved, float).reshape(count, len(axis)).T

    assets = Assets(names, axis, table(plain["returns"]), table(plain["measure"]))
    window = assets.rows(slice(plain["window"]))
    margins = [
        _restored_margin(saved, window.series(i)) for i, saved in enumerate(plain["margins"])
    ]
    market, estimates = _restored_margin(plain["market"]), _restored_estimates(plain, count)
    shocks = shocks_of(market.after(_market_data(market), 0)[0], estimates.level)
    return State.first(estimates, shocks, margins, market), assets


def _restored_margin(plain: Mapping[str, Any], y: Observations | None = None) -> Margin:
    if y is not None:
        y = as_traded(y).y
        y = y if "measure_sd" in plain["params"] else y._replace(measure=None)
        plain = {**plain, "data": plain_data(y)}
    fit = FittedSV(SVFit(**restored_fit(plain)))
    return Margin.of(plain["name"], fit, restored_warnings(plain["margin_warnings"]))


def _market_data(market: Margin) -> Observations:
    assert isinstance(market.fit, FittedSV)
    return Observations(market.fit.fit.y.copy())


def _restored_estimates(plain: Mapping[str, Any], count: int) -> Estimates:
    def array(saved: Any, *shape: int) -> Any:
        return np.array(saved, float).reshape(shape)

    listings = tuple(
        Listing(each["asset"], array(each["slopes"], count), each["variance"])
        for each in plain["listings"]
    )
    volatilities = {
        k: array(v, count + 1) for k, v in plain["volatilities"].items() if k != "common"
    }
    correlations = array(plain["lags"]["correlations"], -1)
    sides = (array(plain["lags"][k], count, len(correlations)) for k in ("followers", "leaders"))
    return Estimates(
        plain["window"],
        plain["pooling"],
        array(plain["direction"], count),
        listings,
        array(plain["weights"], -1),
        Level(**plain["level"]),
        Volatilities(**volatilities, common=plain["volatilities"]["common"]),
        Lags(next(sides), next(sides), correlations),
    )
