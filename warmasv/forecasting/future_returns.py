"""The law of the returns after the last date: their paths, and the risk of a position in them."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import check_table_size, real
from warmasv.filtering.mixtures import NormalMixture, ScaleMixtures
from warmasv.forecasting.position import Position
from warmasv.forecasting.predictive import Draws, PredictiveDistribution
from warmasv.model.jumps import add_jumps
from warmasv.model.parameters import Parameters
from warmasv.model.simulation import Sampler, errors_from
from warmasv.model.transition import advance_draws
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import fill_normal, subkey

FEWEST_PATHS = 250_000
_RAREST = 0.004  # a rarer tail takes more paths, in proportion


def checked_alpha(alpha: Any) -> float:
    if isinstance(alpha, float) and 0.5 <= alpha < 1:
        raise ValueError(f"alpha={alpha} is a confidence level. Give the tail: {1 - alpha:.4g}.")
    return real("alpha", alpha, 1e-9, 0.5)


def path_count(fewest: int, alpha: float) -> int:
    return max(fewest, math.ceil(fewest * _RAREST / alpha))


def error_paths(
    parameters: Parameters, state: Floats, shifts: Floats, key: int
) -> Iterator[Floats]:
    """Draw the SV model's errors on each day in turn, from a column of `state` for each path."""
    sampler, count = Sampler.of(parameters, 0), state.shape[1]
    shocks, spare = np.empty((3, count)), np.empty(count)
    themselves = np.arange(count, dtype=np.uint32)
    for day, shift in enumerate(shifts):
        fill_normal(subkey(key, day), shocks.reshape(-1))
        zeta, eta, mixing = shocks
        u = parameters.law.from_symmetric(errors_from(sampler, zeta, mixing, spare))
        yield parameters.sigy * np.exp((state[0] + shift) / 2) * u
        advance_draws(sampler.dynamics, themselves, zeta, eta, state, spare)
        if parameters.jumps:
            add_jumps(parameters.jumps, subkey(key, -2 - day), state[0])


class FutureReturns(NamedTuple):
    """The joint law of an SV model's returns on the days after its data."""

    parameters: Parameters
    start: NormalMixture  # the law of the state on the first day
    ar: tuple[float, ...]  # of the mean
    # One value for each day ahead.
    means: Floats
    shifts: Floats
    w: Floats
    P: Floats

    def paths(self, count: int, key: int) -> Iterator[Floats]:
        """Draw the return on each day in turn."""
        state, earlier = self.start.draws(count, subkey(key, -1)), [np.zeros(count)] * len(self.ar)
        paths = error_paths(self.parameters, state, self.shifts, key)
        for mean, errors in zip(self.means, paths, strict=True):
            errors += sum(a * lagged for a, lagged in zip(self.ar, earlier, strict=True))
            yield mean + errors
            earlier = [errors, *earlier][: len(self.ar)]

    def exact_days(self, cumulative: bool) -> PredictiveDistribution:
        """Return the law of each of the first days that needs no simulation."""
        days = 1 if cumulative or self.ar or self.parameters.jumps else len(self.means)
        errors = ScaleMixtures.lognormal(
            self.parameters, (self.w + self.shifts)[:days], self.P[:days]
        )
        if self.start.covariance[0, 0] == 0:  # the first day's w is on nodes, and is not normal
            scales = self.parameters.sigy * np.exp((self.start.means[0] + self.shifts[0]) / 2)
            later = errors.dates(np.arange(days) > 0)
            weights = np.append(self.start.weights, later.weights)
            counts = np.append(len(scales), later.counts)
            errors = ScaleMixtures(later.law, np.append(scales, later.scales), weights, counts)
        return PredictiveDistribution(self.means[:days], errors)


class PooledFutureReturns(NamedTuple):
    """An even mixture of such laws, with one for each of some draws of the parameters."""

    members: tuple[FutureReturns, ...]

    def paths(self, count: int, key: int) -> Iterator[Floats]:
        shares = np.bincount((np.arange(count) + key % 2**32) % len(self.members))
        own = [self.members[i].paths(int(n), subkey(key, i)) for i, n in enumerate(shares) if n]
        return map(np.concatenate, zip(*own, strict=True))


def risk_by_day(
    future: FutureReturns | PooledFutureReturns,
    position: Position,
    alphas: Sequence[float],
    days: Sequence[int],
    cumulative: bool,
    key: int,
    progress: bool = True,
    fewest: int = FEWEST_PATHS,
) -> Floats:
    """Return the value at risk and shortfall on the rising `days`, from 1: alphas × 2 × days."""
    parts, exact_days = [], 0
    if isinstance(future, FutureReturns):
        exact = future.exact_days(cumulative).dates(slice(days[-1]))
        exact_days = len(exact.mean)
        losses = np.array([position.risk(exact, alpha) for alpha in alphas])
        parts.append(losses[:, :, [day - 1 for day in days if day <= exact_days]])
    if later := {day for day in days if day > exact_days}:
        count = path_count(fewest, min(alphas))
        first = future if isinstance(future, FutureReturns) else future.members[0]
        rows = len(first.parameters.phi) + len(first.ar) + 8
        check_table_size("The simulated paths", rows, count, "Give a larger alpha.")
        draws = islice(future.paths(count, key), days[-1])
        with progress_bar(days[-1], "days", progress) as advance:
            for day, returns in enumerate(
                accumulate(draws, position.total) if cumulative else draws, 1
            ):
                if day in later:
                    law = PredictiveDistribution(np.zeros(1), Draws.of(returns[None].copy()))
                    parts.append(np.array([position.risk(law, alpha) for alpha in alphas]))
                advance(1)
    return np.concatenate(parts, axis=2)
