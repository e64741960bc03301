"""What is kept of one series between runs: its data, and its walk-forward at the last day."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Observations
from warmasv.estimation.fit import SVFit
from warmasv.forecasting.calibration import MEMORY
from warmasv.forecasting.models.sv import FittedSV
from warmasv.forecasting.protocol import Fit, Forecaster
from warmasv.forecasting.walk_forward import Plan, WalkForward
from warmasv.numerics.jit import Floats
from warmasv.risk.choosing import Rule, shortest_window
from warmasv.risk.revisions import Archive

REPLAYED = 500  # days that a first run forecasts from fits to the days before them


class SeriesState(NamedTuple):
    """The plain values of a stopped walk-forward. The forecaster's code is not among them."""

    rule: Rule
    archive: Archive
    y: Observations  # as the model was given it
    pits: Floats  # of the last days, NaN on a gap
    forecasts: int  # how many of the last PITs are those of days that their fit had not seen
    last_refit: int  # its row
    fits: Mapping[int, Fit]  # by their rows. A file holds only those of SV models.

    @classmethod
    def of(cls, rule: Rule, archive: Archive, y: Observations, walk: WalkForward) -> "SeriesState":
        rows, pits = len(y.values), walk.pits[-MEMORY:]
        forecasts = min(len(walk.record), len(pits))
        oldest = walk.last_refit(rows - forecasts)
        fits = {row: fit for row, fit in walk.fits.items() if row >= oldest}
        return cls(rule, archive, y, pits, forecasts, walk.last_refit(rows), fits)

    @property
    def sv_fit(self) -> SVFit | None:
        """The latest fit with all the days appended, if the model is an SV model."""
        latest = self.fits.get(self.last_refit)
        return latest.on(self.y) if isinstance(latest, FittedSV) else None

    def resumed(self, forecaster: Forecaster) -> WalkForward:
        rows, earlier = len(self.y.values), len(self.pits) - self.forecasts
        record = pd.DataFrame({"pit": self.pits[earlier:]}, range(rows - self.forecasts, rows))
        plan = _plan(self.last_refit, self.rule.refit)
        return WalkForward(forecaster, plan, record, self.pits[:earlier], self.fits, {})

    def plan_of_record(self) -> Plan:
        """Return the plan of a walk that has the same refits, and covers the days of the record."""
        start = len(self.y.values) - self.forecasts
        return Plan(start - (start - self.last_refit) % self.rule.refit, self.rule.refit)


def new_walk(forecaster: Forecaster, every: int, rows: int, replayed: int) -> WalkForward:
    """Start a walk that replays the last days, and whose last refit sees all the rows."""
    spare = max(rows - shortest_window(forecaster), 0)
    periods = min(math.ceil(replayed / every), spare // every)
    return WalkForward.start(forecaster, _plan(rows - periods * every, every))


def _plan(first: int, every: int) -> Plan:
    return Plan(first, every, keeps_fits=True, goes_on=True)


def reason_to_restart(stored: SeriesState, rule: Rule, y: Observations) -> str | None:
    """Say why a walk cannot go on, though its prices are as they were."""
    if (rule.model, rule.refit) != (stored.rule.model, stored.rule.refit):
        return f"The state held {stored.rule.model}, refitted every {stored.rule.refit:,} days."
    if rule != stored.rule:
        return "A move dwarfs those around it, and calls for wider jumps."
    now = y.section(0, len(stored.y.values))
    for old, new in ((stored.y.values, now.values), (stored.y.measure, now.measure)):
        if old is None or new is None:
            continue
        if old.shape != new.shape or not np.allclose(old, new, 1e-6, 1e-9, equal_nan=True):
            return "The state was made with another missing= or measure=, or read other days."
    return None
