"""Plain, slow NumPy and SciPy versions of the kernels, written straight from the formulas."""

import functools

import numpy as np
from scipy import linalg, optimize, special, stats


def law(error_type, nu=None):
    if error_type == "GED":
        return stats.gennorm(nu, scale=np.sqrt(special.gamma(1 / nu) / special.gamma(3 / nu)))
    return stats.t(nu) if error_type == "Student-t" else stats.norm()


class Skewed:
    """The sinh–arcsinh map of a SciPy law, through the hyperbolic functions themselves."""

    def __init__(self, base, skew):
        self.base, self.skew = base, skew
        self.shift = 2 * base.expect(lambda v: np.sqrt(1 + v**2), lb=0) * np.sinh(skew)

    def symmetric(self, u):
        return np.sinh(np.arcsinh(u + self.shift) - self.skew)

    def pdf(self, u):
        v = self.symmetric(u)
        return self.base.pdf(v) * np.sqrt((1 + v**2) / (1 + (u + self.shift) ** 2))

    def cdf(self, u):
        return self.base.cdf(self.symmetric(u))

    def ppf(self, q):
        return np.sinh(np.arcsinh(self.base.ppf(q)) + self.skew) - self.shift


@functools.cache
def skewed(error_type, nu, skew):
    return Skewed(law(error_type, nu), skew)


def law_of(fit):
    return skewed(fit.error_type, fit.nu, fit.params.get("skew", 0.0))


def companion(phi):
    return np.vstack([phi, np.eye(len(phi))[:-1]])


def stationary_covariance(phi, sigv):
    noise = np.zeros((len(phi), len(phi)))
    noise[0, 0] = sigv**2
    return linalg.solve_discrete_lyapunov(companion(phi), noise)


def shock_proxy(u, error_type, nu):
    if error_type == "Student-t":
        return (
            u * np.sqrt(2 / (nu + u**2)) * special.gamma(nu / 2 + 1) / special.gamma(nu / 2 + 0.5)
        )
    if error_type == "Gaussian":
        return u
    return -np.sign(u) * stats.norm.ppf(law(error_type, nu).cdf(-np.abs(u)))


def mixture_filter(fit, weights, means, variances):
    """K Kalman updates and a collapse at each step, then the Rauch–Tung–Striebel smoother."""
    F, e, rho = companion(fit.phi), np.eye(fit.p)[0], fit.rho or 0
    xi, P = np.zeros(fit.p), stationary_covariance(fit.phi, fit.sigv)
    predicted, filtered, loglik = [], [], 0
    for y in fit.y:
        predicted.append((xi, P))
        errors = np.log(y**2 + fit.delta) - np.log(fit.sigy**2) - xi[0] - means
        spreads = P[0, 0] + variances
        shares = weights * stats.norm.pdf(errors, scale=np.sqrt(spreads))
        loglik += np.log(shares.sum())
        shares /= shares.sum()
        updates = xi + np.outer(errors / spreads, P[0])
        xi = shares @ updates
        between = (updates - xi).T * shares @ (updates - xi)
        P = P - np.outer(P[0], P[0]) * np.sum(shares / spreads) + between
        filtered.append((xi, P))
        zeta = shock_proxy(y * np.exp(-xi[0] / 2) / fit.sigy, fit.error_type, fit.nu)
        xi = F @ xi + fit.sigv * rho * zeta * e
        P = F @ P @ F.T + fit.sigv**2 * (1 - rho**2) * np.outer(e, e)
    smoothed = [filtered[-1]]
    for (xi, P), (next_xi, next_P) in zip(filtered[-2::-1], predicted[:0:-1], strict=True):
        gain = P @ F.T @ np.linalg.inv(next_P)
        later_xi, later_P = smoothed[-1]
        smoothed.append((xi + gain @ (later_xi - next_xi), P + gain @ (later_P - next_P) @ gain.T))
    return predicted, filtered, smoothed[::-1], loglik


