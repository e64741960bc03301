"""The file that carries the state of each series, and of any book, from one run to the next.

Its keys are part of the file format.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data import storage
from warmasv.data.history import History
from warmasv.data.labels import plain_index, restored_index
from warmasv.data.partial_days import on_usual_time
from warmasv.data.series import Observations
from warmasv.estimation import records
from warmasv.estimation.fit import SVFit
from warmasv.forecasting.models.sv import FittedSV
from warmasv.forecasting.protocol import Fit
from warmasv.risk.book.state import BookState, plain_book, restored_book
from warmasv.risk.choosing import Rule
from warmasv.risk.revisions import UNNAMED, Archive
from warmasv.risk.series_state import SeriesState

KIND = "risk state"


class Stored(NamedTuple):
    """This is all that a state holds. A run keeps the part that it does not use."""

    series: Mapping[str, SeriesState]
    book: BookState | None = None

    @property
    def archives(self) -> dict[str, Archive]:
        """Return the rows of each series, from whichever part has the later ones."""
        archives = dict(self.book.archives) if self.book else {}
        for name, state in self.series.items():
            if name not in archives or _end(state.archive) > _end(archives[name]):
                archives[name] = state.archive
        return archives


def _end(archive: Archive) -> str:
    return str(archive.history.levels.index[-1])


def write_state(path: storage.FilePath, stored: Stored) -> None:
    series = {name: _plain(state) for name, state in stored.series.items()}
    storage.write(path, KIND, {"series": series, "book": stored.book and plain_book(stored.book)})


def read_state(path: storage.FilePath) -> Stored:
    """Return what the last run saved. There is nothing before the first."""
    if not Path(path).exists():
        return Stored({})
    kind, content = storage.read(path)
    if kind != KIND:
        raise ValueError(
            f"{path} holds a {kind!s:.40}, not a state of warmasv risk. Give state= another name."
        )
    with storage.reading(path):
        book = content.get("book")  # since version 4
        return Stored(restored_states(content), book and restored_book(book))


def restored_states(content: Mapping[str, Any]) -> dict[str, SeriesState]:
    return {name: _restored(name, plain) for name, plain in content["series"].items()}


def _plain(state: SeriesState) -> dict[str, Any]:
    (history, measures), y, fit = state.archive, state.y, state.sv_fit
    return {
        **state.rule._asdict(),
        "fit": fit and records.plain_fit(vars(fit)),
        # Of earlier SV fits the estimates will do. Other models are fitted again when needed.
        "earlier_fits": {
            str(row): own.estimates()
            for row, own in state.fits.items()
            if isinstance(own, FittedSV) and row < state.last_refit
        },
        "data": None if fit else {"y": y.values, "measure": y.measure},
        "last_refit": state.last_refit,
        "pits": state.pits,
        "forecasts": state.forecasts,
        "prices": None if history.prices is None else _plain_series(history.prices),
        "returns": _plain_series(history.returns) if history.prices is None else None,
        "measures": {name: measure.to_numpy() for name, measure in measures.items()},
    }


def _plain_series(series: pd.Series) -> dict[str, Any]:
    return {"index": plain_index(series.index), "values": series.to_numpy()}


def _restored(name: str, plain: Mapping[str, Any]) -> SeriesState:
    rule = Rule(str(plain["model"]), int(plain["refit"]), bool(plain.get("wide_jumps")))
    y, last_refit, fits = _restored_fits(plain)
    record = np.array(plain["pits"], float), int(plain["forecasts"])
    return SeriesState(rule, _archive(name, plain, y), y, *record, last_refit, fits)


def _restored_fits(plain: Mapping[str, Any]) -> tuple[Observations, int, dict[int, Fit]]:
    """Return the data that the model saw, the row of its last refit, and any fits by their rows."""
    if plain["fit"] is None:
        values, measure = plain["data"]["y"], plain["data"]["measure"]
        y = Observations(np.array(values, float), measure=measure and np.array(measure, float))
        return y, int(plain["last_refit"]), {}
    whole = SVFit(**records.restored_fit(plain["fit"]))
    y, row = whole._observed, len(whole.y) - whole._appended
    latest = FittedSV(FittedSV(whole).on(y.section(0, row)))
    earlier: dict[int, Fit] = {
        int(own): latest.at(estimates, y.section(0, int(own)))
        for own, estimates in plain.get("earlier_fits", {}).items()  # since version 4
        if y.measure is not None or "measure_sd" not in estimates
    }
    return y, row, earlier | {row: latest}


def _archive(name: str, plain: Mapping[str, Any], y: Observations) -> Archive:
    prices = _restored_series(plain["prices"])
    if "measures" not in plain:  # before version 4, the fit's data were all that was kept
        measure = None if y.measure is None else pd.Series(y.measure, y.axis)
        history = History(name, pd.Series(y.values, y.axis, name=y.name), prices, measure)
        return Archive.of(on_usual_time(history), UNNAMED)
    if prices is None:
        history = History(name, _restored_series(plain["returns"]))
    else:
        history = History.of_prices(name, prices)
    measures = {
        own: pd.Series(np.array(values, float), history.returns.index)
        for own, values in plain["measures"].items()
    }
    return Archive(history, measures)


def _restored_series(plain: Mapping[str, Any] | None) -> pd.Series | None:
    if plain is None:
        return None
    return pd.Series(np.array(plain["values"], float), restored_index(plain["index"]))
