"""This module computes the log-likelihood's terms, and the gradient of their weighted sum.

A filter forgets how it started. So a long series is cut into pieces for separate threads, each with
a warm-up that does not count, and the end of each warm-up is checked against the piece before.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.lattice.backward import Derivatives, backward_pass
from warmasv.filtering.lattice.forward import ForwardPass, PredictedState
from warmasv.filtering.lattice.moves import MARGIN
from warmasv.filtering.lattice.nodes import Lattice
from warmasv.filtering.lattice.step import Tape
from warmasv.filtering.law_table import shape_neighbours
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.score import ObservationScore
from warmasv.model.autoregression import autocorrelations
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, Ints
from warmasv.numerics.threads import parallel_map, stop_if_abandoned

_NUMBERS_KEPT = 4_000_000  # 32 MB of tapes. Later ones are run again from their first date.
_FORGOTTEN = 1e-5  # in a date's log density
_CHECKED_DATES = 8
_DATES_IN_A_PIECE = 5000
_SHORTEST_TO_CUT = 1000
_MOST_PIECES = 32
_NOISE_VARIANCE = 4.0  # a return tells at least as much about w as a normal reading with this


class Gradient(NamedTuple):
    terms: Floats  # as from `likelihood_terms`
    by_name: dict[str, float]  # in the parameters of the state, the law and the measure
    by_date: Floats  # as from `ObservationScore.by_date`


def gradient(
    parameters: Parameters, obs: ObservationModel, lattice: Lattice, threads: int = 1
) -> Gradient | None:
    """Return the gradient, or None if the lattice fails. `obs` must have derivatives."""
    T, warm_up = len(obs.residuals), dates_to_forget(parameters)
    count = min(max(2, T // _DATES_IN_A_PIECE), _MOST_PIECES)
    if max(_SHORTEST_TO_CUT, 4 * count * warm_up) > T:
        return _serial_gradient(parameters, obs, lattice, 0)
    ends = np.linspace(warm_up, T, count + 1).astype(int).tolist()
    spans = [(start - warm_up, stop) for start, stop in itertools.pairwise(ends)]

    def run(span: tuple[int, int]) -> Gradient | None:
        return _serial_gradient(parameters, obs.section(*span), lattice, warm_up * (span[0] > 0))

    joined = Gradient(np.empty((2, T)), {}, np.zeros((3, T)))
    for (start, stop), piece in zip(spans, parallel_map(run, spans, threads), strict=True):
        own = start + warm_up * (start > 0)
        if piece is None or (start and not _agree(joined, own, piece, warm_up)):
            return _serial_gradient(parameters, obs, lattice, 0)
        joined.terms[:, own:stop] = piece.terms[:, own - start :]
        joined.by_date[:, start:stop] += piece.by_date
        for name, value in piece.by_name.items():
            joined.by_name[name] = joined.by_name.get(name, 0.0) + value
    return joined


def dates_to_forget(parameters: Parameters, left: float = _FORGOTTEN / 1000) -> int:
    """Count the dates until a filter's start has the weight `left`, by a like Kalman filter."""
    phi = parameters.phi
    root = abs(phi[0]) if len(phi) == 1 else np.abs(np.roots([1, *-phi])).max()
    signal = parameters.stationary_variance * (1 - root**2) / _NOISE_VARIANCE
    half = (1 + root**2 + signal) / 2
    kept = root / (half + math.sqrt(half**2 - root**2))
    return math.ceil(math.log(left) / math.log(min(max(kept, 0.5), 1 - 1e-9)))


def _agree(first: Gradient, first_stop: int, second: Gradient, second_stop: int) -> bool:
    ours = first.terms[:, first_stop - _CHECKED_DATES : first_stop]
    theirs = second.terms[:, second_stop - _CHECKED_DATES : second_stop]
    has_data = np.abs(ours).max() > 0.01  # over gaps, any two filters agree
    return bool(has_data and np.abs(ours - theirs).max() < _FORGOTTEN)


