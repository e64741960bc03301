"""Turn a multivariate model into JSON's types, and back. The keys are part of the file format.

A saved fit holds the data and the estimates, and its filter runs again when it is opened. A daily
state holds the filter too.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from warmasv.data.labels import plain_index, restored_index
from warmasv.data.series import Assets, Observations
from warmasv.data.storage import packed, unpacked
from warmasv.estimation.fit import SVFit
from warmasv.estimation.records import plain_data, plain_fit, restored_fit
from warmasv.exceptions import plain_warnings, restored_warnings
from warmasv.filtering.lattice.forward import PredictedState
from warmasv.forecasting.models.sv import FittedSV
from warmasv.multivariate.correlation import MovingAverages
from warmasv.multivariate.dynamics import Lags, Volatilities
from warmasv.multivariate.factor import Level
from warmasv.multivariate.listings import Listing
from warmasv.multivariate.margin_filters import LatticeFilter
from warmasv.multivariate.margins import Margin
from warmasv.multivariate.pooling import UsualVolatility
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
    own = {"name": margin.model, "margin_warnings": doubts, "rows": len(margin.fit.fit.y)}
    return plain_fit(vars(margin.fit.fit)) | own


def restored_model(plain: Mapping[str, Any]) -> tuple[State, Assets]:
    """Return the model before its first row, and all its data."""
    names = tuple(tuple(name) if isinstance(name, list) else name for name in plain["names"])
    axis, count = restored_index(plain["index"]), len(names)
    assert axis is not None

    def table(saved: Any) -> Any:
        return None if saved is None else unpacked(saved).reshape(count, len(axis)).T

    assets = Assets(names, axis, table(plain["returns"]), table(plain["measure"]))
    window = (~np.isnan(assets.returns[: plain["window"]])).sum(axis=0)
    margins = [
        _restored_margin(saved, assets.series(i).section(0, saved.get("rows", window[i])))
        for i, saved in enumerate(plain["margins"])
    ]
    market, estimates = _restored_margin(plain["market"]), _restored_estimates(plain, count)
    shocks = shocks_of(market.after(_market_data(market), 0)[0], estimates.level)
    return State.first(estimates, shocks, margins, market), assets


def plain_filter(state: State) -> dict[str, Any]:
    """Return where the filter stands, which `plain_model` leaves out."""
    averages = state.averages
    return {
        "rows": state.rows,
        "states": [
            _lattice_filter(margin).state._asdict()
            | {"spacing": _lattice_filter(margin).lattice.spacing}
            for margin in (*state.margins, state.market)
        ],
        "usual": state.usual._asdict(),
        "averages": packed(averages.averages),
        "counts": averages.counts,
        "waiting": [listing.asset for listing in averages.waiting],
        "is_listed": averages.is_listed,
        "level_average": state.level_average,
    }


def restored_filter(first: State, plain: Mapping[str, Any]) -> State:
    """Return the model where its filter stood, or `first` if that was on other lattices."""
    filters = []
    for margin, saved in zip((*first.margins, first.market), plain["states"], strict=True):
        own, lags = _lattice_filter(margin), len(saved["rows"]) - 1
        if not np.isclose(own.lattice.spacing, saved["spacing"], 1e-9, 0):
            return first
        law = unpacked(saved["rows"]), unpacked(saved["lag_covariance"]).reshape(lags, lags)
        filters.append(
            margin._replace(filter=own._replace(state=PredictedState(0, saved["first"], *law)))
        )
    averages = MovingAverages(len(first.margins), first.estimates.listings)
    averages.averages[:], averages.counts[:] = unpacked(plain["averages"]), plain["counts"]
    averages.waiting = tuple(each for each in averages.waiting if each.asset in plain["waiting"])
    averages.is_listed[:] = plain["is_listed"]
    return first._replace(
        rows=int(plain["rows"]),
        margins=filters[:-1],
        market=filters[-1],
        usual=UsualVolatility(**{key: unpacked(values) for key, values in plain["usual"].items()}),
        averages=averages,
        level_average=float(plain["level_average"]),
    )


def _lattice_filter(margin: Margin) -> LatticeFilter:
    assert isinstance(margin.filter, LatticeFilter)
    return margin.filter


def _restored_margin(plain: Mapping[str, Any], y: Observations | None = None) -> Margin:
    if y is not None:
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
