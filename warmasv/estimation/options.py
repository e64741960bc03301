"""This module checks the options that only `svp_mle` serves, and lets the others refuse them."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, ParamSpec, TypeVar

from warmasv.data.arguments import MAX_LIKELIHOOD_ORDER, flag, integer, real
from warmasv.model.declaration import Parameter
from warmasv.model.jumps import checked_jumps
from warmasv.model.laws import law_named
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Specification

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

MEASURE_WEIGHT = 0.1
_LIKELIHOOD_ONLY = frozenset(
    {"skew", "joint", "exog", "vol_exog", "measure", "measure_weight", "vol_jumps", "fixed"}
)


class LikelihoodOptions(NamedTuple):
    model: Specification  # its regressors and its measure come with the data
    joint: bool = False
    grid: tuple[int, float] | None = None
    measure_weight: float = MEASURE_WEIGHT
    takes_hessian: bool = True  # or leaves it, and half of the work, until errors are asked for
    fixed: Mapping[str, Any] = {}  # as the user gave it

    @classmethod
    def checked(
        cls,
        p: Any = 1,
        leverage: Any = False,
        error_type: Any = "Gaussian",
        skew: Any = False,
        joint: Any = False,
        measure_weight: Any = MEASURE_WEIGHT,
        vol_jumps: Any = False,
    ) -> "LikelihoodOptions":
        order, law = integer("p", p, 1, MAX_LIKELIHOOD_ORDER), law_named(error_type)
        model = Specification(order, law, flag("leverage", leverage), flag("skew", skew))
        model = model._replace(jumps=checked_jumps(vol_jumps, order))
        weight = real("measure_weight", measure_weight, 1e-4, 1, closed=True)
        return cls(model, flag("joint", joint), None, weight)


def checked_fixed(
    given: Mapping[str, Any], model: Specification, mean: MeanEquation, joint: bool
) -> dict[str, float]:
    """Check the values at which parameters are to be held."""
    declared = {each.name: each for each in model.declared + mean.declared * joint}
    for name in given.keys() - declared.keys():
        if name in mean.by_name():
            raise ValueError(f"fixed has {name!r}, which is fitted beforehand. Give joint=True.")
        raise ValueError(
            f"fixed has {name!r}, which this model has not. Its parameters are "
            f"{', '.join(declared)}."
        )
    if given.keys() == declared.keys():
        raise ValueError("fixed leaves nothing to estimate. Use svp_fixed, or free a parameter.")
    # Only the last coefficient of φ is bound as its partial autocorrelation is.
    declared |= {lag.name: Parameter(lag.name) for lag in model.declared[: model.p - 1]}
    return {k: declared[k].checked(given[k], f"fixed[{k!r}]") for k in declared if k in given}


def without_likelihood_options(
    options: Mapping[str, Any], method: str, remedy: str
) -> dict[str, Any]:
    """Return the other options. One that asks for nothing, such as skew=False, is let through."""
    asked = [
        name
        for name in sorted(_LIKELIHOOD_ONLY & options.keys())
        if options[name] is not None and options[name] is not False
    ]
    if str(options.get("missing")).lower() == "gap":
        asked.append('missing="gap"')
    if asked:
        raise ValueError(f"{method} cannot serve {' or '.join(asked)}. Use {remedy}.")
    return {name: value for name, value in options.items() if name not in _LIKELIHOOD_ONLY}


def refuses_likelihood_options(
    estimator: Callable[Arguments, Returned],
) -> Callable[Arguments, Returned]:
    """Name the estimator that has an option, where Python would only say that this one has not."""

    @functools.wraps(estimator)
    def checked(*args: Any, **kwargs: Any) -> Returned:
        if "missing" in kwargs or not _LIKELIHOOD_ONLY.isdisjoint(kwargs):
            kwargs = without_likelihood_options(kwargs, estimator.__name__, "svp_mle")
        return estimator(*args, **kwargs)

    return checked
