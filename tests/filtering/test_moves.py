"""The banded normal kernel and its derivatives, against dense matrices."""

import numpy as np
import pytest

from warmasv.filtering.lattice import moves
from warmasv.filtering.lattice.nodes import UNBOUNDED, Lattice
from warmasv.numerics.jit import kernel

SOURCES, CUTOFF = 24, 1e-140


@kernel
def there_and_back(positions, masses, normal, window, bands, grad_nodes, out, grad_masses, grad):
    moves.propagate(positions, masses, SOURCES, normal, window, bands, out, 0)
    return moves.pull_back(
        positions, masses, SOURCES, normal, window[0], bands, grad_nodes, grad_masses, grad
    )


@pytest.mark.parametrize("ends", [(-UNBOUNDED, UNBOUNDED), (0.0, 26.0)])
@pytest.mark.parametrize("scatter", [0.1, 2, 12])
@pytest.mark.parametrize("sharpness", [0.05, 1.5, 40, 1000])
def test_shares_and_their_derivatives(sharpness, scatter, ends):
    generator = np.random.default_rng(0)
    positions = np.clip(0.9 * np.arange(SOURCES) + generator.normal(2, scatter, SOURCES), *ends)
    masses = generator.random((2, SOURCES))
    normal = moves.normal_kernel(1 / sharpness, Lattice(0.0, 1.0, *ends, CUTOFF, *np.ones((2, 1))))
    first, count = window = moves.targets(positions, SOURCES, normal)
    values = generator.normal(size=(2, count))
    grad_nodes = np.pad(values, [(0, 0), (moves.MARGIN, moves.MARGIN)])
    out, grad_masses, grad_positions = np.empty((2, count)), masses.copy(), positions.copy()
    bands = moves.Bands.of(SOURCES, count)
    grad_sharpness = there_and_back(
        positions, masses, normal, window, bands, grad_nodes, out, grad_masses, grad_positions
    )

    nodes = first + np.arange(count)
    distances = nodes - positions[:, None]
    shares = np.exp(-sharpness * distances**2 / 2) * (nodes <= ends[1])
    shares /= shares.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(out, masses @ shares, rtol=1e-9, atol=1e-80)
    np.testing.assert_allclose(grad_masses, values @ shares.T, rtol=0, atol=1e-10)
    excess = shares * (masses.T @ values - (masses * grad_masses).sum(axis=0)[:, None])
    expected = sharpness * (excess * distances).sum(axis=1)
    np.testing.assert_allclose(grad_positions, expected, rtol=0, atol=1e-9 * sharpness)
    assert grad_sharpness == pytest.approx(-(excess * distances**2).sum() / 2, abs=1e-8)
    assert not bands.partial_sums[:, moves.MARGIN :].any()
