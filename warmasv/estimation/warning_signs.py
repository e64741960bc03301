"""This module decides when an estimate deserves a warning, and words the remedy."""

from warmasv.estimation.moments import Estimate
from warmasv.exceptions import BoundaryWarning, DataWarning, NoSignalWarning, SVWarning
from warmasv.model.parameters import LARGEST_RHO, Parameters

# At this ratio of δ to σ_y², δ takes about 0.2 off the variance of log y², and signals are near 1.
_LARGEST_HARMLESS_OFFSET = 1e-5
_SHORTEST_QUIET_SAMPLE = 100


def short_sample_warnings(count: int) -> list[SVWarning]:
    if count >= _SHORTEST_QUIET_SAMPLE:
        return []
    return [
        DataWarning(
            f"The fit rests on only {count} observations. With fewer than "
            f"{_SHORTEST_QUIET_SAMPLE}, estimates of how volatility moves are mostly noise. Give "
            "a longer series, of several hundred or more."
        )
    ]


def offset_warnings(delta: float, sigy: float) -> list[SVWarning]:
    if delta <= _LARGEST_HARMLESS_OFFSET * sigy**2:
        return []
    return [
        DataWarning(
            f"delta={delta:g} is not small beside the squared returns (about {sigy**2:.1e}), so it "
            "flattens log(y**2 + delta) and biases the result. Multiply y by 100, or lower delta."
        )
    ]


def closed_form_warnings(found: Estimate, parameters: Parameters, auto_J: bool) -> list[SVWarning]:
    warnings: list[SVWarning] = []
    remedy = "Try svp_mle, or a simpler model." if auto_J else 'Try J="auto", or svp_mle.'
    faults = []
    if found.nonstationary:
        faults.append("phi was not stationary and was pulled back to the boundary")
    if abs(found.rho) >= LARGEST_RHO:
        faults.append(f"rho = {found.rho:.4g} is at or beyond its bound")
    if faults:
        warnings.append(
            BoundaryWarning(f"{', and '.join(faults)}: the fit is unreliable. {remedy}")
        )
    nu_range = parameters.nu_range
    if nu_range and found.nu in nu_range:
        advice = (
            'The moments show no heavy tails; error_type="Gaussian" may do.'
            if found.nu == nu_range[1]
            else "Look for zeros and outliers in y, or try winsorize_eps=True."
        )
        warnings.append(BoundaryWarning(f"nu = {found.nu:g} is at the end of its range. {advice}"))
    if found.no_signal:
        warnings.append(
            NoSignalWarning(
                "The estimate of sigma_v**2 is negative, so the data show no volatility signal at "
                f"this order, and sigma_v is only the root of its size. {remedy}"
            )
        )
    return warnings
