"""This module tests any hypothesis by local (LMC) or maximized (MMC) Monte Carlo (Dufour 2006)."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from warmasv.data.arguments import MAX_REPLICATES, check_table_size, choice, flag, integer
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.fit import SVFit
from warmasv.estimation.moments import centred_log_squares
from warmasv.exceptions import BoundaryWarning, DataWarning, PowerWarning, SVWarning, warn
from warmasv.inference.conditions import condition_count
from warmasv.inference.confidence_set import ConfidenceSet
from warmasv.inference.hypotheses import Hypothesis
from warmasv.inference.nuisance import Box, nuisance_values
from warmasv.inference.result import MonteCarloTest
from warmasv.inference.search import Evaluation, Region, Search, maximize
from warmasv.inference.statistic import Statistic, distance, finish, statistic_replicates
from warmasv.model.laws.classic import GED
from warmasv.model.parameters import Parameters
from warmasv.model.replicates import Replicates, Source, TooFewReplicatesError, first_valid
from warmasv.model.simulation import Sampler
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from
from warmasv.numerics.threads import thread_count

_FLOOR = 1e-10
_LEVEL = 0.05
_CRIPPLING_INFLATION = 1.5
_FIT_OPTIONS = ("delta", "w_decay", "log_nu", "sigv_method", "winsorize_eps")
_TEST_OPTIONS = ("bartlett", "amat", "mean", "seed", "n_jobs", "progress")


class Keywords(TypedDict, total=False):
    """These are the keyword-only arguments of the tests. `lmc_ar` describes them."""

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
    """This holds what a test computes from the observed data."""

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
    shown, warnings = keywords.get("progress", True), observed.warnings
    par, evaluations = None, 1
    if search is None:
        with progress_bar(needed, "replicates", shown) as advance:
            replicates = first_valid(source, score, needed, 1, threads, advance)
        largest = pval = _p_value(observed.ranked, hypothesis.direction, replicates)
    else:
        simulate = partial(first_valid, score=score, needed=needed, columns=1)
        banked = source.with_bank(needed + needed // 4, threads)
        region = _region(null, observed, search)
        evaluate = partial(_evaluate, null, banked, simulate, observed.ranked, hypothesis.direction)
        with progress_bar(search.maxit, "candidates", shown) as advance:
            best, evaluations, inflation = maximize(
                evaluate, region, search, source.key, threads, advance
            )
        if best is None:
            raise TooFewReplicatesError(
                f"None of {evaluations} candidate models gave {needed:,} valid replicates. "
                'Try a lower order, a larger J or J="auto", or a longer series.'
            )
        largest, par, replicates = best.pval, nuisance_values(best.model), best.replicates
        pval = search.charged(largest)
        warnings += _power_warnings(hypothesis, search, needed, pval, inflation)
    warn(warnings)
    return MonteCarloTest(
        observed.s0,
        observed.ranked if observed.statistic.signed else None,
        replicates.values[:, 0],
        pval,
        par,
        evaluations,
        replicates.redraws,
        observed.weighting,
        observed.fit,
        warnings,
        hypothesis,
        largest,
        None if search is None else search.confidence,
    )


def _p_value(observed: float, direction: str, replicates: Replicates) -> float:
    draws = replicates.values
    as_extreme = draws <= observed if direction == "less" else draws >= observed
    return (1 + int(np.count_nonzero(as_extreme))) / (len(draws) + 1)


def _critical_value(direction: str, replicates: Replicates) -> float:
    draws = np.sort(replicates.values[:, 0] * (-1 if direction == "less" else 1))
    critical = float(draws[-max(1, int(_LEVEL * (len(draws) + 1)))])
    return critical if direction == "two-sided" else max(critical, 0.0) ** 2


def _region(null: Parameters, observed: _Observed, search: Search) -> Region:
    if search.confidence is None:
        return Box.around(null, search.eps)
    y = observed.fit._residuals.values
    log_squares = np.empty(len(y))
    centred_log_squares(y, observed.statistic.settings.delta, log_squares)
    return ConfidenceSet.of(null, log_squares, search.confidence)


def _evaluate(
    null: Parameters,
    source: Source,
    simulate: Callable[..., Replicates],
    observed: float,
    direction: str,
    model: Parameters | None,
    threads: int,
) -> Evaluation | None:
    if model is None:
        return None
    if model.law is null.law:  # its table is at hand
        sampler = source.sampler._replace(dynamics=model.dynamics)
    else:
        sampler = Sampler.of(model, source.sampler.burnin)
    try:
        replicates = simulate(source._replace(sampler=sampler), threads=threads)
    except TooFewReplicatesError:
        return None
    pval = _p_value(observed, direction, replicates)
    return Evaluation(pval, model, replicates, _critical_value(direction, replicates))


def _power_warnings(
    hypothesis: Hypothesis, search: Search, N: int, pval: float, inflation: float
) -> tuple[SVWarning, ...]:
    if (least := search.charged(1 / (N + 1))) > _LEVEL and search.confidence is not None:
        return (
            PowerWarning(
                f"With N={N} and confidence={search.confidence:g}, the p-value cannot fall below "
                f"{least:.3g}. Raise N or the confidence, as to 99 and 0.99."
            ),
        )
    at_default_box = search.eps is None and search.confidence is None
    of_tails = hypothesis.null_param == "nu"
    if not (of_tails and at_default_box and pval > _LEVEL and inflation > _CRIPPLING_INFLATION):
        return ()
    return (
        PowerWarning(
            "The default box leaves this test little power. It holds models with so weak a signal "
            f"that their critical value is {inflation:.1f} times that of the estimate. Give "
            "confidence=0.99 (--confidence 0.99) to search only the models that the data allow."
        ),
    )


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
