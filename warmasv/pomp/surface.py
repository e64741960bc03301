"""This module explores the likelihood near a point: slices, and standard errors by curvature."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from warmasv import plotting
from warmasv.data.arguments import integer
from warmasv.data.tables import Table
from warmasv.exceptions import AccuracyWarning, ConvergenceWarning, SVWarning, warn
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from, subkey
from warmasv.numerics.threads import parallel_map, thread_count
from warmasv.pomp.engine import checked_particles
from warmasv.pomp.filtering import MAX_FILTERS, evaluate
from warmasv.pomp.iterated import IteratedFilter, fixed_names, step_sizes
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.parameter import checked_value
from warmasv.results import Result, Summary, compose

_DROP = 4.0  # how far the likelihood should fall at the points a Hessian is fitted to
_WIDEST = 4.0  # on the unconstrained scale; a parameter that needs more is not identified
_SCALING_ROUNDS = 6


@dataclass(frozen=True, repr=False, eq=False)
class Slices(Result):
    """This is the likelihood as one parameter at a time moves and the others stay.

    Attributes
    ----------
    model : Model
    warnings : tuple of SVWarning
    """

    model: Model
    warnings: tuple[SVWarning, ...]
    _centre: Floats
    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Tabulate `parameter`, `value`, `loglik` and `loglik_se` of each point."""
        return self._table.copy()

    def summary(self) -> Summary:
        best = self._table.sort_values("loglik").groupby("parameter").last()
        table = best.join(self.model._series(self._centre, "centre")).rename_axis(None)
        return compose("The highest point of each slice", table, warnings=self.warnings)

    def plot(self, ax: Any = None) -> Any:
        """Draw each slice on its own axes, with a line at the centre."""
        groups, centre = (
            self._table.groupby("parameter", sort=False),
            self.model._series(self._centre),
        )
        axes = plotting.panels(ax, len(groups), columns=min(len(groups), 3))
        for panel, (name, points) in zip(axes, groups, strict=True):
            panel.errorbar(
                points["value"], points["loglik"], points["loglik_se"], fmt="o-", ms=3, lw=1
            )
            panel.axvline(centre[name], color=plotting.ACCENT_COLOR, lw=1)
            panel.set(xlabel=name, ylabel="log-likelihood")
            panel.ticklabel_format(useOffset=False)
        return axes


def _evaluator(
    model: Model, particles: Any, reps: Any, seed: Seed, n_jobs: Any, progress: bool
) -> Callable[[Sequence[Floats]], Floats]:
    """Make a function from points to rows of log-likelihood and error, with new draws each call."""
    count, filters = checked_particles(model, particles), integer("reps", reps, 1, MAX_FILTERS)
    key, threads = key_from(seed), thread_count(n_jobs)

    def evaluate_all(points: Sequence[Floats]) -> Floats:
        nonlocal key
        key = subkey(key, -1)
        with progress_bar(len(points), "points", progress) as advance:

            def one(i: int) -> tuple[float, float]:
                found = evaluate(model, points[i], count, filters, subkey(key, i))
                advance(1)
                return found

            return np.array(parallel_map(one, range(len(points)), threads))

    return evaluate_all


