"""A model in JSON's own types, and back. Keys here are part of the file format."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.labels import plain_index, restored_index
from warmasv.pomp import bivariate, leverage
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
    pieces = model._pieces | {"states": model.states, "derived": model._derived}
    return {
        "name": model.name,
        "built_in": next((name for name, known in _BUILT_IN.items() if known == pieces), None),
        "parameters": [vars(parameter) for parameter in model.parameters],
        "states": model.states,
        "data": {
            "names": list(model._data),
            "index": plain_index(model._data.index),
            "values": model._values,
        },
    }


def restored_model(plain: Mapping[str, Any]) -> Model:
    saved = plain["data"]
    data = pd.DataFrame(
        np.array(saved["values"], float), restored_index(saved["index"]), saved["names"]
    )
    declared = data, [Parameter(**fields) for fields in plain["parameters"]]
    if plain["built_in"]:
        return Model(*declared, **_BUILT_IN[plain["built_in"]], name=plain["name"], cache=True)
    return _ModelWithoutCode(
        *declared, plain["states"], _absent, _absent, _absent, name=plain["name"]
    )


def _absent(*arrays: Any) -> None:
    """Stands for any piece, in the trial that a new model gets."""
    arrays[-1][:] = 0


class _ModelWithoutCode(Model):
    def _compiled(self, role: str) -> Any:
        raise ValueError(
            "This model came from a file, which holds its data but not its code. Build it again "
            "with pomp.Model, and pass it the loaded result's params."
        )
