"""The file that carries tracks from one run to the next. Keys here are part of the file format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data import storage
from warmasv.data.history import History
from warmasv.data.labels import plain_index, restored_index
from warmasv.data.partial_days import on_usual_time
from warmasv.estimation import records
from warmasv.estimation.fit import SVFit
from warmasv.risk.choosing import Rule
from warmasv.risk.revisions import UNNAMED, Archive
from warmasv.risk.tracking import Track

KIND = "risk state"


def write_state(path: storage.FilePath, tracks: Mapping[str, Track]) -> None:
    storage.write(path, KIND, {"series": {name: _plain(track) for name, track in tracks.items()}})


def read_state(path: storage.FilePath) -> dict[str, Track]:
    """By the names of the series. It is empty before the first run."""
    if not Path(path).exists():
        return {}
    kind, content = storage.read(path)
    if kind != KIND:
        raise ValueError(
            f"{path} holds a {kind!s:.40}, not a state of warmasv risk. Give --state another name."
        )
    with storage.reading(path):
        return restored_tracks(content)


def restored_tracks(content: Mapping[str, Any]) -> dict[str, Track]:
    return {name: _restored(name, plain) for name, plain in content["series"].items()}


def _plain(track: Track) -> dict[str, Any]:
    history, measures = track.archive
    return {
        **track.rule._asdict(),
        "fit": records.plain_fit(vars(track.fit)),
        "pits": track.pits,
        "forecasts": track.forecasts,
        "prices": None if history.prices is None else _plain_series(history.prices),
        "returns": _plain_series(history.returns) if history.prices is None else None,
        "measures": {name: measure.to_numpy() for name, measure in measures.items()},
    }


def _plain_series(series: pd.Series) -> dict[str, Any]:
    return {"index": plain_index(series.index), "values": series.to_numpy()}


def _restored(name: str, plain: Mapping[str, Any]) -> Track:
    fit = SVFit(**records.restored_fit(plain["fit"]))
    rule = Rule(str(plain["model"]), int(plain["refit"]), bool(plain.get("wide_jumps")))
    archive = _archive(name, plain, fit)
    return Track(rule, fit, np.array(plain["pits"], float), int(plain["forecasts"]), archive)


def _archive(name: str, plain: Mapping[str, Any], fit: SVFit) -> Archive:
    prices, y = _restored_series(plain["prices"]), fit._observed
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
