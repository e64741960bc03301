"""`mif` runs iterated filtering, IF2 (Ionides, Nguyen, Atchadé, Stoev and King 2015)."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data.arguments import integer, real
from warmasv.data.tables import Table
from warmasv.exceptions import SVWarning, warn
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from, subkey
from warmasv.numerics.threads import thread_count
from warmasv.pomp.engine import Perturbations, checked_particles, filter_once
from warmasv.pomp.filtering import failure_warnings
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.parameter import from_free, to_free, transform_code
from warmasv.results import Result, Summary, compose

MAX_ITERATIONS = 100_000


class IteratedFilter:
    """This holds IF2's swarm of parameters. Those whose `rw_sd` is 0 stay at their `values`."""

    def __init__(self, model: Model, values: Floats, rw_sd: Floats, particles: int) -> None:
        self.model, self.values, self.rows = model, values.copy(), np.flatnonzero(rw_sd)
        self.moving = [model.parameters[row] for row in self.rows]
        self.rw_sd, self.initial = rw_sd[self.rows], np.array([p.initial for p in self.moving])
        start = self.unconstrained(values)
        if not np.isfinite(start).all():
            name = self.moving[np.argmin(np.isfinite(start))].name
            raise ValueError(
                f"{name}=0 cannot move on its log scale. Start above 0, or fix {name}."
            )
        self.free = np.repeat(start[:, None], particles, axis=1)
        self.failed = np.zeros(len(model._values), bool)

    def unconstrained(self, values: Floats) -> Floats:
        """Transform values, a column for each parameter, to a row for each one that moves."""
        pairs = zip(self.moving, self.rows, strict=True)
        return np.array([to_free(parameter, values[..., row]) for parameter, row in pairs])

    def resize(self, particles: int) -> None:
        self.free = self.free.take(np.arange(particles) * self.free.shape[1] // particles, axis=1)

    def iterate(self, scale: float | Floats, cooling: float, key: int, threads: int = 1) -> float:
        """Run a pass over which `scale` × `rw_sd` falls by `cooling`; return its log-likelihood."""
        sd, codes = scale * self.rw_sd, np.array([transform_code(p) for p in self.moving])
        walk = Perturbations(
            self.free, self.rows, codes, sd, sd * ~self.initial, cooling ** (1 / len(self.failed))
        )
        run = filter_once(self.model, self.values, self.free.shape[1], key, walk, threads)
        self.failed |= np.isinf(run.log_density)
        return float(run.log_density.sum())

    def estimate(self, centre: Floats | None = None) -> Floats:
        """Return all the parameters, at an unconstrained point: by default the swarm's mean."""
        values, point = self.values.copy(), self.free.mean(axis=1) if centre is None else centre
        values[self.rows] = [from_free(p, x)[0] for p, x in zip(self.moving, point, strict=True)]
        return values


def step_sizes(model: Model, rw_sd: Any, fixed: Any, default: Floats | None = None) -> Floats:
    """Return the `rw_sd` of each parameter, and 0 for a fixed one."""
    sizes = np.array([p.rw_sd for p in model.parameters] if default is None else default)
    if isinstance(rw_sd, Mapping | pd.Series):
        for name, size in rw_sd.items():
            sizes[model._position(name, "rw_sd")] = real(f"rw_sd of {name}", size, 0, closed=True)
    elif rw_sd is not None:
        regular = [
            size > 0 and not p.initial for p, size in zip(model.parameters, sizes, strict=True)
        ]
        sizes[regular] = real("rw_sd", rw_sd, 0)
    for name in fixed_names(fixed):
        sizes[model._position(name, "fixed")] = 0
    if not sizes.any():
        raise ValueError("Every parameter is fixed, so there is nothing to estimate. Use pfilter.")
    return sizes


def fixed_names(fixed: Any) -> list[Any]:
    if fixed is None or isinstance(fixed, str):
        return [fixed] if fixed else []
    if not isinstance(fixed, Iterable):
        raise TypeError(
            f"fixed={fixed!r} names no parameter. Give a mapping, such as {{'sigma_nu': 0}}."
        )
    return list(fixed.index if isinstance(fixed, pd.Series) else fixed)


def with_fixed(params: Any, fixed: Any) -> Any:
    """Return `params`, with the values of `fixed` if that is a mapping."""
    params = getattr(params, "params", params)
    both_named = all(isinstance(given, Mapping | pd.Series) for given in (params, fixed))
    return {**params, **fixed} if both_named else params


def plot_traces(traces: list[pd.DataFrame], ax: Any) -> Any:
    moving = [name for name in traces[0] if any(trace[name].nunique() > 1 for trace in traces)]
    axes = plotting.panels(ax, len(moving), columns=min(len(moving), 4))
    for panel, name in zip(axes, moving, strict=True):
        for trace in traces:
            panel.plot(trace[name], lw=0.8)
        lowest, highest = panel.dataLim.intervaly
        panel.set(
            title=name, xlabel="iteration", yscale="log" if 0 < 100 * lowest < highest else "linear"
        )
    return axes


def trace_frame(model: Model, trace: Floats) -> pd.DataFrame:
    return Table(trace, columns=[*model._names, "perturbed_loglik"], copy=True).rename_axis(
        "iteration"
    )


@dataclass(frozen=True, repr=False, eq=False)
class MifResult(Result):
    """This is one run of IF2. It has no `loglik`: evaluate its `params` with `pfilter`.

    Attributes
    ----------
    model : Model
    warnings : tuple of SVWarning
    """

    model: Model
    warnings: tuple[SVWarning, ...]
    _trace: Floats
    _swarm: Floats
    _rw_sd: Floats
    _cooling: float

    @property
    def params(self) -> pd.Series:
        """Return the estimate: the last swarm's mean on the unconstrained scale."""
        return self.model._series(self._trace[-1, :-1])

    @property
    def n_params(self) -> int:
        """Return the number of parameters that were estimated."""
        return int(np.count_nonzero(self._rw_sd))

    @property
    def trace(self) -> pd.DataFrame:
        """Return the estimate after each iteration, and the perturbed model's log-likelihood."""
        return trace_frame(self.model, self._trace)

    def to_frame(self) -> pd.DataFrame:
        """Return the trace."""
        return self.trace

    def summary(self) -> Summary:
        table = pd.DataFrame(
            {"start": self._trace[0, :-1], "estimate": self.params, "rw_sd": self._rw_sd}
        )
        size = f"{len(self._trace) - 1:,} iterations of {self._swarm.shape[1]:,} particles."
        return compose(f"IF2 on the {self.model.name}", size, table, warnings=self.warnings)

    def plot(self, ax: Any = None) -> Any:
        """Draw the traces, on one axes for each."""
        return plot_traces([self.trace], ax)


def mif(
    model: Model,
    start: Mapping[str, float] | MifResult,
    particles: int | None = None,
    iterations: int = 200,
    rw_sd: float | Mapping[str, float] | None = None,
    cooling_fraction_50: float | None = None,
    fixed: Collection[str] | Mapping[str, float] = (),
    seed: Seed = None,
    *,
    n_jobs: int | None = None,
    progress: bool = True,
) -> MifResult:
    """Maximize the likelihood from one start, by IF2 as published.

    At the published settings it stops short of the maximum, because its perturbations are still
    large. `search` goes on with smaller ones.

    Parameters
    ----------
    model, seed, n_jobs, progress
        As in `pfilter`.
    start : mapping or MifResult
        A value for each parameter. An earlier result is continued: with its swarm, from its
        temperature, and with its settings unless others are given.
    particles : int, optional
        2,000 by default.
    iterations : int
        The number of passes through the data.
    rw_sd : float or mapping, optional
        The size of the perturbations, in place of the model's: one for all but the initial values,
        or some by name.
    cooling_fraction_50 : float, optional
        The share of that size that is left after 50 iterations; 0.5 by default.
    fixed : names, or mapping
        Parameters to hold at their starting values, or at the given ones. Those that an earlier
        result held stay held, unless `rw_sd` names them.

    Returns
    -------
    MifResult

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2017":])
    >>> start = dict(sigma_nu=0, mu_h=0, phi=0.95, sigma_eta=0.5, G_0=0, H_0=0)
    >>> first = pomp.mif(model, start, 500, 10, fixed=["sigma_nu"], seed=1)
    >>> len(pomp.mif(model, first, iterations=10, seed=1).trace)
    21
    """
    check_model(model)
    earlier = start if isinstance(start, MifResult) else None
    values = model._vector(with_fixed(start, fixed), "start")
    sizes = step_sizes(model, rw_sd, fixed, earlier._rw_sd if earlier else None)
    if particles is None:
        particles = earlier._swarm.shape[1] if earlier else 2000
    if cooling_fraction_50 is None:
        cooling_fraction_50 = earlier._cooling if earlier else 0.5
    cooling = real("cooling_fraction_50", cooling_fraction_50, 1e-300, 1, closed=True)
    count, passes = (
        checked_particles(model, particles),
        integer("iterations", iterations, 1, MAX_ITERATIONS),
    )
    if2 = IteratedFilter(model, values, sizes, count)
    key, trace = key_from(seed), [np.append(values, np.nan)]
    if earlier:
        trace = list(earlier._trace)
        if2.resize(earlier._swarm.shape[1])
        if2.free[earlier._rw_sd[if2.rows] > 0] = earlier._swarm[sizes[earlier._rw_sd > 0] > 0]
        if2.resize(count)
    threads = thread_count(n_jobs)
    with progress_bar(passes, "IF2", progress) as advance:
        for i in range(len(trace) - 1, len(trace) - 1 + passes):
            loglik = if2.iterate(cooling ** (i / 50), cooling ** (1 / 50), subkey(key, i), threads)
            trace.append(np.append(if2.estimate(), loglik))
            advance(1)
    warnings = failure_warnings(model._data.index[if2.failed])
    warn(warnings)
    return MifResult(model, warnings, np.array(trace), if2.free, sizes, cooling)
