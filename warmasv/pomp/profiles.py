"""`profile` gives one parameter's profile likelihood, with its Monte Carlo adjusted interval."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from warmasv import plotting
from warmasv.data.arguments import integer, real
from warmasv.exceptions import BoundaryWarning, SVWarning, warn
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import Seed, key_from
from warmasv.pomp.iterated import fixed_names, step_sizes, with_fixed
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.multistart.checkpoint import Checkpoint
from warmasv.pomp.multistart.halving import successive_halving
from warmasv.pomp.multistart.local_search import Budget, LocalSearch, StartResult
from warmasv.pomp.parameter import checked_value, from_free, to_free
from warmasv.pomp.searching import ends_frame
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPAN = 0.75
_FEWEST_VALUES = 6


class Smoothed(NamedTuple):
    x: Floats
    loglik: Floats
    drop: float  # the interval is where the smoothed profile is within this of its peak


def _local_quadratic(x: Floats, y: Floats, centre: float) -> tuple[Floats, Floats]:
    """Fit the value, slope and half the curvature at `centre` (tricube), with their covariance.

    A local line, as in lowess, would flatten the peak that the interval is read from.
    """
    distances = np.abs(x - centre)
    reach = 1.05 * np.sort(distances)[max(_FEWEST_VALUES - 1, int(_SPAN * len(x))) - 1]
    weights = np.clip(1 - (distances / reach) ** 3, 0, None) ** 3
    design = np.vander(x - centre, 3, increasing=True)
    inverse = np.linalg.pinv(design.T * weights @ design, hermitian=True)
    coefficients = inverse @ (design.T * weights) @ y
    variance = weights @ (y - design @ coefficients) ** 2 / (np.count_nonzero(weights) - 3)
    return coefficients, variance * inverse


def adjusted_profile(x: Floats, logliks: Floats, level: float) -> Smoothed:
    """Smooth a profile, and widen its cut-off for noise in the peak (Ionides et al. 2017)."""
    unit, grid = (x - x.min()) / np.ptp(x), np.linspace(0, 1, 401)
    smooth = np.array([_local_quadratic(unit, logliks, centre)[0][0] for centre in grid])
    (_, slope, bend), covariance = _local_quadratic(unit, logliks, grid[smooth.argmax()])
    extra = 0.0
    if bend < 0 and 0 < smooth.argmax() < len(grid) - 1:
        gradient = np.array([0, -1, slope / bend]) / (2 * bend)  # of the peak's place, −slope/2bend
        extra = -bend * float(gradient @ covariance @ gradient)
    return Smoothed(
        x.min() + np.ptp(x) * grid, smooth, special.chdtri(1, 1 - level) * (0.5 + extra)
    )


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Result):
    """This is the likelihood, maximized over the other parameters at each value of one.

    Attributes
    ----------
    parameter : str
    estimate : float
        Where the smoothed profile peaks.
    interval : (float, float)
        The Monte Carlo adjusted confidence interval.
    touches_end : (bool, bool)
        Whether each end is only the end of the profiled range, so that the interval goes on.
    level : float
    model : Model
    warnings : tuple of SVWarning
    """

    parameter: str
    estimate: float
    interval: tuple[float, float]
    touches_end: tuple[bool, bool]
    level: float
    model: Model
    warnings: tuple[SVWarning, ...]
    _results: tuple[StartResult, ...]
    _smoothed: Smoothed

    def to_frame(self) -> pd.DataFrame:
        """Tabulate `loglik`, `loglik_se` and the parameters of the best start at each value."""
        return ends_frame(self.model, self._results).rename_axis(None)

    def summary(self) -> Summary:
        ends = [
            f"{x:.4g}{' or beyond' * open_}"
            for x, open_ in zip(self.interval, self.touches_end, strict=True)
        ]
        facts = {"estimate": self.estimate, f"{100 * self.level:g}% interval": " to ".join(ends)}
        table = self.to_frame()[[self.parameter, "loglik", "loglik_se"]]
        return compose(f"Profile of {self.parameter}", facts, table, warnings=self.warnings)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the points, their smooth, and the interval with its cut-off."""
        ax, table, (x, smooth, drop) = plotting.axes_or_new(ax), self.to_frame(), self._smoothed
        ax.errorbar(
            table[self.parameter], table["loglik"], table["loglik_se"], fmt="o", color="0.3", ms=4
        )
        ax.plot(x, smooth, color=plotting.MODEL_COLOR, label="smoothed")
        ax.axhline(smooth.max() - drop, color=plotting.ACCENT_COLOR, ls="--", lw=1, label="cut-off")
        ax.axvspan(
            *self.interval,
            color=plotting.MODEL_COLOR,
            alpha=0.1,
            label=f"{100 * self.level:g}% interval",
        )
        if x[0] > 0 and x[-1] > 30 * x[0]:
            ax.set_xscale("log")
        ax.set(title=f"Profile of {self.parameter}", xlabel=self.parameter, ylabel="log-likelihood")
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.legend()
        return ax


