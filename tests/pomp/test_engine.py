"""The swarm's blocks, and the threads that share them."""

import numpy as np
import pandas as pd
import pytest

from tests.pomp import linear
from warmasv import pomp
from warmasv.numerics.particles import exponentiate
from warmasv.pomp.swarm import Swarm, allocate_offspring, fill_vacancies, select, table_of


def resampled(log_weights, offset):
    count = len(log_weights)
    swarm = Swarm.of(np.arange(count)[None] * [[1.0], [-1.0], [0.5]], 2, divisible=True)
    tables = [table_of(swarm.cells, swarm.edges, block) for block in range(len(swarm.sums))]
    swarm.weights[:] = log_weights
    for sums, weights in zip(swarm.sums, np.split(swarm.weights, swarm.edges[1:-1]), strict=True):
        sums[:3] = exponentiate(weights)
    positions = np.empty(len(tables) + 1, np.int64)
    figures = allocate_offspring(swarm, offset, positions)
    for block, table in enumerate(tables):
        select(swarm, block, table, positions, np.empty(count + 1, np.uint32))
    for block, table in enumerate(tables):
        fill_vacancies(swarm, block, table)
    return swarm.table(), figures


@pytest.mark.parametrize("count", [2, 799, 801, 2000, 33_333])
@pytest.mark.parametrize("shape", ["even", "uneven", "sloping", "one left", "half impossible"])
@pytest.mark.parametrize("offset", [1e-6, 0.3, 1 - 1e-6])
def test_resampling_in_blocks_is_systematic_over_the_whole_swarm(count, shape, offset):
    noise, numbers = np.random.default_rng(4).normal(size=count), np.arange(count)
    logs = {
        "even": 0.1 * noise,
        "uneven": 4 * noise,
        "sloping": noise + 6 * np.sin(9 * numbers / count),
        "one left": np.where(numbers == count // 3, -900.0, np.nan),
        "half impossible": np.where(numbers < count // 2, -np.inf, noise),
    }[shape]
    table, figures = resampled(logs, offset)
    weights = np.nan_to_num(np.exp(logs - np.nanmax(logs)))
    expected = np.searchsorted(weights.cumsum() / weights.sum(), (numbers + 1 - offset) / count)
    np.testing.assert_array_equal(np.sort(table[0]), expected)
    np.testing.assert_array_equal(table[1:], [-table[0], numbers / 2])
    assert figures == pytest.approx(
        (np.nanmax(logs) + np.log(weights.mean()), weights.sum() ** 2 / np.sum(weights**2))
    )


@pytest.mark.parametrize("n_jobs", [2, 3, 8])
def test_one_run_on_many_threads_is_that_on_one(n_jobs):
    model = linear.model()
    alone, shared = (pomp.pfilter(model, linear.TRUTH, 7001, 1, 1, n_jobs=n) for n in (1, n_jobs))
    np.testing.assert_array_equal(shared.cond_loglik, alone.cond_loglik)
    alone, shared = (pomp.mif(model, linear.TRUTH, 3500, 3, seed=1, n_jobs=n) for n in (1, n_jobs))
    pd.testing.assert_frame_equal(shared.trace, alone.trace, check_exact=True)


def test_a_piece_that_reads_across_particles_sees_them_all():
    def counts_particles(state, params, y, out):
        out[:] = len(out)

    assert linear.model()._divisible
    model = linear.model(log_density=counts_particles)
    np.testing.assert_allclose(pomp.pfilter(model, linear.TRUTH, 5000).cond_loglik, 5000)
