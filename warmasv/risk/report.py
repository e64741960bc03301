"""One HTML file that needs nothing else."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from warmasv.data import storage
from warmasv.data.dates import label_text
from warmasv.estimation.fit import SVFit
from warmasv.evaluation.candidates import candidate_named
from warmasv.evaluation.refits import Plan, joined, run_refits
from warmasv.evaluation.risk_scores import BASEL_ALPHA
from warmasv.evaluation.scores import diebold_mariano, is_complete
from warmasv.risk import figures, wording
from warmasv.risk.assessment import Assessment, forecast_of
from warmasv.risk.batch import Failure, Outcome
from warmasv.risk.tracking import MEAN

RIVAL = "GJR-skewt"
_MOST_IN_FULL = 10  # series; more get only their row
_FAN_DAYS = 10
_YEAR = 250  # days; over many more, the band is too thin to see
_HEADINGS = {
    "DataWarning": "Check the data",
    "BoundaryWarning": "An estimate is at its limit",
    "NoSignalWarning": "Volatility hardly seems to change",
    "ConvergenceWarning": "The fit may not be the best",
    "AccuracyWarning": "A figure may be imprecise",
}
_RARE_DAYS = {
    "jump_probability": "The volatility probably jumped on",
    "outlier_probability": "The range, or other measure, was probably wrong on",
}
_MEANINGS = {
    "phi_1": "persistence of volatility",
    "sigma_y": "usual size of a return",
    "sigma_v": "size of a shock to volatility",
    "nu": "tails: lower is heavier",
    "rho": "leverage: falls raise volatility if negative",
    "skew": "falls are larger than rises if negative",
    "measure_level": "level of the range, or other measure",
    "measure_slope": "its response to volatility",
    "measure_sign": "its response to the return's sign",
    "measure_size": "its response to the return's size",
    "measure_sd": "its noise",
    "const": "mean return",
}


def write_report(path: storage.FilePath, outcomes: Sequence[Outcome], has_book: bool) -> None:
    results = [outcome for outcome in outcomes if isinstance(outcome, Assessment)]
    book = [each for each in outcomes[-1:] if has_book and isinstance(each, Assessment)]
    others = results[: len(results) - len(book)]
    in_full, in_brief = (others, []) if len(others) <= _MOST_IN_FULL else ([], others)
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("warmasv.risk"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = pages.get_template("report.html").render(
        say=wording,
        rival=RIVAL,
        heading=lambda warning: _HEADINGS.get(type(warning).__name__, "A doubt"),
        count=len(outcomes) - has_book,
        several=len(outcomes) > 1,
        results=book + others,
        failures=[outcome for outcome in outcomes if isinstance(outcome, Failure)],
        book=_details(book[0]) if book else None,
        details=[_details(result) for result in in_full],
        in_brief=in_brief,
    )
    with storage.replacing(path) as file:
        file.write(text)


def _details(result: Assessment) -> dict[str, Any]:
    side = -1 if (result.position or 0) < 0 else 1
    forecast = forecast_of(result.track, max(len(result.dates), _FAN_DAYS), side)
    prices = result.track.archive.history.prices
    fan, filtered = figures.fan_of(result, forecast), forecast.filter_output._moments_frame()
    spans = [filtered, filtered[-_YEAR:]] if len(filtered) > 3 * _YEAR else [filtered]
    return {
        "result": result,
        "prices": None if prices is None else figures.picture(partial(figures.draw_prices, prices)),
        "volatility": [figures.picture(partial(figures.draw_volatility, result, s)) for s in spans],
        "rare_days": {
            kind: [label_text(day) for day in filtered.index[filtered[column] > 0.5]]
            for column, kind in _RARE_DAYS.items()
            if column in filtered
        },
        "fan": figures.picture(partial(figures.draw_fan, result, fan)),
        "estimates": _estimates(result.track.fit),
        "past": _past(result) if result.record.days > 1 else None,
    }


def _estimates(fit: SVFit) -> list[tuple[str, str, str, str]]:
    errors = fit.std_errors.dropna()
    return [
        (
            name,
            _MEANINGS.get(name, ""),
            f"{value:.3f}",
            f"{errors[name]:.3f}" if name in errors else "–",
        )
        for name, value in fit._estimates.items()
    ]


def _past(result: Assessment) -> dict[str, Any]:
    """The days of the record, forecast once more by the model and by its rival."""
    (model, every, _), fit = result.track.rule, result.track.fit
    y, short = fit._observed, (result.position or 0) < 0
    # Whole periods before the last refit, so that the fits fall on the same days.
    periods = -(-(result.track.forecasts - fit._appended) // every)
    first = len(y.values) - fit._appended - max(periods, 0) * every
    candidates = {model: result.track.rule.candidate, RIVAL: candidate_named(RIVAL)}
    candidates = {k: c for k, c in candidates.items() if k == model or not c.cannot_serve(y)}
    alpha = 1 - BASEL_ALPHA if short else BASEL_ALPHA
    runs = run_refits(
        y, candidates, Plan(first, every, len(y.values), MEAN, alpha, False), None, True
    )
    tables = {
        k: joined(run, y.section(first))[-result.track.forecasts :] for k, run in runs.items()
    }
    own = tables[model].dropna(subset="y")
    own = own.assign(limit=-own["value_at_risk"], breach=own["breach"] != short)
    past = {"breaches": figures.picture(partial(figures.draw_breaches, result, own)), "rival": None}
    if RIVAL in tables and is_complete(tables[RIVAL]):
        return past | {"rival": _contest(own, tables[RIVAL], short)}
    return past


def _contest(own: pd.DataFrame, rival: pd.DataFrame, short: bool) -> dict[str, Any]:
    gains = own["log_score"] - rival["log_score"]
    return {
        "gain": 1000 * gains.mean(),
        "pval": np.nan_to_num(diebold_mariano(gains.to_numpy())[1], nan=1),
        "breaches": int((rival["breach"] != short).sum()),
        "lead": figures.picture(partial(figures.draw_lead, gains)),
    }
