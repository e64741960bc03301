"""This module gives each parameter an independent prior: its declared one, or the user's."""

import difflib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from warmasv.estimation.mean import Sample
from warmasv.model.declaration import EVERYWHERE, POSITIVE, Parameter, Transform
from warmasv.model.parameters import Specification
from warmasv.numerics.jit import Floats

LEVEL, VARIANCE = "level", "sigma_v^2"
_LEVEL_SD = 100.0
_MEAN_SDS, _VARIANCE_SDS = 100.0, 2.0  # of a regressor's effect, in units of y and of w
_OUTSIDE = 1e-6  # the mass that a prior may have beyond its parameter's range
_MARGIN = 1e-5  # between the search for the mode and the ends of a prior


class Prior(NamedTuple):
    name: str  # of the quantity that it is about, which is the parameter or stands for it
    parameter: Parameter
    law: Any  # a frozen SciPy distribution

    def quantity(self, values: Floats, levels: Floats) -> tuple[Floats, Floats | float]:
        """Return what the prior is about, from the parameter's values, with its derivative."""
        if self.name == LEVEL:
            return levels, 2 / values
        return (values**2, 2 * values) if self.name == VARIANCE else (values, 1.0)

    def value_at(self, chance: float) -> float:
        """Return the parameter's quantile. For the level, it omits the variance of the errors."""
        with np.errstate(all="ignore"):  # a vague prior's overflow
            quantile = float(self.law.ppf(chance))
        if self.name == LEVEL:
            return math.exp(min(max(quantile / 2, -700), 700))
        return math.sqrt(max(quantile, 0)) if self.name == VARIANCE else quantile

    def describe(self) -> str:
        given = [f"{value:.4g}" for value in self.law.args]
        given += [f"{name}={value:.4g}" for name, value in self.law.kwds.items()]
        return f"{self.law.dist.name}({', '.join(given)})"

    @property
    def unbounded(self) -> Parameter:
        """Return the parameter on a scale that stretches the prior's support over the line."""
        parameter = self.parameter
        low, high = np.clip([self.value_at(0), self.value_at(1)], *parameter.range).tolist()
        whole_scale = parameter.name == "sigma_y" and (low, high) == POSITIVE
        if self.name == LEVEL or whole_scale or (low, high) == EVERYWHERE:
            return parameter
        if math.isfinite(high - low):
            transform, margin = _between(low, high), _MARGIN * (high - low)
            ends = [low + margin, high - margin]
        else:
            end, side = (low, 1) if math.isfinite(low) else (high, -1)
            transform, reach = _beyond(end, side), min(abs(self.value_at(0.5) - end), 1e100)
            ends = [end + side * reach * factor for factor in (_MARGIN, 1 / _MARGIN)]
        # A vague prior's bulk can lie many powers of ten from the data's, so search there too.
        ends += [own for own in parameter.searched if low < own < min(high, 1e100)]
        if low == 0:  # and where the data cannot tell a scale from 0, all of that bulk counts
            ends.append(max(self.value_at(10 * _MARGIN), 1e-140))
        return parameter._replace(transform=transform, searched=(min(ends), max(ends)))


def _between(low: float, high: float) -> Transform:
    """Return `ATANH`, moved from (−1, 1) to this interval."""
    half = (high - low) / 2
    if low == 0:  # the same map, but precise for a scale that is tiny beside its bound
        return Transform(
            lambda value: float(special.logit(value / high)) / 2,
            lambda x: high * float(special.expit(2 * x)),
            lambda value: value * (high - value) / half,
        )
    return Transform(
        lambda value: math.atanh((value - low) / half - 1),
        lambda x: low + half * (1 + math.tanh(x)),
        lambda value: (value - low) * (high - value) / half,
    )


def _beyond(end: float, side: int) -> Transform:
    """Return `LOG`, moved to the half-line above `end` for a `side` of 1, or below it for −1."""
    return Transform(
        lambda value: math.log(side * (value - end)),
        lambda x: end + side * math.exp(x),
        lambda value: value - end,
    )


