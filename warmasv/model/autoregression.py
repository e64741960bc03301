"""This module holds the algebra of an AR(p) process with coefficients φ."""

import numpy as np

from warmasv.numerics.jit import Floats, inline, inline_loop, kernel

LARGEST_ROOT = 0.9999
_ROUNDING = 1e-12  # of a coefficient that is rebuilt from roots


@kernel
def partial_autocorrelations(phi: Floats) -> Floats:
    """Run Levinson's recursion backwards. All lie in (−1, 1) if and only if φ is stationary."""
    a = phi.copy()
    for k in range(len(a) - 1, 0, -1):
        for i in range((k + 1) // 2):
            near, far = a[i], a[k - 1 - i]
            a[i] = (near + a[k] * far) / (1 - a[k] ** 2)
            a[k - 1 - i] = (far + a[k] * near) / (1 - a[k] ** 2)
    return a


@kernel
def _raise_order(a: Floats, k: int) -> None:
    """Make a[:k + 1] the coefficients of order k + 1, from those of order k and a partial a[k]."""
    for i in range((k + 1) // 2):
        near, far = a[i], a[k - 1 - i]
        a[i], a[k - 1 - i] = near - a[k] * far, far - a[k] * near


@kernel
def from_partials(partials: Floats) -> Floats:
    phi = partials.copy()
    for k in range(len(phi)):
        _raise_order(phi, k)
    return phi


@kernel
def is_stationary(phi: Floats) -> bool:
    inside = True
    for partial in partial_autocorrelations(phi):
        inside &= abs(partial) < 1
    return inside


@kernel
def autocorrelations(phi: Floats, lags: int) -> tuple[Floats, float]:
    """Return r(0), …, r(max(lags, p)), and the innovation's variance share κ = 1 − Σ φⱼ r(j)."""
    p = len(phi)
    a = partial_autocorrelations(phi)
    r = np.zeros(max(lags, p) + 1)
    r[0] = kappa = 1.0
    for k in range(1, len(r)):
        if k <= p:
            kappa *= 1 - a[k - 1] ** 2
            _raise_order(a, k - 1)
        for j in range(min(k, p)):
            r[k] += a[j] * r[k - 1 - j]
    return r, kappa


@kernel
def pull_inside(phi: Floats) -> Floats:
    """Return φ with each root on or outside the unit circle moved to modulus 0.9999."""
    p = len(phi)
    companion = np.zeros((p, p), np.complex128)
    for j in range(p):
        companion[0, j] = phi[j]
        if j:
            companion[j, j - 1] = 1
    polynomial = np.zeros(p + 1, np.complex128)
    polynomial[0] = 1
    for root in np.linalg.eigvals(companion):
        if abs(root) >= 1 - 1e-14:  # a root on the circle may round to just inside it
            root *= LARGEST_ROOT / abs(root)
        for j in range(p, 0, -1):
            polynomial[j] -= root * polynomial[j - 1]
    pulled = np.empty(p)
    for j in range(p):
        # Roots at ±0.9999 cancel, and the sign of what rounding leaves would decide ν.
        coefficient = -polynomial[j + 1].real
        pulled[j] = 0.0 if abs(coefficient) < _ROUNDING else coefficient
    return pulled


@inline
def _four_steps(phi: float, latest: float, x: Floats, t: np.uint64) -> float:
    """Take four steps of an AR(1), from zero, so that only the last addition waits for `latest`."""
    one, two, three = t + np.uint64(1), t + np.uint64(2), t + np.uint64(3)
    second = x[one] + phi * x[t]
    third = x[two] + phi * second
    fourth = x[three] + phi * third
    x[t] += phi * latest
    x[one], x[two] = second + phi**2 * latest, third + phi**3 * latest
    x[three] = fourth + phi**4 * latest
    return float(x[three])


@kernel
def accumulate(phi: Floats, x: Floats) -> None:
    """Turn innovations into the process they drive from a start at zero, in place."""
    p = len(phi)
    # The latest value stays in a register: through memory, each step would wait for the last.
    latest, done = 0.0, len(x) // 4 * 4 if p == 1 else 0
    for t in range(0, done, 4):
        latest = _four_steps(phi[0], latest, x, np.uint64(t))
    for t in range(done, len(x)):
        rest = x[t]
        for j in range(1, min(p, t)):
            rest += phi[j] * x[t - 1 - j]
        x[t] = latest = rest + phi[0] * latest


@inline_loop
def advance_state(phi: Floats, mean: Floats, covariance: Floats, noise_variance: float) -> None:
    """Set ξ ← Fξ and P ← FPF′ + noise · ee′ in place, in O(p²) since F is a companion matrix."""
    p = len(phi)
    first_mean = 0.0
    first_variance = noise_variance
    for i in range(p - 1, -1, -1):
        with_first = 0.0
        for j in range(p):
            with_first += covariance[i, j] * phi[j]
        first_mean += phi[i] * mean[i]
        first_variance += phi[i] * with_first
        if i + 1 < p:
            mean[i + 1] = mean[i]
            covariance[i + 1, 0] = with_first
            for j in range(p - 1):
                covariance[i + 1, j + 1] = covariance[i, j]
    mean[0] = first_mean
    covariance[0, 0] = first_variance
    for j in range(1, p):
        covariance[0, j] = covariance[j, 0]
