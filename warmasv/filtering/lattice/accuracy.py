"""This module finds how fine a lattice the data need, and warns when none will do."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.exceptions import AccuracyWarning, SVWarning
from warmasv.filtering.lattice.forward import likelihood_terms
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.filtering.observation import ObservationModel
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.numerics.threads import parallel_map

_AGREEMENT = 1e-3  # in the log-likelihood, between one precision and the next


class Refined(NamedTuple):
    sufficient: int  # the first of PRECISIONS that the next one confirmed
    lattice: Lattice  # that next one
    terms: Floats  # on it, as from `likelihood_terms`
    objective: float
    error: float  # the distance between their objectives

    @property
    def log_densities(self) -> Floats:
        return self.terms[0, :]

    @property
    def accurate(self) -> bool:
        return self.error <= _AGREEMENT * max(1, len(self.log_densities) / 5000)


def refine(
    parameters: Parameters, obs: ObservationModel, level: int = 0, threads: int = 1
) -> Refined:
    """Raise the precision from `level` until the likelihood stops changing."""

    def sweep(level: int) -> tuple[Lattice, Floats, float]:
        lattice = Lattice.automatic(parameters, PRECISIONS[level])
        terms = likelihood_terms(parameters, obs, lattice)
        return lattice, terms, obs.objective(terms)

    (lattice, terms, fine), (_, _, coarse) = parallel_map(sweep, [level + 1, level], threads)
    while True:
        error = abs(fine - coarse) if fine > -math.inf else math.inf
        refined = Refined(level, lattice, terms, fine, error)
        if refined.accurate or level + 2 == len(PRECISIONS):
            return refined
        level, coarse = level + 1, fine
        lattice, terms, fine = sweep(level + 1)


def check_likelihood(terms: Floats) -> None:
    if not np.isfinite(terms[-1]):
        raise ValueError(
            f"The return at position {np.argmin(np.isfinite(terms))} is impossible on the grid at "
            "these parameters. Check sigy against the units of y, and any given grid."
        )


def lattice_warnings(
    refined: Refined, grid: tuple[int, float] | None = None, on_grid: float = 0.0
) -> tuple[SVWarning, ...]:
    """Warn of an inaccurate lattice. `on_grid` is the objective on the user's `grid`, if any."""
    if grid and not abs(error := on_grid - refined.objective) < 0.1:
        return (
            AccuracyWarning(
                f"grid={grid} is too coarse or too narrow: it is off by {error:.2g} in the "
                "log-likelihood. Give more cells or a wider bound, or leave grid out."
            ),
        )
    if refined.accurate:
        return ()
    return (
        AccuracyWarning(
            f"The log-likelihood still moved by {refined.error:.2g} on the finest grid: a return "
            "lies too far out for these parameters. Look for wrong prices and runs of zeros, or "
            "use heavier tails."
        ),
    )
