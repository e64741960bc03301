"""This module samples by importance, and adapts its proposal until the weights are sound."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.bayes.funnel import Funnel
from warmasv.bayes.interpolation import interpolated
from warmasv.bayes.proposal import Component, Proposal
from warmasv.bayes.target import Target
from warmasv.estimation.maximum import CLEAR_GAIN
from warmasv.estimation.starts import slow_drift, starts
from warmasv.estimation.surface import Surface
from warmasv.exceptions import AccuracyWarning, ConvergenceWarning, SVWarning
from warmasv.filtering.lattice.nodes import PRECISIONS, ROUGH
from warmasv.numerics.jit import Floats, Ints, Mask
from warmasv.numerics.optimize import Optimum, maximize, unit_steps
from warmasv.numerics.pareto import effective_size, largest_sound_k, smoothed_weights

_LADDER = (ROUGH, *PRECISIONS)
_PILOT = 75  # draws for each parameter
_MOST_PILOTS, _MOST_ATTEMPTS = 6, 3
_GOOD_SHARE, _POOR_SHARE = 0.7, 0.2  # of the draws that are effective
_USUAL_PARAMETERS, _LOSS_TO_EACH_MORE = 5, 0.94  # no proposal fits as well in more dimensions
_NEGLIGIBLE = 25.0  # in the logarithm of a weight, at a likelihood above any that has been seen
_SLACK = 10.0  # the part of that which a round's own likelihoods may use up
_CHECKED, _HEAVIEST = 12, 4  # draws, on a finer lattice
# By how much the lattice's error may vary between draws. The pilots are held to half of it, so that
# the long round is seldom run twice. What the draws share of it is taken out.
_LATTICE_SPREAD, _LATTICE_BIAS = 0.03, 0.2
_STEPS = (0, 100, 200, 400, 800)  # more likelihoods to compute, before each try at interpolation
_BULK = 0.95  # the share of the draws that may be interpolated
_NO_VOLATILITY = 1e-3  # a σ_v that data cannot tell from 0
_IMPOSSIBLE = "The data are impossible under these priors. Check them against the units of y."


class Weighted(NamedTuple):
    """These are draws from the proposal, with their importance weights."""

    points: Floats
    weights: Floats  # smoothed
    pareto_k: float
    log_normalizer: float
    error: float  # of that
    warnings: tuple[SVWarning, ...]


class Inaccuracy(NamedTuple):
    """This is the error of the lattice's log-likelihood over some draws, by their weights."""

    bias: float
    spread: float

    def within(self, share: float) -> bool:
        return self.spread <= share * _LATTICE_SPREAD and abs(self.bias) <= share * _LATTICE_BIAS


class Round(NamedTuple):
    proposal: Proposal
    points: Floats
    log_priors: Floats  # as a density over the points
    log_densities: Floats  # the proposal's
    logliks: Floats  # NaN until they are known

    @property
    def log_weights(self) -> Floats:
        return self.log_priors + self.logliks - self.log_densities


