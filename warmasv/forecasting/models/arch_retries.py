"""Fitting one of arch's models, and trying again when its optimizer goes astray.

That optimizer may go downhill, and report success far below the point where it began.
"""

import math
from typing import Any

import numpy as np

from warmasv.numerics.jit import Floats

# α, γ and β. The first is constant variance, which every family contains.
_STARTS = (
    (0.0, 0.0, 0.0),
    (0.05, 0.05, 0.9),
    (0.02, 0.0, 0.97),
    (0.1, 0.1, 0.8),
    (0.2, 0.0, 0.5),
    (0.01, 0.15, 0.9),
)
_SLACK = 1.0  # in log-likelihood: a peak this little below a start is no plain failure


def fit_with_retries(model: Any) -> tuple[Any, str | None]:
    """arch's own result if it is sound, or else the best from other starts; and what is wrong."""
    with np.errstate(all="ignore"):
        results, starts = [_fitted(model, None)], _starts(model)
        floor = max(_loglik(model.fix(start)) for start in starts) - _SLACK
        if _failure(results[0], floor):
            results += [_fitted(model, start) for start in starts]
    best = max(results, key=lambda result: (not _failure(result, floor), _loglik(result)))
    return best, _failure(best, floor)


def _fitted(model: Any, start: Floats | None) -> Any:
    return model.fit(
        disp="off", show_warning=False, starting_values=start, options={"maxiter": 1000}
    )


def _loglik(result: Any) -> float:
    return float(result.loglikelihood) if math.isfinite(result.loglikelihood) else -math.inf


def _failure(result: Any, floor: float) -> str | None:
    if result.convergence_flag:
        return f"arch's optimizer stopped with '{result.optimization_result.message}'"
    if not _loglik(result) > floor:
        return "arch's optimizer ended below the likelihood of a plain guess"
    return None


def _starts(model: Any) -> list[Floats]:
    """Each has the sample's variance in the long run. arch needs a fit before it can give these."""
    from arch.univariate import EGARCH

    of_mean, process = model.starting_values(), model.volatility
    residuals = model.resids(of_mean)
    variance = np.mean(residuals**2)
    of_law = model.distribution.starting_values(residuals / np.sqrt(variance))
    lowest, highest = np.transpose(process.bounds(residuals))
    starts = []
    for alpha, gamma, beta in _STARTS:
        asymmetry = [gamma] * process.o
        if isinstance(process, EGARCH):  # where a fall raises the variance if γ is negative
            of_variance = [(1 - beta) * np.log(variance), alpha, *np.negative(asymmetry), beta]
        else:
            omega = (1 - alpha - sum(asymmetry) / 2 - beta) * variance
            of_variance = [omega, alpha, *asymmetry, beta]
        starts.append(np.concatenate([of_mean, np.clip(of_variance, lowest, highest), of_law]))
    return starts
