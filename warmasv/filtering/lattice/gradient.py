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
from warmasv.filtering.lattice.step import Chain, Tape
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
_FEW_MISSING = 0.05  # the share of the dates that may lack a measure, for a warm-up to rely on it


class Gradient(NamedTuple):
    terms: Floats  # as from `likelihood_terms`
    by_name: dict[str, float]  # in the parameters of the state, the law and the measure
    by_date: Floats  # as from `ObservationScore.by_date`


class _Sweeps(NamedTuple):
    """This is what a forward and a backward pass leave."""

    terms: Floats
    grad: Derivatives


def gradient(
    parameters: Parameters, obs: ObservationModel, lattice: Lattice, threads: int = 1
) -> Gradient | None:
    """Return the gradient, or None if the lattice fails. `obs` must have derivatives."""
    chain, start = (
        Chain.of(parameters, obs, lattice),
        PredictedState.stationary(parameters, lattice),
    )
    warm_up = dates_to_forget(parameters, noise=_noise_variance(obs))
    found = _in_pieces(chain, start, warm_up, threads) or _sweeps(chain, start, 0)
    if found is None:
        return None
    terms, grad = found
    named = grad.score.by_name(obs, parameters) | _grad_dynamics(parameters, chain, start, grad)
    if len(lattice.factor_scores) > 1:
        for name in (law := parameters.law.symmetric).shape:
            above, below, distance = shape_neighbours(law, name)
            factors = [side.symmetric.factor_at(lattice.factor_scores) for side in (above, below)]
            change = float(grad.shocks @ (factors[0] - factors[1])) / distance
            named[name] += parameters.sigv * chain.dynamics.rho * change
    return Gradient(terms, named, grad.score.by_date(obs))


def dates_to_forget(
    parameters: Parameters, left: float = _FORGOTTEN / 1000, noise: float = _NOISE_VARIANCE
) -> int:
    """Count the dates until a filter's start has the weight `left`, by a like Kalman filter."""
    phi = parameters.phi
    root = abs(phi[0]) if len(phi) == 1 else np.abs(np.roots([1, *-phi])).max()
    signal = parameters.stationary_variance * (1 - root**2) / noise
    half = (1 + root**2 + signal) / 2
    kept = root / (half + math.sqrt(half**2 - root**2))
    return math.ceil(math.log(left) / math.log(min(max(kept, 0.5), 1 - 1e-9)))


def _noise_variance(obs: ObservationModel) -> float:
    """Return the variance of a normal reading of w that tells no more than a date's data."""
    if len(obs.log_measures) and np.isnan(obs.log_measures).mean() < _FEW_MISSING:
        return min(_NOISE_VARIANCE, 4 * obs.measure.sd**2 / max(obs.measure.slope**2, 1e-9))
    return _NOISE_VARIANCE


