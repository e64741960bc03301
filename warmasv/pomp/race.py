"""Many starts at once. After each leg, only the best go on."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from warmasv.exceptions import SVWarning
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import distribute, thread_count
from warmasv.pomp.ascent import Ascent, Route
from warmasv.pomp.checkpoint import Checkpoint
from warmasv.pomp.filtering import failure_warnings


def race(
    route: Route,
    starts: Sequence[Floats],
    finish: int,
    record: Checkpoint,
    n_jobs: Any,
    progress: bool,
) -> tuple[list[Ascent], tuple[SVWarning, ...]]:
    """Where each start ended. All take the first leg, 2 × `finish` the next, `finish` the last."""
    # A checkpoint of an earlier release has only finished starts, which keep their ends.
    running = [n for n in range(len(starts)) if n in record.legs[0] or n not in record.legs[-1]]
    ascents = record.legs[-1] | {number: Ascent.at(starts[number]) for number in running}
    places = [min(len(running), most) for most in (len(running), 2 * finish, finish)]
    with progress_bar(sum(places), "legs", progress) as advance:
        for leg, done in enumerate(record.legs):
            if leg:
                running = sorted(running, key=lambda n: -ascents[n].loglik)[: places[leg]]
            waiting = [number for number in running if number not in done]
            advance(len(running) - len(waiting))
            tasks = [(ascents[number], subkey(record.key, number)) for number in waiting]
            go_on = partial(route.go_on, leg, max(1, thread_count(n_jobs) // max(len(tasks), 1)))
            for position, ascent in distribute(go_on, tasks, n_jobs):
                record.add(leg, waiting[position], ascent)
                advance(1)
            ascents |= done
    ends = [ascents[number] for number in range(len(starts))]
    failed = sorted({position for ascent in ends for position in ascent.failed})
    return ends, failure_warnings(route.model._data.index[failed])


def best_first(ascents: Sequence[Ascent]) -> list[int]:
    """Those that went furthest lead, since a dropped start was judged more roughly."""
    return sorted(range(len(ascents)), key=lambda n: (-len(ascents[n].trace), -ascents[n].loglik))
