"""This module parses dates that are one number: 20240131, a count of days, or Unix time."""

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.numerics.jit import Floats
from warmasv.reader.choices import option
from warmasv.reader.remarks import Remarks

_SPREADSHEET = "1899-12-30, as in a spreadsheet"
_RARE = {"1904, as in an old Mac's spreadsheet": 24_107, "1858, as modified Julian days": 40_587}
# The number that each system gives to 1970-01-01.
_ORIGINS = {
    _SPREADSHEET: 25_569,
    "1960, as in Stata and SAS": 3_653,
    "1970, as in R": 0,
    "the year 0, as in MATLAB": 719_529,
    "the year 1, as in Python": 719_163,
    **_RARE,
}
_UNITS = ("s", "ms", "us", "ns")
_FIRST_DAY = -25_567  # 1900-01-01


def parse_numeric_dates(numbers: pd.Index, remarks: Remarks) -> pd.Index:
    """Convert numbers to dates, or to NaT. Small ones stay as they are, and give the order."""
    values = numbers.to_numpy(float)
    typical = float(np.nanmedian(values))
    for form in ("%Y%m", "%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S"):
        if 1.8 < typical / 10 ** (len(form) + 1) < 2.2:
            dates = pd.to_datetime([f"{n:.0f}" for n in values], format=form, errors="coerce")
            if form != "%Y%m%d%H" or not dates.hasnans:  # Unix time has ten digits too
                return dates
    if _unix_unit(typical) is not None:
        return _from_unix_time(numbers, typical, remarks)
    spreadsheet_like = 2e4 < typical < 7e4 and np.nanmin(values) > 3000
    if not spreadsheet_like and (typical < 1e4 or np.all(np.abs(np.diff(values)) == 1)):
        return numbers
    return _from_day_count(values, spreadsheet_like, remarks)


def look_like_dates(numbers: Floats) -> bool:
    """Say whether monotonic numbers advance as a calendar does, whatever their heading."""
    steps, typical = np.abs(np.diff(numbers)), float(np.median(numbers))
    if 1.8e5 < typical < 2.2e5:
        return bool(np.isin(numbers % 100, range(1, 13)).all() and np.any(steps > 12))
    if (unit := _unix_unit(typical)) is not None:
        seconds = steps[steps > 0] / 1000**unit
        recent = 1e9 < typical / 1000**unit < 86_400 * _last_day()
        return bool(np.mean(seconds % 60 == 0) > 0.5 or (recent and unit > 0))
    if 2e4 < typical < _last_day() + _ORIGINS[_SPREADSHEET] and 0 < np.median(steps) < 1:
        minutes = 1440 * steps
        return bool(np.allclose(minutes, np.round(minutes), rtol=0, atol=0.02))
    spaced = np.isin(steps, (1, 2, 3, 4, 7, 28, 29, 30, 31)).mean() > 0.9 and np.any(steps != 1)
    return bool(
        spaced and typical > 1e4 and any(map(_fits_calendar, _days_by_origin(numbers).values()))
    )


def _unix_unit(number: float) -> int | None:
    """Return the position of the number's unit in _UNITS, if it is a Unix time from 1973 on."""
    return next((i for i in range(len(_UNITS)) if 1e8 < number / 1000**i < 5e9), None)


def _last_day() -> int:
    """Return the latest plausible date of a price, in days since 1970."""
    return int(pd.Timestamp.now().timestamp() / 86_400) + 366


def _from_unix_time(numbers: pd.Index, typical: float, remarks: Remarks) -> pd.Index:
    values = numbers.to_numpy(float)
    usual, sizes = _unix_unit(typical) or 0, np.sort(values[values > 1e8])
    units = np.full(len(values), usual)
    if np.any(sizes[1:] > 100 * sizes[:-1]):  # some vendors changed their unit midway
        units = np.array(
            [usual if (unit := _unix_unit(value)) is None else unit for value in values]
        )
        remarks.notes.append("the Unix times change their unit")
    if np.any(unusable := ~(np.abs(values) / 1000.0**units < 9e9)):
        return pd.Index(np.where(unusable, np.nan, values))
    finest = units.max()
    scaled = numbers * 1000 ** (finest - units)
    dates = pd.to_datetime(scaled, unit=_UNITS[finest], errors="coerce")
    if typical / 1000**usual > 86_400 * _last_day():
        remarks.warnings.append(
            f"Read as Unix time, the dates run into the future, to {label_text(dates.max())}. They "
            "may be counted from 1960, as in Stata and SAS. If so, export them as text."
        )
    return dates


def _days_by_origin(numbers: Floats) -> dict[str, Floats]:
    """Return the days since 1970 under each origin that puts them between 1900 and today."""
    shifted = {origin: numbers - offset for origin, offset in _ORIGINS.items()}
    return {o: d for o, d in shifted.items() if d.min() >= _FIRST_DAY and d.max() <= _last_day()}


def _fits_calendar(days: Floats) -> bool:
    """Say whether the days avoid weekends, or are all the first or all the last of a month."""
    dates = pd.DatetimeIndex(np.floor(days).astype(np.int64).astype("datetime64[D]"))
    on_weekdays = np.mean(dates.day_of_week > 4) < 0.02
    return bool(on_weekdays or dates.is_month_start.all() or dates.is_month_end.all())


def _from_day_count(numbers: Floats, spreadsheet_like: bool, remarks: Remarks) -> pd.Index:
    """Count days from the origin that puts them on trading days, or else a spreadsheet's."""
    if np.any(unusable := ~(np.abs(numbers - np.nanmedian(numbers)) < 6e4)):
        return pd.Index(np.where(unusable, np.nan, numbers))
    readings = _days_by_origin(numbers)
    fitting = [origin for origin, days in readings.items() if _fits_calendar(days)]
    if not (fitting or spreadsheet_like):  # such as 31012024, which needs its format
        return pd.Index(numbers * np.nan)
    if spreadsheet_like and (not fitting or _SPREADSHEET in fitting or len(numbers) < 15):
        origin = _SPREADSHEET
    else:
        origin = min(fitting, key=_ORIGINS.__getitem__)  # the latest dates
        remarks.notes.append(f"counted the days from {origin}")
    serials = numbers + (_ORIGINS[_SPREADSHEET] - _ORIGINS[origin])
    dates = pd.to_datetime(serials, unit="D", origin="1899-12-30", errors="coerce").round("s")
    if rivals := [other for other in fitting or readings if other not in (origin, *_RARE)]:
        remarks.warnings.append(
            f"The dates are day numbers. Counted from {origin}, they start on "
            f"{label_text(dates.min())}, but they may be counted from {' or from '.join(rivals)}. "
            f"Export them as text, or leave them out with {option('date_column', 'False')}."
        )
    return dates
