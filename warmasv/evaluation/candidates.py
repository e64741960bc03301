"""Models by name, SV and GARCH alike, behind one small interface."""

import re
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.em import fit_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mle import fit_mle, likelihood_sample
from warmasv.estimation.options import LikelihoodOptions
from warmasv.evaluation.garch import DISTRIBUTIONS, Garch
from warmasv.evaluation.outcomes import InSample, OneStep
from warmasv.filtering.evidence import Evidence
from warmasv.filtering.lattice.accuracy import lattice_warnings, refine
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.filtering.likelihood import log_likelihood
from warmasv.model.laws import classic_law_named, is_law, law_named

_NAME = re.compile(r"(sv|garch|gjr|egarch)(?:\((\d+)\))?((?:-[a-z]+)*)")
_SWITCHES = ("leverage", "skew", "joint")
_METHODS = ("mle", "warma", "em")
_CRASH_PROOF = 3  # a precision whose tails hold a return that no training sample foretells


class StochasticVolatility(NamedTuple):
    options: LikelihoodOptions
    method: str
    J: Any

    def cannot_serve(self, y: Observations) -> list[str]:
        return [] if self.method == "mle" else y.options

    def fit(self, y: Observations, mean: Any) -> SVFit:
        model = self.options.model
        if self.method == "warma":
            options = Options.checked(model.p, self.J, model.leverage, model.law.name)
            return fit_closed_form(options.sample_of(y, mean), options)
        if self.method == "em":
            return fit_em(likelihood_sample(y, mean, model.p), key=0)
        return fit_mle(y, mean, self.options)

    def in_sample(self, y: Observations, mean: Any) -> InSample:
        return in_sample_of(self.fit(y, mean))

    def one_step(self, y: Observations, known: int, mean: Any, alpha: float) -> OneStep:
        fit = self.fit(y.section(0, known), mean)
        parameters, residuals = fit._parameters, fit._mean.residuals(y)
        start = known - len(fit._mean.ar)
        residuals = residuals._replace(values=off_zero(residuals.values, start))
        # Even the lattice is chosen without the days to be forecast.
        refined = refine(parameters, Evidence.of(parameters, fit._residuals))
        precision = PRECISIONS[max(refined.sufficient + 1, _CRASH_PROOF)]
        states = StateDistributions.on(
            Lattice.automatic(parameters, precision), parameters, Evidence.of(parameters, residuals)
        )
        expected, returns = fit._mean.predictions(y)[start:], states.returns(start)
        losses = np.array(returns.risk(alpha)) - expected
        log_scores = states.sweep.log_densities[start:]
        warnings = fit.warnings + lattice_warnings(refined)
        return OneStep(expected, returns.variance(), log_scores, losses[0], losses[1], warnings)


def in_sample_of(fit: SVFit) -> InSample:
    value, error, _, warnings = log_likelihood(fit._parameters, fit._residuals)
    return InSample(value, error, fit.n_params, fit._residuals.seen, fit.warnings + warnings)


Candidate = StochasticVolatility | Garch


def candidates_for(
    y: Observations, names: Any, defaults: tuple[str, ...], J: Any = "auto"
) -> dict[str, Candidate]:
    """Of the `defaults`, those that can serve the options of y. One that was asked for must."""
    listed = [names] if isinstance(names, str) else names
    candidates = {name: _candidate(name, J) for name in listed}
    for name, candidate in list(candidates.items()):
        if options := candidate.cannot_serve(y):
            if names is not defaults:
                raise ValueError(
                    f"The model {name!r} cannot serve {' or '.join(options)}. Leave it out, or "
                    "name an SV model that is fitted by maximum likelihood, such as 'SV-leverage'."
                )
            del candidates[name]
    return candidates


def _candidate(name: Any, J: Any) -> Candidate:
    text = name.lower().replace("student-t", "t") if isinstance(name, str) else ""
    if match := _NAME.fullmatch(re.sub("-skew(?=[a-z])", "-skew-", text)):
        family, order, words = match[1].upper(), match[2], match[3].split("-")[1:]
        switches = {word for word in words if word in _SWITCHES}
        methods = [word for word in words if word in _METHODS]
        laws = [word for word in words if word not in _SWITCHES + _METHODS]
        law = next(iter(laws), "gaussian")
        if len(words) == len(switches) + len(methods[:1]) + len(laws[:1]) and is_law(law):
            if family == "SV":
                return _stochastic_volatility(name, int(order or 1), law, switches, methods, J)
            if not (order or switches or methods) and law_named(law).name in DISTRIBUTIONS:
                return Garch(family, classic_law_named(law))
    raise ValueError(
        f"The model {name!r} is not known. Give GARCH, GJR, EGARCH, SV or SV(p); then -t or -GED "
        "if wanted; and for SV, -skew, -skewt or -skewGED, -leverage, -joint, and -warma or -em "
        "for another estimator."
    )


def _stochastic_volatility(
    name: str, p: int, law: str, switches: set[str], methods: list[str], J: Any
) -> StochasticVolatility:
    skew, method = "skew" in switches, next(iter(methods), "mle")
    options = LikelihoodOptions.checked(
        p, "leverage" in switches, law, skew, joint=skew or "joint" in switches
    )
    plainest = LikelihoodOptions.checked()
    if (method == "em" and options != plainest) or (method == "warma" and options.joint):
        estimator = "EM" if method == "em" else "the closed form"
        raise ValueError(
            f"The model {name!r} cannot be fitted by {estimator}. Leave out '-{method}'."
        )
    Options.checked(J=J)
    return StochasticVolatility(options, method, J)