def closed_form(y, p, J, delta=1e-10):
    """φ, σ_y, σ_v and ρ for Gaussian errors, where φ comes out stationary."""
    log_squares = np.log(y**2 + delta)
    x, T = log_squares - log_squares.mean(), len(y)
    gamma = np.array([x[k:] @ x[: T - k] / (T - k) for k in range(2 * p + J)])
    lags = np.concatenate([np.arange(p + j, 2 * p + j) for j in range(1, J + 1)])
    phi = np.linalg.lstsq(gamma[lags[:, None] - np.arange(1, p + 1)], gamma[lags])[0]
    covariance = stationary_covariance(np.append(phi, 0), 1)
    sigy = np.exp((log_squares.mean() + 1.2704) / 2)
    sigv = np.sqrt(abs(x.var(ddof=1) - np.pi**2 / 2) / covariance[0, 0])
    gammatilde = sigv**2 * (covariance[0, 0] + covariance[0, 1])
    cross = np.cov(np.abs(y[1:]), y[:-1])[0, 1]
    return phi, sigy, sigv, np.sqrt(2 * np.pi) * cross * np.exp(-gammatilde / 4) / (sigv * sigy**2)


def transition_density(fit, y, current, drift, following):
    """The density of the next w. `drift` is its mean but for the leverage."""
    rho = fit.rho or 0
    rho = 0 if np.isnan(y) else rho
    u = law_of(fit).symmetric(np.nan_to_num(y) / fit.sigy * np.exp(-current / 2))
    if fit.error_type == "Student-t" and rho:
        scores, weights = special.roots_hermitenorm(15)
        spreads = stats.chi.ppf(stats.norm.cdf(scores), fit.nu + 1)
        shocks = [u / np.sqrt(fit.nu + u**2) * s for s in spreads]
    else:
        shocks, weights = [np.clip(shock_proxy(u, fit.error_type, fit.nu), -1e3, 1e3)], np.ones(1)
    sd = fit.sigv * np.sqrt(1 - rho**2)
    return sum(
        weight * np.exp(-(((following - drift - fit.sigv * rho * shock) / sd) ** 2) / 2)
        for shock, weight in zip(shocks, weights, strict=True)
    ) / (weights.sum() * sd * np.sqrt(2 * np.pi))


def emission_density(fit, y, w):
    scale = fit.sigy * np.exp(w / 2)
    return np.ones_like(w) if np.isnan(y) else law_of(fit).pdf(y / scale) / scale


def measured_filter(fit, measure, grid):
    """At p = 1: both log-likelihoods, the filtered means of w, and the next w's probabilities."""
    a, b, sign, size, sd = fit.params.filter(like="measure_")
    step, column, logliks, means = grid[1] - grid[0], grid[:, None], np.zeros(2), []
    belief = step * stats.norm.pdf(grid, scale=fit.sigv / np.sqrt(1 - fit.phi[0] ** 2))
    for y, m in zip(fit.y, measure, strict=True):
        v = law_of(fit).symmetric(y / fit.sigy * np.exp(-grid / 2))
        z = np.clip(shock_proxy(v, fit.error_type, fit.nu), -1e3, 1e3)
        of_measure = stats.norm.pdf(np.log(m), a + b * grid + sign * z + size * (z**2 - 1), sd)
        for k, density in enumerate([emission_density(fit, y, grid), of_measure]):
            if not np.isnan(density).all():
                logliks[k] += np.log(belief @ density)
                belief = belief * density / (belief @ density)
        means.append(belief @ grid)
        belief = belief @ transition_density(fit, y, column, fit.phi[0] * column, grid) * step
    return *logliks, np.array(means), belief


def dense_grid(fit, grid, start=None):
    """Forward–backward at p = 1: the log-likelihood, and filtered and smoothed probabilities."""
    step, column = grid[1] - grid[0], grid[:, None]
    prior = step * (start or stats.norm(scale=fit.sigv / np.sqrt(1 - fit.phi[0] ** 2))).pdf(grid)
    loglik, filtered, moves = 0, [], []
    for y in fit.y:
        joint = prior * emission_density(fit, y, grid)
        loglik += np.log(joint.sum())
        filtered.append(joint / joint.sum())
        moves.append(step * transition_density(fit, y, column, fit.phi[0] * column, grid))
        prior = filtered[-1] @ moves[-1]
    smoothed = [filtered[-1]]
    for now, move in zip(filtered[-2::-1], moves[-2::-1], strict=True):
        smoothed.append(now * (move @ (smoothed[-1] / np.maximum(now @ move, 1e-300))))
    return loglik, np.array(filtered), np.array(smoothed[::-1])


