"""What any candidate model reports, in sample and out of it."""

from typing import NamedTuple

import numpy as np

from warmasv.exceptions import DataWarning, SVWarning
from warmasv.filtering.risk import ScaleMixtures
from warmasv.numerics.jit import Floats

# Above the count at which an estimator refuses a measure (data/warning_signs.py), so that a window
# falls back on its returns before its fit can fail.
_FEWEST_TO_USE = 20


def too_few_measures(measure: Floats) -> tuple[SVWarning, ...]:
    """Years without a range are common in old files, and must not stop a backtest."""
    if (count := len(np.unique(measure[~np.isnan(measure)]))) >= _FEWEST_TO_USE:
        return ()
    message = (
        f"Only {count} of the {len(measure):,} days of this fit have a measure of their own, so it "
        f"uses the returns alone. Give it at least {_FEWEST_TO_USE} such days."
    )
    return (DataWarning(message),)


def tied_measures(measure: Floats) -> tuple[SVWarning, ...]:
    """Warn that a third of the measures have one value, as at the floor of `range_variance`.

    Ties flatten the measure's slope, and a model with jumps then reads a wide day as a vast jump.
    """
    counts = np.unique(measure[~np.isnan(measure)], return_counts=True)[1]
    if not len(counts) or counts.max() <= counts.sum() / 3:
        return ()
    message = (
        "Many of the ranges, or other measures, are one tick or too narrow to measure, so the "
        "returns alone were used."
    )
    return (DataWarning(message),)


class InSample(NamedTuple):
    loglik: float
    loglik_se: float
    n_params: int
    observations: int
    warnings: tuple[SVWarning, ...]


class Predictions(NamedTuple):
    """Each day's law given the days before it, at parameters from the window of one fit."""

    mean: Floats
    errors: Floats
    log_score: Floats
    laws: ScaleMixtures | None  # of the errors
    warnings: tuple[SVWarning, ...]

    @classmethod
    def missing(cls, days: int, warnings: tuple[SVWarning, ...]) -> "Predictions":
        """For a fit that failed, and so forecasts nothing."""
        blank = np.full(days, np.nan)
        return cls(blank, blank, blank, None, warnings)

    def dates(self, which: slice) -> "Predictions":
        """A copy, which lets the other days be freed."""
        chosen = np.zeros(len(self.mean), bool)
        chosen[which] = True
        mean, errors, log_score = (by_date[chosen] for by_date in self[:3])
        laws = self.laws and self.laws.dates(chosen)
        return Predictions(mean, errors, log_score, laws, self.warnings)

    def variance(self) -> Floats:
        return self.laws.variance() if self.laws else self._blank()

    def pits(self) -> Floats:
        """The probability of a return as low as each day's. NaN on a gap."""
        return self.laws.tail(-self.errors) if self.laws else self._blank()

    def risk(self, levels: Floats) -> tuple[Floats, Floats]:
        """The value at risk and the expected shortfall."""
        if not self.laws:
            return self._blank(), self._blank()
        value_at_risk, shortfall = self.laws.risk(levels)
        return value_at_risk - self.mean, shortfall - self.mean

    def _blank(self) -> Floats:
        return np.full(len(self.mean), np.nan)
