"""This module computes the log-likelihood of the returns, exactly or with a Monte Carlo error."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.exceptions import AccuracyWarning, SVWarning
from warmasv.filtering.lattice.accuracy import check_likelihood, lattice_warnings, refine
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.particle import particle_filter
from warmasv.model.parameters import Parameters
from warmasv.numerics.particles import log_mean_exp
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import parallel_map, thread_count

_FILTERS = 8
_PARTICLES = 10_000
_KEY = 0  # fixed, so that a fit always reports the same figure


class Likelihood(NamedTuple):
    value: float
    error: float
    of_measure: float
    warnings: tuple[SVWarning, ...]


def log_likelihood(parameters: Parameters, residuals: Observations) -> Likelihood:
    obs = ObservationModel.of(parameters, residuals)
    if len(parameters.phi) == 1:
        refined = refine(parameters, obs)
        check_likelihood(refined.log_densities)
        value, of_measure = refined.terms.sum(axis=1).tolist()
        return Likelihood(value, 0.0, of_measure, lattice_warnings(refined))
    with progress_bar(_FILTERS, "likelihood", True) as advance:

        def run(number: int) -> tuple[float, float]:
            paths, swarm = particle_filter(
                parameters, obs, _PARTICLES, subkey(_KEY, number), smooth=False
            )
            advance(1)
            return paths.log_density.sum(), swarm.log_measure_densities.sum()

        runs, rests = np.array(parallel_map(run, range(_FILTERS), thread_count(None))).T
    value, error = log_mean_exp(runs)
    of_measure = log_mean_exp(runs + rests)[0] - value
    # Filters this far apart miss rare particles, and then they all tend to come out too low.
    if math.isfinite(error) and np.ptp(runs) < 4:
        return Likelihood(value, error, of_measure, ())
    warning = AccuracyWarning(
        f"The particle filters behind loglik range from {runs.min():.1f} to {runs.max():.1f}, so "
        'it is imprecise and probably too low. Use filter_svp(fit, "particle") with a large M.'
    )
    return Likelihood(value, error, of_measure, (warning,))
