"""This module builds a model at values that the user gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from warmasv.data.arguments import MAX_ORDER, integer
from warmasv.data.series import Observations
from warmasv.model.autoregression import is_stationary
from warmasv.model.jumps import checked_jumps
from warmasv.model.laws import law_named
from warmasv.model.laws.skewed import SKEW
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Parameters, Specification
from warmasv.numerics.jit import Floats

_ARGUMENTS = {"sigma_y": "sigy", "sigma_v": "sigv"}


def given_model(
    phi: Any,
    error_type: Any,
    arguments: Mapping[str, Any],
    params: Any,
    rows: Observations,
    mean: MeanEquation,
    vol_jumps: Any,
) -> tuple[Parameters, MeanEquation | None]:
    """Build the model. `arguments` has the values that come as arguments, and `params` the others.

    `mean` has the terms of the mean equation. It comes back as None if `params` has none of them.
    """
    law, lags, others = law_named(error_type), _checked_phi(phi), checked_params(params)
    values = {name: value for name, value in arguments.items() if value is not None}
    if SKEW.checked(values.get("skew", 0)) == 0:
        values.pop("skew", None)
    if "nu" in values and "nu" not in [shape.name for shape in law.declared]:
        raise ValueError(
            f"nu={values['nu']!r} has no meaning for {law.name} errors. Leave it out, or choose "
            'error_type="Student-t" or "GED".'
        )
    jumps = checked_jumps(vol_jumps, len(lags))
    model = Specification(len(lags), law, "rho" in values, "skew" in values, jumps=jumps)
    model = model.for_data(rows)
    check_distinct_names(model, mean)
    has_mean = any(term.name in others for term in mean.declared)
    for parameter in model.declared[model.p :] + mean.declared * has_mean:
        name = parameter.name
        if name in arguments and (name in values or parameter not in law.declared):
            values[name] = parameter.checked(arguments[name], _ARGUMENTS.get(name))
        elif name in arguments:
            raise ValueError(f"error_type={error_type!r} needs its shape. Give {name} as well.")
        elif name in others:
            values[name] = parameter.checked(others.pop(name), f"params[{name!r}]")
        else:
            raise ValueError(f"This model needs a value for {name}. Give params={{{name!r}: ...}}.")
    if others:
        raise ValueError(
            f"params has {', '.join(map(repr, others))}, which would be ignored. It takes only "
            "the coefficients of the mean, of the regressors and of a measure that is given, "
            "and a law's shape other than nu."
        )
    values |= {lag.name: value for lag, value in zip(model.declared, lags, strict=False)}
    return model.at(values), mean.at(values) if has_mean else None


def checked_params(params: Any) -> dict[str, Any]:
    if params is not None and not hasattr(params, "items"):
        raise ValueError(f"params={params!r} has no names. Give a dict such as {{'const': 0.1}}.")
    return {} if params is None else dict(params.items())


def check_distinct_names(model: Specification, mean: MeanEquation) -> None:
    names = [parameter.name for parameter in model.declared + mean.declared]
    if len(set(names)) < len(names):
        raise ValueError(
            f"A regressor would give the model a second parameter {max(names, key=names.count)!r}. "
            "Rename its column."
        )


def _checked_phi(phi: Any) -> Floats:
    try:
        values = np.array(phi, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or len(values) == 0 or not np.isfinite(values).all():
        raise ValueError(f"phi={phi!r} is not usable. Give a finite number, or a list of them.")
    integer("len(phi)", len(values), 1, MAX_ORDER)
    if not is_stationary(values):
        raise ValueError(
            f"phi={values.tolist()} is not stationary. Every root of z^p - phi_1 z^(p-1) - ... "
            "- phi_p must lie inside the unit circle; at p = 1, give |phi| < 1."
        )
    return values