def likelihood_slice(
    model: Model,
    params: Mapping[str, float],
    values: Mapping[str, ArrayLike],
    particles: int = 2000,
    reps: int = 4,
    seed: Seed = None,
    *,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Slices:
    """Evaluate the likelihood along lines through a point.

    Parameters
    ----------
    model, params, particles, reps, seed, n_jobs, progress
        As in `pfilter`.
    values : mapping
        For each parameter to move, its values.

    Returns
    -------
    Slices

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2017":])
    >>> params = dict(sigma_nu=0, mu_h=-1, phi=0.93, sigma_eta=1.1, G_0=-0.7, H_0=-1)
    >>> table = pomp.likelihood_slice(model, params, {"mu_h": [-3, -1, 1]}, seed=1).to_frame()
    >>> int(table["loglik"].idxmax())
    1
    """
    check_model(model)
    centre, labels, points = model._vector(params), [], []
    if not isinstance(values, Mapping) or not values:
        raise ValueError(
            "values is not a mapping. Give the values of each parameter to move, by name."
        )
    for name, line in values.items():
        row = model._position(name, "values")
        if not np.size(line):
            raise ValueError(f"values has none for {name}. Give at least one.")
        for value in np.ravel(line):
            points.append(centre.copy())
            points[-1][row] = checked_value(model.parameters[row], value)
            labels.append((name, points[-1][row]))
    table = Table(labels, columns=["parameter", "value"])
    table[["loglik", "loglik_se"]] = _evaluator(model, particles, reps, seed, n_jobs, progress)(
        points
    )
    warnings: tuple[SVWarning, ...] = ()
    if not np.isfinite(table["loglik"]).all():
        name, value = labels[table["loglik"].argmin()]
        warnings = (
            AccuracyWarning(
                f"At {name}={value:g} every particle failed on some date. pfilter names it."
            ),
        )
    warn(warnings)
    return Slices(model, warnings, centre, table)


def standard_errors(
    model: Model,
    params: Mapping[str, float],
    particles: int = 2000,
    seed: Seed = None,
    *,
    fixed: Collection[str] = (),
    points: int | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.Series:
    """Estimate standard errors at a maximum, from a quadratic fitted to many noisy likelihoods.

    Differences of a noisy likelihood would be mostly noise. So the points are spread until the
    likelihood falls by about 4, on the unconstrained scale, and the Hessian comes by least squares.

    Parameters
    ----------
    model, params, particles, seed, n_jobs, progress
        As in `pfilter`.
    fixed : names
        Parameters that were not estimated. One that is 0 on a log scale counts as fixed.
    points : int, optional
        The number of filters in each of two rounds; by default eight for each coefficient.

    Returns
    -------
    pandas.Series
        By name; NaN for a parameter that is fixed, or in which the likelihood has no peak.

    Warns
    -----
    ConvergenceWarning
        If the likelihood is flat in some parameter, or the point is no maximum.

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2017":])
    >>> params = dict(sigma_nu=0, mu_h=-1, phi=0.93, sigma_eta=1.1, G_0=-0.7, H_0=-1)
    >>> errors = pomp.standard_errors(model, params, seed=1, fixed=["phi", "G_0", "H_0"])
    >>> errors.dropna().index.tolist()
    ['mu_h', 'sigma_eta']
    """
    check_model(model)
    centre, key = model._vector(params), key_from(seed)
    at_zero = [
        p.name
        for p, x in zip(model.parameters, centre, strict=True)
        if p.transform == "log" and x == 0
    ]
    around = IteratedFilter(
        model, centre, step_sizes(model, None, [*fixed_names(fixed), *at_zero]), 1
    )
    origin, evaluate_all = around.free[:, 0], _evaluator(model, particles, 1, key, n_jobs, progress)

    def logliks(moves: Floats) -> Floats:
        return evaluate_all([around.estimate(origin + move) for move in moves])[:, 0]

    steps = _steps(logliks, len(origin))
    curved = np.diag(steps) < _WIDEST
    steps, k = steps[curved], int(curved.sum())
    terms = (k + 1) * (k + 2) // 2
    count = 8 * terms if points is None else integer("points", points, 2 * terms, MAX_FILTERS)
    generator, errors = np.random.default_rng(key), np.full(len(centre), np.nan)
    problem = [
        f"it is flat in {p.name}" for p, ok in zip(around.moving, curved, strict=True) if not ok
    ]
    for _ in range(2 if k else 0):
        slope, curvature = _fit_quadratic(logliks, steps, count, generator)
        curvatures, axes = np.linalg.eigh(curvature)
        # Steps that make the likelihood round, so that no direction is lost in the noise.
        steps = axes.T @ steps * np.sqrt(2 * _DROP / np.maximum(curvatures, _DROP / 4))[:, None]
    if k and curvatures[0] < _DROP / 4:
        problem.append("it has a ridge or a saddle here")
    elif k:
        spreads, nudge = np.sqrt(np.sum(steps**2, axis=0) / (2 * _DROP)), 1e-6
        slopes = (around.estimate(origin + nudge) - around.estimate(origin - nudge)) / (2 * nudge)
        errors[around.rows[curved]] = (spreads * slopes[around.rows])[curved]
        if (gain := np.sum((slope @ axes) ** 2 / curvatures) / 2) > _DROP:
            problem.append(f"its peak is elsewhere, about {gain:.0f} higher")
    if problem:
        warn(
            [
                ConvergenceWarning(
                    f"The likelihood gives no full set of standard errors: {'; '.join(problem)}. "
                    "Use search for the maximum, and profile for an interval."
                )
            ]
        )
    return model._series(errors, "std_error")


def _steps(logliks: Callable[[Floats], Floats], k: int) -> Floats:
    """Find along each axis the step over which the likelihood falls by about `_DROP` both ways."""
    sizes, peak = np.full(k, 0.2), logliks(np.zeros((8, k))).mean()
    if not np.isfinite(peak):
        raise ValueError("At params every particle fails on some date. pfilter names it.")
    for _ in range(_SCALING_ROUNDS):
        moves = np.tile(np.vstack([np.diag(sizes), -np.diag(sizes)]), (2, 1))
        drops = peak - logliks(moves).reshape(4, k).mean(axis=0)
        sizes = np.minimum(sizes * np.sqrt(_DROP / np.clip(drops, _DROP / 6, 25 * _DROP)), _WIDEST)
    return np.diag(sizes)


def _fit_quadratic(
    logliks: Callable[[Floats], Floats], steps: Floats, count: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the slope, and minus the Hessian, in units of the rows of `steps`."""
    z = generator.standard_normal((count // 2, len(steps)))
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    z[::5] = 0  # the height of the peak matters as much as that of the rim
    z = np.vstack([z, -z])  # in pairs, so that skewness does not pass for curvature
    rows, columns = np.triu_indices(len(steps))
    design, values = (
        np.column_stack([np.ones(len(z)), z, z[:, rows] * z[:, columns]]),
        logliks(z @ steps),
    )
    finite = np.isfinite(values)
    coefficients = np.linalg.lstsq(design[finite], values[finite])[0]
    half = np.zeros((len(steps), len(steps)))
    half[rows, columns] = coefficients[1 + len(steps) :]
    return coefficients[1 : 1 + len(steps)], -(half + half.T)