def profile(
    model: Model,
    params: Mapping[str, float],
    parameter: str,
    values: ArrayLike,
    seed: Seed = None,
    *,
    level: float = 0.95,
    starts: int = 1,
    particles: int = 2000,
    iterations: int = 100,
    reps: int = 8,
    rw_sd: float | Mapping[str, float] | None = None,
    fixed: Any = (),
    n_jobs: int | None = None,
    progress: bool = True,
) -> Profile:
    """Profile the likelihood over one parameter, for a confidence interval.

    Parameters
    ----------
    model, seed, n_jobs, progress
        As in `pfilter`.
    params : mapping or SearchResult
        Where each climb starts; best the maximum.
    parameter : str
        The one to profile.
    values : sequence of float
        At least six values of it, on both sides of the interval.
    level : float
        The confidence level.
    starts : int
        The number of climbs at each value. The best counts.
    particles, iterations, reps, rw_sd
        As in `search`.
    fixed : names, or mapping
        As in `mif`.

    Returns
    -------
    Profile

    Warns
    -----
    BoundaryWarning
        If the interval reaches an end of `values`.

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2017":])
    >>> params = dict(sigma_nu=0, mu_h=-1, phi=0.93, sigma_eta=1.1, G_0=-0.7, H_0=-1)
    >>> values, effort = [-3.5, -2.5, -1.5, -1, -0.5, 0.5, 1.5], dict(particles=500, iterations=30)
    >>> found = pomp.profile(model, params, "mu_h", values, 1, fixed=["sigma_nu", "phi"], **effort)
    >>> found.interval[0] < -1 < found.interval[1]
    True
    """
    check_model(model)
    row, level = model._position(parameter, "parameter"), real("level", level, 0, 1)
    declared = model.parameters[row]
    points = np.unique([checked_value(declared, value) for value in np.ravel(values)])
    if len(points) < _FEWEST_VALUES:
        raise ValueError(
            f"values has {len(points)} distinct values. Give at least {_FEWEST_VALUES}."
        )
    sizes, each = (
        step_sizes(model, rw_sd, [parameter, *fixed_names(fixed)]),
        integer("starts", starts, 1, 1000),
    )
    origins = np.tile(model._vector(with_fixed(params, fixed)), (len(points) * each, 1))
    origins[:, row] = np.repeat(points, each)
    budget = Budget.checked(model, particles, iterations, reps)
    record = Checkpoint(None, model, {}, key_from(seed), True)
    local_search = LocalSearch(model, sizes, budget, near_peak=True)
    results, warnings = successive_halving(
        local_search, list(origins), len(origins), record, n_jobs, progress
    )
    best = [
        max(results[i : i + each], key=lambda a: a.loglik) for i in range(0, len(results), each)
    ]
    logliks, free = np.array([result.loglik for result in best]), to_free(declared, points)
    if not np.isfinite(logliks).all():
        raise ValueError(
            f"At {parameter}={points[np.argmin(logliks)]:g} the likelihood is zero. pfilter names "
            "the date."
        )
    if np.isfinite(free).all():
        smoothed = adjusted_profile(free, logliks, level)
        smoothed = smoothed._replace(x=from_free(declared, smoothed.x))
    else:  # 0 has no place on a log scale
        smoothed = adjusted_profile(points, logliks, level)
    inside = smoothed.loglik >= smoothed.loglik.max() - smoothed.drop
    lower, upper = smoothed.x[inside][[0, -1]].tolist()
    touches = bool(inside[0]), bool(inside[-1])
    if any(touches):
        warnings += (
            BoundaryWarning(
                f"The interval of {parameter} reaches the {'lowest' if touches[0] else 'highest'} "
                "profiled value, so it may go on beyond. Widen values, unless that is its limit."
            ),
        )
    warn(warnings)
    estimate = float(smoothed.x[smoothed.loglik.argmax()])
    return Profile(
        parameter, estimate, (lower, upper), touches, level, model, warnings, tuple(best), smoothed
    )
