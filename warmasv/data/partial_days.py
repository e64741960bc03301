"""This module finds rows that are not whole days: an unfinished last bar, and weekend sessions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import is_daily, label_text
from warmasv.data.history import History

_USUAL, _LEAST = 20, 60  # the days that give a usual size, and a least one
_NARROW = 0.6  # of the usual range
_BELOW_A_HALF_DAY = 0.16  # of the usual range or volume; a day at Christmas can have a fifth
_LARGE_MOVE = 1.5  # times the usual one
# A weekend's rows are short sessions below these shares of a weekday's size. Coins, which trade on
# both days, have 0.5 to 0.8.
_SHORT_ON_ONE_DAY, _SHORT_ON_BOTH = 0.7, 0.35
_FEWEST_WEEKEND_RETURNS = 8


class Mended(NamedTuple):
    """This is a history without one kind of partial day, and the sentences about it."""

    history: History
    finding: str
    action: str  # what was done
    advice: str  # for those who keep the rows as they are

    def with_warning(self) -> History:
        return self.history.warning(f"{self.finding} {self.action}")


def partial_day_warnings(history: History) -> list[str]:
    """Describe the partial days of a history that is to be used as it is."""
    found = forming_bar(history), weekend_sessions(history)
    return [f"{each.finding} {each.advice}" for each in found if each]


def forming_bar(history: History, earlier: History | None = None) -> Mended | None:
    """Find a last bar that is still forming. `earlier` lends a short file what is usual.

    The bar is left out, unless its move is already a large one.
    """
    own, known = history.levels.index, (earlier or history).levels.index
    rows = known[known < own[0]].append(own) if known.dtype == own.dtype else own
    if not is_daily(rows) or len(own) < 2 or np.isnan(history.returns.iloc[-1]):
        return None
    earlier, stamp = earlier if known.dtype == own.dtype else None, _usual_stamp(rows)
    if rows[-1].day_of_week >= 5 and weekend_sessions(earlier or history):
        return None
    moves, ranges = _sizes(history, earlier)
    width = np.nan if ranges is None else _share_of_usual(ranges)
    signs = {"time": f"is stamped {rows[-1]:%H:%M}"} if stamp != rows[-1] else {}
    is_sure = bool(signs)
    for name, values in (("volume", history.volume), ("range", ranges)):
        is_late = values is not None and not values.iloc[-1] and width >= _NARROW  # as for indices
        if values is not None and not is_late and _is_far_below_the_rest(values):
            signs[name] = f"has {_share_of_usual(values):.0%} of the usual {name}"
            is_sure |= _share_of_usual(values) < _BELOW_A_HALF_DAY
    if not signs:
        return None
    is_large = _is_large(moves)
    is_wide = width >= (1 if "volume" in signs else _NARROW)
    told = " and ".join(signs.values())
    finding = f"The last row, of {rows[-1].date()}, {told}, so it may still be forming."
    advice = "A part of a day passes for a calm one. Drop that row, or download it after the close."
    if not is_sure:
        action = "It counts, since it may be a short session, and it lowers the figures."
        return Mended(history, finding, action, advice)
    is_known = earlier is not None and stamp in known  # a state gives up no row
    if stamp <= rows[-2] or not (is_large or is_wide or is_known):
        action = "It was left out, and the forecast is for that day. Run again after the close."
        return Mended(history.on(own[:-1]), finding, action, advice)
    history = history if is_wide else _without_the_last_measure(history)
    action = "It has already moved as much as a whole day, so it counts. Run again after the close."
    return Mended(history.renamed({own[-1]: stamp}), finding, action, advice)


def on_usual_time(history: History) -> History:
    """Give the last row the others' time of day, so that the day's final bar can replace it."""
    rows = history.levels.index
    if not is_daily(rows) or _usual_stamp(rows) <= rows[-2]:
        return history
    return history.renamed({rows[-1]: _usual_stamp(rows)})


def weekend_sessions(history: History) -> Mended | None:
    """Find short sessions at weekends, and join each to the weekday after it."""
    rows, returns, measure = history.levels.index, history.returns, history.measure
    if not is_daily(rows) or not (weekend := returns.index.day_of_week >= 5).any():
        return None
    if measure is not None and measure[weekend].count():
        sizes = np.sqrt(measure[weekend].median()), np.sqrt(measure[~weekend].median())
    elif weekend.sum() >= _FEWEST_WEEKEND_RETURNS:
        sizes = returns[weekend].abs().mean(), returns[~weekend].abs().mean()
    else:
        return None
    counts = np.bincount(returns.index.day_of_week, minlength=7)
    on_both = counts[5:].min() > counts[5:].max() / 2
    if not sizes[0] < (_SHORT_ON_BOTH if on_both else _SHORT_ON_ONE_DAY) * sizes[1]:
        return None
    days = "Saturdays and Sundays" if on_both else ("Saturdays", "Sundays")[counts[5:].argmax()]
    return Mended(
        joined_to_weekdays(history),
        f"{weekend.sum():,} of the rows, first {label_text(returns.index[weekend][0])}, are short "
        f"sessions on {days}, with {sizes[0] / sizes[1]:.0%} of a weekday's movement.",
        "Each was joined to the weekday after it, or waits for that day unless its move is large.",
        "Each passes for a calm day. Join them to the weekdays after them.",
    )


def joined_to_weekdays(history: History) -> History:
    rows, labels = history.levels.index, history.returns.index
    stays = rows.day_of_week < 5
    if has_a_gap := not stays[-1] and _is_large(history.returns.abs()):
        stays[-1] = True  # a gap at the weekend's open must move the forecast at once
    weekdays = labels.to_series().where(stays[-len(labels) :]).bfill()
    joined = history.on(rows[stays])
    if has_a_gap:
        history = _without_the_last_measure(history)

    def added_up(values: pd.Series) -> pd.Series:
        totals = values.groupby(weekdays).sum().reindex(joined.returns.index)
        return totals.where(values.reindex(totals.index).notna())

    if history.prices is None:
        joined = joined._replace(returns=added_up(history.returns))
    return joined._replace(measure=None if history.measure is None else added_up(history.measure))


def _is_large(moves: pd.Series) -> bool:
    return bool(moves.iloc[-1] > _LARGE_MOVE * moves.iloc[-_USUAL - 1 : -1].mean())


def _without_the_last_measure(history: History) -> History:
    if history.measure is None:
        return history
    return history._replace(measure=history.measure[:-1].reindex(history.measure.index))


def _usual_stamp(rows: pd.DatetimeIndex) -> pd.Timestamp:
    """Return the last label at the time of day of those before it, if they all have the same."""
    times = rows[-_USUAL:].tz_localize(None) - rows[-_USUAL:].tz_localize(None).normalize()
    shift, rounded = times[-1] - times[-2], times.round("30min")  # a feed may be seconds late
    summer_time = pd.Timedelta(hours=1)
    is_usual = abs(rounded[-1] - rounded[-2]) in (pd.Timedelta(0), summer_time)
    return rows[-1] if is_usual or rounded[:-1].nunique() > 2 else rows[-1] - shift


def _sizes(history: History, earlier: History | None) -> tuple[pd.Series, pd.Series | None]:
    """Return the sizes of the moves and of the ranges, up to the last row."""
    moves, measure, last = history.returns, history.measure, history.returns.index[-1]
    if earlier is not None and len(moves) <= _LEAST:
        moves = moves.combine_first(earlier.returns)[:last]
        if measure is not None and earlier.measure is not None:
            measure = measure.combine_first(earlier.measure)[:last]
    if measure is None:
        return moves.abs(), None
    # A bar that only repeats the last close has no measure, since its high equals its low.
    return moves.abs(), np.sqrt(measure.mask(measure.isna() & (moves == 0), 0))


def _share_of_usual(values: pd.Series) -> float:
    usual = values.iloc[-_USUAL - 1 : -1].dropna()
    return float(values.iloc[-1] / usual.median()) if usual.any() and usual.median() else np.nan


def _is_far_below_the_rest(values: pd.Series) -> bool:
    before = values.iloc[-_LEAST - 1 : -1]
    # Among few days the least says little, so the bar must be smaller still.
    share = 0.25 if before.count() >= _USUAL else 0.1
    weekdays = before[before.index.day_of_week < 5]
    least = weekdays.quantile(0.04, "lower")  # a holiday or two may be among them
    return bool(_share_of_usual(values) < share and values.iloc[-1] < 0.7 * least)
