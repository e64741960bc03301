"""This module steps the lags of w at p ≥ 2, taken as normal given w, and differentiates that.

Each node has a mean for the lags, and all nodes share one covariance. Lag k of the next state is
lag k − 1 of this one, regressed on the next w. Row k of a table of states is lag k, and row 0 is w.
"""

from warmasv.numerics.jit import Floats, inline_loop
from warmasv.numerics.lanes import LANES, Lanes, add_to, filled, if_less, load, store, sum_of

NO_PROBABILITY = 1e-300


@inline_loop
def regress(phi: Floats, covariance: Floats, own_variance: float, gains: Floats) -> float:
    """Return Var w′ given a node. gains[k] becomes the slope of the next lag k on w′."""
    from_lags = gains[0] = gains[1] = 0.0
    for a in range(len(covariance)):
        gains[a + 2] = 0.0
        for b in range(len(covariance)):
            gains[a + 2] += covariance[a, b] * phi[b + 1]
        from_lags += phi[a + 1] * gains[a + 2]
    variance = own_variance + max(from_lags, 0.0)
    for a in range(len(covariance)):
        gains[a + 2] /= variance
    return variance


@inline_loop
def pull_back_regress(
    phi: Floats,
    covariance: Floats,
    variance: float,
    gains: Floats,
    grad_variance: float,
    grad_gains: Floats,
    grad_phi: Floats,
    grad_covariance: Floats,
) -> float:
    """Add to `grad_phi` and `grad_covariance`, and return the derivative in `own_variance`."""
    from_lags = 0.0
    for a in range(len(covariance)):
        grad_variance -= grad_gains[a + 2] * gains[a + 2] / variance
        from_lags += phi[a + 1] * gains[a + 2]
    grad_from_lags = grad_variance if from_lags >= 0 else 0.0
    for a in range(len(covariance)):
        grad_phi[a + 1] += grad_from_lags * gains[a + 2] * variance
        grad_product = grad_gains[a + 2] / variance + grad_from_lags * phi[a + 1]
        for b in range(len(covariance)):
            grad_phi[b + 1] += grad_product * covariance[a, b]
            grad_covariance[a, b] += grad_product * phi[b + 1] / 2
            grad_covariance[b, a] += grad_product * phi[b + 1] / 2
    return grad_variance


@inline_loop
def to_means(prior: Floats, at: int, w: Lanes, gains: Floats) -> None:
    """Turn what eight nodes have gathered of each lag into its mean there."""
    probability = load(prior[0], at)
    for k in range(1, len(prior)):
        mean = load(prior[k], at) / probability + gains[k] * w
        store(prior[k], at, if_less(NO_PROBABILITY, probability, mean, w))


@inline_loop
def pull_back_means(
    prior: Floats, at: int, w: Lanes, gains: Floats, grad_prior: Floats, j: int, grad_gains: Floats
) -> None:
    """Reverse `to_means`, in place in the columns of `grad_prior` from j on."""
    probability = load(prior[0], at)
    for k in range(1, len(prior)):
        grad_mean = load(grad_prior[k], j)
        grad_gathered = if_less(NO_PROBABILITY, probability, grad_mean / probability, 0.0)
        grad_gains[k] += sum_of(grad_mean * w)
        add_to(grad_prior[0], j, grad_gathered * (gains[k] * w - load(prior[k], at)))
        store(grad_prior[k], j, grad_gathered)


@inline_loop
def _centre(weights: Floats, rows: Floats, at: int, count: int, centres: Floats) -> None:
    for a in range(len(centres)):
        total = filled(0.0)
        for i in range(0, count, LANES):
            total += load(weights, i) * load(rows[a], at + i)
        centres[a] = sum_of(total)


@inline_loop
def add_covariance(
    sign: float, weights: Floats, rows: Floats, at: int, count: int, centres: Floats, out: Floats
) -> None:
    """Add `sign` times the covariance of the first rows, over `count` columns from `at` on."""
    _centre(weights, rows, at, count, centres)
    for a in range(len(out)):
        for b in range(a + 1):
            total = filled(0.0)
            for i in range(0, count, LANES):
                deviation = load(rows[a], at + i) - centres[a]
                total += load(weights, i) * deviation * (load(rows[b], at + i) - centres[b])
            out[b, a] = out[a, b] = out[a, b] + sign * sum_of(total)


@inline_loop
def pull_back_covariance(
    sign: float,
    weights: Floats,
    rows: Floats,
    at: int,
    count: int,
    centres: Floats,
    grad_covariance: Floats,
    grad_weights: Floats,
    grad_rows: Floats,
    j: int,
) -> None:
    """Reverse `add_covariance`, and add to the derivatives from column j on."""
    _centre(weights, rows, at, count, centres)
    for i in range(0, count, LANES):
        for a in range(len(centres)):
            pull = filled(0.0)
            for b in range(len(centres)):
                pull += sign * grad_covariance[a, b] * (load(rows[b], at + i) - centres[b])
            add_to(grad_weights, j + i, pull * (load(rows[a], at + i) - centres[a]))
            add_to(grad_rows[a], j + i, 2 * pull * load(weights, i))


@inline_loop
def shift(covariance: Floats, by: int, out: Floats) -> None:
    """Move a covariance `by` places down its diagonal, with zeros for what comes in.

    In place, it can only move up.
    """
    size = len(out)
    for a in range(size):
        for b in range(size):
            inside = 0 <= a - by < size and 0 <= b - by < size
            out[a, b] = covariance[a - by, b - by] if inside else 0.0
