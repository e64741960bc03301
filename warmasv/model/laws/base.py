"""This module defines what an error law must offer, and finds a law by its name.

A law that has a name subclasses `SymmetricLaw` with `name`, `log_density` and `cdf`. All else
follows from those by quadrature, and may be overridden by a closed form.
"""

import dataclasses
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from warmasv.data.arguments import choice
from warmasv.exceptions import UnknownLawError, UnsoundLawError
from warmasv.model.declaration import Parameter
from warmasv.model.laws.soundness import find_fault, shapes_to_check
from warmasv.numerics.jit import Floats
from warmasv.numerics.tables import NO_TABLE, tabulate, through_log_table

# Draws, and the leverage of R's filters, keep to probabilities within [1e-15, 1 − 1e-15].
LARGEST_SCORE = 7.941345326170998
_LAST_SCORE = 37.0  # beyond it, the tail probability underflows
_SMALLEST_SCORE = 1e-4  # below it, a quantile is a straight line on log–log scales
_LOG_SIZES = (-36.0, 36.0)  # the range of integrals over log|u|
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)

_BY_NAME: dict[str, type["SymmetricLaw"]] = {}


def law_named(error_type: Any) -> type["SymmetricLaw"]:
    """Find a law by name or alias. One from outside the package is checked at its first use."""
    try:
        law = _BY_NAME[choice("error_type", error_type, _BY_NAME)]
    except ValueError as error:
        raise (UnknownLawError(*error.args) if isinstance(error_type, str) else error) from None
    if not _is_built_in(law):
        _check_law(law)
    return law


@functools.cache
def _check_law(law: type["SymmetricLaw"]) -> None:
    """Refuse a law whose likelihood would be false. One that passes is not checked again."""
    for shape in shapes_to_check(law.declared):
        with np.errstate(all="ignore"):
            instance = law(**shape)
            fault = find_fault(instance.density, instance.cdf)
        if fault:
            values = "".join(f", at {name}={value:.4g}" for name, value in shape.items())
            raise UnsoundLawError(f"The error law {law.name!r} is unsound{values}: {fault}")


def is_law(name: str) -> bool:
    return name.lower() in map(str.lower, _BY_NAME)


def _is_built_in(law: type["SymmetricLaw"]) -> bool:
    return law.__module__.startswith(f"{__package__}.")


def _register(law: type["SymmetricLaw"]) -> None:
    """Register a law. It replaces an earlier one of the user's, as when a cell is run again."""
    names = (law.name, *vars(law).get("aliases", ()))  # inherited aliases stay with the parent
    claimed = {name.lower() for name in names}
    replaced = [key for key, old in _BY_NAME.items() if claimed & {key.lower(), old.name.lower()}]
    for key in replaced:
        if _is_built_in(_BY_NAME[key]) and not _is_built_in(law):
            raise ValueError(
                f"The law {law.__name__} cannot be called {key!r}, in any letter case: that is "
                f"warmasv's {_BY_NAME[key].name} law. Give it another name or alias."
            )
    for key in replaced:
        del _BY_NAME[key]
    _BY_NAME.update(dict.fromkeys(names, law))


@functools.lru_cache(maxsize=1)
def _sizes(log_step: float) -> Floats:
    return np.asarray(np.exp(np.arange(*_LOG_SIZES, log_step)))