class ImportanceSampler:
    """This sampler keeps every round, so that each new proposal is fitted to all draws so far."""

    def __init__(self, target: Target, generator: np.random.Generator) -> None:
        self.target, self.generator, self.modes = target, generator, _modes(target)
        self.funnel = Funnel(target, self.modes[0].centre)
        self.rounds: list[Round] = []
        self.level = 0  # of the lattice's precision
        self.computed: list[tuple[Floats, Floats]] = []  # points and their logliks, at that level

    def run(self, draws: int) -> Weighted:
        count = len(self.target.priors)
        good_share = _GOOD_SHARE * _LOSS_TO_EACH_MORE ** max(count - _USUAL_PARAMETERS, 0)
        for number in range(_MOST_PILOTS):
            pilot, _ = self._round(size := int(_PILOT * count * 1.3**number), 0.5)
            if effective_size(special.softmax(pilot.log_weights)) > good_share * size:
                break
        # The result rests on one fresh round, so that its draws are independent.
        for _ in range(_MOST_ATTEMPTS):
            found, lattice = self._round(draws, 1.0)
            weights, k = smoothed_weights(log_weights := found.log_weights)
            sound = k <= largest_sound_k(draws) and effective_size(weights) >= _POOR_SHARE * draws
            if sound:
                break
        warnings = () if sound else (_poor_weights(k, effective_size(weights), draws),)
        log_mean = float(special.logsumexp(log_weights)) - math.log(draws)
        variance = float(np.exp(log_weights - log_mean).var(ddof=1)) / draws
        if not lattice.within(1):
            return Weighted(
                found.points,
                weights,
                k,
                log_mean,
                math.sqrt(variance),
                (*warnings, _coarse(lattice)),
            )
        error = math.sqrt(variance + lattice.spread**2 / _CHECKED)
        return Weighted(found.points, weights, k, log_mean - lattice.bias, error, warnings)

    def _round(self, count: int, tolerance: float) -> tuple[Round, Inaccuracy]:
        """Make new draws, on the coarsest lattice that a finer one confirms."""
        proposal = self._adapted() if self.rounds else self._at_the_modes()
        points = self.funnel.widened(proposal.draws(count, self.generator))
        log_priors, log_densities = (
            self.target.log_priors(points),
            self._log_density(proposal, points),
        )
        # The others lie far out, where the lattice would need very many nodes.
        ratios, last = log_priors - log_densities, self.rounds[-1] if self.rounds else None
        matter = ratios > self._least_prior_ratio(proposal, last)
        if not matter.any():
            raise ValueError(_IMPOSSIBLE)
        while True:
            found = Round(
                proposal, points, log_priors, log_densities, np.where(matter, np.nan, -np.inf)
            )
            self._interpolate(found)
            self._compute(found, np.isnan(found.logliks))
            # Where the prior and the data conflict, the likelihood goes on rising past that line.
            while np.any(
                ratios[~matter] > (least := self._least_prior_ratio(proposal, found)) + _SLACK
            ):
                self._compute(found, more := ~matter & (ratios > least))
                matter |= more
            lattice = self._lattice_error(found, np.flatnonzero(matter))
            if lattice.within(tolerance) or self.level + 3 == len(_LADDER):
                break
            self.level, self.computed = self.level + 1, []
        if not np.isfinite(found.log_weights).any():
            raise ValueError(_IMPOSSIBLE)
        self.rounds.append(found)
        return found, lattice

    def _compute(self, found: Round, which: Mask) -> None:
        found.logliks[which] = self.target.logliks(found.points[which], _LADDER[self.level])
        self.computed.append((found.points[which], found.logliks[which]))

    def _interpolate(self, found: Round) -> None:
        """Compute the likelihood of ever more central draws, until the rest can be interpolated."""
        guard = found.proposal.components[-1]
        own = guard.standardized(self.funnel.straightened(found.points))
        radius = np.quantile(distances := np.linalg.norm(own, axis=1), _BULK)
        for step in _STEPS:
            if (wanted := np.isnan(found.logliks) & (distances <= radius)).sum() <= 2 * step:
                return
            self._compute(found, first := wanted & (np.cumsum(wanted) <= step))
            points, logliks = map(np.concatenate, zip(*self.computed, strict=True))
            known, wanted = guard.standardized(self.funnel.straightened(points)), wanted & ~first
            near = np.linalg.norm(known, axis=1) <= radius
            values = interpolated(known[near] / radius, logliks[near], own[wanted] / radius)
            if values is None:
                return
            found.logliks[wanted] = values

    def _log_density(self, proposal: Proposal, points: Floats) -> Floats:
        straight = self.funnel.straightened(points)
        return proposal.log_density(straight) - self.funnel.log_widths(points)

    def _least_prior_ratio(self, proposal: Proposal, seen: Round | None) -> float:
        """Return the log of prior over proposal below which no likelihood gives a draw weight."""
        if seen:
            _, points, log_priors, _, logliks = seen
        else:
            points = self.funnel.mode[None]
            log_priors, logliks = self.target.log_priors(points), self.target.logliks(points, ROUGH)
        best = np.argmax(logs := log_priors + logliks)
        if not np.isfinite(logs[best]):
            return -math.inf
        typical = logs[best] - self._log_density(proposal, points[[best]])[0]
        return float(typical - logliks.max() - _NEGLIGIBLE)

    def _lattice_error(self, found: Round, among: Ints) -> Inaccuracy:
        """Check the last draws, which may be interpolated, and the heaviest, which may be wrong."""
        heaviest = among[np.argsort(found.log_weights[among])[-_HEAVIEST:]]
        chosen = np.union1d(among[-_CHECKED:], heaviest)
        finer = self.target.logliks(found.points[chosen], _LADDER[self.level + 2])
        chosen, finer = chosen[np.isfinite(finer)], finer[np.isfinite(finer)]
        if len(chosen) == 0:
            return Inaccuracy(0.0, math.inf)
        larger = np.maximum(finer, found.logliks[chosen])
        weights = special.softmax(larger + (found.log_priors - found.log_densities)[chosen])
        errors = (found.logliks[chosen] - finer).clip(-10, 10)
        bias = float(weights @ errors)
        return Inaccuracy(bias, math.sqrt(weights @ (errors - bias) ** 2))

    def _at_the_modes(self) -> Proposal:
        centres = self.funnel.straightened(np.array([mode.centre for mode in self.modes]))
        return Proposal.guarded(
            [m._replace(centre=c) for m, c in zip(self.modes, centres, strict=True)]
        )

    def _adapted(self) -> Proposal:
        """Fit a new proposal to draws weighted against all the proposals, and tempered at need."""
        pooled = zip(*(each[1:] for each in self.rounds), strict=True)
        points, log_priors, _, logliks = map(np.concatenate, pooled)
        proposed = [
            math.log(len(each.log_weights)) + self._log_density(each.proposal, points)
            for each in self.rounds
        ]
        log_weights, power = log_priors + logliks - special.logsumexp(proposed, axis=0), 1.0
        needed = min(15 * points.shape[1], np.isfinite(log_weights).sum() / 2)
        if needed <= points.shape[1]:
            return self.rounds[-1].proposal
        while effective_size(weights := special.softmax(power * log_weights)) < needed:
            power *= 0.8
        return Proposal.fitted(self.funnel.straightened(points), weights)


