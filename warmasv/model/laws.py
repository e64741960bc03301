"""The law of the error u in y = σ_y exp(w/2) u: one object for each."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from warmasv.data.arguments import choice, real
from warmasv.model import law_kernels
from warmasv.model.law_kernels import LARGEST_SCORE, CompiledLaw
from warmasv.numerics.jit import Floats
from warmasv.numerics.tables import NO_TABLE, tabulate

# Below this normal score, the GED's quantile is a straight line on log–log scales.
_SMALLEST_SCORE = 1e-4


@dataclass(frozen=True)
class ErrorLaw(ABC):
    """A symmetric law, built from a standard normal shock ζ that also carries the leverage."""

    nu: float = math.nan

    name: ClassVar[str]
    kind: ClassVar[int]
    nu_range: ClassVar[tuple[float, float] | None] = None  # where an estimate of ν is sought

    @classmethod
    @abstractmethod
    def checked(cls, nu: Any, argument: str = "nu") -> "ErrorLaw":
        """The law at a ν that the user gave."""

    @property
    def log_square_mean(self) -> float:
        return law_kernels.log_square_mean(self.kind, self.nu)

    @property
    def log_square_variance(self) -> float:
        return law_kernels.log_square_variance(self.kind, self.nu)

    @property
    def variance(self) -> float:
        return 1.0

    @property
    def mean_spread(self) -> float:
        """E s, where ζ = link(u) · s."""
        return 1.0

    def log_density(self, u: Floats) -> Floats:
        out = np.empty(len(u))
        law_kernels.log_density(self.kind, self.nu, u, out)
        return out

    @abstractmethod
    def cdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def tail_mean(self, c: Floats) -> Floats:
        """E[u; u > c] for c ≥ 0."""

    def sampler_table(self) -> Floats:
        """What the simulator needs to turn normal draws into u."""
        return NO_TABLE

    def compiled(self, leverage: bool, spread_table: bool = True) -> CompiledLaw:
        """The law for a filter. Tables take time, and only leverage needs them."""
        links = self._link_table() if leverage else NO_TABLE
        spreads = self._spread_table() if leverage and spread_table else NO_TABLE
        return CompiledLaw(self.kind, self.nu, links, spreads)

    def _link_table(self) -> Floats:
        return NO_TABLE

    def _spread_table(self) -> Floats:
        return NO_TABLE


class Gaussian(ErrorLaw):
    """u = ζ."""

    name = "Gaussian"
    kind = law_kernels.GAUSSIAN

    @classmethod
    def checked(cls, nu: Any, argument: str = "nu") -> ErrorLaw:
        if nu is not None:
            raise ValueError(
                f"{argument}={nu!r} has no meaning for Gaussian errors. Leave it out, or choose "
                'error_type="Student-t" or "GED".'
            )
        return cls()

    def cdf(self, u: Floats) -> Floats:
        return np.asarray(special.ndtr(u))

    def tail_mean(self, c: Floats) -> Floats:
        return np.exp(self.log_density(c))


class StudentT(ErrorLaw):
    """u = ζ / √λ with λ ~ Gamma(ν/2, rate ν/2). It is not scaled to unit variance."""

    name = "Student-t"
    kind = law_kernels.STUDENT_T
    nu_range = law_kernels.STUDENT_T_RANGE

    @classmethod
    def checked(cls, nu: Any, argument: str = "nu") -> ErrorLaw:
        return cls(real(argument, nu, 2, 1e6))

    @property
    def variance(self) -> float:
        return self.nu / (self.nu - 2)

    @property
    def mean_spread(self) -> float:
        return math.sqrt(2) * float(special.poch((self.nu + 1) / 2, 0.5))

    def cdf(self, u: Floats) -> Floats:
        return np.asarray(special.stdtr(self.nu, u))

    def tail_mean(self, c: Floats) -> Floats:
        return (self.nu + c**2) / (self.nu - 1) * np.exp(self.log_density(c))

    def spread_at(self, scores: Floats) -> Floats:
        """The quantiles of s ~ χ(ν + 1) at normal scores."""
        return np.sqrt(2 * _gamma_at_scores((self.nu + 1) / 2, scores))

    def sampler_table(self) -> Floats:
        """log(1/√λ) against the normal score of λ."""
        shape = self.nu / 2
        return tabulate(lambda z: -np.log(_gamma_at_scores(shape, z) / shape) / 2, -8, 8, 96)

    def _spread_table(self) -> Floats:
        return tabulate(self.spread_at, -8, 8, 96)


class GeneralizedError(ErrorLaw):
    """u = Q_ν(Φ(ζ)), with Q_ν the quantile function of the unit-variance GED."""

    name = "GED"
    kind = law_kernels.GED
    nu_range = law_kernels.GED_RANGE

    @classmethod
    def checked(cls, nu: Any, argument: str = "nu") -> ErrorLaw:
        return cls(real(argument, nu, *law_kernels.GED_RANGE, closed=True))

    def cdf(self, u: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            tail = self._both_tails(np.log(np.abs(u))) / 2
        return np.where(u < 0, tail, 1 - tail)

    def tail_mean(self, c: Floats) -> Floats:
        return law_kernels.mean_absolute(self.kind, self.nu) * self._both_tails(np.log(c), 1) / 2

    def sampler_table(self) -> Floats:
        """log|u| against log|ζ|."""
        return tabulate(self._log_size, math.log(_SMALLEST_SCORE), math.log(LARGEST_SCORE), 160)

    def _link_table(self) -> Floats:
        def log_score(log_size: Floats) -> Floats:
            return np.asarray(np.log(-special.ndtri(self._both_tails(log_size) / 2)))

        lowest, highest = self._log_size(np.log([_SMALLEST_SCORE, LARGEST_SCORE]))
        # The larger ν is, the more sharply the link bends at the shoulder of the density.
        intervals = 256 if self.nu <= 3 else 2048
        return tabulate(log_score, lowest, highest, intervals)

    def _both_tails(self, log_size: Floats, power: int = 0) -> Floats:
        """The share of E|u|^power that lies beyond a size."""
        log_power = self.nu * (log_size - law_kernels.ged_log_scale(self.nu))
        return np.asarray(
            special.gammaincc((1 + power) / self.nu, np.exp(np.minimum(log_power, 700)))
        )

    def _log_size(self, log_score: Floats) -> Floats:
        size = np.empty(len(log_score))
        law_kernels.ged_from_normal(self.nu, np.exp(log_score), size)
        return np.log(size)


def _gamma_at_scores(shape: float, scores: Floats) -> Floats:
    """Quantiles of Gamma(shape, 1) at rising normal scores, each from its nearer tail."""
    tails = special.ndtr(-np.abs(scores))
    lower = special.gammaincinv(shape, tails[scores < 0])
    return np.concatenate([lower, special.gammainccinv(shape, tails[scores >= 0])])


_LAWS: dict[str, type[ErrorLaw]] = {
    "Gaussian": Gaussian,
    "Student-t": StudentT,
    "GED": GeneralizedError,
    "normal": Gaussian,
    "t": StudentT,
}


def law_named(error_type: Any) -> type[ErrorLaw]:
    return _LAWS[choice("error_type", error_type, _LAWS)]
