"""The formulas of the three error laws, compiled. `laws` wraps them in one object for each law."""

import math
from typing import NamedTuple

from warmasv.numerics.elementary import LOG_2PI, clip, exp, log
from warmasv.numerics.jit import Floats, inline, kernel
from warmasv.numerics.special import digamma, gamma_upper_quantile, trigamma
from warmasv.numerics.tables import look_up

GAUSSIAN, STUDENT_T, GED = range(3)

# Probabilities are kept within [1e-15, 1 − 1e-15], and so normal scores within ±7.94.
LARGEST_SCORE = 7.941345326170998

# Where an estimate of ν is sought.
STUDENT_T_RANGE = (2.01, 500.0)
GED_RANGE = (0.1, 20.0)


class CompiledLaw(NamedTuple):
    """A law as the filters see it.

    The normal shock behind u is ζ = link(u) · s. For Student-t, s is a χ(ν + 1) variable that is
    independent of u; for the other laws it is 1.
    """

    kind: int
    nu: float
    link_table: Floats  # GED: log|ζ| against log|u|
    spread_table: Floats  # Student-t: s against its own normal score


@kernel
def ged_log_scale(nu: float) -> float:
    """log a, where the unit-variance GED has a density proportional to exp(−|u/a|^ν)."""
    return (math.lgamma(1 / nu) - math.lgamma(3 / nu)) / 2


@kernel
def log_square_mean(kind: int, nu: float) -> float:
    """m(ν) = E log u²."""
    if kind == GED:
        return 2 / nu * digamma(1 / nu) + 2 * ged_log_scale(nu)
    if kind == STUDENT_T:
        return digamma(0.5) - digamma(nu / 2) + math.log(nu)
    return digamma(0.5) + math.log(2)


@kernel
def log_square_variance(kind: int, nu: float) -> float:
    """s²(ν) = Var log u², which falls as ν rises."""
    if kind == GED:
        return (2 / nu) ** 2 * trigamma(1 / nu)
    return math.pi**2 / 2 + (trigamma(nu / 2) if kind == STUDENT_T else 0.0)


@kernel
def mean_absolute(kind: int, nu: float) -> float:
    """E|u|."""
    if kind == GED:
        return math.exp(ged_log_scale(nu) + math.lgamma(2 / nu) - math.lgamma(1 / nu))
    if kind == STUDENT_T:
        return math.sqrt(nu / math.pi) * math.exp(math.lgamma((nu - 1) / 2) - math.lgamma(nu / 2))
    return math.sqrt(2 / math.pi)


@kernel
def ged_from_normal(nu: float, scores: Floats, out: Floats) -> None:
    """Q_ν(Φ(z)) for positive scores z."""
    scale = math.exp(ged_log_scale(nu))
    for i in range(len(scores)):
        both_tails = math.erfc(scores[i] / math.sqrt(2))
        out[i] = scale * gamma_upper_quantile(1 / nu, both_tails) ** (1 / nu)


@kernel
def log_density(kind: int, nu: float, u: Floats, out: Floats) -> None:
    if kind == GED:
        log_scale = ged_log_scale(nu)
        constant = math.log(nu / 2) - log_scale - math.lgamma(1 / nu)
        for i in range(len(u)):
            out[i] = constant - exp(nu * (log(abs(u[i])) - log_scale))
    elif kind == STUDENT_T:
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
        for i in range(len(u)):
            out[i] = constant - (nu + 1) / 2 * log(1 + u[i] * u[i] / nu)
    else:
        for i in range(len(u)):
            out[i] = -(LOG_2PI + u[i] * u[i]) / 2


@inline
def link(kind: int, nu: float, link_table: Floats, u: float) -> float:
    """The part of the normal shock ζ that u determines."""
    if kind == GED:
        return math.copysign(exp(look_up(link_table, log(abs(u)))), u)
    if kind == STUDENT_T:
        return math.copysign(1 / math.sqrt(1 + nu / (u * u)), u)
    return clip(u, -LARGEST_SCORE, LARGEST_SCORE)


@kernel
def through_log_table(table: Floats, x: Floats, out: Floats) -> None:
    """An odd function of x, from a table of log|f| against log|x|. Only the look-up is scalar."""
    for i in range(len(x)):
        out[i] = log(abs(x[i]))
    for i in range(len(x)):
        out[i] = look_up(table, out[i])
    for i in range(len(x)):
        out[i] = math.copysign(exp(out[i]), x[i])


@kernel
def link_all(law: CompiledLaw, u: Floats, out: Floats) -> None:
    """`link` of each u. Each loop names its law, so that it compiles without a branch."""
    _, nu, table, _ = law
    if law.kind == GED:
        through_log_table(table, u, out)
    elif law.kind == STUDENT_T:
        for i in range(len(u)):
            out[i] = link(STUDENT_T, nu, table, u[i])
    else:
        for i in range(len(u)):
            out[i] = link(GAUSSIAN, nu, table, u[i])
