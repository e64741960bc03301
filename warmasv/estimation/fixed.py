"""`svp_fixed` builds a fit at given parameters."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from warmasv.data.arguments import accepts_r_names, real
from warmasv.data.regressors import with_regressors
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mean import mean_order, prepare
from warmasv.estimation.warning_signs import offset_warnings
from warmasv.exceptions import warn
from warmasv.model.given import given_model
from warmasv.model.mean import MeanEquation


@accepts_r_names
def svp_fixed(
    y: ArrayLike,
    phi: ArrayLike,
    sigy: float,
    sigv: float,
    error_type: str = "Gaussian",
    nu: float | None = None,
    rho: float | None = None,
    *,
    mean: str | int = "zero",
    delta: float = 1e-10,
    skew: float = 0.0,
    exog: Any = None,
    vol_exog: Any = None,
    missing: str = "raise",
    measure: Any = None,
    params: Mapping[str, float] | None = None,
    vol_jumps: bool | Mapping[str, float] = False,
) -> SVFit:
    """Build a fit at given parameters, to filter or forecast with.

    Parameters
    ----------
    y : series
        Returns, as in `svp`.
    phi, sigy, sigv, error_type, nu, skew
        The parameters, as in `sim_svp`.
    rho : float, optional
        The leverage. None is the model without it.
    mean, delta
        As in `svp`.
    exog, vol_exog, missing, measure, vol_jumps
        As in `svp_mle`.
    params : mapping, optional
        The coefficients of `vol_exog` and of the measure, named as in `SVFit.params`. It may also
        have all of `SVFit.mean_params`, which are otherwise fitted by least squares.

    Returns
    -------
    SVFit

    Examples
    --------
    >>> from warmasv import datasets, svp_fixed
    >>> svp_fixed(datasets.sp500(), 0.98, 1.0, 0.17, rho=-0.7, mean="constant").leverage
    True
    """
    observed = with_regressors(y, exog, vol_exog, missing, measure)
    arguments = {"sigma_y": sigy, "sigma_v": sigv, "nu": nu, "rho": rho, "skew": skew}
    terms = MeanEquation.of(mean_order(mean), observed)
    parameters, known = given_model(phi, error_type, arguments, params, observed, terms, vol_jumps)
    delta, p = real("delta", delta, 0, 1e200, closed=True), len(parameters.phi)
    sample = prepare(observed, known or mean, p + 1, f"p={p}", estimating=False)
    warnings = (*sample.warnings, *offset_warnings(delta, parameters.sigy))
    warn(warnings)
    return SVFit(parameters, *sample[:3], parameters.log_square_level, delta, "fixed", warnings)
