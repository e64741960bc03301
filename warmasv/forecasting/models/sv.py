"""Stochastic volatility as a forecaster."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.em import fit_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mean import Sample
from warmasv.estimation.mle import fit_mle, likelihood_sample
from warmasv.estimation.options import LikelihoodOptions
from warmasv.filtering.lattice.accuracy import lattice_warnings, refine
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.lattice.gradient import dates_to_forget
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.filtering.likelihood import log_likelihood
from warmasv.filtering.mixtures import NormalMixture
from warmasv.filtering.observation import ObservationModel
from warmasv.forecasting.future_returns import error_paths
from warmasv.forecasting.moments import Projection
from warmasv.forecasting.predictive import PATHS, Draws, PredictiveDistribution
from warmasv.forecasting.protocol import InSample, ModelName, tied_measures, too_few_measures
from warmasv.model.jumps import Jumps
from warmasv.model.laws import StudentT, is_law
from warmasv.model.mean import ZERO_MEAN
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import threads_of_task

_SWITCHES = ("leverage", "skew", "joint", "jumps", "measure")
_METHODS = ("mle", "warma", "em")
CRASH_PROOF = 3  # a precision whose tails hold a return that no training sample foretells


class StochasticVolatility(NamedTuple):
    name: str
    mean: Any
    options: LikelihoodOptions
    method: str
    J: Any
    uses_measure: bool

    def cannot_serve(self, y: Observations) -> list[str]:
        return [] if self.method == "mle" else y.options

    def fit(self, y: Observations) -> "FittedSV":
        model = self.options.model
        if self.method == "warma":
            options = Options.checked(model.p, self.J, model.leverage, model.law.name)
            return FittedSV(fit_closed_form(options.sample_of(y, self.mean), options))
        if self.method == "em":
            return FittedSV(fit_em(likelihood_sample(y, self.mean, model.p), key=0))
        warnings = () if y.measure is None else too_few_measures(y.measure)
        if y.measure is not None and model.jumps:
            warnings = warnings or tied_measures(y.measure)
        usable = y._replace(measure=None) if warnings else y
        fit = fit_mle(usable, self.mean, self.options, threads_of_task())
        return FittedSV(replace(fit, warnings=fit.warnings + warnings))


class FittedSV(NamedTuple):
    """An SV fit to one window, which forecasts by the exact filter."""

    fit: SVFit

    def on(self, y: Observations) -> SVFit:
        """Return the same estimate on other rows of its series, with a measure if it has one."""
        return self.fit._on(y if self.fit._parameters.measure else y._replace(measure=None))

    @property
    def parameters(self) -> Parameters:
        return self.fit._parameters

    def estimates(self) -> dict[str, float]:
        return self.fit._estimates

    def at(self, estimates: Mapping[str, float], window: Observations) -> "FittedSV":
        """Return the same model at the estimates that another window gave."""
        model = self.fit._parameters.specification._replace(measure="measure_sd" in estimates)
        parts: Any = {"_parameters": model.at(estimates), "_mean": self.fit._mean.at(estimates)}
        return FittedSV(FittedSV(replace(self.fit, warnings=(), **parts)).on(window))

    def in_sample(self) -> InSample:
        fit = self.fit
        value, error, _, warnings = log_likelihood(fit._parameters, fit._residuals)
        return InSample(value, error, fit.n_params, fit._residuals.seen, fit.warnings + warnings)

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        parameters, mean, window = self.fit._parameters, self.fit._mean, self.fit._residuals
        residuals, first = mean.residuals(y), start - len(mean.ar)
        residuals = residuals._replace(values=off_zero(residuals.values, len(window.values)))
        forgotten = max(min(first, len(window.values)) - 2 * dates_to_forget(parameters), 0)
        # Even the lattice is chosen without the days to be forecast.
        refined = refine(parameters, ObservationModel.of(parameters, window.section(forgotten)))
        lattice = Lattice.automatic(
            parameters, PRECISIONS[max(refined.sufficient + 1, CRASH_PROOF)]
        )
        states = StateDistributions.on(
            lattice, parameters, ObservationModel.of(parameters, residuals.section(forgotten))
        )
        dates = range(first - forgotten, len(residuals.values) - forgotten)
        projection, measure = Projection.of(parameters, horizon), None
        laws = [states.state_on(date) for date in dates if horizon > 1]
        if equation := parameters.measure:
            shifts = (np.zeros(len(residuals.values)) + parameters.shifts(residuals))[first:]
            if laws:
                measure = np.array([*map(projection.measures, laws, shifts)]).sum(axis=1)
            else:
                of_w = states.mean_exp(equation.slope)[dates[0] :]
                measure = projection.measure_given(of_w, shifts)
        errors = states.returns(dates[0]) if horizon == 1 else self._sums(laws, projection)
        warnings = self.fit.warnings + lattice_warnings(refined)
        return PredictiveDistribution(mean.sums(y, start, horizon), errors, warnings, measure)

    def _sums(self, states: list[NormalMixture], projection: Projection) -> Draws:
        """Simulate the error of a sum of days from each state.

        The shocks do not depend on the state. So one set of paths from w = 0 serves every date,
        once each day's error is scaled by what is left of the state on that day.
        """
        (days, p), key = projection.loadings.shape, len(self.fit.y)
        weights = self.fit._mean.weights_in_sum(days)
        at_zero = error_paths(projection.parameters, np.zeros((p, PATHS)), np.zeros(days), key)
        paths = weights[:, None] * np.array([*at_zero])

        def sums(state: NormalMixture) -> Floats:
            w = np.einsum("dp,pn->dn", projection.loadings, state.draws(PATHS, subkey(key, -1)))
            return np.asarray(np.einsum("dn,dn->n", np.exp(w / 2), paths))

        variances = np.array([weights**2 @ projection.variances(state) for state in states])
        return Draws.of(np.array([sums(state) for state in states]), variances)


def typical_fit(y: Observations, sd: float, jumps: Jumps) -> FittedSV:
    """Return a model of daily returns with typical dynamics and this size, estimating nothing."""
    unit = Parameters(np.array([0.97]), 1.0, 0.15, StudentT(6.0), None, jumps=jumps)
    size = sd / np.sqrt(unit.variance_given(np.zeros(1), unit.stationary_variance)[0])
    sample = Sample(ZERO_MEAN, y := y._replace(measure=None), y, ())
    return FittedSV(
        SVFit._by_likelihood(unit._replace(sigy=float(size)), sample, "fixed", (), None)
    )


def from_name(name: ModelName) -> StochasticVolatility | None:
    switches = {word for word in name.words if word in _SWITCHES}
    method, *more_methods = [word for word in name.words if word in _METHODS] or ["mle"]
    law, *more_laws = [word for word in name.words if word not in _SWITCHES + _METHODS] or [
        "gaussian"
    ]
    if more_methods or more_laws or not is_law(law):
        return None
    joint, jumps = bool(switches - {"leverage"}), "jumps" in switches
    options = LikelihoodOptions.checked(
        1 if name.order is None else name.order,
        *("leverage" in switches, law, "skew" in switches, joint),
        vol_jumps=jumps,
    )
    if (method == "em" and options != LikelihoodOptions.checked()) or (method == "warma" and joint):
        estimator = "EM" if method == "em" else "the closed form"
        raise ValueError(
            f"The model {name.text!r} cannot be fitted by {estimator}. Leave out '-{method}'."
        )
    Options.checked(J=name.J)
    # Where a calm sample leaves φ open, a low one would forget tomorrow's jump by the day after.
    model = options.model._replace(persistent=jumps)
    options = options._replace(model=model, takes_hessian=not jumps)
    return StochasticVolatility(
        name.text, name.mean, options, method, name.J, "measure" in switches
    )
