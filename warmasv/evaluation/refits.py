"""Refitting each model as a hold-out goes by, and joining its forecasts into one table."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.data.series import Observations
from warmasv.evaluation.calibration import calibrated_levels, fewest_pits
from warmasv.evaluation.candidates import Candidate, seen_by
from warmasv.evaluation.garch import arch_warnings_contained
from warmasv.evaluation.outcomes import Predictions
from warmasv.exceptions import AccuracyWarning, SVWarning
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import map_with_progress


class Plan(NamedTuple):
    first: int  # the first day of the hold-out
    every: int
    window: int
    mean: Any
    alpha: float
    calibrate: bool


class _Refit(NamedTuple):
    name: str
    candidate: Candidate
    y: Observations  # the window, and then the days until the next refit
    known: int
    date: str
    is_first: bool


class Stretch(NamedTuple):
    """What one refit forecasts, until the next."""

    date: str
    columns: dict[str, Floats]
    warnings: tuple[SVWarning, ...]
    predictions: Predictions | None  # kept only to be calibrated, since they are large
    window_pits: Floats  # of the first refit, to be calibrated by


def run_refits(
    y: Observations, candidates: dict[str, Candidate], plan: Plan, n_jobs: Any, progress: bool
) -> dict[str, list[Stretch]]:
    refits = [
        _Refit(
            name,
            candidate,
            seen_by(candidate, y).section(max(0, day - plan.window), day + plan.every),
            min(day, plan.window),
            label_text(y.axis[day]),
            day == plan.first,
        )
        for name, candidate in candidates.items()
        for day in range(plan.first, len(y.values), plan.every)
    ]
    with arch_warnings_contained():
        stretches = map_with_progress(partial(_forecast, plan), refits, n_jobs, "refits", progress)
    return {
        name: [stretches[i] for i, refit in enumerate(refits) if refit.name == name]
        for name in candidates
    }


def _forecast(plan: Plan, refit: _Refit) -> Stretch:
    try:
        predictions = refit.candidate.predict(refit.y, refit.known, plan.mean)
    except ValueError as error:
        raise ValueError(
            f"{refit.name} failed on the window before {refit.date}. {error}"
        ) from error
    days = len(refit.y.values) - refit.known
    ahead, window_pits, warnings = predictions.dates(slice(-days, None)), np.empty(0), []
    columns = {
        "mean": ahead.mean,
        "variance": ahead.variance(),
        "log_score": ahead.log_score,
        "pit": ahead.pits(),
        **_risk(ahead, np.full(days, plan.alpha)),
    }
    if plan.calibrate and refit.is_first:
        window_pits = predictions.dates(slice(-days)).pits()
        if (count := np.count_nonzero(~np.isnan(window_pits))) < fewest_pits(plan.alpha):
            message = (
                f"Calibration at alpha={plan.alpha:g} needs {fewest_pits(plan.alpha):,} past "
                f"forecasts, and the first window gives {count:,}. Until there are enough, the "
                "value at risk is the model's own. Use a longer window."
            )
            warnings.append(AccuracyWarning(message))
    kept = ahead if plan.calibrate else None
    return Stretch(refit.date, columns, (*predictions.warnings, *warnings), kept, window_pits)


def _risk(predictions: Predictions, levels: Floats) -> dict[str, Floats]:
    value_at_risk, shortfall = predictions.risk(levels)
    return {"level": levels, "value_at_risk": value_at_risk, "expected_shortfall": shortfall}


def calibrated(stretches: list[Stretch], alpha: float) -> list[Stretch]:
    """The same forecasts, with each day's risk at the level that the PITs before it call for."""
    record, corrected = stretches[0].window_pits, []
    for stretch in stretches:
        assert stretch.predictions is not None
        pits = stretch.columns["pit"]
        risk = _risk(stretch.predictions, calibrated_levels(record, pits, alpha))
        corrected.append(stretch._replace(columns=stretch.columns | risk))
        record = np.append(record, pits)
    return corrected


def joined(stretches: list[Stretch], held_out: Observations) -> pd.DataFrame:
    columns = {
        name: np.concatenate([stretch.columns[name] for stretch in stretches])
        for name in stretches[0].columns
    }
    table = pd.DataFrame({"y": held_out.values, **columns}, held_out.axis)
    return table.assign(breach=table["y"] < -table["value_at_risk"])
