"""Compute the risk of many series in parallel, and last that of the portfolio that holds them.

Each series goes on from the state that the last run saved. One that fails stops no other.
"""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from warmasv.data.history import History
from warmasv.numerics.progress import map_with_progress
from warmasv.numerics.threads import in_processes
from warmasv.risk import book
from warmasv.risk.assessment import Assessment, Request, assess
from warmasv.risk.series_state import SeriesState

Reader = Callable[[], History]
Source = Callable[[], Mapping[str, Reader]]  # a file, which may hold several series

_WORTH_PROCESSES = 12  # series. Nearly half of the work is Python's, which threads take in turns.


class Failure(NamedTuple):
    name: str
    error: str


Outcome = Assessment | Failure


class Batch(NamedTuple):
    """The options, the stored states and the holdings that all the series of a run share."""

    request: Request
    stored: Mapping[str, SeriesState]
    holdings: Mapping[str, float]
    threads: int
    progress: bool = False

    def outcomes(self, sources: Mapping[str, Source]) -> list[Outcome]:
        """Assess the series in the order given, and last the book if there are holdings."""
        if len(sources) > 1:
            tasks = [
                partial(self._part_for(name)._assess_file, name, own)
                for name, own in sources.items()
            ]
            outcomes = self._run_all(tasks)
        else:
            outcomes = self._assess_only_file(*next(iter(sources.items())))
        return [*outcomes, self._assess_book(outcomes)] if self.holdings else outcomes

    def updated(self, outcomes: Sequence[Outcome]) -> dict[str, SeriesState]:
        """Return the next states. A series that failed, or was not given, keeps its own."""
        own = outcomes[:-1] if self.holdings else outcomes
        states = {each.name: each.state for each in own if isinstance(each, Assessment)}
        renamed = len(self.stored) == len(own) == len(states) == 1
        return states if renamed else {**self.stored, **states}

    def _run_all(self, tasks: Sequence[Callable[[], list[Outcome]]]) -> list[Outcome]:
        with in_processes(len(tasks) >= _WORTH_PROCESSES):
            done = map_with_progress(operator.call, tasks, self.threads, "series", self.progress)
        return [outcome for outcomes in done for outcome in outcomes]

    def _part_for(self, name: str) -> "Batch":
        """Return the part of the batch that one of many tasks needs."""
        stored = {k: state for k, state in self.stored.items() if f"{k}: ".startswith(f"{name}: ")}
        return self._replace(stored=stored, threads=1)

    def _assess_file(self, name: str, source: Source) -> list[Outcome]:
        """Assess one of several files, whose name tells its series from those of the others."""
        histories = _read_histories(name, source)
        names = [name] if len(histories) == 1 else [f"{name}: {each.name}" for each in histories]
        named = [each._replace(name=own) for each, own in zip(histories, names, strict=True)]
        return self._assess_all(named)

    def _assess_only_file(self, name: str, source: Source) -> list[Outcome]:
        if len(histories := _read_histories(name, source)) > 1:
            return self._run_all(
                [partial(self._part_for(h.name)._assess_all, [h]) for h in histories]
            )
        # A lone series is known by its returns, since a daily download may change its name.
        name, stored = histories[0].name, self.stored
        if len(stored) == 1:
            stored = {name: next(iter(stored.values()))}
        elif stored and name not in stored and isinstance(histories[0], History):
            error = f"The state holds {len(stored):,} other series. Give this one its own state=."
            return [Failure(name, error)]
        return self._replace(stored=stored)._assess_all(histories)

    def _assess_all(self, histories: Sequence[History | Failure]) -> list[Outcome]:
        return [each if isinstance(each, Failure) else self._assess(each) for each in histories]

    def _assess(self, history: History) -> Outcome:
        position = self.holdings.get(history.name, self.request.position)
        request, stored = self.request._replace(position=position), self.stored.get(history.name)
        try:
            return assess(history, stored, request, self.threads)
        except ValueError as error:
            return _failure(history.name, error)

    def _assess_book(self, outcomes: Sequence[Outcome]) -> Outcome:
        states = {each.name: each.state for each in outcomes if isinstance(each, Assessment)}
        try:
            history, gross = book.book_of(self.holdings, states)
        except ValueError as error:
            return _failure(book.NAME, error)
        # A book has no high and low of its own.
        model = self.request.model
        model = re.sub("(?i)-measure", "", model) if isinstance(model, str) else model
        request = self.request._replace(position=gross, units=None, model=model)
        return Batch(request, {}, {}, self.threads)._assess(history)


def _read_histories(name: str, source: Source) -> list[History | Failure]:
    def read(own: str, reader: Reader) -> History | Failure:
        try:
            return reader()._replace(name=own)
        except ValueError as error:
            return _failure(own, error)

    try:
        return [read(own, reader) for own, reader in source().items()]
    except (ValueError, OSError) as error:
        return [_failure(name, error)]


def _failure(name: str, error: Exception) -> Failure:
    return Failure(name, " ".join(str(error).split()))
