"""This module turns a model into JSON's types, and back. Its keys are part of the file format."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.labels import plain_index, restored_index
from warmasv.numerics.jit import Floats
from warmasv.pomp import bivariate, leverage
from warmasv.pomp.fingerprint import is_users_code
from warmasv.pomp.model import Model
from warmasv.pomp.parameter import Parameter

SEARCH_KIND = "pomp search"

# A file holds no code, so only these pieces can come back with it.
_BUILT_IN: dict[str, dict[str, Any]] = {
    "stochastic_leverage": leverage.PIECES,
    "bivariate_sv": bivariate.PIECES,
    "bivariate_sv, stationary": bivariate.STATIONARY_PIECES,
}


def plain_model(model: Model) -> dict[str, Any]:
    return {
        "name": model.name,
        "built_in": _built_in_name(model),
        "parameters": [vars(parameter) for parameter in model.parameters],
        "states": model.states,
        "data": {
            "names": list(model._data),
            "index": plain_index(model._data.index),
            "values": model._values,
        },
    } | identity_of(model)


def _built_in_name(model: Model) -> str | None:
    own = model._pieces | {"states": model.states, "derived": model._derived}
    for name, pieces in _BUILT_IN.items():
        defaults = {"derived": None, "shocks": len(pieces["states"])}
        if defaults | pieces == own | {"shocks": model._shocks}:
            return name
    return None


def identity_of(model: Model) -> dict[str, Any]:
    """Return what tells a model from others with the same data and parameters."""
    if isinstance(model, ModelWithoutCode):
        return model.identity
    return {
        "covariates": {name: column.tolist() for name, column in model._covariates.items()},
        "trial": model._test_densities,
        "code": code_of(model),
        "python": sys.implementation.cache_tag,
    }


def code_of(model: Model) -> dict[str, Any] | None:
    """Return the pieces' fingerprints, or None for a built-in model, whose kernels may be tuned."""
    roles = ("start", "step", "log_density")
    if not any(is_users_code(model._pieces[role]) for role in roles):
        return None
    return {"shocks": model._shocks} | {role: model._fingerprint(role) for role in roles}


def same_densities(saved: Any, densities: Floats) -> bool:
    return np.allclose(np.array(saved, float), densities, equal_nan=True)


def restored_model(plain: Mapping[str, Any]) -> Model:
    saved = plain["data"]
    data = pd.DataFrame(
        np.array(saved["values"], float), restored_index(saved["index"]), saved["names"]
    )
    declared = data, [Parameter(**fields) for fields in plain["parameters"]]
    options = {"name": plain["name"], "missing": "gap" if data.isna().any(axis=None) else "raise"}
    if plain["built_in"]:
        pieces, covariates = _BUILT_IN[plain["built_in"]], plain.get("covariates") or None
        return Model(*declared, **pieces | options, cache=True, covariates=covariates)
    model = ModelWithoutCode(*declared, plain["states"], _absent, _absent, _absent, **options)
    model.identity = {k: plain[k] for k in ("covariates", "trial", "code", "python") if k in plain}
    return model


def _absent(*arrays: Any) -> None:
    """Stand in for any piece while a model without code is validated."""
    arrays[-1][:] = 0


class ModelWithoutCode(Model):
    identity: dict[str, Any]  # of the model that was saved; empty before format version 3
    _has_code = False
