"""The fields of a fit in JSON's own types, and back. Keys here are part of the file format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from warmasv.data.labels import plain_index, restored_index
from warmasv.data.series import Observations
from warmasv.estimation.maximum import Maximum
from warmasv.estimation.moments import SIGV_METHODS, ClosedForm, Settings
from warmasv.exceptions import plain_warnings, restored_warnings
from warmasv.model.laws import classic_law_named as law_named
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Parameters

KIND = "fit"


def plain_fit(fields: Mapping[str, Any]) -> dict[str, Any]:
    parameters, observed, mean = fields["_parameters"], fields["_observed"], fields["_mean"]
    closed_form, maximum = fields["_closed_form"], fields["_maximum"]
    return {
        **{name: fields[name] for name in ("method", "mu", "delta")},
        **{name: getattr(parameters, name) for name in ("phi", "sigy", "sigv", "nu", "rho")},
        "error_type": parameters.law.symmetric.name,
        "mean": {"constant": mean.constant, "ar": mean.ar},
        "warnings": plain_warnings(fields["warnings"]),
        "closed_form": closed_form and _plain_closed_form(closed_form),
        "maximum": maximum
        and {name: getattr(maximum, name) for name in ("converged", "covariance", "grid")},
        "trace": fields["_trace"],
        "appended": fields["_appended"],
        "data": {
            "name": observed.name,
            "index": plain_index(observed.labels),
            "values": observed.values,
        },
    }


def _plain_closed_form(record: ClosedForm) -> dict[str, Any]:
    settings = record.settings
    return {
        **{
            name: getattr(settings, name)
            for name in ("J", "kendall", "trunc_lev", "w_decay", "winsorize")
        },
        "sigv_method": SIGV_METHODS[settings.sigv_method],
        **{name: getattr(record, name) for name in ("nonstationary", "rho_pearson", "rho_kendall")},
    }


def restored_fit(plain: Mapping[str, Any]) -> dict[str, Any]:
    law, data = law_named(plain["error_type"]), plain["data"]
    phi, errors = np.array(plain["phi"], float), law() if plain["nu"] is None else law(plain["nu"])
    parameters = Parameters(phi, plain["sigy"], plain["sigv"], errors, plain["rho"])
    observed = Observations(
        np.array(data["values"], float), restored_index(data["index"]), data["name"]
    )
    mean = MeanEquation(plain["mean"]["constant"], tuple(plain["mean"]["ar"]))
    closed_form = maximum = None
    if saved := plain["closed_form"]:
        settings = Settings(
            p=len(phi),
            kind=law.kind,
            leverage=plain["rho"] is not None,
            delta=plain["delta"],
            sigv_method=SIGV_METHODS.index(saved["sigv_method"]),
            **{name: saved[name] for name in ("J", "kendall", "trunc_lev", "w_decay", "winsorize")},
        )
        closed_form = ClosedForm(
            settings, saved["nonstationary"], saved["rho_pearson"], saved["rho_kendall"]
        )
    if saved := plain["maximum"]:
        maximum = Maximum(
            saved["converged"],
            np.array(saved["covariance"], float),
            saved["grid"] and tuple(saved["grid"]),
        )
    return {
        **{name: plain[name] for name in ("method", "mu", "delta")},
        "warnings": restored_warnings(plain["warnings"]),
        "_parameters": parameters,
        "_mean": mean,
        "_observed": observed,
        "_residuals": mean.residuals(observed),
        "_closed_form": closed_form,
        "_maximum": maximum,
        "_trace": plain["trace"] and np.array(plain["trace"], float),
        "_appended": plain["appended"],
    }
