"""Testing any hypothesis, by local (LMC) or maximized (MMC) Monte Carlo (Dufour 2006)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from warmasv.data.arguments import MAX_REPLICATES, check_table_size, choice, flag, integer
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import BoundaryWarning, DataWarning, SVWarning, warn
from warmasv.inference.conditions import condition_count
from warmasv.inference.hypotheses import Hypothesis
from warmasv.inference.nuisance import Box
from warmasv.inference.result import MonteCarloTest
from warmasv.inference.search import Evaluation, Search, maximize
from warmasv.inference.statistic import Statistic, distance, finish, statistic_replicates
from warmasv.model.laws.classic import GED
from warmasv.model.replicates import Replicates, Source, TooFewReplicatesError, first_valid
from warmasv.model.simulation import Sampler
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from
from warmasv.numerics.threads import thread_count

_FLOOR = 1e-10
_FIT_OPTIONS = ("delta", "w_decay", "log_nu", "sigv_method", "winsorize_eps")
_TEST_OPTIONS = ("bartlett", "amat", "mean", "seed", "n_jobs", "progress")


class Keywords(TypedDict, total=False):
    """The keyword-only arguments of the tests. `lmc_ar` describes them."""

    bartlett: bool
    amat: ArrayLike | str | None
    mean: str | int
    seed: Seed
    n_jobs: int | None
    progress: bool
    delta: float
    w_decay: bool
    log_nu: bool
    sigv_method: str
    winsorize_eps: int | bool
    error_type: str
    rho_type: str
    trunc_lev: bool


class _Observed(NamedTuple):
    """The data's side of a test."""

    fit: SVFit
    statistic: Statistic
    weighting: str
    s0: float
    ranked: float  # s0, or its signed root
    warnings: tuple[SVWarning, ...]


