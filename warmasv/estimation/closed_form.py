"""`svp` checks the user's series and options, and fits the model in closed form."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from warmasv.data.arguments import (
    MAX_BLOCKS,
    MAX_ORDER,
    accepts_r_names,
    choice,
    flag,
    integer,
    real,
)
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mean import Sample, prepare
from warmasv.estimation.moments import SIGV_METHODS, ClosedForm, Settings, estimate_from
from warmasv.estimation.options import refuses_likelihood_options
from warmasv.estimation.warning_signs import closed_form_warnings, offset_warnings
from warmasv.exceptions import warn
from warmasv.filtering.kalman import mixture_loglik
from warmasv.filtering.paths import check_no_zeros
from warmasv.model.autoregression import is_stationary
from warmasv.model.laws import ClassicLaw, classic_law_named
from warmasv.model.parameters import Parameters

J_LADDER = (10, 25, 50, 100, 200)


class Options(NamedTuple):
    """These are the options of `svp`, checked. `settings.J` is the first of `ladder`."""

    settings: Settings
    law: type[ClassicLaw]
    ladder: tuple[int, ...]
    both_rhos: bool
    winsorize_at_J: bool

    @classmethod
    def checked(
        cls,
        p: Any = 1,
        J: Any = 10,
        leverage: Any = False,
        error_type: Any = "Gaussian",
        rho_type: Any = "pearson",
        delta: Any = 1e-10,
        trunc_lev: Any = True,
        w_decay: Any = False,
        log_nu: Any = False,
        sigv_method: Any = "factored",
        winsorize_eps: Any = 0,
    ) -> "Options":
        law = classic_law_named(error_type)
        if isinstance(J, str):
            choice("J", J, ["auto"])
            ladder: tuple[int, ...] = J_LADDER
        else:
            ladder = (integer("J", J, 1, MAX_BLOCKS),)
        rho_type = choice("rho_type", rho_type, ("pearson", "kendall", "both"))
        flag("log_nu", log_nu)
        winsorize_at_J = False
        if isinstance(winsorize_eps, bool | np.bool_):
            winsorize_at_J = bool(winsorize_eps)
            winsorize_eps = ladder[0] * winsorize_at_J
        settings = Settings(
            p=integer("p", p, 1, MAX_ORDER),
            J=ladder[0],
            kind=law.kind,
            leverage=flag("leverage", leverage),
            kendall=rho_type == "kendall",
            delta=real("delta", delta, 0, 1e200, closed=True),
            trunc_lev=flag("trunc_lev", trunc_lev),
            w_decay=flag("w_decay", w_decay),
            sigv_method=SIGV_METHODS.index(choice("sigv_method", sigv_method, SIGV_METHODS)),
            winsorize=integer("winsorize_eps", winsorize_eps, 0, MAX_BLOCKS) or 1,
        )
        return cls(settings, law, ladder, rho_type == "both", winsorize_at_J)

    def at_order(self, p: int) -> "Options":
        return self._replace(settings=self.settings._replace(p=p))

    def sample_of(self, y: Any, mean: Any, missing: Any = None) -> Sample:
        p, J, winsorize = self.settings.p, self.settings.J, self.settings.winsorize
        if winsorize >= 2 * p + J:
            return prepare(y, mean, winsorize + 1, f"winsorize_eps={winsorize}", missing=missing)
        return prepare(y, mean, 2 * p + J, f"p={p} with J={J}", missing=missing)


def fit_closed_form(sample: Sample, options: Options) -> SVFit:
    """Return the fit, with its warnings attached but not yet issued."""
    if len(options.ladder) == 1:
        return _fit_at(sample, options, options.settings)
    # Autocovariances beyond a quarter of the sample are mostly noise.
    rungs = [J for J in options.ladder if len(sample.residuals.values) // 4 >= J]
    fits: list[SVFit] = []
    for J in rungs or options.ladder[:1]:
        winsorize = J if options.winsorize_at_J else options.settings.winsorize
        if not fits or 2 * options.settings.p + J <= len(sample.residuals.values):
            settings = options.settings._replace(J=J, winsorize=winsorize)
            fits.append(_fit_at(sample, options, settings))
    return max(fits, key=_rank)


def _rank(fit: SVFit) -> float:
    if abs(fit.rho or 0) >= 1:  # which trunc_lev=False lets through, and no filter can take
        return -math.inf
    return mixture_loglik(fit._parameters, fit._residuals.values, fit.delta)


def _fit_at(sample: Sample, options: Options, settings: Settings) -> SVFit:
    found, mu, variation = estimate_from(sample.residuals.values, settings)
    check_no_zeros(mu, settings.delta)
    rho = found.rho if settings.leverage else None
    usable = 0 < found.sigv < math.inf and math.isfinite(rho or 0) and variation > 1e-20
    if not usable or (found.nonstationary and not is_stationary(found.phi)):
        raise ValueError(
            f"The moments of y do not determine a model at p={settings.p}, J={settings.J}. If the "
            f"returns are tiny beside delta={settings.delta:g}, rescale them; otherwise lower p."
        )
    parameters = Parameters(found.phi, found.sigy, found.sigv, options.law(found.nu), rho)
    warnings = (
        *sample.warnings,
        *offset_warnings(settings.delta, found.sigy),
        *closed_form_warnings(found, parameters, auto_J=len(options.ladder) > 1),
    )
    pearson, kendall = (None, rho) if settings.kendall else (rho, None)
    record = ClosedForm(settings, found.nonstationary, pearson, kendall)
    fit = SVFit(parameters, *sample[:3], mu, settings.delta, "warma", warnings, record)
    if options.both_rhos and not settings.kendall:
        kendall = _fit_at(sample, options, settings._replace(kendall=True)).rho
        return replace(fit, _closed_form=record._replace(rho_kendall=kendall))
    return fit


@accepts_r_names
@refuses_likelihood_options
def svp(
    y: ArrayLike,
    p: int = 1,
    J: int | str = 10,
    leverage: bool = False,
    error_type: str = "Gaussian",
    rho_type: str = "pearson",
    delta: float = 1e-10,
    trunc_lev: bool = True,
    w_decay: bool = False,
    log_nu: bool = False,
    sigv_method: str = "factored",
    winsorize_eps: int | bool = 0,
    *,
    mean: str | int = "zero",
    missing: str = "raise",
) -> SVFit:
    """Estimate an SV(p) model in closed form, from the autocovariances of log y².

    The defaults are wARMASVp's. On market data, use ``J="auto"`` and ``mean="constant"``.

    Parameters
    ----------
    y : series
        Returns, oldest first: a list, an array, a pandas or polars Series, or a one-column frame.
        NaN at either end is dropped.
    p : int
        The AR order of the log-variance.
    J : int or "auto"
        The number of blocks of autocovariance equations. "auto" tries 10, 25, 50, 100 and 200, up
        to a quarter of the sample, and keeps the fit with the best mixture-filter likelihood.
    leverage : bool
        Also estimate ρ.
    error_type : {"Gaussian", "Student-t", "GED"}
        The error law. "normal" and "t" name the first two.
    rho_type : {"pearson", "kendall", "both"}
        The measure of association behind ρ. With "both", `rho` is Pearson's.
    delta : float
        The offset in log(y² + δ), which keeps a zero return finite.
    trunc_lev : bool
        Clip ρ to [−0.999, 0.999].
    w_decay : bool
        Give later blocks less weight.
    log_nu : bool
        Accepted for R scripts. It changes how R searches for ν, and not the root.
    sigv_method : {"factored", "direct", "hybrid"}
        The formula for σ_v.
    winsorize_eps : int or bool
        The number of autocovariances behind the estimate of ν. True means J, and 0 only the first.
    mean : {"zero", "constant"} or int
        The mean equation; an integer is the order of an autoregression with a constant. It is
        fitted first, by least squares, and the SV model describes its residuals.
    missing : {"raise", "drop"}
        What to do with NaN inside y. `svp_mle` can also let time go on over it.

    Returns
    -------
    SVFit

    Warns
    -----
    BoundaryWarning
        If φ, ν or ρ lands on a bound.
    NoSignalWarning
        If the estimate of σ_v² is negative.
    DataWarning
        If y has exact zeros, looks like prices, or is too small beside δ.

    Examples
    --------
    >>> from warmasv import datasets, svp
    >>> fit = svp(datasets.sp500(), J="auto", mean="constant")
    >>> fit.params.round(2).to_dict()
    {'phi_1': 0.99, 'sigma_y': 0.84, 'sigma_v': 0.18}
    """
    options = Options.checked(
        p, J, leverage, error_type, rho_type, delta,
        trunc_lev, w_decay, log_nu, sigv_method, winsorize_eps,
    )  # fmt: skip
    fit = fit_closed_form(options.sample_of(y, mean, missing), options)
    warn(fit.warnings)
    return fit
