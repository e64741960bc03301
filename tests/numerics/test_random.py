import numpy as np
import pytest
from scipy import stats

from warmasv.numerics.random import fill_normal, key_from, subkey, uniform

N = 2_000_000


def normals(key, n=N):
    out = np.empty(n)
    fill_normal(key, out)
    return out


def test_moments_and_distribution():
    z = normals(key_from(1))
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)]:
        assert abs(np.mean(z**power) - mean) < 4 * np.sqrt(variance / N)
    assert stats.kstest(z, "norm").pvalue > 1e-3


@pytest.mark.parametrize("cut", [2, 3, 4, 4.5])
def test_tails(cut):
    z = normals(key_from(2), 10 * N)
    expected = len(z) * stats.norm.sf(cut)
    for count in (np.sum(z > cut), np.sum(z < -cut)):
        assert abs(count - expected) < 4 * np.sqrt(expected)


def test_no_serial_or_cross_stream_correlation():
    key = key_from(3)
    z = normals(subkey(key, 0))
    others = [np.roll(z, lag) for lag in (1, 2, 3, 16)] + [normals(subkey(key, k)) for k in (1, 2)]
    for other in others:
        assert abs(np.corrcoef(z, other)[0, 1]) < 4 / np.sqrt(N)
        assert abs(np.corrcoef(z**2, other**2)[0, 1]) < 4 / np.sqrt(N)


def test_first_draws_of_many_substreams_are_uniform():
    draws = [uniform(subkey(7, k), 0) for k in range(20_000)]
    assert stats.kstest(draws, "uniform").pvalue > 1e-3


def test_a_longer_stream_starts_the_same():
    np.testing.assert_array_equal(normals(5, 1001), normals(5, 4000)[:1001])


def test_seeds():
    assert key_from(4) == key_from(np.random.default_rng(4)) != key_from(5)
    assert key_from(None) != key_from(None)
    with pytest.raises(ValueError, match="not a seed"):
        key_from(-1)