def _serial_gradient(
    parameters: Parameters, obs: ObservationModel, lattice: Lattice, uncounted: int
) -> Gradient | None:
    sweep, kept = ForwardPass(parameters, obs, lattice), 0
    prior, stretches = sweep.start, list[Tape | tuple[PredictedState, int]]()
    for tape in sweep.tapes(prior, len(sweep.log_densities)):
        kept += tape.predicted.size + tape.filtered.size + tape.after_return.size + tape.links.size
        start, prior = prior, PredictedState.after(tape)
        stretches.append(tape if kept <= _NUMBERS_KEPT else (start, prior.date))
    if not math.isfinite(sweep.log_densities[-1]):
        return None
    grad = Derivatives.zero(sweep.work, ObservationScore.zero(obs, uncounted))
    for stretch in reversed(stretches):
        for tape in reversed([stretch] if isinstance(stretch, Tape) else [*sweep.tapes(*stretch)]):
            stop_if_abandoned()
            backward_pass(sweep.chain, tape, sweep.work, grad, np.empty(0))
    named = grad.score.by_name(obs, parameters) | _grad_dynamics(parameters, sweep, grad, uncounted)
    if parameters.rho is not None and len(lattice.factor_scores) > 1:
        for name in (law := parameters.law.symmetric).shape:
            above, below, distance = shape_neighbours(law, name)
            factors = [side.symmetric.factor_at(lattice.factor_scores) for side in (above, below)]
            change = float(grad.shocks @ (factors[0] - factors[1])) / distance
            named[name] += parameters.sigv * parameters.rho * change
    return Gradient(sweep.terms, named, grad.score.by_date(obs))


def _grad_dynamics(
    parameters: Parameters, sweep: ForwardPass, grad: Derivatives, warm_up: int
) -> dict[str, float]:
    _, _, sigv, rho = parameters.dynamics
    grad_effect, (grad_unseen, grad_seen) = grad.shocks @ sweep.chain.factors, grad.variances
    # After a warm-up, the first date's law is forgotten.
    grad_phi, grad_variance = (0.0, 0.0) if warm_up else _grad_initial_law(parameters, sweep, grad)
    grad_variance += grad_unseen + grad_seen * (1 - rho**2)
    return {f"phi_{j + 1}": value for j, value in enumerate(grad.phi + grad_phi)} | {
        "sigma_v": rho * grad_effect + 2 * sigv * grad_variance,
        "rho": sigv * grad_effect - 2 * rho * sigv**2 * grad_seen,
    }


def _grad_initial_law(
    parameters: Parameters, sweep: ForwardPass, grad: Derivatives
) -> tuple[Floats, float]:
    """Differentiate in φ and σ_v² through the first date's law, and so w's covariances γ."""
    phi, (_, first, rows, _), shared = parameters.phi, sweep.start, grad.lag_covariance
    p, (r, kappa) = len(phi), autocorrelations(phi, 0)
    variance, slopes = parameters.sigv**2 / kappa, r[1:p]
    w = sweep.chain.lattice.nodes(first, rows.shape[1])
    grad_rows, distances = grad.prior[:, MARGIN : MARGIN + len(w)], _distances(p + 1)

    grad_slopes = grad_rows[1:] @ w - 2 * variance * shared @ slopes
    grad_gamma = np.zeros(p + 1)
    np.add.at(grad_gamma, distances[2:, 2:], shared)
    grad_gamma[1:p] += grad_slopes / variance
    grad_gamma[0] += (grad_rows[0] * rows[0]) @ (w**2 / variance - 1) / (2 * variance)
    grad_gamma[0] -= slopes @ shared @ slopes + grad_slopes @ slopes / variance

    # γ solves Yule and Walker's equations, γ_k − Σ φ_j γ_|k−j| = σ_v² [k = 0].
    equations = np.eye(p + 1)
    np.subtract.at(equations, (np.arange(p + 1)[:, None], distances[:, 1:]), phi)
    multipliers = np.linalg.solve(equations.T, grad_gamma)
    return variance * multipliers @ r[distances[:, 1:]], float(multipliers[0])


def _distances(size: int) -> Ints:
    return np.asarray(np.abs(np.arange(size)[:, None] - np.arange(size)))