def priors_for(model: Specification, sample: Sample, joint: bool, given: Any) -> tuple[Prior, ...]:
    """Return the priors in the order of the declared parameters."""
    if not isinstance(given, Mapping | None):
        raise ValueError(
            f"priors is a {type(given).__name__}. Give a dict of SciPy distributions by name."
        )
    left, widths, priors = dict(given or {}), _widths(sample), []
    declared = model.declared + (sample.mean.declared if joint else ())
    names = [_names(parameter, position, model.p) for position, parameter in enumerate(declared)]
    _check_names(left, [name for own in names for name in own], sample)
    for parameter, own in zip(declared, names, strict=True):
        if len(chosen := [name for name in own if name in left]) > 1:
            raise ValueError(f"priors has both {' and '.join(map(repr, chosen))}. Give only one.")
        if chosen:
            priors.append(_checked(Prior(chosen[0], parameter, left[chosen[0]])))
        else:
            priors.append(Prior(own[0], parameter, _default(parameter, widths)))
    return tuple(priors)


def _names(parameter: Parameter, position: int, p: int) -> tuple[str, ...]:
    """List what a prior may be about, the default first."""
    if p > 1 and position < p:
        return (f"partial_{position + 1}",)
    return {"sigma_y": (LEVEL, "sigma_y"), "sigma_v": ("sigma_v", VARIANCE)}.get(
        parameter.name, (parameter.name,)
    )


def _check_names(given: Mapping[Any, Any], known: list[str], sample: Sample) -> None:
    for name in (name for name in given if name not in known):
        hint = ""
        if name in sample.mean.by_name():
            hint = " The mean is fitted first, and has priors only with joint=True."
        elif str(name).startswith("phi") and "partial_1" in known:
            hint = " Above p = 1 they are on the partial autocorrelations, which keep w stationary."
        elif close := difflib.get_close_matches(str(name), known, 1):
            hint = f" Did you mean {close[0]!r}?"
        raise ValueError(
            f"priors has {name!r}, which this model lacks.{hint} Choose from {', '.join(known)}."
        )


def _widths(sample: Sample) -> dict[str, float]:
    """Return the standard deviations of the default priors that depend on the data's units."""
    observed, widths = sample.observed, {"sigma_y": _LEVEL_SD}
    size = math.sqrt(np.nanmean(observed.values**2))
    for name, column in zip(sample.mean.by_name(), sample.mean.design(observed).T, strict=True):
        widths[name] = _MEAN_SDS * size / float(np.nanstd(column) or np.nanmax(np.abs(column)))
    if regressors := observed.vol_exog:
        for name, column in zip(regressors.names, regressors.values.T, strict=True):
            widths[f"vol_{name}"] = _VARIANCE_SDS / float(np.nanstd(column))
    return widths


def _default(parameter: Parameter, widths: Mapping[str, float]) -> Any:
    from scipy import stats

    if parameter.prior:
        family, *arguments = parameter.prior
        return getattr(stats, str(family))(*arguments)
    if parameter.name in widths:
        return stats.norm(0, widths[parameter.name])
    low, high = parameter.searched
    if math.isinf(high - low):
        raise ValueError(f"{parameter.name!r} has no default prior. Give one in priors.")
    return stats.uniform(low, high - low)


def _checked(prior: Prior) -> Prior:
    from scipy import stats

    name, parameter, law = prior
    if not isinstance(getattr(law, "dist", None), stats.rv_continuous):
        raise ValueError(
            f"The prior of {name!r} is no frozen continuous SciPy distribution. Give one such as "
            "scipy.stats.norm(0, 1)."
        )
    if np.ndim(median := law.median()) or not np.isfinite(median):
        raise ValueError(f"The prior of {name!r} is not one valid distribution. Check its numbers.")
    low, high = EVERYWHERE if name == LEVEL else parameter.range
    if (outside := float(law.cdf(low) + law.sf(high))) > _OUTSIDE:
        example = f"beta(a, b, loc={low:g}, scale={high - low:g})"
        example = example if math.isfinite(high) else f"gamma(a, loc={low:g}, scale=s)"
        raise ValueError(
            f"The prior of {name!r}, {prior.describe()}, has {100 * outside:.2g}% of its mass "
            f"outside the range {low:g} to {high:g}. Give one within it, such as {example}."
        )
    return prior
