"""Models by name, SV and GARCH alike, behind one small interface."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.em import fit_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mle import fit_mle, likelihood_sample
from warmasv.estimation.options import LikelihoodOptions
from warmasv.evaluation.garch import DISTRIBUTIONS, Garch
from warmasv.evaluation.log_garch import LogGarch
from warmasv.evaluation.outcomes import InSample, Predictions, tied_measures, too_few_measures
from warmasv.filtering.lattice.accuracy import lattice_warnings, refine
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.lattice.gradient import dates_to_forget
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.filtering.likelihood import log_likelihood
from warmasv.filtering.observation import ObservationModel
from warmasv.model.laws import is_law, law_named

_NAME = re.compile(r"(sv|garch|gjr|egarch|loggarch)(?:\((\d+)\))?((?:-[a-z]+)*)")
_SWITCHES = ("leverage", "skew", "joint", "jumps", "measure")
_METHODS = ("mle", "warma", "em")
_CRASH_PROOF = 3  # a precision whose tails hold a return that no training sample foretells
_WITH_A_MEASURE = ("SV-skewt-leverage-measure", "LogGARCH-skewt-measure", "GJR-skewt")


class Defaults(tuple[str, ...]):
    """Names that the user did not choose, so that the data may add to them or rule some out."""


class StochasticVolatility(NamedTuple):
    options: LikelihoodOptions
    method: str
    J: Any
    uses_measure: bool

    def cannot_serve(self, y: Observations) -> list[str]:
        return [] if self.method == "mle" else y.options

    def fit(self, y: Observations, mean: Any, threads: int = 1) -> SVFit:
        model = self.options.model
        if self.method == "warma":
            options = Options.checked(model.p, self.J, model.leverage, model.law.name)
            return fit_closed_form(options.sample_of(y, mean), options)
        if self.method == "em":
            return fit_em(likelihood_sample(y, mean, model.p), key=0)
        warnings = () if y.measure is None else too_few_measures(y.measure)
        if y.measure is not None and model.jumps:
            warnings = warnings or tied_measures(y.measure)
        if warnings:
            fit = fit_mle(y._replace(measure=None), mean, self.options, threads)
            return replace(fit, warnings=fit.warnings + warnings)
        return fit_mle(y, mean, self.options, threads)

    def in_sample(self, y: Observations, mean: Any) -> InSample:
        return in_sample_of(self.fit(y, mean))

    def predict(self, y: Observations, known: int, mean: Any) -> Predictions:
        return predictions_of(self.fit(y.section(0, known), mean), y)


def predictions_of(fit: SVFit, y: Observations, start: int = 0) -> Predictions:
    """From residual `start` on. The fit is to the beginning of y."""
    parameters, residuals = fit._parameters, fit._mean.residuals(y)
    residuals = residuals._replace(values=off_zero(residuals.values, len(fit.y)))
    forgotten = max(min(start, len(fit.y)) - 2 * dates_to_forget(parameters), 0)
    residuals, start = residuals.section(forgotten), start - forgotten
    # Even the lattice is chosen without the days to be forecast.
    refined = refine(parameters, ObservationModel.of(parameters, fit._residuals.section(forgotten)))
    precision = PRECISIONS[max(refined.sufficient + 1, _CRASH_PROOF)]
    states = StateDistributions.on(
        Lattice.automatic(parameters, precision),
        parameters,
        ObservationModel.of(parameters, residuals),
    )
    by_date = fit._mean.predictions(y)[forgotten:], residuals.values, states.sweep.log_densities
    mean, errors, log_score = (values[start:] for values in by_date)
    warnings = fit.warnings + lattice_warnings(refined)
    return Predictions(mean, errors, log_score, states.returns(start), warnings)


def in_sample_of(fit: SVFit) -> InSample:
    value, error, _, warnings = log_likelihood(fit._parameters, fit._residuals)
    return InSample(value, error, fit.n_params, fit._residuals.seen, fit.warnings + warnings)


Candidate = StochasticVolatility | Garch | LogGarch


def seen_by(candidate: Candidate, y: Observations) -> Observations:
    return y if candidate.uses_measure else y._replace(measure=None)


def candidates_for(y: Observations, names: Any, J: Any = "auto") -> dict[str, Candidate]:
    """Of `Defaults`, those that can serve the options of y. One that was asked for must."""
    listed, by_default = [names] if isinstance(names, str) else names, isinstance(names, Defaults)
    if by_default and y.measure is not None:
        listed = [*listed, *_WITH_A_MEASURE]
    candidates = {name: candidate_named(name, J) for name in listed}
    for name, candidate in list(candidates.items()):
        if options := candidate.cannot_serve(seen_by(candidate, y)):
            if not by_default:
                raise ValueError(
                    f"The model {name!r} cannot serve {' or '.join(options)}. Leave it out, or "
                    "name an SV model that is fitted by maximum likelihood, such as 'SV-leverage'."
                )
            del candidates[name]
    _check_measure(y, [name for name, candidate in candidates.items() if candidate.uses_measure])
    return candidates


def needs_measure(name: str) -> bool:
    return candidate_named(name).uses_measure


def _check_measure(y: Observations, users: list[str]) -> None:
    if y.measure is None:
        if users:
            raise ValueError(
                f"The model {users[0]!r} needs a measure of each day's variance, and there is "
                "none. Give measure, such as the range of the prices, or leave the model out."
            )
    elif not users:
        raise ValueError(
            "No model uses the measure, so it would be ignored. Name one that ends in -measure, "
            f"such as {_WITH_A_MEASURE[0]!r}, or leave the measure out."
        )
    elif np.isnan(y.measure).all():
        raise ValueError(
            "measure has no positive value on any date of y. Check its dates and its column."
        )


def candidate_named(name: Any, J: Any = "auto") -> Candidate:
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
            distribution = DISTRIBUTIONS.get(law_named(law).name)
            if distribution and not (order or methods or switches - {"skew", "measure"}):
                return _rival(name, family, distribution, switches)
    raise ValueError(
        f"The model {name!r} is not known. Give GARCH, GJR, EGARCH, LogGARCH, SV or SV(p); then "
        "-t, -GED or -skewt if wanted; for SV, -skew or -skewGED, -leverage, -joint, -jumps, and "
        "-warma or -em for another estimator; and for SV and LogGARCH, -measure."
    )


def _rival(name: str, family: str, distribution: str, switches: set[str]) -> Garch | LogGarch:
    if "skew" in switches:
        if distribution != "t":
            raise ValueError(
                f"The model {name!r} is not offered: -skew and -skewGED are for SV only. Give "
                "-skewt."
            )
        distribution = "skewt"
    if family == "LOGGARCH":
        if "measure" not in switches:
            raise ValueError(f"The model {name!r} runs on a measure. Name it '{name}-measure'.")
        return LogGarch(distribution)
    if "measure" in switches:
        raise ValueError(
            f"The model {name!r} cannot use a measure. Leave out '-measure', or name "
            "'LogGARCH-skewt-measure'."
        )
    return Garch(family, distribution)


def _stochastic_volatility(
    name: str, p: int, law: str, switches: set[str], methods: list[str], J: Any
) -> StochasticVolatility:
    skew, method = "skew" in switches, next(iter(methods), "mle")
    joint, jumps = bool(switches & {"skew", "joint", "jumps", "measure"}), "jumps" in switches
    options = LikelihoodOptions.checked(
        p, "leverage" in switches, law, skew, joint, vol_jumps=jumps
    )
    plainest = LikelihoodOptions.checked()
    if (method == "em" and options != plainest) or (method == "warma" and joint):
        estimator = "EM" if method == "em" else "the closed form"
        raise ValueError(
            f"The model {name!r} cannot be fitted by {estimator}. Leave out '-{method}'."
        )
    Options.checked(J=J)
    # Where a calm sample leaves φ open, a low one would forget tomorrow's jump by the day after.
    options = options._replace(model=options.model._replace(persistent=jumps))
    return StochasticVolatility(options, method, J, "measure" in switches)
