"""`Posterior` is the result of `svp_bayes`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.bayes.approximation import Approximation
from warmasv.data import storage
from warmasv.data.arguments import MAX_REPLICATES, check_table_size, integer
from warmasv.data.tables import Table
from warmasv.estimation import records
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import SVWarning, plain_warnings, restored_warnings
from warmasv.filtering.lattice.accuracy import refine
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.lattice.nodes import PRECISIONS, Lattice
from warmasv.filtering.lattice.sampling import backward_path
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.result import volatility
from warmasv.model.autoregression import is_stationary
from warmasv.model.fitted import FittedModel, ModelDraws
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from
from warmasv.numerics.threads import parallel_map, thread_count
from warmasv.results import Summary, compose

KIND = "posterior"
FIGURES = ("ess", "pareto_k", "log_marginal", "log_marginal_se")


class Marginal(NamedTuple):
    """This holds one prior and its posterior as plain numbers, so that any prior can be saved."""

    name: str
    description: str
    edges: Floats
    prior: Floats  # its density between the edges
    posterior: Floats  # and between every second one


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Posterior(ModelDraws):
    """This holds posterior draws of an SV model. `forecast_svp` takes it in place of a fit.

    Attributes
    ----------
    ess : float
        The number of independent draws that `draws` are worth.
    pareto_k : float
        The shape of the tail of the importance weights. They are sound up to 0.7, or up to
        1 − 1/log₁₀ of the number of draws if that is less.
    log_marginal, log_marginal_se : float or None
        The log marginal likelihood, and its Monte Carlo error. With a measure it is that of the
        returns and the log measures together, and None unless the measure's weight is 1.
    warnings : tuple of SVWarning
        The warnings that were raised about it.
    """

    ess: float
    pareto_k: float
    log_marginal: float | None
    log_marginal_se: float | None
    warnings: tuple[SVWarning, ...]
    _centre: SVFit
    _names: tuple[str, ...]
    _values: Floats
    _marginals: tuple[Marginal, ...]
    _measure_weight: float
    _approximation: Approximation | None = None

    @property
    def draws(self) -> pd.DataFrame:
        """Return equally weighted draws in random order. Heavy ones come more than once.

        The columns are ``level``, which is log(σ_y² E u²), then the names of `SVFit.params`, and
        with `joint` those of the mean.
        """
        return Table(self._values, columns=list(self._names), copy=True).rename_axis("draw")

    def paths(self, n: int = 100, seed: Seed = None) -> pd.DataFrame:
        """Draw paths of the volatility: the standard deviation of each day's return given its w.

        Parameters
        ----------
        n : int
            The number of paths. Path i goes with row i of `draws`, which start over at their end.
        seed : int, numpy.random.Generator or None
            The source of randomness.

        Returns
        -------
        pandas.DataFrame
            A row for each date, and a column for each path.

        Examples
        --------
        >>> from warmasv import datasets, svp_bayes
        >>> post = svp_bayes(datasets.sp500()["2008"], mean="constant", draws=1000, seed=1)
        >>> f"{post.paths(200, seed=1).median(axis=1).idxmax():%B}"
        'October'
        """
        count, key, centre = integer("n", n, 1, MAX_REPLICATES), key_from(seed), self._centre
        check_table_size("The paths", len(centre.y), count, "Give a smaller n.")
        refined = refine(
            centre._parameters, ObservationModel.of(centre._parameters, centre._residuals)
        )

        def path(number: int) -> Floats:
            generator, member = np.random.default_rng([key, number]), self._member(number)
            parameters = member._parameters
            lattice = Lattice.automatic(parameters, PRECISIONS[refined.sufficient + 1])
            # From a random origin, the nodes reach every value of w.
            lattice = lattice._replace(origin=generator.random() * lattice.spacing)
            states = StateDistributions.on(
                lattice, parameters, ObservationModel.of(parameters, member._residuals)
            )
            uniforms = generator.random(len(centre.y))
            w = backward_path(states.sweep.chain, states.tape, states.sweep.work, uniforms)
            advance(1)
            return volatility(parameters, w + member._shifts)

        with progress_bar(count, "paths", True) as advance:
            drawn = parallel_map(path, range(count), thread_count(None))
        return Table(np.array(drawn).T, centre._residuals.axis).rename_axis(columns="path")

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the mean, standard deviation and three quantiles of each column of `draws`."""
        table = self.draws.describe([0.025, 0.5, 0.975]).T.rename(columns={"std": "sd"})
        return Table(table[["mean", "sd", "2.5%", "50%", "97.5%"]])

    def summary(self) -> Summary:
        fit, notes = self._centre, []
        name = f"{fit._observed.name}: " if fit._observed.name else ""
        facts = {
            "data": name + fit._residuals.describe(),
            "draws": f"{len(self._values):,}, worth {self.ess:,.0f} independent ones; Pareto's k "
            f"{self.pareto_k:.2f}",
        }
        if self.log_marginal is None:
            notes.append(
                f"The measure's log-likelihood has the weight {self._measure_weight:g}. So this is "
                "a generalized posterior, with no marginal likelihood, and its intervals for the "
                "measure's parameters are wider than their sampling error."
            )
        else:
            of_what = " of y and the log measure" * bool(fit._parameters.measure)
            facts["log marginal likelihood"] = (
                f"{self.log_marginal:.2f} ± {self.log_marginal_se:.2g}{of_what}"
            )
        if fit._mean.declared and fit._mean.declared[0].name not in self._names:
            notes.append("The mean was fitted first, by least squares, and is taken as known.")
        notes += [self._approximation.describe()] if self._approximation else []
        priors = {f"prior of {each.name}": each.description for each in self._marginals}
        title = f"Posterior of {fit._parameters.describe()}"
        return compose(title, facts, self.to_frame(), priors, *notes, warnings=self.warnings)

    def plot(self, ax: Any = None) -> Any:
        """Draw the prior and the posterior of each parameter, on axes of its own."""
        count = len(self._marginals)
        axes = plotting.panels(ax, count, columns=2 if count == 4 else 3)
        for panel, (name, _, edges, prior, posterior) in zip(axes, self._marginals, strict=True):
            colour = plotting.MODEL_COLOR
            panel.stairs(
                posterior, edges[::2], fill=True, color=colour, alpha=0.6, label="posterior"
            )
            panel.plot((edges[1:] + edges[:-1]) / 2, prior, "--", color="0.15", label="prior")
            panel.set(xlabel=name, ylabel="density", ylim=(0, 1.25 * posterior.max()))
            panel.locator_params(nbins=4)
        axes[0].legend()
        return axes

    def to_arviz(self) -> Any:
        """Convert the draws, as one chain, and the data for ArviZ, which is installed separately.

        ArviZ's own effective size looks for autocorrelation, and so overlooks repeated draws. Go by
        `ess`.
        """
        try:
            import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ. Run: pip install arviz") from None
        groups = {
            "posterior": {name: own.to_numpy()[None] for name, own in self.draws.items()},
            "observed_data": {"y": np.array(self._centre._observed.values)},
        }
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups)
        return arviz.from_dict(groups)

    def save(self, path: storage.FilePath) -> None:
        """Write it with its data to a JSON file, atomically. `warmasv.load` opens it."""
        content = {name: getattr(self, name) for name in FIGURES} | {
            "warnings": plain_warnings(self.warnings),
            "centre": records.plain_fit(vars(self._centre)),
            "draws": dict(zip(self._names, self._values.T, strict=True)),
            "marginals": [each._asdict() for each in self._marginals],
            "measure_weight": self._measure_weight,
            "approximation": self._approximation and self._approximation._asdict(),
        }
        storage.write(path, KIND, content)

    def _members(self, most: int) -> list[FittedModel]:
        return [self._member(number) for number in range(min(most, len(self._values)))]

    def _member(self, number: int) -> FittedModel:
        fit, row = self._centre, self._values[number % len(self._values)].tolist()
        values = fit._estimates | dict(zip(self._names, row, strict=True))
        parameters, mean = fit._parameters.specification.within_limits(values), fit._mean.at(values)
        return replace(
            fit, _parameters=parameters, _mean=mean, _residuals=mean.residuals(fit._observed)
        )


