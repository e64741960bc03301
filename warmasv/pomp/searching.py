"""`search` maximizes the likelihood from many starts."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data import storage
from warmasv.data.arguments import choice, integer
from warmasv.data.tables import Table
from warmasv.exceptions import SVWarning, plain_warnings, restored_warnings, warn
from warmasv.numerics.random import Seed, key_from, subkey
from warmasv.numerics.threads import thread_count
from warmasv.pomp.filtering import describe_loglik
from warmasv.pomp.iterated import fixed_names, plot_traces, step_sizes, trace_frame, with_fixed
from warmasv.pomp.model import Model, check_model
from warmasv.pomp.multistart.checkpoint import Checkpoint
from warmasv.pomp.multistart.convergence import NEAR, better_point_warnings, unconfirmed_warnings
from warmasv.pomp.multistart.halving import best_first, successive_halving
from warmasv.pomp.multistart.local_search import Budget, LocalSearch, StartResult
from warmasv.pomp.records import SEARCH_KIND, plain_model, restored_model
from warmasv.results import Result, Summary, compose

_MOST_STARTS = 10_000


@dataclass(frozen=True, repr=False, eq=False)
class SearchResult(Result):
    """This holds the ends of several IF2 runs, each evaluated by plain particle filters.

    Attributes
    ----------
    model : Model
    n_params : int
        The number of parameters that were estimated.
    warnings : tuple of SVWarning
    """

    model: Model
    n_params: int
    warnings: tuple[SVWarning, ...]
    _results: tuple[StartResult, ...]

    @property
    def params(self) -> pd.Series:
        """Return the best estimate."""
        return self.model._series(self._best.values)

    @property
    def loglik(self) -> float:
        """Return the best log-likelihood, which as a maximum is high by about `loglik_se`."""
        return self._best.loglik

    @property
    def loglik_se(self) -> float:
        """Return the Monte Carlo error of `loglik`."""
        return self._best.loglik_se

    @property
    def traces(self) -> list[pd.DataFrame]:
        """Return each start's trace, as in `MifResult.trace`. A dropped start's is shorter."""
        return [trace_frame(self.model, result.trace) for result in self._results]

    @property
    def _best(self) -> StartResult:
        return self._results[best_first(self._results)[0]]

    def to_frame(self) -> pd.DataFrame:
        """Tabulate `loglik`, `loglik_se` and each start's estimate, best first, dropped last."""
        return ends_frame(self.model, self._results).iloc[best_first(self._results)]

    def save(self, path: storage.FilePath) -> None:
        """Write the search with its data to a JSON file, atomically. `warmasv.load` opens it.

        A built-in model comes back whole. A user's own has no code, unless `load` is given it.
        """
        content = {"model": plain_model(self.model), "n_params": self.n_params}
        content |= {"warnings": plain_warnings(self.warnings), "ascents": self._results}
        storage.write(path, SEARCH_KIND, content)

    def summary(self) -> Summary:
        near = sum(result.loglik > self.loglik - NEAR for result in self._results)
        dropped = sum(len(result.trace) < len(self._best.trace) for result in self._results)
        facts = {
            "data": self.model._describe(),
            "log-likelihood": describe_loglik(self.loglik, self.loglik_se),
            "starts": f"{len(self._results)}, of which {near} ended within {NEAR:g} of the best"
            + f"; {dropped} dropped early" * (dropped > 0),
        }
        title = f"IF2 search of the {self.model.name}"
        return compose(title, facts, self.params.to_frame(), warnings=self.warnings)

    def plot(self, ax: Any = None) -> Any:
        """Draw the traces of all the starts, on one axes for each quantity."""
        return plot_traces(self.traces, ax)

    def plot_pairs(self, ax: Any = None, names: Sequence[str] | None = None) -> Any:
        """Draw the estimates against one another, darker for a higher likelihood.

        `names` are columns of `to_frame`; by default `loglik` and the first four that vary.
        """
        ends = self.to_frame()[::-1]
        if names is None:
            names = [
                "loglik",
                *[name for name in self.model._names if ends[name].nunique() > 1][:4],
            ]
        pairs = list(
            itertools.combinations([choice("names", name, list(ends)) for name in names], 2)
        )
        if not pairs:
            raise ValueError(
                "There are no pairs to draw. Give two names, or search from more starts."
            )
        axes = plotting.panels(ax, len(pairs), columns=min(len(pairs), 4))
        for panel, (up, across) in zip(axes, pairs, strict=True):
            panel.scatter(ends[across], ends[up], c=ends["loglik"], cmap="Blues", edgecolors="0.4")
            panel.set(xlabel=across, ylabel=up)
            panel.ticklabel_format(useOffset=False)
            panel.locator_params(nbins=4)
        return axes


