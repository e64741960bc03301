"""Find the restrictions that turn one likelihood fit's model into another's."""

import math
from typing import Any

import numpy as np

from warmasv.data.regressors import ARGUMENTS
from warmasv.data.series import Observations
from warmasv.estimation.fit import SVFit
from warmasv.estimation.maximum import Maximum
from warmasv.model.laws import Gaussian, GeneralizedError, StudentT

_NORMAL_AT = {StudentT: math.inf, GeneralizedError: 2.0}  # the ν at which a law is the normal


def maximum_of(argument: str, fit: Any) -> Maximum:
    if not (isinstance(fit, SVFit) and fit.method == "mle" and fit._maximum):
        raise ValueError(
            f"{argument} is not a maximum of the likelihood. Give a fit from svp_mle, with fixed= "
            "for any values that are held."
        )
    if fit._appended:
        raise ValueError(f"{argument} has days that its estimate did not see. Fit it to them all.")
    return fit._maximum


def restrictions(restricted: SVFit, full: SVFit) -> dict[str, float]:
    """Return the values that the restricted fit gives to parameters that the full one estimates."""
    _check_alike(restricted, full)
    small, large = (type(fit._parameters.law.symmetric) for fit in (restricted, full))
    values = dict.fromkeys(full._estimates, 0.0) | restricted._estimates
    if small is not large:
        if small is not Gaussian or large not in _NORMAL_AT:
            raise _not_nested(f"{large.name} errors do not include {small.name} ones")
        values["nu"] = _NORMAL_AT[large]
    of_full = dict.fromkeys(restricted._fixed, 0.0) | full._estimates
    for name in restricted._estimates.keys() - restricted._fixed.keys():
        if name not in full._estimates or name in full._fixed:
            raise _not_nested(f"only the restricted fit estimates {name}")
    for name in (*full._fixed, *(restricted._fixed.keys() - full._estimates.keys())):
        if values[name] != of_full[name]:
            raise _not_nested(f"they hold {name} at different values")
    free = restricted._estimates.keys() - restricted._fixed.keys()
    if not (held := {k: values[k] for k in full._estimates if k not in {*free, *full._fixed}}):
        raise _not_nested("the full fit has no further parameter")
    return held


def _not_nested(cause: str) -> ValueError:
    return ValueError(
        f"The fits are not nested: {cause}. Give the smaller model first, or set them side by side "
        "with compare."
    )


def _check_alike(restricted: SVFit, full: SVFit) -> None:
    small, large = maximum_of("restricted", restricted), maximum_of("full", full)
    if not _are_the_same(restricted._observed, full._observed):
        raise ValueError(
            "The fits have different data, so their likelihoods do not compare. Fit both to the "
            "same returns, with the same measure and the same values of any regressors."
        )
    if len(restricted.y) != len(full.y):
        raise ValueError(
            "The fits cover different days, since an AR mean uses up its lags. Give both the same "
            'mean and joint=True, and hold a lag with fixed={"ar_1": 0}.'
        )
    if restricted._parameters.jumps != full._parameters.jumps:
        raise _not_nested("their jumps differ, and those are not estimated")
    if (small.measure_weight, small.grid) != (large.measure_weight, large.grid):
        raise ValueError("The fits have different values of measure_weight or grid. Give one.")
    terms = restricted._mean.declared, full._mean.declared
    is_joint = large.joint and (small.joint or not terms[0])
    if not is_joint and (terms[0] != terms[1] or (terms[0] and small.joint != large.joint)):
        raise ValueError(
            "The fits differ in their means, which least squares does not fit by the likelihood. "
            "Give both joint=True."
        )
    if terms[1] and not terms[0] and full._parameters.jumps and large.measure_weight != 1:
        raise ValueError(
            "With jumps, only a fit with a joint mean leaves out the first day's measure. Give "
            'both the same mean, and hold it with fixed={"const": 0}.'
        )


def _are_the_same(first: Observations, second: Observations) -> bool:
    pairs = [(first.values, second.values), (first.measure, second.measure)]
    for argument in ARGUMENTS:
        ours, theirs = (
            dict(zip(own.names, own.values.T, strict=True)) if own else {}
            for own in (getattr(first, argument), getattr(second, argument))
        )
        pairs += [(ours[name], theirs[name]) for name in ours.keys() & theirs.keys()]
    return all(
        a is b or (not (a is None or b is None) and np.array_equal(a, b, equal_nan=True))
        for a, b in pairs
    )
