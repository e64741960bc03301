"""This module simulates the replicates behind every Monte Carlo test and standard error.

Draw k is a fixed function of the key and k, whatever the parameters are, and the first N valid
draws count. So a result depends neither on the number of threads nor on how the work is cut up.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warmasv.model.simulation import Sampler, draw_shocks, hidden_series
from warmasv.numerics.elementary import rough_exp
from warmasv.numerics.jit import Floats, Ints, Mask, kernel
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import parallel_map, stop_if_abandoned

DRAWS_PER_REPLICATE = 20  # the patience with a model whose replicates are invalid
_BANK_SIZE = 8_000_000  # numbers: 64 MB
_STEPS_PER_TASK = 2_000_000  # between chances for Ctrl-C
_STEPS_WORTH_A_THREAD = 20_000
_NO_BANK = np.empty((0, 0, 0))


class TooFewReplicatesError(ValueError):
    pass


class Source(NamedTuple):
    """This yields series of length T from one model. `bank` may hold the first draws' shocks."""

    sampler: Sampler
    T: int
    key: int
    bank: Floats = _NO_BANK

    def with_bank(self, draws: int, threads: int) -> "Source":
        """Keep as many shocks as a fixed budget allows, for use at many parameter values."""
        steps = self.sampler.burnin + self.T
        bank = np.empty((min(draws, _BANK_SIZE // (3 * steps)), 3, steps))
        parts = np.array_split(np.arange(len(bank)), threads)
        parallel_map(lambda numbers: _fill_bank(self, numbers, bank), parts, threads)
        return self._replace(bank=bank)


class Replicates(NamedTuple):
    values: Floats  # one row for each
    redraws: int


# Scores the draws from the given number on, one to a row. An invalid draw gets a NaN.
Scorer = Callable[[Source, int, Floats], None]


@kernel
def _fill_bank(source: Source, numbers: Ints, bank: Floats) -> None:
    for k in numbers:
        draw_shocks(source.sampler, subkey(source.key, k), bank[k])


@kernel
def workspace(source: Source) -> Floats:
    return np.empty((2, 3, source.sampler.burnin + source.T))


@kernel
def draw(source: Source, k: int, work: Floats) -> Floats:
    """Simulate the returns of draw k, as a view of the workspace."""
    sampler = source.sampler
    if k < len(source.bank):
        shocks = source.bank[k]
    else:
        shocks = work[1]
        draw_shocks(sampler, subkey(source.key, k), shocks)
    (w, u), y = hidden_series(sampler, shocks, work[0]), work[0, 2, : source.T]
    for t in range(len(y)):
        y[t] = sampler.dynamics.sigy * rough_exp(w[t] / 2) * u[t]
    return y


def first_valid(
    source: Source,
    score: Scorer,
    needed: int,
    columns: int,
    threads: int,
    on_progress: Callable[[int], object] = lambda count: None,
    most_per_task: int = 10_000,
) -> Replicates:
    steps = source.sampler.burnin + source.T

    def run(numbers: range) -> tuple[Floats, Mask]:
        stop_if_abandoned()
        rows = np.empty((len(numbers), columns))
        score(source, numbers.start, rows)
        is_valid = np.asarray(np.isfinite(rows).all(axis=1))
        on_progress(int(np.count_nonzero(is_valid)))
        return rows, is_valid

    kept: list[Floats] = []
    drawn = found = 0
    while drawn < DRAWS_PER_REPLICATE * needed:
        missing = needed - found
        count = math.ceil(missing * max(drawn, 1) / max(found, 1))
        count = min(count, 4 * needed, DRAWS_PER_REPLICATE * needed - drawn)
        size = max(math.ceil(count / threads), _STEPS_WORTH_A_THREAD // steps)
        size = max(1, min(size, _STEPS_PER_TASK // steps, most_per_task))
        numbers = range(drawn, drawn + count)
        tasks = [numbers[start : start + size] for start in range(0, count, size)]
        rows, is_valid = map(np.concatenate, zip(*parallel_map(run, tasks, threads), strict=True))
        valid = is_valid.nonzero()[0][:missing]
        kept.append(rows[valid])
        if len(valid) == missing:
            return Replicates(np.concatenate(kept), drawn + int(valid[-1]) + 1 - needed)
        drawn, found = drawn + count, found + len(valid)
    raise TooFewReplicatesError(
        f"Only {found:,} of {drawn:,} series simulated from this model gave a valid fit, and "
        f"{needed:,} are needed. Try a lower order or a longer series, or in closed form a larger "
        'J or J="auto".'
    )