def run_test(
    hypothesis: Hypothesis,
    y: Any,
    J: Any,
    N: Any,
    burnin: Any,
    keywords: Keywords,
    search: Search | None = None,
) -> MonteCarloTest:
    needed, threads = integer("N", N, 1, MAX_REPLICATES), thread_count(keywords.get("n_jobs"))
    observed = _observe(hypothesis, y, J, keywords)
    null = hypothesis.null_model(observed.fit._parameters)
    source = Source(Sampler.of(null, burnin), len(observed.fit.y), key_from(keywords.get("seed")))
    score = partial(statistic_replicates, observed.statistic)
    p_value = partial(_p_value, observed.ranked, hypothesis.direction)
    shown = keywords.get("progress", True)
    par, evaluations = None, 1
    if search is None:
        with progress_bar(needed, "replicates", shown) as advance:
            replicates = first_valid(source, score, needed, 1, threads, advance)
    else:
        box = Box.around(null, search.eps)
        simulate = partial(first_valid, score=score, needed=needed, columns=1)
        evaluate = partial(
            _evaluate, box, source.with_bank(needed + needed // 4), simulate, p_value
        )
        with progress_bar(search.maxit, "candidates", shown) as advance:
            best, evaluations = maximize(evaluate, box, search, source.key, threads, advance)
        if best is None:
            raise TooFewReplicatesError(
                f"None of {evaluations} candidate models gave {needed:,} valid replicates. "
                'Try a lower order, a larger J or J="auto", or a longer series.'
            )
        _, par, replicates = best
    warn(observed.warnings)
    return MonteCarloTest(
        observed.s0,
        observed.ranked if observed.statistic.signed else None,
        replicates.values[:, 0],
        p_value(replicates),
        par,
        evaluations,
        replicates.redraws,
        observed.weighting,
        observed.fit,
        observed.warnings,
        hypothesis,
    )


def _p_value(observed: float, direction: str, replicates: Replicates) -> float:
    draws = replicates.values
    as_extreme = draws <= observed if direction == "less" else draws >= observed
    return (1 + int(np.count_nonzero(as_extreme))) / (len(draws) + 1)


def _evaluate(
    box: Box,
    source: Source,
    simulate: Callable[..., Replicates],
    p_value: Callable[[Replicates], float],
    point: Floats,
    threads: int,
) -> Evaluation | None:
    if (model := box.model_at(point)) is None:
        return None
    if model.law is box.null.law:  # its table is at hand
        sampler = source.sampler._replace(dynamics=model.dynamics)
    else:
        sampler = Sampler.of(model, source.sampler.burnin)
    try:
        replicates = simulate(source._replace(sampler=sampler), threads=threads)
    except TooFewReplicatesError:
        return None
    return Evaluation(p_value(replicates), point, replicates)


def _observe(hypothesis: Hypothesis, y: Any, J: Any, keywords: Keywords) -> _Observed:
    allowed = (*hypothesis.own_options, *_FIT_OPTIONS, *_TEST_OPTIONS)
    if unknown := [name for name in keywords if name not in allowed]:
        raise TypeError(
            f"{unknown[0]} is not an option of this test. Its options are {', '.join(allowed)}."
        )
    given: dict[str, Any] = {k: v for k, v in keywords.items() if k not in _TEST_OPTIONS}
    options = Options.checked(J=J, **hypothesis.model, **given)
    sample = options.sample_of(y, keywords.get("mean", "zero"))
    p, T = options.settings.p, len(sample.residuals.values)
    fit = fit_closed_form(sample, options.at_order(hypothesis.restriction.p))
    assert fit._closed_form is not None
    settings = fit._closed_form.settings._replace(p=p)
    if 2 * p + settings.J > T:
        raise ValueError(f"y is too short for p={p} with J={settings.J}. Give a smaller J.")

    conditions = condition_count(p, settings.kind, settings.leverage)
    weighting, weights = _weights(keywords, conditions, restricts_order=fit.p < p)
    hac = weighting == "HAC"
    if hac:
        check_table_size("The HAC scores", 2 * p + 4, T, "Lower p, or shorten y.")
    # The GED's leverage condition is in the units of y², and so is the root of this statistic.
    has_units = settings.kind == GED and settings.leverage and not hac
    statistic = Statistic(
        settings,
        hypothesis.restriction,
        int(T ** (1 / 3)) if hac else 0,
        weights,
        _FLOOR * min(1.0, fit.sigy) ** 4 if has_units else _FLOOR,
        hypothesis.direction != "two-sided",
        hypothesis.stationary_only,
    )
    S, excess_nu, valid = distance(sample.residuals.values, statistic, np.empty(T))
    if not math.isfinite(S):
        raise ValueError(f'The statistic of these data is {S}. Try a lower order, or J="auto".')
    ranked = finish(statistic, S, excess_nu)
    return _Observed(
        fit, statistic, weighting, max(S, statistic.floor), ranked, _warnings(fit, S, valid)
    )


def _weights(keywords: Keywords, conditions: int, restricts_order: bool) -> tuple[str, Floats]:
    amat, bartlett = keywords.get("amat"), flag("bartlett", keywords.get("bartlett", False))
    if amat is None:
        return "HAC" if bartlett else "identity", np.eye(conditions)
    if isinstance(amat, str):
        choice("amat", amat, ["Weighted"])
        return "HAC", np.eye(conditions)
    if restricts_order:
        raise ValueError(
            "amat cannot be a matrix in an order test, whose two fits have different conditions. "
            'Give None or "Weighted".'
        )
    try:
        matrix = np.array(amat, dtype=float)
    except (TypeError, ValueError):
        matrix = np.array(np.nan)
    if matrix.shape != (conditions, conditions) or not np.isfinite(matrix).all():
        raise ValueError(
            f"amat has shape {matrix.shape} or is not all numbers. Give a finite {conditions} × "
            f"{conditions} matrix, with one row for each moment condition."
        )
    matrix = np.ascontiguousarray((matrix + matrix.T) / 2)  # the same quadratic form
    lowest, *_, highest = np.linalg.eigvalsh(matrix)
    if highest <= 0 or lowest < -1e-10 * highest:
        raise ValueError(
            "amat is zero or has a negative eigenvalue. Give a positive definite matrix."
        )
    return "given", matrix


def _warnings(fit: SVFit, S: float, valid: bool) -> tuple[SVWarning, ...]:
    warnings = [
        warning
        if isinstance(warning, DataWarning)
        else type(warning)(f"The test is unreliable, because of the data's own fit. {warning}")
        for warning in fit.warnings
    ]
    if not valid and not any(isinstance(warning, BoundaryWarning) for warning in warnings):
        warnings.append(
            BoundaryWarning(
                "The test is unreliable: the data's fit at the higher order was not stationary. "
                'Try a lower p_alt, a larger J or J="auto".'
            )
        )
    if S < 0:
        warnings.append(
            BoundaryWarning(
                f"The statistic was negative ({S:.3g}) and is set to its floor: the restricted "
                "model meets the moment conditions as well as the full one, so the data hold no "
                "evidence against it."
            )
        )
    return tuple(warnings)
