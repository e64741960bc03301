"""This module lets threads go through many short phases together, inside one kernel.

A phase has one share of work for each thread, and ends when all its shares are done. Any thread may
take a share that no other has begun. So nobody waits for a thread that is late or never comes, and
one thread alone does it all.
"""

import time
from collections.abc import Callable

import numpy as np

from warmasv.numerics.intrinsics import atomic_load, atomic_store, compare_and_swap
from warmasv.numerics.jit import Ints, inline
from warmasv.numerics.threads import parallel_map

PHASE_OVER, STALLED = -1, -2

# A share's ticket is twice the number of phases that it has finished, plus one while it is taken.
_SPACING = 16  # so that no two tickets are in one cache line
_PATIENCE = 100_000  # looks at a ticket: some tens of microseconds


def in_lockstep(work: Callable[[Ints, int], bool], threads: int) -> None:
    """Run `work(tickets, own_share)` on threads. It does the phases, or stalls with False."""
    tickets = np.zeros(threads * _SPACING, np.int64)

    def persist(own: int) -> None:
        while not work(tickets, own):
            time.sleep(1e-5)  # the thread that it waits for may need this core

    parallel_map(persist, range(threads), threads)


@inline
def share_count(tickets: Ints) -> int:
    return len(tickets) // _SPACING


@inline
def phase_reached(tickets: Ints, own: int) -> int:
    """Return the present phase, or the one before: a thread that joins must start from there."""
    return max(atomic_load(tickets, own * _SPACING) // 2 - 1, 0)


@inline
def take_share(tickets: Ints, own: int, phase: int) -> int:
    """Claim a share for this thread, or else return PHASE_OVER or STALLED."""
    shares, free = share_count(tickets), 2 * phase
    for turn in range(shares):
        share = own + turn - (shares if own + turn >= shares else 0)
        place = share * _SPACING
        if atomic_load(tickets, place) == free and compare_and_swap(tickets, place, free, free + 1):
            return share
    looks = 0
    for share in range(shares):
        while atomic_load(tickets, share * _SPACING) == free + 1:
            if (looks := looks + 1) > _PATIENCE:
                return STALLED
    return PHASE_OVER


@inline
def finish_share(tickets: Ints, share: int, phase: int) -> None:
    atomic_store(tickets, share * _SPACING, 2 * phase + 2)
