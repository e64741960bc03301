"""`FilterResult` presents a filter's output to the user, as arrays, tables and plots."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from warmasv import plotting
from warmasv.data.arguments import real
from warmasv.data.dates import label_text
from warmasv.data.tables import Table
from warmasv.data.units import LOG_PERCENT
from warmasv.exceptions import SVWarning
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.mixtures import NormalMixture
from warmasv.filtering.paths import Paths
from warmasv.model.fitted import FittedModel
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.results import Result, Summary, compose, read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def normal_interval(w: Floats, P: Floats, level: float) -> tuple[Floats, Floats]:
    """Return the central interval of a normal log-variance that has probability `level`."""
    half_width = special.ndtri((1 + real("level", level, 0, 1)) / 2) * np.sqrt(np.maximum(P, 0))
    return w - half_width, w + half_width


def volatility(parameters: Parameters, w: Floats, P: Floats | float = 0.0) -> Floats:
    return np.sqrt(parameters.variance_given(w, P))


@dataclass(frozen=True, repr=False, eq=False)
class FilterResult(Result):
    """This holds a filter's estimates of the log-variance w over time.

    Attributes
    ----------
    w_predicted, w_filtered, w_smoothed : numpy.ndarray
        The mean of w_t given the returns before t, those up to t, and all of them.
    P_predicted, P_filtered, P_smoothed : numpy.ndarray
        The variances that go with them.
    xi_filtered : numpy.ndarray
        The filtered state (w_t, …, w_{t−p+1}), p × T.
    loglik : float
        The log-likelihood of log y², as wARMASVp reports it: the mixture filter's lacks the
        constant −(T/2) log 2π.
    loglik_returns : float
        The log-likelihood of y with all constants, comparable across filters and with GARCH.
    ESS : numpy.ndarray or None
        The particle filter's effective sample size at each date.
    method : str
        The filter.
    model : SVFit
        The fit that was filtered.
    warnings : tuple of SVWarning
        The warnings that were raised about this run.
    """

    w_predicted: Floats
    w_filtered: Floats
    w_smoothed: Floats
    P_predicted: Floats
    P_filtered: Floats
    P_smoothed: Floats
    xi_filtered: Floats
    loglik: float
    loglik_returns: float
    ESS: Floats | None
    method: str
    model: FittedModel
    warnings: tuple[SVWarning, ...]
    _paths: Paths
    _states: StateDistributions | None
    _origin: NormalMixture | None  # of a forecast, where it is not taken as normal

    @classmethod
    def _from_paths(
        cls,
        fit: FittedModel,
        method: str,
        paths: Paths,
        loglik_offset: float,
        warnings: tuple[SVWarning, ...],
        ess: Floats | None,
        states: StateDistributions | None,
        origin: NormalMixture | None,
    ) -> "FilterResult":
        w, P, loglik = paths.w, paths.P, float(paths.log_density.sum())
        moments = w[0], w[1], w[2], P[0], P[1], P[2], paths.xi_filtered
        logliks = loglik + loglik_offset, loglik
        return cls(*moments, *logliks, ess, method, fit, warnings, paths, states, origin)

    @cached_property
    def xi_smoothed(self) -> Floats:
        """Return the smoothed state (w_t, …, w_{t−p+1}), p × T."""
        return np.asarray(read_only(self._paths.xi_smoothed()))

    @cached_property
    def zt(self) -> Floats:
        """Return the standardized returns y exp(−(w + s)/2) / σ_y, at the filtered w."""
        return self._standardized(self.w_filtered)

    @cached_property
    def zt_smoothed(self) -> Floats:
        """Return the standardized returns, as in `zt`, at the smoothed w."""
        return self._standardized(self.w_smoothed)

    @property
    def grid(self) -> Floats | None:
        """Return the values of w in the exact and the grid filter."""
        return self._states.grid if self._states else None

    @cached_property
    def state_probabilities(self) -> Floats | None:
        """Return the probability of each value of `grid` by date, given all the data: T × cells."""
        return read_only(self._states.dense(self._states.smoothed)) if self._states else None

    @cached_property
    def filtered_probabilities(self) -> Floats | None:
        """Return the probability of each value of `grid`, given the data up to each date."""
        return read_only(self._states.dense(self._states.filtered)) if self._states else None

    @property
    def viterbi(self) -> Floats | None:
        """Return the most probable path of w through `grid`, at p = 1."""
        path = self._states.viterbi if self._states else None
        return None if path is None else read_only(path)

    @property
    def jump_probability(self) -> Floats | None:
        """Return the probability that w jumped on its way to each date, given all the data.

        It comes from the exact filter, for a fit with `vol_jumps`.
        """
        has_jumps = self.model._parameters.jumps
        return read_only(self._states.smoothing.jumps) if self._states and has_jumps else None

    @property
    def outlier_probability(self) -> Floats | None:
        """Return the probability that each date's measure is an outlier, such as a wrong high.

        It is given all the data, and comes from the exact filter, for a fit with `vol_jumps` and a
        measure. It is zero on a date without a measure.
        """
        has_both = self.model._parameters.jumps and self.model._parameters.measure
        return read_only(self._states.smoothing.outliers) if self._states and has_both else None

    def _standardized(self, w: Floats) -> Floats:
        scaled = self.model._residuals.values / self.model._parameters.sigy
        return np.asarray(read_only(scaled * np.exp(-(w + self.model._shifts) / 2)))

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate the paths by date.

        The `volatility_*` columns are standard deviations of y, in its own units.
        `volatility_lower` and `volatility_upper` bound the smoothed one with probability `level`.
        """
        frame = self._moments_frame(level)
        return frame if self.viterbi is None else frame.assign(w_viterbi=self.viterbi)

    def _moments_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate all but the Viterbi path, which takes seconds to compile."""
        parameters, residuals = self.model._parameters, self.model._residuals
        stages = dict(zip(("predicted", "filtered", "smoothed"), range(3), strict=True))
        w, P, shifts = self._paths.w, self._paths.P, self.model._shifts
        lower, upper = normal_interval(self.w_smoothed + shifts, self.P_smoothed, level)
        columns = {
            "y": residuals.values,
            **{
                f"volatility_{name}": volatility(parameters, w[i] + shifts, P[i])
                for name, i in stages.items()
            },
            "volatility_lower": volatility(parameters, lower),
            "volatility_upper": volatility(parameters, upper),
            **{f"w_{name}": w[i] for name, i in stages.items()},
            **{f"P_{name}": P[i] for name, i in stages.items()},
            "zt": self.zt,
            "zt_smoothed": self.zt_smoothed,
        }
        for name in ("ESS", "jump_probability", "outlier_probability"):
            if (values := getattr(self, name)) is not None:
                columns[name] = values
        return Table(columns, index=residuals.axis)

    def summary(self) -> Summary:
        parameters, residuals = self.model._parameters, self.model._residuals
        path = volatility(parameters, self.w_filtered + self.model._shifts, self.P_filtered)
        peak = label_text(residuals.axis[path.argmax()])
        exact = self._states and len(parameters.phi) == 1
        facts = {
            "data": residuals.describe(),
            f"{'' if exact else 'approximate '}log-likelihood": self.loglik_returns,
            "latest volatility": float(path[-1]),
            "highest volatility": f"{path.max():.4g} at {peak}",
        }
        if self.ESS is not None:
            facts["effective sample size"] = (
                f"mean {self.ESS.mean():.0f}, least {self.ESS.min():.0f}"
            )
        title = f"{self.method.capitalize()} filter of {parameters.describe()}"
        return compose(title, facts, warnings=self.warnings)

    def plot(self, ax: "Axes | None" = None, level: float = 0.95) -> "Axes":
        """Draw the absolute returns, and the smoothed volatility with its band."""
        ax, frame = plotting.axes_or_new(ax), self._moments_frame(level)
        x = plotting.time_axis(ax, frame.index)
        plotting.draw_absolute_returns(ax, x, frame["y"].to_numpy())
        smoothed = frame["volatility_smoothed"].to_numpy()
        ax.plot(
            x, smoothed, color=plotting.MODEL_COLOR, lw=1, label="smoothed volatility", zorder=3
        )
        band = frame["volatility_lower"], frame["volatility_upper"]
        plotting.draw_band(ax, x, *band, f"{100 * level:g}% band")
        title = f"{self.model._parameters.describe()}, {self.method} filter"
        ax.margins(x=0)
        plotting.finish_volatility(ax, title, self.model._observed.units == LOG_PERCENT)
        return ax

    def plot_states(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the exact filter's smoothed law of w over time, and at p = 1 the Viterbi path."""
        grid, probabilities = self.grid, self.state_probabilities
        if grid is None or probabilities is None:
            raise ValueError(
                'Only the grid filter and the exact one have states. Use filter_svp(fit, "exact").'
            )
        ax = plotting.axes_or_new(ax)
        x = plotting.time_axis(ax, self.model._residuals.axis)
        density = probabilities.T / (grid[1] - grid[0])
        mesh = ax.pcolormesh(x, grid, density, cmap="Blues", shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="density")
        path, label = self.viterbi, "Viterbi path"
        if path is None:
            path, label = self.w_smoothed, "mean"
        ax.plot(x, path, color=plotting.ACCENT_COLOR, lw=0.6, label=label)
        limits = grid[np.flatnonzero(density.max(axis=1) > 0.01 * density.max())[[0, -1]]]
        ax.set(
            title="Smoothed law of the log-variance",
            ylabel="log-variance w",
            ylim=limits + np.array([-0.1, 0.1]),
        )
        ax.legend(loc="upper left")
        return ax
