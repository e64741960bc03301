"""`assess_risk`: all that the command ``warmasv risk`` does, from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_LENGTH, choice, integer, real
from warmasv.data.destinations import SPREADSHEETS, check_destinations
from warmasv.data.exchanges import check_exchange
from warmasv.data.realized import MEASURES, Sampling
from warmasv.data.series import MISSING
from warmasv.data.storage import FilePath
from warmasv.data.units import UNITS
from warmasv.exceptions import DataWarning, warn
from warmasv.forecasting.future_returns import checked_alpha
from warmasv.forecasting.registry import forecaster_of
from warmasv.numerics.threads import thread_count
from warmasv.reader.choices import Choices
from warmasv.reader.histories import Wanted
from warmasv.risk.assessment import Request
from warmasv.risk.batch import Batch, Failure
from warmasv.risk.book.assess_book import assess_book
from warmasv.risk.book.options import BookOptions
from warmasv.risk.result import RiskAssessment
from warmasv.risk.sources import dataset_sources, file_paths, folder_for_tables, sources_of
from warmasv.risk.state import Stored, read_state, write_state

_LONGEST = 1000  # days; each takes a quarter of a million simulated returns
_AFTER_THE_DATASETS = pd.Timestamp("2019-01-01")  # the one holiday that follows a bundled series
_READING = ("column", "kind", "missing", *Choices.__dataclass_fields__)


def assess_risk(
    prices: Any = None,
    *,
    position: float | None = None,
    holdings: Any = None,
    alpha: float | Sequence[float] = (0.01, 0.025),
    days: int | Sequence[int] = (1, 10),
    units: str | None = None,
    exchange: str | None = None,
    model: Any = None,
    measure: str | None = None,
    refit: int | None = None,
    state: FilePath | None = None,
    report: FilePath | None = None,
    dataset: str | Sequence[str] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    amounts: str | None = None,
    base: str | None = None,
    proxy: Mapping[str, str] | None = None,
    trade: Mapping[str, float] | None = None,
    shock: Mapping[str, float | str] | None = None,
    output: FilePath | None = None,
    daily: bool | Mapping[str, Any] | None = None,
    **reading: Any,
) -> RiskAssessment:
    """Say how much a position or a book can lose in the days ahead, and how often that has held.

    It chooses the model, mends faulty bars, and replays the last days, as ``warmasv risk`` does.

    Parameters
    ----------
    prices : path, pandas object, or a sequence or mapping of them
        Prices or returns by date. A frame is read as a file of it would be: it may have one series
        with its high and low, or several series. A mapping gives the names.
    position : float, optional
        The money held, negative for a short. Without it, losses are in the units of the returns.
        With holdings that are weights, it is the value of the book.
    holdings : path, mapping or pandas object, optional
        What is held of each series: a broker's or a fund's export, or amounts by name. It adds the
        risk of the whole book, under the model of `msv`.
    alpha, days : number or sequence
        The tail probabilities, and the horizons.
    units : {"log-percent", "log", "percent", "simple"}, optional
        Those of a series of returns, which a position needs.
    exchange : str, optional
        A code such as "XNYS", whose holidays the forecast's date skips.
    model : str or forecaster, optional
        As in `backtest`. By default it is the best for the data, which may change with a release.
    measure : str, optional
        "range", "none", or a column of realized variances; by default the range, if there is one.
        With `daily` it is "realized_variance", which is the default, "bipower_variation" or "none".
    refit : int, optional
        The days between fits; by default 250, or less for a short history.
    state : path, optional
        A file that carries the history and the fit from run to run. It is created if it is absent.
    report : path, optional
        Where to write the HTML report.
    dataset : {"nasdaq", "sp500", "wti"}, optional
        A bundled series, or a list of them, in place of `prices`.
    n_jobs : int, optional
        The number of threads; all cores by default.
    progress : bool
        Show a bar if many series take long.
    amounts : {"money", "counts", "weights"}, optional
        What the numbers in `holdings` are, where its headings do not say.
    base : str, optional
        The book's currency, such as "USD". A holding in another one then needs a series such as
        EURUSD among the prices, and carries that currency's risk too.
    proxy : mapping, optional
        For a holding with few prices or none, the name of a series that lends it a past.
    trade : mapping, optional
        Money to add to some holdings, by name. The result has the risk before and after.
    shock : mapping, optional
        Moves of some prices in percent, such as −10, by name. The others move as the model says.
    output : path, optional
        Where to write the tables, as .xlsx or .csv.
    daily : bool or mapping, optional
        Turn intraday prices into daily closes, with their realized variance as the measure. A
        mapping gives the options of `realized_measures`.
    **reading
        The options of `read_returns`, such as `column`, `dayfirst` or `missing`.

    Returns
    -------
    RiskAssessment
        Among several series, one that fails gets a warning and its reason in `errors`.

    Examples
    --------
    >>> from warmasv import assess_risk, datasets
    >>> risk = assess_risk(datasets.sp500(ohlc=True)["2009":], position=1_000_000, days=1)
    >>> risk.to_dict()["results"][0]["model"]
    'SV-skewt-leverage-jumps-measure'
    >>> round(risk.to_frame()["value_at_risk"].iloc[0], -4).item()
    50000.0
    """
    if unknown := [name for name in reading if name not in _READING]:
        raise TypeError(f"assess_risk has no option {unknown[0]!r}.")
    if (prices is None) == (dataset is None):
        raise ValueError("Give either prices or dataset=.")
    of_a_book = {"amounts": amounts, "base": base, "proxy": proxy, "trade": trade, "shock": shock}
    options = BookOptions.checked(holdings, reading, **of_a_book)
    sampling = Sampling.asked(daily)
    if dataset and (reading or sampling):
        raise ValueError(f"{next(iter(reading), 'daily')}= is about a file, and dataset= has none.")
    if (
        model is not None
        and not forecaster_of(model).uses_measure
        and measure not in (None, "none")
    ):
        raise ValueError("measure= would be ignored. End the name of model= in -measure.")
    if sampling and measure is None:
        measure = MEASURES[0] if model is None or forecaster_of(model).uses_measure else "none"
    request = Request(
        alphas=list(dict.fromkeys(map(checked_alpha, _listed("alpha", alpha)))),
        days=sorted({integer("days", count, 1, _LONGEST) for count in _listed("days", days)}),
        refit=None if refit is None else integer("refit", refit, 1, MAX_LENGTH),
        model=model,
        position=None if position is None else real("position", position),
        units=units and choice("units", units, UNITS),
        missing=choice("missing", reading.get("missing") or "drop", MISSING),
        measure=measure,
        exchange=exchange and check_exchange(exchange),
        holidays=[_AFTER_THE_DATASETS] if dataset else [],
    )
    inputs = (*file_paths(prices), *file_paths([holdings]))
    check_destinations(inputs, {"report": report, "state": state, "output": output}, SPREADSHEETS)
    stored = read_state(state) if state else Stored({})
    batch = Batch(request, stored.series, stored.archives, thread_count(n_jobs), progress)
    series = reading.get("column"), reading.get("kind"), request.missing, measure
    with folder_for_tables(prices) as folder:
        if dataset:
            sources = dataset_sources(dataset, measure)
        else:
            wanted = Wanted(*series, Choices.among(reading), bool(options), sampling)
            sources = sources_of(prices, wanted, Path(folder))
        histories = [
            each._replace(error=each.error.replace(folder + os.sep, ""))
            if folder and isinstance(each, Failure)
            else each
            for each in batch.read(sources)
        ]
    book = None
    if options:
        outcomes, book, stored = assess_book(histories, options, batch, stored)
    else:
        outcomes = batch.outcomes(histories)
        stored = stored._replace(series=batch.updated(outcomes))
        if len(outcomes) == 1 and isinstance(outcomes[0], Failure):
            name, error = outcomes[0]
            raise ValueError(error if name in error else f"{name}: {error}")
    if state and (stored.series or stored.book):
        write_state(state, stored)
    result = RiskAssessment(tuple(outcomes), book, (*inputs, *file_paths(state)))
    if report:
        result.report(report)
    if output:
        result.output(output)
    failed = [DataWarning(f"{name} failed: {error}") for name, error in result.errors.items()]
    warn([*result.warnings, *failed])
    return result


def _listed(name: str, value: Any) -> list[Any]:
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not values:
        raise ValueError(f"{name} is empty. Give at least one number.")
    return values