def dense_grid_sv2(fit, grid):
    """At p = 2, on a grid over (w_t, w_{t−1}): the log-likelihood, the smoothed means of w_0 to
    w_T, and the probabilities of the next w."""
    step = grid[1] - grid[0]
    now, before = np.meshgrid(grid, grid, indexing="ij")
    start = stats.multivariate_normal(cov=stationary_covariance(fit.phi, fit.sigv))
    prior, loglik, filtered = step**2 * start.pdf(np.dstack([now, before])), 0, []
    drift = fit.phi[0] * now + fit.phi[1] * before

    def move(y):
        return step * transition_density(fit, y, grid[:, None], drift, grid[:, None, None])

    for y in fit.y:
        joint = prior * emission_density(fit, y, grid)[:, None]
        loglik += np.log(joint.sum())
        filtered.append(joint / joint.sum())
        prior = np.einsum("ij,kij->ki", filtered[-1], move(y))
    onwards, means = np.ones_like(prior), []
    for y, probabilities in zip(fit.y[::-1], filtered[::-1], strict=True):
        onwards = np.einsum("kij,ki->ij", move(y), onwards)
        onwards /= np.sum(probabilities * onwards)
        smoothed = probabilities * onwards
        means.append(np.sum(smoothed * now))
        onwards *= emission_density(fit, y, grid)[:, None]
    return loglik, np.array([np.sum(smoothed * before), *means[::-1]]), prior.sum(axis=1)


def next_probabilities(fit, grid):
    """Of w on the date after the last."""
    if fit.p == 2:
        return dense_grid_sv2(fit, grid)[2]
    column = grid[:, None]
    moves = transition_density(fit, fit.y[-1], column, fit.phi[0] * column, grid)
    return dense_grid(fit, grid)[1][-1] @ moves * (grid[1] - grid[0])


def next_particles(fit, count, rng):
    """Draws of w on the date after the last, from a bootstrap filter, under Student-t errors."""
    state = rng.multivariate_normal(
        np.zeros(fit.p), stationary_covariance(fit.phi, fit.sigv), count
    )
    for y in fit.y:
        edges = np.cumsum(emission_density(fit, y, state[:, 0]))
        state = state[np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])]
        u = y / fit.sigy * np.exp(-state[:, 0] / 2)
        zeta = u * np.sqrt(rng.gamma((fit.nu + 1) / 2, 2 / (fit.nu + u**2)))
        shock = fit.rho * zeta + np.sqrt(1 - fit.rho**2) * rng.normal(size=count)
        state = np.column_stack([state @ fit.phi + fit.sigv * shock, state[:, :-1]])
    return state[:, 0]


def value_at_risk(fit, grid, probabilities, alpha):
    errors, scales = law_of(fit), fit.sigy * np.exp(grid / 2)
    return optimize.brentq(lambda x: probabilities @ errors.cdf(-x / scales) - alpha, 1e-3, 1e4)


def gaussian_leverage_criterion(fit, rho, weights=None):
    """g′Ag at p = 1, with HAC weights by the sum over lags unless `weights` are given."""
    y, (phi,), T = fit.y, fit.phi, len(fit.y)
    logs = np.log(y**2 + fit.delta)
    x = logs - logs.mean()

    def conditions(mu, gamma, cross):
        implied = (
            np.sqrt(2 * np.pi) * cross * np.exp(-fit.gammatilde / 4) / (fit.sigv * fit.sigy**2)
        )
        variance = gamma[0] + gamma[1] - np.pi**2 / 2 - fit.sigv**2 / (1 - phi)
        level = mu + 1.2704 - np.log(fit.sigy**2)
        return np.array([level, variance, gamma[2] - phi * gamma[1], rho - implied])

    gamma = [x[k:] @ x[: T - k] / (T - k) for k in range(3)]
    g = conditions(logs.mean(), gamma, np.cov(np.abs(y[1:]), y[:-1])[0, 1])
    if weights is None:
        s = conditions(
            logs[2:], [x[2:] * x[2 - k : T - k] for k in range(3)], np.abs(y[2:]) * y[1:-1]
        )
        W, B = s @ s.T / (T - 2), int(T ** (1 / 3))
        for k in range(1, B + 1):
            G = s[:, k:] @ s[:, :-k].T / (T - 3)
            W += (1 - k / (B + 1)) * (G + G.T)
        weights = np.linalg.inv(W)
    return g @ weights @ g
