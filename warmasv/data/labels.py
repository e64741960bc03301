"""This module converts the index of a series to JSON's own types, and back."""

from typing import Any

import numpy as np
import pandas as pd


def plain_index(index: pd.Index | None) -> dict[str, Any] | None:
    """Encode an index. Labels other than dates, periods and numbers become text."""
    if index is None:
        return None
    name = None if index.name is None else str(index.name)
    if isinstance(index, pd.PeriodIndex):
        return {"type": "period", "name": name, "freq": index.freqstr, "values": index.asi8}
    if isinstance(index, pd.DatetimeIndex):
        details = {"unit": index.unit, "zone": _zone_name(index), "freq": index.freqstr}
        return {"type": "datetime", "name": name, **details, "values": index.asi8}
    if index.dtype.kind in "iuf":
        values = index.to_numpy()
        return {
            "type": "float" if values.dtype.kind == "f" else "integer",
            "name": name,
            "values": values,
        }
    return {"type": "text", "name": name, "values": [str(label) for label in index]}


def restored_index(plain: dict[str, Any] | None) -> pd.Index | None:
    if plain is None:
        return None
    kind, name, values = plain["type"], plain["name"], plain["values"]
    if kind == "period":
        return pd.PeriodIndex.from_ordinals(values, freq=plain["freq"], name=name)
    if kind != "datetime":
        return pd.Index(
            values
            if kind == "text"
            else np.array(values, {"integer": np.int64, "float": float}[kind]),
            name=name,
        )
    dates = pd.DatetimeIndex(np.array(values, f"datetime64[{plain['unit']}]"), name=name)
    if plain["zone"]:
        dates = dates.tz_localize("UTC").tz_convert(plain["zone"])
    try:
        return pd.DatetimeIndex(dates, freq=plain["freq"]) if plain["freq"] else dates
    except ValueError:  # a calendar with holidays of its own is more than its name
        return dates


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    if index.tz is None:
        return None
    try:
        index[:1].tz_convert(str(index.tz))
    except (KeyError, ValueError):
        raise ValueError(
            f"The time zone {index.tz} has no name to save it by. Convert the dates to a named "
            'one, such as y.tz_convert("America/New_York"), and fit again.'
        ) from None
    return str(index.tz)
