"""This module gives a loaded search its model back, after checking that it is the same one."""

import dataclasses
import math

import numpy as np

from warmasv.exceptions import SVWarning, warn
from warmasv.pomp.filtering import evaluate
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.records import identity_of, same_densities
from warmasv.pomp.searching import SearchResult

_PARTICLES, _FILTERS = 10_000, 4


def reattach_model(search: SearchResult, model: Model) -> SearchResult:
    check_model(model)
    saved, then, now = search.model, identity_of(search.model), identity_of(model)
    densities = model._test_densities
    agrees = {
        "data": np.array_equal(saved._values, model._values, equal_nan=True),
        "parameters": saved.parameters == model.parameters,
        "states": saved.states == model.states,
        "covariates": then.get("covariates", {}) == now["covariates"],
        "densities on trial particles": same_densities(then.get("trial", densities), densities),
    }
    if differing := [what for what, same in agrees.items() if not same]:
        raise _another_model(f"its {differing[0]} differ")
    # Bytecode is comparable only within a version of Python, and older files have none.
    comparable = then.get("python") == now["python"]
    if not (comparable and then["code"] == now["code"]):
        _check_likelihood(search, model)
        if comparable:
            message = (
                "The model's code, or a constant that it reads, has changed since the search. Its "
                "likelihood at the estimate has not. If the change matters elsewhere, search again."
            )
            warn([SVWarning(message)])
    return dataclasses.replace(search, model=model)


def _check_likelihood(search: SearchResult, model: Model) -> None:
    loglik, error = evaluate(model, search._best.values, _PARTICLES, _FILTERS, key=0)
    if abs(loglik - search.loglik) > 2 + 5 * math.hypot(error, search.loglik_se) or (
        math.isfinite(loglik) != math.isfinite(search.loglik)
    ):
        raise _another_model(
            f"its log-likelihood at the estimate is {loglik:.1f}, not {search.loglik:.1f}"
        )


def _another_model(cause: str) -> ValueError:
    return ValueError(
        f"model is not the one that was searched: {cause}. Build it as it was, or load the search "
        "without it."
    )