class ErrorLaw(ABC):
    """This is a law of mean zero, built from a standard normal shock ζ that carries the leverage.

    Given the error, ζ = link(u) · s. The factor s is independent of u, and is 1 unless the law is a
    mixture over scales.
    """

    @property
    @abstractmethod
    def symmetric(self) -> "SymmetricLaw":
        """Return the law without its skew. It has the name, the factor s and the sampler."""

    @property
    @abstractmethod
    def shape(self) -> dict[str, float]:
        """Return the law's parameters by name."""

    @abstractmethod
    def with_shape(self, **values: float) -> "ErrorLaw": ...

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def log_density(self, u: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def lower_mean(self, c: Floats) -> Floats:
        """Return E[u; u < c]."""

    @abstractmethod
    def link(self, u: Floats) -> Floats: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @property
    def mirrored(self) -> "ErrorLaw":
        """Return the law of −u, whose lower tail is this one's upper tail."""
        return self

    def from_symmetric(self, v: Floats) -> Floats:
        """Return the errors that go with draws v from the symmetric law."""
        return v

    def density(self, u: Floats) -> Floats:
        return np.exp(self.log_density(u))


@dataclasses.dataclass(frozen=True)
class SymmetricLaw(ErrorLaw):
    """The error is u = Q(Φ(ζ)), with Q the quantile function, unless the law is a scale mixture.

    Defining a subclass with a `name` makes it an `error_type`. Each of its `declared` parameters
    is a field of the same name.
    """

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    declared: ClassVar[tuple[Parameter, ...]] = ()
    is_mixture: ClassVar[bool] = False
    # The weights, means and variances of a published normal mixture for log u², if there is one.
    log_square_mixture: ClassVar[tuple[tuple[float, ...], ...]] = ()

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _register(cls)

    @property
    def symmetric(self) -> Self:
        return self

    @property
    def shape(self) -> dict[str, float]:
        return {parameter.name: getattr(self, parameter.name) for parameter in self.declared}

    def with_shape(self, **values: float) -> Self:
        return dataclasses.replace(self, **values)

    def describe(self) -> str:
        return self.name

    @property
    def tail_power(self) -> float:
        """Return k: the log density falls no faster than −|u|^k. Tables are finer above 2."""
        return 2.0

    @property
    def sharpness(self) -> float:
        """Return how much finer than for the normal law a grid over log|u| must be."""
        return max(1.0, self.tail_power / 2)

    # Moments

    @property
    def variance(self) -> float:
        return self.expect(np.square)

    @property
    def log_square_mean(self) -> float:
        """Return E log u²."""
        return 2 * self.expect(np.log)

    @property
    def log_square_variance(self) -> float:
        """Return Var log u²."""
        return 4 * self.expect(lambda size: np.log(size) ** 2) - self.log_square_mean**2

    def lower_mean(self, c: Floats) -> Floats:
        return -self.expect_beyond(lambda size: size, np.abs(c))

    def expect(self, function: Callable[[Floats], Floats]) -> float:
        """Return E function(|u|), by the trapezoidal rule in log|u|."""
        step = 1 / (8 * self.sharpness)
        return 2 * step * float(self._integrand(function, _sizes(step)).sum())

    def expect_beyond(self, function: Callable[[Floats], Floats], sizes: Floats) -> Floats:
        """Return E[function(u); u > size] for each size ≥ 0, to relative accuracy in the tail."""

        def between(lower: Floats, upper: Floats) -> Floats:
            half = (upper - lower) / 2
            return half * sum(
                weight * self._integrand(function, np.exp(lower + half * (1 + node)))
                for node, weight in zip(_GAUSS_NODES, _GAUSS_WEIGHTS, strict=True)
            )

        edges = np.arange(*_LOG_SIZES, 1 / (16 * self.sharpness))
        beyond = np.append(np.cumsum(between(edges[:-1], edges[1:])[::-1])[::-1], 0)
        log_sizes = np.clip(np.log(np.maximum(sizes, 1e-300)), edges[0], edges[-1])
        following = np.searchsorted(edges, log_sizes)
        return np.asarray(between(log_sizes, edges[following]) + beyond[following])

    def _integrand(self, function: Callable[[Floats], Floats], sizes: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return function(sizes) * sizes * self.density(sizes)

    # From the error to the normal shock, and back

    def link(self, u: Floats) -> Floats:
        shocks = np.empty(len(u))
        through_log_table(self.link_table(), u, shocks)
        return shocks

    def link_table(self) -> Floats:
        """Tabulate log|link| against log|u|. `NO_TABLE` says that the link is u itself."""

        def log_score(log_size: Floats) -> Floats:
            tail = np.maximum(self.cdf(-np.exp(log_size)), 1e-320)
            return np.asarray(np.log(-special.ndtri(tail)))

        lowest, highest = self.log_quantile(np.log([_SMALLEST_SCORE, _LAST_SCORE]))
        # Where the tails are light, the link bends sharply at the shoulder of the density.
        return tabulate(log_score, lowest, highest, 320 if self.tail_power <= 3 else 2560)

    def quantile_table(self) -> Floats:
        """Tabulate log|u| against log|ζ|. `NO_TABLE` says that u is ζ, but for any mixing."""
        return tabulate(self.log_quantile, math.log(_SMALLEST_SCORE), math.log(LARGEST_SCORE), 160)

    def log_quantile(self, log_scores: Floats) -> Floats:
        """Return log Q(Φ(z)) at log z, by bisection."""
        tails = special.ndtr(-np.exp(log_scores))
        low, width = np.full(len(tails), _LOG_SIZES[0]), _LOG_SIZES[1] - _LOG_SIZES[0]
        for _ in range(56):
            width /= 2
            with np.errstate(over="ignore"):
                low += width * (self.cdf(-np.exp(low + width)) > tails)
        return low

    # For a mixture over scales, u = ζ × a random scale

    def log_scale_table(self) -> Floats:
        """Tabulate the logarithm of the random scale against its normal score."""
        return NO_TABLE

    def factor_at(self, scores: Floats) -> Floats:
        """Return the quantiles of the factor s, at rising normal scores."""
        return np.ones(len(scores))

    @property
    def mean_factor(self) -> float:
        """Return the mean of the factor s."""
        return 1.0
