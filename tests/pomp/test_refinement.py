import numpy as np

from warmasv.pomp.multistart.refinement import refine_estimate


def test_it_follows_a_narrow_ridge_through_noise_and_failures():
    generator = np.random.default_rng(1)
    covariance = np.array([[1, 0.99, 0], [0.99, 1, 0], [0, 0, 1e-4]])

    def exact(points):
        return -np.sum(points @ np.linalg.inv(covariance) * points, axis=-1) / 2

    def noisy(points, _):
        values = exact(points) + generator.normal(size=len(points))
        return np.where(generator.random(len(points)) < 0.05, -np.inf, values)

    iterates, start = generator.multivariate_normal(np.zeros(3), covariance, 100).T, np.r_[4, 4, 0]
    assert exact(start) < -8
    assert exact(refine_estimate(start, iterates, noisy, 20, generator)) > -0.3