def restored_search(plain: Mapping[str, Any]) -> SearchResult:
    warnings = restored_warnings(plain["warnings"])
    results = tuple(map(StartResult.restored, plain["ascents"]))
    return SearchResult(restored_model(plain["model"]), plain["n_params"], warnings, results)


def ends_frame(model: Model, results: Sequence[StartResult]) -> pd.DataFrame:
    rows = [[result.loglik, result.loglik_se, *result.values] for result in results]
    return Table(rows, columns=["loglik", "loglik_se", *model._names]).rename_axis("start")


def search(
    model: Model,
    starts: int | Sequence[Mapping[str, float]] | pd.DataFrame = 8,
    seed: Seed = None,
    *,
    particles: int = 2000,
    iterations: int = 250,
    reps: int = 8,
    rw_sd: float | Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    checkpoint: storage.FilePath | None = None,
    finish: int | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> SearchResult:
    """Maximize the likelihood by IF2 from many starts, with perturbations that end very small.

    All starts climb for a quarter of the iterations, and then only the better ones go on. They
    are spread through joblib: over threads, or over the backend that
    ``joblib.parallel_config`` names.

    Parameters
    ----------
    model, seed, n_jobs, progress
        As in `pfilter`.
    starts : int, sequence of mappings or DataFrame
        How many to draw from the model's box, or the starts themselves.
    particles : int
        For IF2. Its early stages have fewer, and the evaluating filters five times as many.
    iterations : int
        For each start that is finished.
    reps : int
        The number of plain filters that evaluate each end.
    rw_sd : float or mapping, optional
        The first size of the perturbations, as in `mif`.
    fixed : mapping, optional
        Parameters to hold, with their values.
    checkpoint : path, optional
        A file that receives each stage as it finishes. Run the same search again to resume.
    finish : int, optional
        How many starts to take to the end: by default a quarter, and at least two.

    Returns
    -------
    SearchResult

    Warns
    -----
    ConvergenceWarning
        If no second start ends near the best one, or a point nearby is clearly higher.

    Examples
    --------
    >>> from warmasv import datasets, pomp
    >>> model = pomp.stochastic_leverage(datasets.sp500()["2018":])
    >>> found = pomp.search(model, 4, seed=1, particles=500, fixed={"sigma_nu": 0})
    >>> bool(found.params["G_0"] < 0)
    True
    """
    check_model(model)
    held = with_fixed({}, fixed)
    if fixed_names(fixed) and not held and isinstance(starts, int | np.integer):
        raise ValueError(
            f"fixed={fixed!r} has no values. Give a mapping, such as {{'sigma_nu': 0}}."
        )
    sizes = step_sizes(model, rw_sd, fixed)
    budget = Budget.checked(model, particles, iterations, reps)
    if isinstance(starts, pd.DataFrame):
        starts = starts.to_dict("records")
    elif isinstance(starts, Mapping | pd.Series | Result):
        starts = [starts]
    if isinstance(starts, Sequence):
        given = [model._vector(with_fixed(start, fixed), "starts") for start in starts]
    else:
        given = None
    count = integer("starts", starts if given is None else len(given), 1, _MOST_STARTS)
    finishing = max(2, count // 4) if finish is None else integer("finish", finish, 1, _MOST_STARTS)
    settings = {"starts": given or count, "rw_sd": sizes, "fixed": held, "finish": finish}
    settings |= budget._asdict()
    record = Checkpoint(checkpoint, model, settings, key_from(seed), seeded=seed is not None)
    if given is None:
        lowest, highest = np.array([parameter.box for parameter in model.parameters]).T
        drawn = np.random.default_rng(record.key).uniform(lowest, highest, (count, len(lowest)))
        given = [model._vector({**model._series(row), **held}, "fixed") for row in drawn]
    local_search = LocalSearch(model, sizes, budget)
    results, warnings = successive_halving(local_search, given, finishing, record, n_jobs, progress)
    best, *others = (results[number] for number in best_first(results))
    warnings += unconfirmed_warnings(best, others) or better_point_warnings(
        local_search, best, subkey(record.key, -1), thread_count(n_jobs)
    )
    warn(warnings)
    return SearchResult(model, int(np.count_nonzero(sizes)), warnings, tuple(results))
