"""The law of the returns after the last date: their paths, and the risk of a position in them."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import check_table_size, real
from warmasv.filtering.exposure import Exposure
from warmasv.filtering.risk import NormalMixture, ScaleMixtures
from warmasv.model.jumps import add_jumps
from warmasv.model.parameters import Parameters
from warmasv.model.simulation import Sampler, errors_from
from warmasv.model.transition import advance_draws
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import fill_normal, subkey

_FEWEST_PATHS = 250_000
_PATHS_IN_THE_TAIL = 1000


def checked_alpha(alpha: Any) -> float:
    if isinstance(alpha, float) and 0.5 <= alpha < 1:
        raise ValueError(f"alpha={alpha} is a confidence level. Give the tail: {1 - alpha:.4g}.")
    return real("alpha", alpha, 1e-9, 0.5)


class Outlook(NamedTuple):
    parameters: Parameters
    start: NormalMixture  # the law of the state on the first day
    ar: tuple[float, ...]  # of the mean
    # One value for each day ahead.
    means: Floats
    shifts: Floats
    w: Floats
    P: Floats

    def paths(self, count: int, key: int) -> Iterator[Floats]:
        """Draws of the return, on each day in turn."""
        parameters, sampler = self.parameters, Sampler.of(self.parameters, 0)
        state = self.start.draws(count, subkey(key, -1))
        earlier, shocks = [np.zeros(count)] * len(self.ar), np.empty((3, count))
        themselves, spare = np.arange(count, dtype=np.uint32), np.empty(count)
        for day, (mean, shift) in enumerate(zip(self.means, self.shifts, strict=True)):
            fill_normal(subkey(key, day), shocks.reshape(-1))
            zeta, eta, mixing = shocks
            u = parameters.law.from_symmetric(errors_from(sampler, zeta, mixing, spare))
            errors = parameters.sigy * np.exp((state[0] + shift) / 2) * u
            errors += sum(a * lagged for a, lagged in zip(self.ar, earlier, strict=True))
            yield mean + errors
            advance_draws(sampler.dynamics, themselves, zeta, eta, state, spare)
            if parameters.jumps:
                add_jumps(parameters.jumps, subkey(key, -2 - day), state[0])
            earlier = [errors, *earlier][: len(self.ar)]

    def errors(self, days: int) -> ScaleMixtures:
        """Return the law of each day's return less its mean.

        With an AR mean or with jumps, only the first day's is right.
        """
        w, P = (self.w + self.shifts)[:days], self.P[:days]
        later = ScaleMixtures.lognormal(self.parameters, w, P)
        if self.start.covariance[0, 0] > 0:
            return later
        scales = self.parameters.sigy * np.exp((self.start.means[0] + self.shifts[0]) / 2)
        later = later.dates(np.arange(days) > 0)
        weights = np.append(self.start.weights, later.weights)
        counts = np.append(len(scales), later.counts)
        return ScaleMixtures(later.law, np.append(scales, later.scales), weights, counts)

    def risk(
        self,
        exposure: Exposure,
        alphas: Sequence[float],
        days: Sequence[int],
        cumulative: bool,
        key: int,
        progress: bool = True,
    ) -> Floats:
        """Value at risk and expected shortfall on the rising `days`, from 1: alphas × 2 × days."""
        exact = 1 if cumulative or self.ar or self.parameters.jumps else days[-1]
        errors, later = self.errors(exact), [day for day in days if day > exact]
        losses = np.array([exposure.risk(errors, self.means[:exact], alpha) for alpha in alphas])
        losses = losses[:, :, [day - 1 for day in days if day <= exact]]
        if not later:
            return losses
        simulated = Outlooks((self,)).risk(exposure, alphas, later, cumulative, key, progress)
        return np.concatenate([losses, simulated], axis=2)


class Outlooks(NamedTuple):
    """An even mixture of them, such as one for each of some draws of the parameters."""

    members: tuple[Outlook, ...]

    def paths(self, count: int, key: int) -> Iterator[Floats]:
        if len(self.members) == 1:
            return self.members[0].paths(count, key)
        shares = np.bincount((np.arange(count) + key % 2**32) % len(self.members))
        own = [self.members[i].paths(int(n), subkey(key, i)) for i, n in enumerate(shares) if n]
        return map(np.concatenate, zip(*own, strict=True))

    def risk(
        self,
        exposure: Exposure,
        alphas: Sequence[float],
        days: Sequence[int],
        cumulative: bool,
        key: int,
        progress: bool = True,
    ) -> Floats:
        """As for one `Outlook`, but all by simulation."""
        count, first = (
            max(_FEWEST_PATHS, math.ceil(_PATHS_IN_THE_TAIL / min(alphas))),
            self.members[0],
        )
        rows = len(first.parameters.phi) + len(first.ar) + 8
        check_table_size("The simulated paths", rows, count, "Give a larger alpha.")
        draws, wanted, losses = islice(self.paths(count, key), days[-1]), set(days), []
        with progress_bar(days[-1], "days", progress) as advance:
            for day, returns in enumerate(
                accumulate(draws, exposure.total) if cumulative else draws, 1
            ):
                if day in wanted:
                    losses.append([exposure.sample_risk(returns, alpha) for alpha in alphas])
                advance(1)
        return np.transpose(losses, (1, 2, 0))
