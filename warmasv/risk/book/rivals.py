"""Try EWMA and DCC on the days of a book's record, with the positions of each day."""

from itertools import compress

import numpy as np
import pandas as pd

from warmasv.data.books import book_series
from warmasv.evaluation.risk_scores import BASEL_ALPHA, quantile_loss
from warmasv.forecasting.walk_forward import Plan, WalkForward, advance
from warmasv.multivariate.registry import book_forecaster_of
from warmasv.risk.assessment import Record
from warmasv.risk.book.assessment import BookAssessment
from warmasv.risk.book.record import KEPT_IN_FULL, held_on
from warmasv.risk.book.walk import BEFORE_A_REPLAY

RIVALS = ("EWMA", "DCC")
_FEWEST_DAYS = 20


def daily_record(book: BookAssessment) -> pd.DataFrame:
    """Return each day's profit and 1% value at risk, with that of each rival that can be fitted.

    A rival is fitted once, to the days before these, as the replay's model is.
    """
    own = book.past.days[-KEPT_IN_FULL:].index.intersection(book.past.record.index)
    record = book.past.days.loc[own.intersection(book.assets.axis), ["profit", "value_at_risk"]]
    record = record.rename(columns={"value_at_risk": book.model}).rename_axis("date")
    if len(record) < _FEWEST_DAYS:
        return record
    first = int(book.assets.axis.get_loc(record.index[0]))
    oldest = max(first - BEFORE_A_REPLAY, 0)
    assets = book.assets.rows(slice(oldest, None))._replace(measure=None)
    weights = held_on(book.past.ledger, assets)
    is_held = (
        np.abs(weights).max(axis=0) > 0
    )  # the other series would only slow the rivals, and blur them
    assets = assets._replace(weights=weights).among([*compress(assets.names, is_held)])
    assert assets.weights is not None
    y = book_series(assets, assets.weights, 1)
    plan = Plan(int(y.axis.get_loc(record.index[0])), len(y.values), alpha=BASEL_ALPHA)
    for name in RIVALS:
        try:
            (walk,) = advance([WalkForward.start(book_forecaster_of(name), plan)], y, None, True)
        except ValueError:  # the report says which is absent
            continue
        record[name] = walk.record["value_at_risk"].set_axis(y.axis[walk.record.index])
    return record


def contest(record: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each model's breaches and its quantile loss, for which lower is better."""
    rows, losses = [], -record["profit"].to_numpy()
    for model, at_risk in record.drop(columns="profit").items():
        found = Record.of(np.where(losses > at_risk, 0.0, 1.0))
        loss = quantile_loss(losses, at_risk.to_numpy(), BASEL_ALPHA)
        rows.append((model, *found, at_risk.mean(), loss))
    columns = ["model", *Record._fields, "mean_value_at_risk", "quantile_loss"]
    return pd.DataFrame(rows, columns=columns)