def _in_pieces(chain: Chain, start: PredictedState, warm_up: int, threads: int) -> _Sweeps | None:
    """Sweep pieces on threads. Return None if the series is too short, or they do not join up."""
    T = len(chain.obs.residuals)
    count = min(max(2, T // _DATES_IN_A_PIECE), _MOST_PIECES)
    if max(_SHORTEST_TO_CUT, 4 * count * warm_up) > T:
        return None
    ends = [warm_up + (T - warm_up) * k // count for k in range(count + 1)]
    spans = [(first - warm_up, stop) for first, stop in itertools.pairwise(ends)]

    def run(span: tuple[int, int]) -> _Sweeps | None:
        section = chain._replace(obs=chain.obs.section(*span))
        return _sweeps(section, start, warm_up * (span[0] > 0))

    earliest, *later = parallel_map(run, spans, threads)
    if earliest is None:
        return None
    # The first date's law counts in the earliest piece alone, since the others forget it.
    terms, grad = np.empty((2, T)), earliest.grad._replace(score=ObservationScore.zero(chain.obs))
    terms[:, : ends[1]] = earliest.terms
    grad.score.add(earliest.grad.score, 0)
    for (first, stop), piece in zip(spans[1:], later, strict=True):
        if piece is None or not _agree(terms[:, : first + warm_up], piece.terms[:, :warm_up]):
            return None
        terms[:, first + warm_up : stop] = piece.terms[:, warm_up:]
        grad.add(piece.grad, first)
    return _Sweeps(terms, grad)


def _agree(ours: Floats, theirs: Floats) -> bool:
    """Tell whether two filters end on the same terms."""
    ours, theirs = ours[:, -_CHECKED_DATES:], theirs[:, -_CHECKED_DATES:]
    has_data = np.abs(ours).max() > 0.01  # over gaps, any two filters agree
    return bool(has_data and np.abs(ours - theirs).max() < _FORGOTTEN)


def _sweeps(chain: Chain, prior: PredictedState, uncounted: int) -> _Sweeps | None:
    sweep, kept = ForwardPass(chain, prior), 0
    stretches = list[Tape | tuple[PredictedState, int]]()
    for tape in sweep.tapes(prior, len(sweep.log_densities)):
        kept += tape.predicted.size + tape.filtered.size + tape.after_return.size + tape.links.size
        start, prior = prior, PredictedState.after(tape)
        stretches.append(tape if kept <= _NUMBERS_KEPT else (start, prior.date))
    if not math.isfinite(sweep.log_densities[-1]):
        return None
    grad = Derivatives.zero(sweep.work, ObservationScore.zero(chain.obs, uncounted))
    for stretch in reversed(stretches):
        for tape in reversed([stretch] if isinstance(stretch, Tape) else [*sweep.tapes(*stretch)]):
            stop_if_abandoned()
            backward_pass(chain, tape, sweep.work, grad, np.empty(0))
    return _Sweeps(sweep.terms, grad)


def _grad_dynamics(
    parameters: Parameters, chain: Chain, start: PredictedState, grad: Derivatives
) -> dict[str, float]:
    _, _, sigv, rho = chain.dynamics
    grad_effect, (grad_unseen, grad_seen) = grad.shocks @ chain.factors, grad.variances.tolist()
    grad_phi, grad_variance = _grad_initial_law(parameters, chain.lattice, start, grad)
    grad_variance += grad_unseen + grad_seen * (1 - rho**2)
    return {f"phi_{j + 1}": value for j, value in enumerate((grad.phi + grad_phi).tolist())} | {
        "sigma_v": rho * grad_effect + 2 * sigv * grad_variance,
        "rho": sigv * grad_effect - 2 * rho * sigv**2 * grad_seen,
    }


def _grad_initial_law(
    parameters: Parameters, lattice: Lattice, start: PredictedState, grad: Derivatives
) -> tuple[Floats, float]:
    """Differentiate in φ and σ_v² through the first date's law, and so w's covariances γ."""
    phi, (_, first, rows, _), shared = parameters.phi, start, grad.lag_covariance
    p, (r, kappa) = len(phi), autocorrelations(phi, 0)
    variance, slopes = parameters.sigv**2 / kappa, r[1:p]
    w = lattice.nodes(first, rows.shape[1])
    grad_rows = grad.prior[:, MARGIN : MARGIN + len(w)]
    grad_variance = float((grad_rows[0] * rows[0]) @ (w**2 / variance - 1)) / (2 * variance)
    if p == 1:  # the same as below, in a tenth of the time
        return grad_variance * variance * 2 * phi / kappa, grad_variance / kappa

    grad_slopes = grad_rows[1:] @ w - 2 * variance * shared @ slopes
    grad_gamma, distances = np.zeros(p + 1), _distances(p + 1)
    np.add.at(grad_gamma, distances[2:, 2:], shared)
    grad_gamma[1:p] += grad_slopes / variance
    grad_gamma[0] += grad_variance - slopes @ shared @ slopes - grad_slopes @ slopes / variance

    # γ solves Yule and Walker's equations, γ_k − Σ φ_j γ_|k−j| = σ_v² [k = 0].
    equations = np.eye(p + 1)
    np.subtract.at(equations, (np.arange(p + 1)[:, None], distances[:, 1:]), phi)
    multipliers = np.linalg.solve(equations.T, grad_gamma)
    return variance * multipliers @ r[distances[:, 1:]], float(multipliers[0])


def _distances(size: int) -> Ints:
    return np.asarray(np.abs(np.arange(size)[:, None] - np.arange(size)))
