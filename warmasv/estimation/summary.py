"""A fit as a short table."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from warmasv.model.mean import ZERO_MEAN
from warmasv.results import Summary, compose

if TYPE_CHECKING:
    from warmasv.estimation.fit import SVFit

ESTIMATORS = {
    "warma": "closed form (W-ARMA)",
    "mle": "maximum likelihood",
    "em": "particle EM",
    "fixed": "none: the parameters were given",
}


def summarize(fit: "SVFit", beside: "SVFit | None" = None) -> Summary:
    """`beside` is a closed-form fit, to show next to a likelihood estimate."""
    title = fit._parameters.describe()
    estimator = ESTIMATORS[fit.method] + (f", J = {fit.J}" if fit.J else "")
    name = f"{fit._observed.name}: " if fit._observed.name else ""
    facts = {"estimator": estimator, "data": name + fit._residuals.describe()}
    if jumps := fit._parameters.jumps:
        facts["jumps"] = ", ".join(f"{name} {value:g}" for name, value in jumps._asdict().items())
    table = pd.Series(fit._estimates).to_frame("estimate")
    if not fit._maximum:
        return compose(title, facts, table, warnings=fit.warnings)
    facts["estimator"] += " with the mean" * (fit._maximum.joint and fit._mean != ZERO_MEAN)
    facts["estimator"] += ", converged" if fit.converged else ", NOT converged"
    error = f" (Monte Carlo error {fit.loglik_se:.2f})" if fit.loglik_se else ""
    facts["log-likelihood"] = f"{fit.loglik:.2f}{error}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    if (measure := fit._residuals.measure) is not None:
        facts["measure"] = (
            f"on {np.isfinite(measure + fit.y).sum():,} days, with log-likelihood "
            f"{fit.loglik_measure:.2f} and weight {fit._maximum.measure_weight:g}"
        )
    table = table.join([fit.std_errors, fit.conf_int().add_suffix(" 95%")])
    if beside:
        table[f"closed form{' (doubtful)' * bool(beside.warnings)}"] = beside.params
    return compose(title, facts, table, warnings=fit.warnings + fit._likelihood.warnings)
