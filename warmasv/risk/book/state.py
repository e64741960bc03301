"""What is kept of a book between runs, and its form in a file, whose keys are fixed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from warmasv.data.history import History
from warmasv.data.labels import plain_index, restored_index
from warmasv.data.series import Assets
from warmasv.data.storage import packed, unpacked
from warmasv.forecasting.models.sv import FittedSV
from warmasv.multivariate import records
from warmasv.multivariate.state import State
from warmasv.risk.book.change import Run
from warmasv.risk.book.positions import Holding
from warmasv.risk.book.record import Past
from warmasv.risk.book.walk import Checkpoint, Model
from warmasv.risk.revisions import Archive


class BookState(NamedTuple):
    archives: Mapping[str, Archive]
    rule: tuple[str, ...]  # the options that the model rests on
    checkpoint: Checkpoint
    past: Past
    runs: tuple[Run, ...]  # the last two that differ


def plain_book(book: BookState) -> dict[str, Any]:
    past = book.past
    return {
        "archives": {name: _plain_archive(archive) for name, archive in book.archives.items()},
        "rule": book.rule,
        "refitted_to": str(book.checkpoint.refitted_to),
        "settled_to": str(book.checkpoint.settled_to),
        "model": book.checkpoint.model and _plain_model(*book.checkpoint.model),
        **{name: _plain_frame(getattr(past, name)) for name in ("ledger", "days", "scores")},
        "fitted_to": str(past.fitted_to),
        "arrivals": {name: str(day) for name, day in past.arrivals.items()},
        "first_run": str(past.first_run),
        "runs": [_plain_run(run) for run in book.runs],
    }


def restored_book(plain: Mapping[str, Any]) -> BookState:
    refitted_to, settled_to, fitted_to, first_run = (
        pd.Timestamp(plain[key]) for key in ("refitted_to", "settled_to", "fitted_to", "first_run")
    )
    ledger, days, scores = (_restored_frame(plain[name]) for name in ("ledger", "days", "scores"))
    arrivals = {name: pd.Timestamp(day) for name, day in plain["arrivals"].items()}
    return BookState(
        {name: _restored_archive(name, saved) for name, saved in plain["archives"].items()},
        tuple(plain["rule"]),
        Checkpoint(refitted_to, settled_to, plain["model"] and _restored_model(plain["model"])),
        Past(ledger, days, scores, fitted_to, arrivals, first_run),
        tuple(map(_restored_run, plain["runs"])),
    )


def _plain_model(state: State, assets: Assets) -> dict[str, Any] | None:
    """Only SV margins can be saved. Other models are fitted again in each run."""
    if not all(isinstance(each.fit, FittedSV) for each in state.margins):
        return None
    data = {"returns": packed(assets.returns.T)}
    data |= {} if assets.measure is None else {"measure": packed(assets.measure.T)}
    return records.plain_model(state, assets) | data | {"filter": records.plain_filter(state)}


def _restored_model(plain: Mapping[str, Any]) -> Model:
    first, assets = records.restored_model(plain)
    return Model(records.restored_filter(first, plain["filter"]), assets)


def _plain_dates(dates: pd.Index) -> dict[str, Any]:
    plain = plain_index(dates)
    assert plain
    return plain | {"values": packed(plain["values"])}


def _restored_dates(plain: Mapping[str, Any]) -> pd.Index:
    return restored_index({**plain, "values": unpacked(plain["values"])})


def _plain_frame(frame: pd.DataFrame) -> dict[str, Any]:
    values = packed(frame.to_numpy(float))
    return {"dates": _plain_dates(frame.index), "columns": list(frame.columns), "values": values}


def _restored_frame(plain: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        unpacked(plain["values"]), _restored_dates(plain["dates"]), plain["columns"]
    )


def _plain_archive(archive: Archive) -> dict[str, Any]:
    history, measures = archive
    return {
        "dates": _plain_dates(history.levels.index),
        "returns" if history.prices is None else "prices": packed(history.levels.to_numpy()),
        "measures": {name: packed(measure.to_numpy()) for name, measure in measures.items()},
    }


def _restored_archive(name: str, plain: Mapping[str, Any]) -> Archive:
    levels = pd.Series(
        unpacked(plain.get("prices") or plain["returns"]), _restored_dates(plain["dates"])
    )
    history = History.of_prices(name, levels) if "prices" in plain else History(name, levels)
    rows = history.returns.index
    measures = {own: pd.Series(unpacked(saved), rows) for own, saved in plain["measures"].items()}
    return Archive(history, measures)


def _plain_run(run: Run) -> dict[str, Any]:
    return {
        "as_of": str(run.as_of),
        "currency": run.currency,
        "holdings": {name: holding._asdict() for name, holding in run.holdings.items()},
        "figures": [[*figure, value] for figure, value in run.figures.items()],
    }


def _restored_run(plain: Mapping[str, Any]) -> Run:
    holdings = {
        name: Holding(float(own["amount"]), own["exposure"], own["currency"], float(own["size"]))
        for name, own in plain["holdings"].items()
    }
    figures = pd.Series({tuple(row[:-1]): float(row[-1]) for row in plain["figures"]})
    return Run(pd.Timestamp(plain["as_of"]), plain["currency"], holdings, figures)
