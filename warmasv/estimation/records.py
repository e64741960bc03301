"""This module turns a fit into JSON's types, and back. Its keys are part of the file format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from warmasv.data.arguments import MAX_ORDER
from warmasv.data.labels import plain_index, restored_index
from warmasv.data.regressors import ARGUMENTS
from warmasv.data.series import Observations, Regressors
from warmasv.estimation.maximum import Maximum
from warmasv.estimation.moments import SIGV_METHODS, ClosedForm, Settings
from warmasv.exceptions import plain_warnings, restored_warnings
from warmasv.model.autoregression import is_stationary
from warmasv.model.jumps import checked_jumps
from warmasv.model.laws import classic_law_named, law_named
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Parameters, Specification

KIND = "fit"
ESTIMATORS = {
    "warma": "closed form (W-ARMA)",
    "mle": "maximum likelihood",
    "em": "particle EM",
    "fixed": "none: the parameters were given",
}

_AS_THEY_ARE = ("method", "mu", "delta")
_SETTINGS = ("J", "kendall", "trunc_lev", "w_decay", "winsorize")
_CLOSED_FORM = ("nonstationary", "rho_pearson", "rho_kendall")


def plain_fit(fields: Mapping[str, Any]) -> dict[str, Any]:
    parameters, observed, mean = fields["_parameters"], fields["_observed"], fields["_mean"]
    model, closed_form, maximum = (
        parameters.specification,
        fields["_closed_form"],
        fields["_maximum"],
    )
    return {
        **{name: fields[name] for name in _AS_THEY_ARE},
        "model": {
            "p": model.p,
            "error_type": model.law.name,
            "leverage": model.leverage,
            "skew": model.skew,
            "vol_jumps": model.jumps._asdict() if model.jumps else False,
            "mean": None if mean.constant is None else len(mean.ar),
        },
        "params": parameters.by_name() | mean.by_name(),
        "warnings": plain_warnings(fields["warnings"]),
        "closed_form": closed_form and _plain_closed_form(closed_form),
        "maximum": maximum and maximum._asdict(),
        "trace": fields["_trace"],
        "appended": fields["_appended"],
        "data": plain_data(observed),
    }


def plain_data(observed: Observations) -> dict[str, Any]:
    return {
        "name": observed.name,
        "index": plain_index(observed.labels),
        "values": observed.values,
        "missing": observed.missing,
        "units": observed.units,
        "measure": observed.measure,
        **{name: (own := getattr(observed, name)) and own._asdict() for name in ARGUMENTS},
    }


def _plain_closed_form(record: ClosedForm) -> dict[str, Any]:
    return {
        **{name: getattr(record.settings, name) for name in _SETTINGS},
        "sigv_method": SIGV_METHODS[record.settings.sigv_method],
        **{name: getattr(record, name) for name in _CLOSED_FORM},
    }


def restored_fit(plain: Mapping[str, Any]) -> dict[str, Any]:
    plain = plain if "model" in plain else _from_version_1(plain)
    observed, saved = _restored_data(plain["data"]), plain["model"]
    values = {name: float(value) for name, value in plain["params"].items()}
    if saved["p"] > len(values) or (saved["mean"] or 0) > len(values):
        raise ValueError("it has fewer parameters than its model")
    jumps = checked_jumps(saved.get("vol_jumps", False), saved["p"])  # since version 4
    model = Specification(
        saved["p"], law_named(saved["error_type"]), saved["leverage"], saved["skew"], jumps=jumps
    )
    mean = MeanEquation.of(saved["mean"], observed).at(values)
    parameters, residuals = model.for_data(observed).at(values), mean.residuals(observed)
    _check_data(observed, residuals)
    _check_estimates(plain, parameters, mean)
    return {
        **{name: plain[name] for name in _AS_THEY_ARE},
        "warnings": restored_warnings(plain["warnings"]),
        "_parameters": parameters,
        "_mean": mean,
        "_observed": observed,
        "_residuals": residuals,
        "_closed_form": plain["closed_form"] and _restored_closed_form(plain, model),
        "_maximum": plain["maximum"] and _restored_maximum(**plain["maximum"]),
        "_trace": plain["trace"] and np.array(plain["trace"], float),
        "_appended": plain["appended"],
    }


def _check_data(observed: Observations, residuals: Observations) -> None:
    """Refuse data that would crash a kernel. A checksum shows only that a file is as written."""
    values = observed.values
    usable = np.isfinite(values) | (np.isnan(values) & (observed.missing == "gap"))
    if values.ndim != 1 or not usable.all() or not np.isfinite(residuals.values).any():
        raise ValueError("its data are not a series of finite numbers")
    if len(residuals.axis) != len(residuals.values):
        raise ValueError("its data have more or fewer labels than values")


def _check_estimates(plain: Mapping[str, Any], parameters: Parameters, mean: MeanEquation) -> None:
    if not 1 <= len(parameters.phi) <= MAX_ORDER or not is_stationary(parameters.phi):
        raise ValueError(f"its phi is not a stationary list of 1 to {MAX_ORDER} numbers")
    estimates = parameters.by_name() | mean.by_name()
    if not np.isfinite([*estimates.values(), plain["mu"], plain["delta"]]).all():
        raise ValueError("a parameter is not a finite number")
    if min(parameters.sigy, parameters.sigv) <= 0 or plain["method"] not in ESTIMATORS:
        raise ValueError("a scale is not positive, or its method is not known")


def _restored_data(data: Mapping[str, Any]) -> Observations:
    values, index = np.array(data["values"], float), restored_index(data["index"])
    observed = Observations(
        values, index, data["name"], missing=data["missing"], units=data.get("units")
    )
    if data["measure"] is not None:
        observed = observed._replace(measure=np.array(data["measure"], float).reshape(len(values)))
    for argument in ARGUMENTS:
        if saved := data[argument]:
            table = np.array(saved["values"], float).reshape(len(values), len(saved["names"]))
            observed = observed.having(argument, Regressors(tuple(saved["names"]), table))
    return observed


def _restored_closed_form(plain: Mapping[str, Any], model: Specification) -> ClosedForm:
    saved = plain["closed_form"]
    settings = Settings(
        p=model.p,
        kind=classic_law_named(model.law.name).kind,
        leverage=model.leverage,
        delta=plain["delta"],
        sigv_method=SIGV_METHODS.index(saved["sigv_method"]),
        **{name: saved[name] for name in _SETTINGS},
    )
    return ClosedForm(settings, **{name: saved[name] for name in _CLOSED_FORM})


def _restored_maximum(covariance: Any, grid: Any, **others: Any) -> Maximum:
    matrix = None if covariance is None else np.array(covariance, float)
    lists: Any = {key: tuple(others.get(key, ())) for key in ("on_bound", "fixed")}  # since 4
    return Maximum(covariance=matrix, grid=grid and tuple(grid), **others | lists)


def _from_version_1(plain: Mapping[str, Any]) -> dict[str, Any]:
    """Migrate version 1, which had a key for each parameter, and no skew, regressors or measure."""
    constant, ar = plain["mean"]["constant"], plain["mean"]["ar"]
    params = {f"phi_{j + 1}": value for j, value in enumerate(plain["phi"])}
    params |= {"sigma_y": plain["sigy"], "sigma_v": plain["sigv"], "const": constant}
    params |= {"nu": plain["nu"], "rho": plain["rho"]}
    params |= {f"ar_{j + 1}": value for j, value in enumerate(ar)}
    return {
        **plain,
        "model": {
            "p": len(plain["phi"]),
            "error_type": plain["error_type"],
            "leverage": plain["rho"] is not None,
            "skew": False,
            "mean": None if constant is None else len(ar),
        },
        "params": {name: value for name, value in params.items() if value is not None},
        "data": plain["data"]
        | {"missing": "raise", "exog": None, "vol_exog": None, "measure": None},
    }
