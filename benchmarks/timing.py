"""Clocks for the benchmarks."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

ROUNDS = 5  # two things compared take turns, so that a busy moment costs both alike


def best_ms(call: Callable[[], object], seconds: float = 1.0, least: int = 3) -> float:
    """The shortest of as many warm calls as fit in the time."""
    call()
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while len(times) < least or time.perf_counter() < deadline:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


def yardstick_ms() -> float:
    """NumPy's time for a million normal draws, which carries timings between machines."""
    generator, out = np.random.default_rng(), np.empty(1_000_000)
    return best_ms(lambda: generator.standard_normal(out=out), least=30)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    name = names[0] if names else platform.machine()
    wide = " with AVX-512" if any("avx512f" in line for line in lines) else ""
    return f"{os.cpu_count()} cores of {name}{wide}, Python {platform.python_version()}"


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")