def restored_posterior(content: Mapping[str, Any]) -> Posterior:
    centre = SVFit(**records.restored_fit(content["centre"]))
    draws = pd.DataFrame(content["draws"], dtype=float)
    phis = draws[centre.params.index[: centre.p]].to_numpy(copy=True)
    if not (
        len(draws)
        and np.isfinite(draws).all(axis=None)
        and all(map(is_stationary, np.ascontiguousarray(phis)))
    ):
        raise ValueError("its draws are not those of a stationary model")
    for each in centre._parameters.specification.declared[centre.p :]:
        if not draws[each.name].between(*each.range).all():
            raise ValueError(f"a draw of {each.name} is out of its range")
    marginals = [
        Marginal(
            each["name"],
            each["description"],
            *(np.array(each[name], float) for name in Marginal._fields[2:]),
        )
        for each in content["marginals"]
    ]
    figures: dict[str, Any] = {
        name: None if content[name] is None else float(content[name]) for name in FIGURES
    }
    return Posterior(
        **figures,
        warnings=restored_warnings(content["warnings"]),
        _centre=centre,
        _names=tuple(draws),
        _values=draws.to_numpy(copy=True),
        _marginals=tuple(marginals),
        _measure_weight=float(content["measure_weight"]),
        _approximation=content["approximation"] and Approximation(**content["approximation"]),
    )
