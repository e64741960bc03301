import numpy as np
import pytest
from scipy import stats

from warmasv.numerics.noise import fill_noise
from warmasv.numerics.random import fill_normal, key_from, subkey, uniform

N = 2_000_000


def doubles(key, n=N):
    out = np.empty(n)
    fill_normal(key, out)
    return out


def singles(key, n=N):
    out = np.empty(n)
    fill_noise(key, out, np.empty(n + 1))
    return out


@pytest.fixture(params=[doubles, singles])
def normals(request):
    return request.param


def test_moments_and_distribution(normals):
    z = normals(key_from(1))
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)]:
        assert abs(np.mean(z**power) - mean) < 4 * np.sqrt(variance / N)
    assert stats.kstest(z, "norm").pvalue > 1e-3


@pytest.mark.parametrize("cut", [2, 3, 4, 4.5])
def test_tails(normals, cut):
    z = normals(key_from(2), 10 * N)
    expected = len(z) * stats.norm.sf(cut)
    for count in (np.sum(z > cut), np.sum(z < -cut)):
        assert abs(count - expected) < 4 * np.sqrt(expected)


def test_no_serial_or_cross_stream_correlation(normals):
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
    np.testing.assert_array_equal(doubles(5, 1001), doubles(5, 4000)[:1001])


def test_single_precision_is_box_muller_on_the_streams_bits():
    bits = np.array([subkey(6, i) for i in range(50_000)]).view(np.int32)
    for_radii, for_angles = bits.reshape(2, -1)
    radii = np.sqrt(-2 * np.log(((for_radii & 0x7FFFFFFF) + 0.5) / 2**31))
    points = np.copysign(radii, for_angles) * np.exp(1j * (for_angles << 1) * np.pi / 2**32)
    errors = singles(6, 99_999) - np.append(points.real, points.imag)[:-1]
    assert np.all(np.abs(errors) < 1e-5 + 1e-7 / np.tile(radii, 2)[:-1])


def test_the_two_draws_of_a_pair_are_independent():
    first, second = singles(key_from(8)).reshape(2, -1)
    cells = np.histogram2d(stats.norm.cdf(first), stats.norm.cdf(second), 30, [(0, 1)] * 2)[0]
    assert stats.chisquare(cells.ravel()).pvalue > 1e-3


def test_seeds():
    assert key_from(4) == key_from(np.random.default_rng(4)) != key_from(5)
    assert key_from(None) != key_from(None)
    with pytest.raises(ValueError, match="not a seed"):
        key_from(-1)
