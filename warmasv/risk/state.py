"""The file that carries tracks from one run to the next. Keys here are part of the file format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data import storage
from warmasv.data.labels import plain_index, restored_index
from warmasv.estimation import records
from warmasv.estimation.fit import SVFit
from warmasv.risk.tracking import Rule, Track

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
    return {name: _restored(plain) for name, plain in content["series"].items()}


def _plain(track: Track) -> dict[str, Any]:
    prices = track.prices
    return {
        **track.rule._asdict(),
        "fit": records.plain_fit(vars(track.fit)),
        "pits": track.pits,
        "forecasts": track.forecasts,
        "prices": None
        if prices is None
        else {"index": plain_index(prices.index), "values": prices.to_numpy()},
    }


def _restored(plain: Mapping[str, Any]) -> Track:
    fit, prices = records.checked_fit(SVFit(**records.restored_fit(plain["fit"]))), plain["prices"]
    if prices is not None:
        prices = pd.Series(np.array(prices["values"], float), restored_index(prices["index"]))
    rule = Rule(str(plain["model"]), int(plain["refit"]))
    return Track(rule, fit, np.array(plain["pits"], float), int(plain["forecasts"]), prices)
