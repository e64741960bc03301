"""A backtest in progress: the latest fit, and the record of the forecasts so far.

Refits fall on fixed rows, so the figures do not depend on how often the track is updated.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mle import fit_near
from warmasv.evaluation.calibration import MEMORY
from warmasv.evaluation.candidates import predictions_of
from warmasv.exceptions import ConvergenceWarning, NoSignalWarning
from warmasv.numerics.jit import Floats
from warmasv.numerics.threads import parallel_map
from warmasv.risk.choosing import Rule, shortest_window
from warmasv.risk.revisions import Archive

REPLAYED = 500  # days that a new track forecasts from fits to the days before them
MEAN = "constant"
_ONE_PEAK = 1000  # days


class Track(NamedTuple):
    rule: Rule
    fit: SVFit  # on all the returns so far
    pits: Floats  # of the last days, NaN on a gap
    forecasts: int  # how many of the last PITs are those of days that their fit had not seen
    archive: Archive


def started(rule: Rule, y: Observations, archive: Archive, replayed: int, threads: int) -> Track:
    """It ends on a fit to all of y."""
    candidate, T = rule.candidate, len(y.values)
    spare = max(T - shortest_window(rule.model), 0)
    periods = min(math.ceil(replayed / rule.refit), spare // rule.refit)
    first, latest = T - periods * rule.refit, candidate.fit(y, MEAN, threads)

    def fit_to(window: Observations) -> SVFit:
        if len(window.values) == T:
            return latest
        if _has_the_same_peak(latest, window):
            return fit_near(latest, window, MEAN, candidate.options)
        return candidate.fit(window, MEAN)

    _, pits = _followed(fit_to, y, range(first, T + 1, rule.refit), max(T - MEMORY, 0), threads)
    return Track(rule, latest, pits, min(T - first, len(pits)), archive)


def advanced(track: Track, y: Observations, archive: Archive, threads: int) -> Track:
    """y begins with the track's own returns."""
    every, known = track.rule.refit, len(track.fit.y)
    ends = range(known - track.fit._appended, len(y.values) + 1, every)

    def fit_to(window: Observations) -> SVFit:
        if len(window.values) == ends[0]:
            return track.fit._on(window)
        return track.rule.candidate.fit(window, MEAN, threads)

    fit, new = _followed(fit_to, y, ends, known, threads)
    pits = np.append(track.pits, new)[-MEMORY:]
    return Track(track.rule, fit._on(y), pits, min(track.forecasts + len(new), len(pits)), archive)


def _has_the_same_peak(fit: SVFit, window: Observations) -> bool:
    """Where a likelihood may have several, a start from later data would be a look ahead."""
    in_doubt = any(isinstance(each, NoSignalWarning | ConvergenceWarning) for each in fit.warnings)
    telling = window.values if window.measure is None else window.measure
    return fit.method == "mle" and not in_doubt and np.isfinite(telling).sum() >= _ONE_PEAK


def _followed(
    fit_to: Callable[[Observations], SVFit], y: Observations, ends: range, scored: int, threads: int
) -> tuple[SVFit, Floats]:
    """Fit to the rows before each of `ends`. Gives the last fit, and PITs from `scored` on."""

    def period(end: int) -> tuple[SVFit, Floats]:
        fit, start = fit_to(y.section(0, end)), scored if end == ends[0] else max(end, scored)
        if start >= (stop := min(end + ends.step, len(y.values))):
            return fit, np.empty(0)
        return fit, predictions_of(fit, y.section(0, stop), start).pits()

    periods = parallel_map(period, ends, threads)
    return periods[-1][0], np.concatenate([pits for _, pits in periods])
