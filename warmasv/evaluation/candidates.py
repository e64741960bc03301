"""Models by name, SV and GARCH alike, behind one small interface."""

import re
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.em import fit_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mle import checked_model, fit_mle, likelihood_sample
from warmasv.evaluation.garch import FAMILIES, Garch
from warmasv.evaluation.outcomes import InSample, OneStep
from warmasv.filtering.evidence import Evidence
from warmasv.filtering.lattice.accuracy import lattice_warnings, refine
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.filtering.likelihood import log_likelihood
from warmasv.model.laws import SymmetricLaw, law_named
from warmasv.numerics.jit import Floats

_NAME = re.compile(r"(sv|garch|gjr|egarch)(?:\((\d+)\))?((?:-[a-z]+)*)")
_CRASH_PROOF = 3  # a precision whose tails hold a return that no training sample foretells


class StochasticVolatility(NamedTuple):
    p: int
    law: type[SymmetricLaw]
    leverage: bool
    method: str
    J: Any

    def fit(self, y: Floats, mean: Any) -> SVFit:
        if self.method == "warma":
            options = Options.checked(self.p, self.J, self.leverage, self.law.name)
            return fit_closed_form(options.sample_of(y, mean), options)
        sample = likelihood_sample(y, mean, self.p)
        if self.method == "em":
            return fit_em(sample, key=0)
        return fit_mle(sample, checked_model(self.p, self.leverage, self.law.name), None, threads=1)

    def in_sample(self, y: Floats, mean: Any) -> InSample:
        return in_sample_of(self.fit(y, mean))

    def one_step(self, y: Floats, known: int, mean: Any, alpha: float) -> OneStep:
        fit = self.fit(y[:known], mean)
        parameters, residuals = fit._parameters, fit._mean.residuals(Observations(y))
        residuals = residuals._replace(values=off_zero(residuals.values, len(fit.y)))
        # Even the lattice is chosen without the days to be forecast.
        refined = refine(parameters, Evidence.of(parameters, fit._residuals))
        precision = PRECISIONS[max(refined.sufficient + 1, _CRASH_PROOF)]
        states = StateDistributions.on(
            Lattice.automatic(parameters, precision), parameters, Evidence.of(parameters, residuals)
        )
        expected, returns = fit._mean.predictions(y)[known - len(y) :], states.returns(len(fit.y))
        losses = np.array(returns.risk(alpha)) - expected
        log_scores = states.sweep.log_densities[len(fit.y) :]
        doubts = fit.warnings + lattice_warnings(refined)
        return OneStep(expected, returns.variance(), log_scores, losses[0], losses[1], doubts)


def in_sample_of(fit: SVFit) -> InSample:
    value, error, doubts = log_likelihood(fit._parameters, fit._residuals)
    return InSample(value, error, fit.n_params, len(fit.y), fit.warnings + doubts)


Candidate = StochasticVolatility | Garch


def candidates_named(names: Any, J: Any = "auto") -> dict[str, Candidate]:
    return {name: _candidate(name, J) for name in ([names] if isinstance(names, str) else names)}


def _candidate(name: Any, J: Any) -> Candidate:
    match = (
        _NAME.fullmatch(name.lower().replace("student-t", "t")) if isinstance(name, str) else None
    )
    if match:
        family, order, words = match[1].upper(), match[2], match[3].split("-")[1:]
        laws = [word for word in words if word in ("t", "ged", "gaussian", "normal")]
        methods = [word for word in words if word in ("mle", "warma", "em")]
        leverage, law = "leverage" in words, law_named(laws[0] if laws else "Gaussian")
        if family in FAMILIES and not order and len(words) == len(laws) <= 1:
            return Garch(family, law)
        if family == "SV" and len(words) == len(laws[:1]) + len(methods[:1]) + leverage:
            p = checked_model(int(order or 1), leverage, law.name).p
            if methods == ["em"] and (p > 1 or leverage or law.declared):
                raise ValueError(f"The model {name!r} cannot be fitted by EM. Leave out '-em'.")
            Options.checked(J=J)
            return StochasticVolatility(p, law, leverage, methods[0] if methods else "mle", J)
    raise ValueError(
        f"The model {name!r} is not known. Give GARCH, GJR, EGARCH, SV or SV(p); then -t or -GED "
        "if wanted; and for SV, -leverage, and -warma or -em for another estimator."
    )
