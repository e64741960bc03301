"""Read many series, and compute the risk of each in parallel.

Each series goes on from the state that the last run saved. One that fails stops no other.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from warmasv.data.history import History
from warmasv.numerics.progress import map_with_progress
from warmasv.numerics.threads import in_processes
from warmasv.risk.assessment import Assessment, Request, assess
from warmasv.risk.revisions import Archive
from warmasv.risk.series_state import SeriesState

Reader = Callable[[], History]
Source = Callable[[], Mapping[str, Reader]]  # a file, which may hold several series
Done = TypeVar("Done")

# Much of the work is Python's, which threads take in turns. So many tasks repay starting processes.
_FITS_FOR_PROCESSES, _OTHERS_FOR_PROCESSES = 12, 60


class Failure(NamedTuple):
    name: str
    error: str


Outcome = Assessment | Failure


class Batch(NamedTuple):
    """The options and the stored states that all the series of a run share."""

    request: Request
    stored: Mapping[str, SeriesState]
    archives: Mapping[str, Archive]  # which a book may have kept, without the series' states
    threads: int
    progress: bool

    def read(self, sources: Mapping[str, Source]) -> list[History | Failure]:
        """Read the series of all the files. Of several files, each lends its name to its series."""
        tasks = [partial(_read_file, name, own, len(sources) > 1) for name, own in sources.items()]
        return [history for file in self.run(tasks, "files") for history in file]

    def outcomes(
        self, histories: Sequence[History | Failure], positions: Mapping[str, float] | None = None
    ) -> list[Outcome]:
        """Assess each series alone, at its own position if it has one."""
        keys = [self.key_of(history) for history in histories]
        if len(histories) == 1 and isinstance(histories[0], History):
            # A lone series is known by its returns, since a daily download may change its name.
            if (count := len(self.archives)) == 1:
                keys = list(self.archives)
            elif count and keys[0] not in self.archives:
                error = f"The state holds {count:,} other series. Give this one its own state=."
                return [Failure(histories[0].name, error)]
        threads, tasks = self.threads if len(histories) == 1 else 1, []
        for history, key in zip(histories, keys, strict=True):
            position = (positions or {}).get(history.name, self.request.position)
            earlier = self.archives.get(key), self.stored.get(key)
            request = self.request._replace(position=position)
            tasks.append(partial(_assessed, history, *earlier, request, threads))
        return self.run(tasks, "series", fits=True)

    def key_of(self, history: History | Failure) -> str:
        """Return the name that the state has for a series, which may be one of its aliases."""
        aliases = history.aliases if isinstance(history, History) else ()
        return next((n for n in (history.name, *aliases) if n in self.archives), history.name)

    def updated(self, outcomes: Sequence[Outcome]) -> dict[str, SeriesState]:
        """Return the next states. A series that failed, or was not given, keeps its own."""
        states = {each.name: each.state for each in outcomes if isinstance(each, Assessment)}
        renamed = len(self.stored) == len(outcomes) == len(states) == 1
        return states if renamed else {**self.stored, **states}

    def run(
        self, tasks: Sequence[Callable[[], Done]], label: str, fits: bool = False
    ) -> list[Done]:
        many = len(tasks) >= (_FITS_FOR_PROCESSES if fits else _OTHERS_FOR_PROCESSES)
        threads = self.threads if len(tasks) > 1 and (many or fits) else 1
        with in_processes(many):
            return map_with_progress(operator.call, tasks, threads, label, self.progress)


def _assessed(
    history: History | Failure,
    archive: Archive | None,
    stored: SeriesState | None,
    request: Request,
    threads: int,
) -> Outcome:
    if isinstance(history, Failure):
        return history
    try:
        return assess(history, archive, stored, request, threads)
    except ValueError as error:
        return failure(history.name, error)


def _read_file(name: str, source: Source, lends_its_name: bool) -> list[History | Failure]:
    try:
        readers = source()
    except (ValueError, OSError) as error:
        return [failure(name, error)]
    histories: list[History | Failure] = []
    prefix = f"{name}: " * lends_its_name
    for own, reader in readers.items():
        full = name if lends_its_name and len(readers) == 1 else prefix + own
        try:
            history = reader()
        except ValueError as error:
            histories.append(failure(full, error))
        else:
            aliases = tuple(prefix + alias for alias in history.aliases)
            histories.append(history._replace(name=full, aliases=aliases))
    return histories


def failure(name: str, error: Exception) -> Failure:
    return Failure(name, " ".join(str(error).split()))
