"""This module runs many starts side by side, and lets only the best go on after each stage."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from warmasv.exceptions import SVWarning
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import distribute, thread_count
from warmasv.pomp.filtering import failure_warnings
from warmasv.pomp.multistart.checkpoint import Checkpoint
from warmasv.pomp.multistart.local_search import LocalSearch, StartResult


def successive_halving(
    local_search: LocalSearch,
    starts: Sequence[Floats],
    finish: int,
    record: Checkpoint,
    n_jobs: Any,
    progress: bool,
) -> tuple[list[StartResult], tuple[SVWarning, ...]]:
    """Return each start's end. All take stage one, 2 × `finish` the next, and `finish` the last."""
    # A checkpoint of an earlier release has only finished starts, which keep their ends.
    running = [n for n in range(len(starts)) if n in record.stages[0] or n not in record.stages[-1]]
    results = record.stages[-1] | {number: StartResult.at(starts[number]) for number in running}
    places = [min(len(running), most) for most in (len(running), 2 * finish, finish)]
    with progress_bar(sum(places), "stages", progress) as advance:
        for stage, done in enumerate(record.stages):
            if stage:
                running = sorted(running, key=lambda n: -results[n].loglik)[: places[stage]]
            waiting = [number for number in running if number not in done]
            advance(len(running) - len(waiting))
            tasks = [(results[number], subkey(record.key, number)) for number in waiting]
            threads = max(1, thread_count(n_jobs) // max(len(tasks), 1))
            run_stage = partial(local_search.run_stage, stage, threads)
            for position, result in distribute(run_stage, tasks, n_jobs):
                record.add(stage, waiting[position], result)
                advance(1)
            results |= done
    ends = [results[number] for number in range(len(starts))]
    failed = sorted({position for result in ends for position in result.failed})
    return ends, failure_warnings(local_search.model._data.index[failed])


def best_first(results: Sequence[StartResult]) -> list[int]:
    """Rank the starts. Those that went furthest lead, since a dropped one's figure is rougher."""
    return sorted(range(len(results)), key=lambda n: (-len(results[n].trace), -results[n].loglik))
