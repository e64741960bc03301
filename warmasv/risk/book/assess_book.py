"""Assess a book: run its joint model, and give each of its series its figures alone."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.history import History
from warmasv.data.units import UNITS
from warmasv.forecasting.future_returns import FEWEST_PATHS
from warmasv.forecasting.registry import forecaster_of
from warmasv.risk.assessment import Assessment, days_ahead
from warmasv.risk.batch import Batch, Failure, Outcome, failure
from warmasv.risk.book.assessment import BookAssessment, concluded_book
from warmasv.risk.book.change import Run, earlier_run
from warmasv.risk.book.inputs import Inputs, holdings_in, inputs_of
from warmasv.risk.book.losses import BookLosses, Origin
from warmasv.risk.book.options import BookOptions
from warmasv.risk.book.positions import NAME, Holding, NoFigureError, exposure_matrix
from warmasv.risk.book.series import InTheBook
from warmasv.risk.book.state import BookState
from warmasv.risk.book.walk import Walked, Walker
from warmasv.risk.choosing import days_between_refits
from warmasv.risk.state import Stored

_SHARED_PATHS, _LEAST_PATHS = 1_000_000, 20_000  # the series share the first by their amounts


class Assessed(NamedTuple):
    series: list[Outcome]
    book: BookAssessment | Failure
    stored: Stored  # for the next run


def assess_book(
    histories: Sequence[History | Failure], options: BookOptions, batch: Batch, stored: Stored
) -> Assessed:
    holdings = holdings_in(histories, options, batch.request.position)
    try:
        inputs = inputs_of(histories, holdings, options, batch, stored.book)
    except NoFigureError as error:
        amounts: dict[str, float] = {}
        for lot in (lot for lot in holdings.lots if lot.kind == "money"):
            amounts[str(lot.series)] = amounts.get(str(lot.series), 0) + lot.amount
        alone = batch._replace(request=batch.request._replace(position=None))
        outcomes = alone.outcomes(histories, amounts)
        return Assessed(
            outcomes, failure(NAME, error), stored._replace(series=alone.updated(outcomes))
        )
    every = batch.request.refit or days_between_refits(len(inputs.panel.axis))
    rule = _rule(inputs, batch)
    walked = _walked(inputs, batch, every, rule, stored.book)
    assets, (state, tomorrow, _) = walked.assets, walked.filtered

    lone = _lone_holding(inputs, histories, batch)
    rows: dict[str, Outcome] = {each.name: each for each in inputs.failures}
    rows |= {each.name: each for each in lone}
    rows |= _rows_of_margins(inputs, walked, batch, every, rows)
    series = {name: each for name, each in rows.items() if isinstance(each, Assessment)}

    held, runs = inputs.positions.holdings, stored.book.runs if stored.book else ()
    earlier = earlier_run(runs, assets.axis[-1], held)
    others = inputs.trades | dict(earlier.holdings if earlier else {})
    every_holding = held | {k: v._replace(amount=0.0) for k, v in others.items() if k not in held}
    dates, notes = days_ahead(assets.axis, batch.request)
    origin = Origin(tomorrow, state.estimates.dynamics, assets, dates, UNITS[inputs.units])
    losses = BookLosses(origin, every_holding, batch.request, series)
    book = concluded_book(inputs, walked, losses, earlier, lone, dates, notes, every)

    run = Run(assets.axis[-1], inputs.positions.currency, held, losses.totals(losses.amounts))
    archives = dict(stored.book.archives if stored.book else {})
    archives |= {name: each.archive for name, each in inputs.series.items()}
    kept = BookState(
        archives, rule, walked.checkpoint, walked.past, (*filter(None, [earlier]), run)
    )
    states = {**stored.series, **{each.name: each.state for each in lone}}
    return Assessed([rows[each.name] for each in histories], book, Stored(states, kept))


def _rule(inputs: Inputs, batch: Batch) -> tuple[str, ...]:
    """List the options that the estimates rest on. If one changes, the model is fitted again."""
    request, proxies = batch.request, sorted(inputs.proxies.for_the_past.items())
    model = forecaster_of(request.model).name if request.model else ""
    day = [sentence.partition(".")[0] for sentence in inputs.meaning_of_a_day]
    return (model, request.measure or "", *day, *map("=".join, proxies))


def _walked(
    inputs: Inputs, batch: Batch, every: int, rule: tuple[str, ...], stored: BookState | None
) -> Walked:
    model, positions = batch.request.model, inputs.positions
    walker = Walker(model and forecaster_of(model), every, batch.threads, batch.progress)
    matrix = exposure_matrix(positions.holdings.values(), inputs.names)
    size = UNITS[inputs.units].size
    exposures = pd.Series(size * positions.amounts.to_numpy() @ matrix, inputs.names)
    if not stored:
        return walker.started(inputs.panel.among(inputs.names), exposures)
    checkpoint = stored.checkpoint
    if rule != stored.rule:
        checkpoint = checkpoint._replace(model=None)
    past, old = stored.past, stored.runs[-1].currency
    if old in inputs.market.routes:  # the base may have changed
        past = past.converted(inputs.market.rate(old, NAME))
    walked = walker.resumed(checkpoint, past, inputs.panel, inputs.names)
    return walked._replace(past=walked.past.holding(walked.assets.axis[-1], exposures))


def _lone_holding(
    inputs: Inputs, histories: Sequence[History | Failure], batch: Batch
) -> list[Assessment]:
    """Assess the only holding of a book just as a position in its series is, if there is one."""
    (name, holding), *others = [(k, v) for k, v in inputs.positions.holdings.items() if v.amount]
    if others or holding.exposure != {name: 1} or name in inputs.proxies.for_the_past:
        return []
    own = batch._replace(
        stored={k: state for k, state in batch.stored.items() if k == name},
        archives={k: archive for k, archive in batch.archives.items() if k == name},
    )
    outcomes = own.outcomes(
        [each for each in histories if each.name == name], {name: holding.amount}
    )
    return [each for each in outcomes if isinstance(each, Assessment)]


def _rows_of_margins(
    inputs: Inputs, walked: Walked, batch: Batch, every: int, done: Mapping[str, Outcome]
) -> dict[str, Outcome]:
    assets, positions, tasks = walked.assets, inputs.positions, []
    gross, nothing = positions.gross, Holding(0.0, {})
    for column, name in enumerate(map(str, assets.names)):
        if name in inputs.series and name not in done:
            holding, y = positions.holdings.get(name, nothing), assets.series(column)
            paths = np.clip(_SHARED_PATHS * abs(holding.amount) / gross, _LEAST_PATHS, FEWEST_PATHS)
            position = None if holding is nothing else holding.amount
            request = batch.request._replace(position=position, refit=every, paths=int(paths))
            record, refitted = walked.past.pits_of(name, y.axis), name in walked.fitted
            own = InTheBook(
                inputs.series[name],
                y,
                walked.filtered.state.margins[column],
                *record,
                refitted,
                request,
            )
            tasks.append(own.assessed)
    return {outcome.name: outcome for outcome in batch.run(tasks, "series")}
