"""From the series and the holdings as they were read to the positions and the panel of a book."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from warmasv.data.arguments import MAX_ASSETS
from warmasv.data.history import History
from warmasv.data.series import Assets
from warmasv.forecasting.automatic import FEWEST_RETURNS
from warmasv.forecasting.registry import forecaster_of
from warmasv.reader.holdings.columns import Wanted
from warmasv.reader.holdings.holdings import Holdings, read_holdings
from warmasv.reader.holdings.lots import Lot
from warmasv.reader.holdings.matching import Names
from warmasv.risk.batch import Batch, Failure
from warmasv.risk.book.calendars import on_common_weeks, side_by_side
from warmasv.risk.book.options import BookOptions
from warmasv.risk.book.positions import Holding, NoFigureError, Positions, positions_of
from warmasv.risk.book.series import Proxies, Series, mended
from warmasv.risk.book.state import BookState
from warmasv.risk.book.valuation import Market, valued


class Inputs(NamedTuple):
    """This is a book before its model has run."""

    series: dict[str, Series]  # those that were given, as the model sees them
    failures: list[Failure]
    positions: Positions
    market: Market
    trades: dict[str, Holding]  # each with the amount to add
    shocks: dict[str, float]
    proxies: Proxies
    panel: Assets  # with the series that only the state has, too
    names: tuple[str, ...]  # of the series that today's model is to have
    meaning_of_a_day: list[str]

    @property
    def units(self) -> str:
        """Return those of the returns, which all the series share."""
        return str(next(iter(self.series.values())).units)


def holdings_in(
    histories: Sequence[History | Failure], options: BookOptions, value: float | None
) -> Holdings:
    names = Names(each.name for each in histories)
    unpriced = [new for new in options.proxies if not names.find(new)]
    aliases = {each.name: each.aliases for each in histories if isinstance(each, History)}
    known = Names([*names.names, *unpriced], aliases)
    wanted = Wanted(options.amounts, value is not None)
    holdings = read_holdings(options.holdings, known, wanted, options.reading)
    if unused := [new for new in unpriced if all(lot.series != new for lot in holdings.lots)]:
        raise ValueError(f"proxy= has {unused[0]!r}, which is neither held nor priced. Check it.")
    return holdings


def inputs_of(
    histories: Sequence[History | Failure],
    holdings: Holdings,
    options: BookOptions,
    batch: Batch,
    stored: BookState | None,
) -> Inputs:
    request = batch.request
    tasks = [
        partial(mended, each, batch.archives.get(batch.key_of(each)), request) for each in histories
    ]
    outcomes = batch.run(tasks, "series")
    series = {each.name: each for each in outcomes if isinstance(each, Series)}
    failures = [each for each in outcomes if isinstance(each, Failure)]
    priced, market = Names(series), Market.of({k: s.close for k, s in series.items()}, options.base)
    proxies = Proxies.of(options.proxies, priced, Names(each.name for each in outcomes))
    positions = positions_of(holdings, market, request.position, proxies.for_all)
    if len(series) > MAX_ASSETS:
        raise NoFigureError(
            f"A book may have {MAX_ASSETS:,} series. Give only those that it holds."
        )

    trades, doubts = _trades(options.trades, positions, market)
    shocked = Names([*series, *proxies.for_all])
    shocks = {shocked.required(name, "shock"): move for name, move in options.shocks.items()}
    gone, still_needed = _only_in_the_state(stored, series, batch)
    own = proxies.lent_to({name: each.history for name, each in (series | gone).items()})
    own, meaning = on_common_weeks(own, positions.series)
    with_measure = request.model is None or forecaster_of(request.model).uses_measure
    panel = side_by_side(own, with_measure)
    if len(panel.axis) < FEWEST_RETURNS:
        raise NoFigureError(
            f"The series have {len(panel.axis)} days of returns. Give at least {FEWEST_RETURNS}."
        )
    return Inputs(
        series={name: each._replace(history=own[name]) for name, each in series.items()},
        failures=failures,
        positions=positions._replace(doubts=positions.doubts + doubts),
        market=market,
        trades=trades,
        shocks={proxies.for_all.get(name, name): move for name, move in shocks.items()},
        proxies=proxies,
        panel=panel,
        names=tuple(sorted({*series, *still_needed})),
        meaning_of_a_day=meaning,
    )


def _only_in_the_state(
    stored: BookState | None, given: Mapping[str, Series], batch: Batch
) -> tuple[dict[str, Series], set[str]]:
    """Return the series of the stored model that were not given, and those that it lately held."""
    if not stored:
        return {}, set()
    if given.keys().isdisjoint(stored.archives):
        raise ValueError("The state holds a book of other series. Give this one its own state=.")
    books = [holding for run in stored.runs for holding in run.holdings.values()]
    lately_held = {name for holding in books for name in holding.exposure} - given.keys()
    modelled = map(str, stored.checkpoint.model.assets.names if stored.checkpoint.model else ())
    gone, request = {}, batch.request._replace(measure=None)
    for name in {*modelled, *lately_held} - given.keys():
        history = stored.archives[name].with_measure(batch.request.measure or "range")
        if isinstance(series := mended(history, None, request), Failure):
            raise ValueError(f"The state's series {name!r} does not suit this run. {series.error}")
        gone[name] = series
    return gone, lately_held


def _trades(
    asked: Mapping[str, float], positions: Positions, market: Market
) -> tuple[dict[str, Holding], list[tuple[tuple[str, ...], str]]]:
    """Find each trade's holding. A new one is in the currency of its ticker's market, if any."""
    names, trades = Names([*positions.holdings, *market.closes]), dict[str, Holding]()
    doubts: list[tuple[tuple[str, ...], str]] = []
    for label, amount in asked.items():
        name = names.required(label, "trade")
        new = valued(Lot(label, name, 0.0), market, None)
        holding = positions.holdings.get(name, Holding(0.0, new.exposure, new.currency))
        earlier = trades[name].amount if name in trades else 0
        trades[name] = holding._replace(amount=earlier + amount)
        doubts += [
            ((), f"The trade in {name}: {text}")
            for text in new.doubts
            if name not in positions.holdings
        ]
    return trades, doubts
