"""The report of an assessment: one HTML file that needs nothing else."""

from functools import partial
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from warmasv.data import storage
from warmasv.data.dates import label_text
from warmasv.estimation.fit import SVFit
from warmasv.evaluation.overlap import tail_pvalues
from warmasv.evaluation.risk_scores import BASEL_ALPHA
from warmasv.evaluation.scores import diebold_mariano, is_complete
from warmasv.forecasting.registry import forecaster_of
from warmasv.forecasting.walk_forward import WalkForward, advance
from warmasv.risk import figures, wording
from warmasv.risk.assessment import Assessment
from warmasv.risk.batch import Failure
from warmasv.risk.series_state import SeriesState

RIVAL = "GJR-skewt"
_MOST_IN_FULL = 10  # series; more get only their row
_DAYS = 10  # of the record of sums, and the least of the fan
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


def write_report(
    path: storage.FilePath, results: list[Assessment], failures: list[Failure], count: int
) -> None:
    in_full, in_brief = (results, []) if len(results) <= _MOST_IN_FULL else ([], results)
    write_page(
        path,
        "report.html",
        count=count,
        several=len(results) + len(failures) > 1,
        results=results,
        failures=failures,
        details=[details_of(result) for result in in_full],
        in_brief=in_brief,
    )


def write_page(path: storage.FilePath, template: str, **content: Any) -> None:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("warmasv.risk"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.globals.update(
        say=wording,
        rival=RIVAL,
        heading=lambda warning: _HEADINGS.get(type(warning).__name__, "A doubt"),
    )
    text = pages.get_template(template).render(**content)
    with storage.replacing(path) as file:
        file.write(text)


def details_of(result: Assessment) -> dict[str, Any]:
    """Gather the pictures and tables of one series. Only an SV model has all of them."""
    result = result._replace(ahead=result.ahead.with_filter())
    prices = result.state.archive.history.prices
    details = {
        "result": result,
        "prices": None if prices is None else figures.picture(partial(figures.draw_prices, prices)),
        "past": _past(result) if result.record.days > 1 else None,
        "sv": None,
    }
    if not (result.ahead.filtered and (fit := result.state.sv_fit)):
        return details
    frame = result.ahead.filtered._moments_frame()
    fan = figures.fan_of(result, max(len(result.dates), _DAYS))
    spans = [frame, frame[-_YEAR:]] if len(frame) > 3 * _YEAR else [frame]
    details["sv"] = {
        "volatility": [figures.picture(partial(figures.draw_volatility, result, s)) for s in spans],
        "rare_days": {
            kind: [label_text(day) for day in frame.index[frame[column] > 0.5]]
            for column, kind in _RARE_DAYS.items()
            if column in frame
        },
        "fan": figures.picture(partial(figures.draw_fan, result, fan)),
        "estimates": _estimates(fit),
    }
    return details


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
    """Walk through the record again at the same fits, for what the state does not keep of it."""
    state, side, rival = result.state, result.ahead.position.sign, forecaster_of(RIVAL)
    plan = state.plan_of_record()._replace(alpha=BASEL_ALPHA, side=side, keeps_fits=True)
    walks = [WalkForward.start(result.forecaster, plan, state.fits)]
    if result.forecaster.name != RIVAL and not rival.cannot_serve(state.y):
        walks.append(WalkForward.start(rival, plan))
    walks = advance(walks, state.y, None, True)
    own, *rivals = (_recorded_days(walk, state) for walk in walks)
    is_whole = bool(rivals) and is_complete(own) and is_complete(rivals[0])
    limits = own.assign(limit=-side * own["value_at_risk"])
    return {
        "breaches": figures.picture(partial(figures.draw_breaches, result, limits)),
        "sums": _record_of_sums(walks[0], state) if state.forecasts >= 5 * _DAYS else None,
        "rival": _contest(own, rivals[0]) if is_whole else None,
    }


def _recorded_days(walk: WalkForward, state: SeriesState) -> pd.DataFrame:
    record = walk.record.loc[len(state.y.values) - state.forecasts :].dropna(subset="y")
    return record.set_axis(state.y.axis[record.index])


def _record_of_sums(walk: WalkForward, state: SeriesState) -> dict[str, Any] | None:
    sums = WalkForward.start(walk.forecaster, walk.plan._replace(horizon=_DAYS), walk.fits)
    record = _recorded_days(advance([sums], state.y, None, True)[0], state).dropna(subset="mean")
    if record.empty:
        return None
    breaches = record["breach"].to_numpy()
    pval = tail_pvalues(breaches, np.zeros(len(record)), BASEL_ALPHA, _DAYS)[0]
    return {"days": _DAYS, "periods": len(record), "breaches": int(breaches.sum()), "pval": pval}


def _contest(own: pd.DataFrame, rival: pd.DataFrame) -> dict[str, Any]:
    gains = own["log_score"] - rival["log_score"]
    return {
        "gain": 1000 * gains.mean(),
        "pval": np.nan_to_num(diebold_mariano(gains.to_numpy())[1], nan=1),
        "breaches": int(rival["breach"].sum()),
        "lead": figures.picture(partial(figures.draw_lead, gains)),
    }