def _modes(target: Target) -> list[Component]:
    """Find the posterior's modes, the highest first."""
    plain, problem = Surface(target.sample, target.model, target.joint), target.problem(ROUGH)
    best, *others = starts(plain)
    modes = [first := maximize(problem, target.inside(plain.values(best)))]
    gain = target.gain_over_constant(first.x, float(problem.terms(first.x)[0].sum()))
    if target.model.p > 1 or not first.converged or gain < CLEAR_GAIN:
        more = [*others[:2], slow_drift(plain, best)]  # a weak signal can have several peaks
        modes += [maximize(problem, target.inside(plain.values(x))) for x in more]
    # The bulk of a vague prior can be so far from the data that the climb from it ends too low.
    unpulled = target.inside(plain.values(best), 0.0)
    height = target.log_priors(unpulled[None])[0] + target.logliks(unpulled[None], ROUGH)[0]
    if height > max(mode.value for mode in modes):
        modes.append(maximize(problem, unpulled))
    if not (modes := [mode for mode in modes if math.isfinite(mode.value)]):
        raise ValueError(_IMPOSSIBLE)
    modes.sort(key=lambda mode: -round(mode.value, 4))
    around = [_around(mode, target) for mode in modes if mode.value > modes[0].value - 8]
    return around + _plateau(target, around[0])


def _plateau(target: Target, highest: Component) -> list[Component]:
    """Cover the flat region of constant w, which has weight if a prior piles up at σ_v = 0."""
    names = target.coordinates.names
    if target.priors[names.index("sigma_v")].value_at(0.16) > _NO_VOLATILITY:
        return []
    centre, widths = highest.centre.copy(), np.linalg.norm(highest.root, axis=1)
    for i, (prior, own) in enumerate(zip(target.priors, target.coordinates.declared, strict=True)):
        if i < target.model.p or own.name in ("sigma_v", "rho"):  # of which the data say nothing
            values = np.clip([prior.value_at(chance) for chance in (0.16, 0.84)], *own.searched)
            low, high = map(own.transform.forward, values.tolist())
            centre[i], widths[i] = (low + high) / 2, max((high - low) / 2, widths[i])
    return [highest._replace(centre=centre, root=np.diag(widths))]


def _coarse(lattice: Inaccuracy) -> SVWarning:
    return AccuracyWarning(
        f"The log-likelihood is still off by about {math.hypot(*lattice):.2g} on the finest grid: "
        "a return lies too far out for this model. Look for wrong prices, or use heavier tails."
    )


def _around(mode: Optimum, target: Target) -> Component:
    covariance = mode.inverse_hessian
    if mode.on_bound.any() or not np.isfinite(covariance).all():
        steps = unit_steps(target.problem(ROUGH).information(mode.x))
        covariance = steps.T @ steps
    # Rounded, because the last digits of an optimizer depend on how many threads BLAS has.
    centre, root = (
        each.astype(np.float32).astype(float) for each in (mode.x, np.linalg.cholesky(covariance))
    )
    return Component(1.0, centre, root, 6.0)


def _poor_weights(k: float, size: float, draws: int) -> SVWarning:
    return ConvergenceWarning(
        f"The weights are unsound: Pareto's k is {k:.2f} (the limit is "
        f"{largest_sound_k(draws):.2f}), and {size:,.0f} of {draws:,} draws are effective. So "
        "parts of the posterior may be missing, and the errors too small. Try more draws, firmer "
        "priors or a simpler model."
    )
