"""This module runs pyswarms' particle swarm search, and keeps its side effects contained.

On import, and in each of its objects, pyswarms replaces the root logger's handlers and opens
report.log, unless the variable LOG_CFG names another logging configuration. So its objects are made
once, while that variable names one that changes nothing. It also draws from NumPy's global
generator, so each search runs a private copy of the one function that draws.
"""

import functools
import math
import os
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from warmasv.numerics.jit import Floats

# Inertia and attraction of the 2007 standard particle swarm.
_OPTIONS = {"w": 1 / (2 * math.log(2)), "c1": 0.5 + math.log(2), "c2": 0.5 + math.log(2)}
_environment_lock = threading.Lock()


@functools.cache
def _pyswarms() -> tuple[Any, Any, Any, Any]:
    with _environment_lock:
        before = os.environ.get("LOG_CFG")
        os.environ["LOG_CFG"] = str(Path(__file__).with_name("unchanged_logging.yaml"))
        try:
            from pyswarms import backend
            from pyswarms.backend.topology import Star

            handlers = backend.VelocityHandler("unmodified"), backend.BoundaryHandler("nearest")
            return backend, Star(), *handlers
        finally:
            if before is None:
                del os.environ["LOG_CFG"]
            else:
                os.environ["LOG_CFG"] = before


def _drawing_from(generator: np.random.Generator, function: Any) -> Callable[..., Floats]:
    names = function.__globals__ | {"np": SimpleNamespace(random=generator)}
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)


def minimize_by_swarm(
    costs: Callable[[Floats], Floats], start: Floats, generator: np.random.Generator
) -> NoReturn:
    """Minimize over the unit cube, with one particle at `start`, until `costs` raises."""
    backend, topology, on_velocity, on_boundary = _pyswarms()
    next_velocity = _drawing_from(generator, backend.compute_velocity)
    shape = (int(10 + 2 * math.sqrt(len(start))), len(start))
    bounds = np.zeros(len(start)), np.ones(len(start))
    position = generator.random(shape)
    position[0] = start
    swarm = backend.Swarm(position, (generator.random(shape) - position) / 2, options=_OPTIONS)
    swarm.pbest_cost = np.full(shape[0], np.inf)
    while True:
        swarm.current_cost = costs(swarm.position)
        swarm.pbest_pos, swarm.pbest_cost = backend.compute_pbest(swarm)
        swarm.best_pos, swarm.best_cost = topology.compute_gbest(swarm)
        swarm.velocity = next_velocity(swarm, None, on_velocity, bounds)
        swarm.position = backend.compute_position(swarm, bounds, on_boundary)
