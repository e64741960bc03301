"""`MSVFit` is the fitted model of many assets that `msv` returns."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data import storage
from warmasv.data.arguments import check_table_size
from warmasv.data.assets import extended, first_row
from warmasv.data.dates import label_text
from warmasv.data.series import Assets, Observations
from warmasv.data.tables import Table
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import (
    SVWarning,
    grouped,
    one_of_each_class,
    plain_warnings,
    restored_warnings,
    warn,
)
from warmasv.forecasting.models.sv import FittedSV
from warmasv.multivariate import doubts, records
from warmasv.multivariate.correlation import DECAYS
from warmasv.multivariate.filtering import Filter, Filtered, laws_from
from warmasv.multivariate.margins import as_traded
from warmasv.multivariate.matrices import unit_diagonal
from warmasv.numerics.jit import Floats
from warmasv.results import Result, Summary, compose

_SHOWN = 30  # assets
_PERIODS = 5


@dataclass(frozen=True, repr=False, eq=False)
class MSVFit(Result):
    """This is a multivariate SV model with its data."""

    _filtered: Filtered
    _assets: Assets  # sorted by name, so that the user's order changes no figure
    _order: tuple[int, ...]  # each of the user's columns among them
    _units: str | None
    _appended_warnings: tuple[SVWarning, ...] = ()

    @cached_property
    def warnings(self) -> tuple[SVWarning, ...]:
        """Return the warnings about this fit. Each names the assets that it is about."""
        stale = grouped({name: [each] for name, each in doubts.stale_assets(self._assets).items()})
        own = doubts.margin_warnings(self._filtered.state.margins, self._assets)
        return one_of_each_class([*own, *stale, *self._appended_warnings])

    @property
    def margins(self) -> dict[Hashable, SVFit]:
        """Return each asset's own fit, on its own trading days."""
        return dict(self._margins)

    @cached_property
    def _margins(self) -> dict[Hashable, SVFit]:
        fits = {}
        for i in self._order:
            margin, y = self._filtered.state.margins[i], as_traded(self._assets.series(i)).y
            assert isinstance(margin.fit, FittedSV)
            own = margin.fit.on(y._replace(units=self._units))
            fits[self._assets.names[i]] = replace(own, warnings=margin.warnings)
        return fits

    @property
    def params(self) -> pd.Series:
        """Return the estimates that the assets share, and those of the market's SV model."""
        state = self._filtered.state
        estimates, level = state.estimates, state.estimates.level
        assert isinstance(state.market.fit, FittedSV)
        parts = [*(f"weight_{decay:g}" for decay in DECAYS), "weight_diagonal"]
        values = dict(zip(parts, estimates.weights, strict=True))
        values |= {"pooling": estimates.pooling, "nu": level.nu, "level": level.constant}
        values |= {"level_slope": level.slope, "level_decay": level.decay}
        values |= {f"market_{name}": value for name, value in state.market.fit.estimates().items()}
        return pd.Series(values, name="estimate")

    @property
    def loadings(self) -> pd.Series:
        """Return each asset's correlation with the market in normal times, for the next day."""
        values = self._filtered.tomorrow.loadings[list(self._order)]
        return pd.Series(values, self._names, name="loading")

    @property
    def loglik(self) -> float:
        """Return the sum of each day's log density, given the earlier returns and measures."""
        return float(self._filtered.history["loglik"].sum())

    def covariances(self, start: Any = None) -> pd.DataFrame:
        """Return each day's covariance, as the days before it forecast it.

        The rows are by date and asset, as those of pandas' ``rolling().cov()`` are.

        Parameters
        ----------
        start : date or int, optional
            The first date, or its row; a negative one counts from the end. By default it is the
            first of all. The parameters are those of the whole fit. Correlations start from zero,
            so those of the first weeks are too weak.
        """
        return self._matrices(start, lambda covariance: covariance)

    def correlations(self, start: Any = None) -> pd.DataFrame:
        """Return the correlations that go with `covariances`."""
        return self._matrices(start, unit_diagonal)

    def _matrices(self, start: Any, transform: Callable[[Floats], Floats]) -> pd.DataFrame:
        first, count = first_row(self._assets.axis, start), len(self._order)
        dates, places = self._assets.axis[first:], np.ix_(self._order, self._order)
        check_table_size("The matrices", len(dates) * count, count, "Give a later start.")
        matrices = np.empty((len(dates), count, count))
        laws = laws_from(self._filtered.state, self._assets, first)
        for matrix, law in zip(matrices, laws, strict=True):
            matrix[:] = transform(law.covariance())[places]
        rows = pd.MultiIndex.from_product([dates, self._names])
        return Table(matrices.reshape(-1, count), rows, self._names, copy=False)

    def append(self, new_y: Any, *, measure: Any = None) -> "MSVFit":
        """Return a fit with the same parameters that has taken in more days, with no refit.

        Parameters
        ----------
        new_y : table, or a pandas series by asset for one day
            The returns that follow. An asset that it leaves out has none on those days.
        measure : the same, optional
            The new rows of the fit's measure. A dated table may hold other dates too.
        """
        assets = extended(self._assets, self._names, new_y, measure)
        run, window = Filter(self._filtered.state, assets), self._filtered.state.estimates.window
        more = run.finished()
        history = pd.concat([self._filtered.history, more.history], ignore_index=True)
        warnings = doubts.appended_warnings(run.residuals.errors, assets, window)
        known, stale = doubts.stale_assets(self._assets), doubts.stale_assets(assets)
        newly_stale = grouped({name: [stale[name]] for name in stale if name not in known})
        warn(one_of_each_class([*warnings, *newly_stale]))
        return replace(
            self,
            _filtered=more._replace(history=history),
            _assets=assets,
            _appended_warnings=self._appended_warnings + warnings,
        )

    def save(self, path: storage.FilePath) -> None:
        """Write the fit with its data to a JSON file, atomically. `warmasv.load` opens it."""
        own = {
            "order": self._order,
            "units": self._units,
            "warnings": plain_warnings(self._appended_warnings),
        }
        storage.write(
            path, records.KIND, records.plain_model(self._filtered.state, self._assets) | own
        )

    def to_frame(self) -> pd.DataFrame:
        """Tabulate by date what the days before it forecast, and its term of `loglik`.

        `market_volatility` is that of the market's shock, and `level` the variance of the rest.
        Both are near 1 while the margins keep up. `mean_correlation` is the mean covariance of two
        assets' standardized errors, over their mean variance.
        """
        return Table(self._filtered.history.set_axis(self._assets.axis), copy=True)

    @property
    def _names(self) -> pd.Index:
        return pd.Index([self._assets.names[i] for i in self._order], tupleize_cols=False)

    def summary(self) -> Summary:
        state, axis, order = self._filtered.state, self._assets.axis, list(self._order)
        counts = (~np.isnan(self._assets.returns)).sum(axis=0)
        facts = {
            "data": Observations(np.zeros(len(axis)), axis).describe(),
            "log-likelihood": f"{self.loglik:.2f}",
        }
        if appended := len(axis) - state.estimates.window:
            facts["appended"] = f"the last {appended:,}, with no refit"
        columns = {
            "returns": counts[order],
            "volatility": np.sqrt(self._filtered.tomorrow.covariance().diagonal())[order],
            "loading": self.loadings.to_numpy(),
            "margin": [state.margins[i].model for i in order],
        }
        more = f"These are the first {_SHOWN} assets. `loadings` and `margins` have them all."
        title = f"Multivariate SV of {len(order):,} asset{'s' * (len(order) > 1)}"
        tables = (
            self.params.to_frame(),
            self._periods(),
            pd.DataFrame(columns, self._names)[:_SHOWN],
        )
        return compose(title, facts, *tables, more * (len(order) > _SHOWN), warnings=self.warnings)

    def _periods(self) -> pd.DataFrame:
        """Average the market's volatility and the mean correlation over equal periods."""
        table = self.to_frame()[["market_volatility", "mean_correlation"]]
        parts = [
            table.iloc[rows] for rows in np.array_split(range(len(table)), _PERIODS) if len(rows)
        ]
        means = {f"from {label_text(part.index[0])}": part.mean() for part in parts}
        return pd.DataFrame(means | {"last day": table.iloc[-1]}).T

    def plot(self, ax: Any = None) -> Any:
        """Draw the market's volatility, the mean correlation, the loadings and the weights."""
        axes, table = plotting.panels(ax, 4, 2), self.to_frame()
        *through_time, loadings, weights = axes
        titles = {
            "market_volatility": "Market's volatility, over the margins'",
            "mean_correlation": "Mean correlation",
        }
        for panel, (column, title) in zip(through_time, titles.items(), strict=True):
            x = plotting.time_axis(panel, table.index)
            panel.plot(x, table[column].to_numpy(), color=plotting.MODEL_COLOR, lw=0.7)
            panel.set(title=title)
        ranked = self.loadings.sort_values(ascending=False)
        loadings.bar(range(len(ranked)), ranked.to_numpy(), color=plotting.MODEL_COLOR)
        loadings.set(title="Loadings on the market")
        plotting.name_ticks(loadings.xaxis, ranked.index, 90)
        parts = [*(f"decay {decay:g}" for decay in DECAYS), "diagonal"]
        weights.bar(parts, self._filtered.state.estimates.weights, color=plotting.MODEL_COLOR)
        weights.set(title="Weights in the correlation")
        return axes


def restored_msv(plain: Mapping[str, Any]) -> MSVFit:
    state, assets = records.restored_model(plain)
    if sorted(plain["order"]) != list(range(len(assets.names))):
        raise ValueError("its order is not that of its assets")
    filtered, warnings = Filter(state, assets).finished(True), restored_warnings(plain["warnings"])
    return MSVFit(filtered, assets, tuple(plain["order"]), plain["units"], warnings)
