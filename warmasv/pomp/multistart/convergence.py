"""This module warns when the end of a search may not be the maximum."""

import math
from collections.abc import Sequence

import numpy as np

from warmasv.exceptions import ConvergenceWarning, SVWarning
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import parallel_map
from warmasv.pomp.filtering import evaluate
from warmasv.pomp.iterated import IteratedFilter
from warmasv.pomp.multistart.local_search import LocalSearch, StartResult
from warmasv.pomp.parameter import to_free

NEAR = 3.0  # in log-likelihood: a start that ends this close to the best confirms it
_HIGHER = 1.5  # a point that is surely this much above the end refutes it
_REMEDY = "Use more starts, iterations or particles."


def unconfirmed_warnings(best: StartResult, others: Sequence[StartResult]) -> tuple[SVWarning, ...]:
    if not others or abs(best.loglik - (second := max(a.loglik for a in others))) < NEAR:
        return ()
    return (
        ConvergenceWarning(
            f"The two best starts ended at {best.loglik:.1f} and {second:.1f}, so the best may not "
            f"be the maximum. {_REMEDY}"
        ),
    )


def better_point_warnings(
    search: LocalSearch, best: StartResult, key: int, threads: int
) -> tuple[SVWarning, ...]:
    """Warn of a better point near the best end, since starts can agree and all fall short."""
    model, budget = search.model, search.budget
    around = IteratedFilter(model, best.values, search.rw_sd, 1)
    end, halfway = around.unconstrained(
        np.array([best.values, best.trace[len(best.trace) // 2, :-1]])
    ).T
    steps = np.array([np.ptp(to_free(p, np.array(p.box))) / 4 or 0.25 for p in around.moving])

    def logliks_after(moves: Floats, stream: int) -> Floats:
        def loglik_after(i: int) -> float:
            point = around.estimate(end + moves[i])
            return evaluate(model, point, budget.particles, 2, subkey(subkey(key, stream), i))[0]

        return np.array(parallel_map(loglik_after, range(len(moves)), threads))

    if not math.isfinite(best.loglik):
        return ()
    # Along each axis; to the top of the parabolas through those; and on as IF2 was going.
    moves = np.vstack([0 * steps, np.diag(steps), -np.diag(steps)])
    found = logliks_after(moves, 0)
    further = np.array([steps * _parabola_tops(found[0], *found[1:].reshape(2, -1)), end - halfway])
    moves, found = np.vstack([moves, further]), np.append(found, logliks_after(further, 1))
    if not found.max() > found[0] + _HIGHER / 2:
        return ()
    point = around.estimate(end + moves[found.argmax()])
    loglik, error = evaluate(model, point, budget.evaluation_particles, budget.reps, key, threads)
    if not loglik > best.loglik + _HIGHER + 2 * math.hypot(error, best.loglik_se):
        return ()
    row = around.rows[np.abs(moves[found.argmax()] / steps).argmax()]
    return (
        ConvergenceWarning(
            f"The search ended at {best.loglik:.1f}, which is not the maximum: a point nearby, "
            f"with {model._names[row]}={point[row]:.3g}, has {loglik:.1f}. {_REMEDY}"
        ),
    )


def _parabola_tops(centre: float, after: Floats, before: Floats) -> Floats:
    """Return the vertex of each parabola, in steps from the centre, and at most two away."""
    with np.errstate(all="ignore"):
        tops = (after - before) / (2 * np.maximum(2 * centre - after - before, 1e-9))
    return np.asarray(np.clip(np.nan_to_num(tops), -2, 2))
