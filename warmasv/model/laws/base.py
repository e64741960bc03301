"""All that filters, forecasts and estimators ask of an error law."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from warmasv.numerics.jit import Floats

if TYPE_CHECKING:
    from warmasv.model.laws.symmetric import SymmetricLaw


class ErrorLaw(ABC):
    """A law with mean zero, built from a standard normal shock ζ that also carries the leverage.

    Given the error, ζ = link(u) · s. The factor s is independent of u, and is 1 unless the law is a
    mixture over scales.
    """

    @property
    @abstractmethod
    def symmetric(self) -> "SymmetricLaw":
        """The law without its skew. It has the name, the factor s and the sampler."""

    @property
    @abstractmethod
    def shape(self) -> dict[str, float]:
        """The law's parameters by name."""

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
        """E[u; u < c]."""

    @abstractmethod
    def link(self, u: Floats) -> Floats: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @property
    def mirrored(self) -> "ErrorLaw":
        """The law of −u, whose lower tail is this one's upper tail."""
        return self

    def from_symmetric(self, v: Floats) -> Floats:
        """The errors that go with draws v from the symmetric law."""
        return v

    def density(self, u: Floats) -> Floats:
        return np.exp(self.log_density(u))
