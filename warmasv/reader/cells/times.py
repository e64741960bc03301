"""This module recognizes times of day, and adds them and their zones to dates."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from warmasv.numerics.jit import Floats

# Hours, minutes, seconds, am or pm, and the offset from UTC.
TIME_OF_DAY = (
    r"([01]?[0-9]|2[0-4]):([0-5][0-9])(?::((?:[0-5][0-9]|60)(?:\.[0-9]+)?))? ?([ap]m)? ?"
    r"(?:z|utc|[a-z]{1,3}t)? ?([-+][0-9]{2}(?::?[0-9]{2})?)?"
)
_TIME_OF_DAY = re.compile(TIME_OF_DAY, re.I)
_DAY = 86_400


def is_time(cell: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(cell))


def with_colons(digits: str, width: int) -> str:
    """Write 93000 as 09:30:00 at width 6, 930 as 09:30 at 4, and 9 as 09:00 at 2."""
    padded = digits.zfill(width).ljust(4, "0")
    return ":".join(filter(None, (padded[:2], padded[2:4], padded[4:])))


def add_times(days: pd.Index, clocks: Sequence[Sequence[str]]) -> pd.Index:
    """Add times to days. `clocks` has a sequence for each group of TIME_OF_DAY.

    Times within a day are taken to UTC, since local clocks can go back. Daily rows keep the
    market's own calendar, even if a few, such as today's, have another time than the rest.
    """
    days = days.where((days.year > 1677) & (days.year < 2262))  # as far as nanoseconds reach
    hours, minutes, seconds, halves, zones = clocks
    h, m, s = (
        np.array([part or 0 for part in parts], float) for parts in (hours, minutes, seconds)
    )
    half = np.char.lower(halves)
    local = 3600 * np.where(half == "", h, h % 12 + 12 * (half == "pm")) + 60 * m + s
    offsets = _offset_seconds(zones)
    if offsets.any() and np.ptp(local):
        if np.mean(local == 0) > 0.5:
            return days if days.is_unique else days + pd.to_timedelta(local, unit="s")
        if not (days.is_unique and np.any((local - offsets) // _DAY)):
            local -= offsets
    return days + pd.to_timedelta(local, unit="s")


def _offset_seconds(zones: Sequence[str]) -> Floats:
    hhmm = np.array([(zone or "+00").replace(":", "").ljust(5, "0") for zone in zones], float)
    return np.asarray(3600 * np.trunc(hhmm / 100) + 60 * np.fmod(hhmm, 100))
