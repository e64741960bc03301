"""This module computes Kendall's tau-b in O(n log n), by Knight's (1966) merge sort.

SciPy has it too, but a kernel that fits thousands of replicates cannot call SciPy's.
"""

import math

import numpy as np

from warmasv.numerics.jit import Floats, kernel


@kernel
def _sort_pairs(first: Floats, second: Floats) -> int:
    """Sort the pairs in place, by `first` and then `second`; count the exchanges it takes."""
    n = len(first)
    merged_first, merged_second = np.empty(n), np.empty(n)
    exchanges = 0
    width = 1
    while width < n:
        for start in range(0, n, 2 * width):
            middle, stop = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            for out in range(start, stop):
                from_right = left == middle
                if left < middle and right < stop:
                    from_right = (first[right] < first[left]) | (
                        (first[right] == first[left]) & (second[right] < second[left])
                    )
                source = right if from_right else left
                merged_first[out], merged_second[out] = first[source], second[source]
                exchanges += (middle - left) * from_right
                right += from_right
                left += not from_right
        for i in range(n):
            first[i], second[i] = merged_first[i], merged_second[i]
        width *= 2
    return exchanges


@kernel
def _tied_pairs(first: Floats, second: Floats) -> int:
    """Count the pairs of rows that agree in both columns, for sorted rows."""
    ties = run = 0
    for i in range(1, len(first)):
        run = run + 1 if first[i] == first[i - 1] and second[i] == second[i - 1] else 0
        ties += run
    return ties


@kernel
def kendall_tau(a: Floats, b: Floats) -> float:
    a, b = a.copy(), b.copy()
    pairs = len(a) * (len(a) - 1) // 2
    _sort_pairs(a, b)
    tied_in_a, tied_in_both = _tied_pairs(a, a), _tied_pairs(a, b)
    discordant = _sort_pairs(b, a)
    tied_in_b = _tied_pairs(b, b)
    concordant = pairs - tied_in_a - tied_in_b + tied_in_both - discordant
    return (concordant - discordant) / math.sqrt(float(pairs - tied_in_a) * (pairs - tied_in_b))
