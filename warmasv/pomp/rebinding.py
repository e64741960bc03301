"""This module finds a piece that assigns new values to a name instead of into its array.

The arrays alone cannot tell: a sound state may stand still, one row may be lost while the others
move, and the slip may lie on a branch that the test calls miss. So the bytecode is read too.
"""

import dis
import sys
import threading
from collections.abc import Iterator, Sequence
from types import CodeType, FrameType
from typing import Any, NamedTuple

import numpy as np

from warmasv.numerics.jit import Floats
from warmasv.pomp.fingerprint import JUMPS, dependencies

_WRITES = ("STORE_SUBSCR", "STORE_SLICE")


class _Step(NamedTuple):
    """This is an instruction, or half of one: from Python 3.13 on, one may handle two variables."""

    kind: str  # "load", "store", "arithmetic", "in place", "index", or else Python's own name
    name: Any
    offset: int
    jumps_to: int | None


def lost_name(piece: Any, arguments: Sequence[Floats], target: int, changed: bool) -> str | None:
    """Find a name for `arguments[target]`, or for part of it, that is rebound to no effect.

    `changed` is whether the piece changed that array in its test calls.
    """
    code = piece.__code__
    if target >= code.co_argcount:
        return None
    steps, array = list(_steps(code)), code.co_varnames[target]
    for position in _rebindings(steps, array):
        name, unused = steps[position].name, not _is_read_later(steps, position)
        if unused and steps[position - 1].kind == "arithmetic":
            return str(name)
        # A call may return the very array that it wrote into, or a view of it.
        if (unused or (name == array and not changed)) and not _ends_as_view(
            piece, arguments, target, name
        ):
            return str(name)
    return None


def only_computes(piece: Any) -> bool:
    """Tell whether a piece does arithmetic, with no item assignment and no branch to hide one."""
    kinds = {
        step.kind
        for code in dependencies(piece)
        if isinstance(code, CodeType)
        for step in _steps(code)
    }
    may_write = any(kind in _WRITES or kind == "COMPARE_OP" or "_IF_" in kind for kind in kinds)
    return not may_write and not kinds.isdisjoint(("arithmetic", "in place"))


def _steps(code: CodeType) -> Iterator[_Step]:
    for op in dis.get_instructions(code):
        kinds, names = [op.opname], op.argval if isinstance(op.argval, tuple) else (op.argval,)
        if "_FAST" in op.opname:
            kinds = [word.lower() for word in op.opname.split("_") if word in ("LOAD", "STORE")]
        elif op.opname in ("BINARY_SUBSCR", "BINARY_SLICE") or op.argrepr == "[]":
            kinds = ["index"]
        elif op.opname == "BINARY_OP":
            kinds = ["in place" if op.argrepr.endswith("=") else "arithmetic"]
        for kind, name in zip(kinds, names or (None,), strict=False):
            yield _Step(kind, name, op.offset, op.argval if op.opcode in JUMPS else None)


def _rebindings(steps: Sequence[_Step], array: str) -> Iterator[int]:
    """Yield where the array's name, or that of a part of it, is given to something else."""
    parts, statement = {array}, list[_Step]()
    for position, step in enumerate(steps):
        if step.kind != "store":
            if position and steps[position - 1].kind in ("store", "POP_TOP", *_WRITES):
                statement = []
            statement.append(step)
        elif _takes_part(statement, parts):
            parts.add(step.name)
        # `h += x` writes in place, and `h = state[0] = x` does too.
        elif step.name in parts and steps[position - 1].kind not in (
            *("in place", "FOR_ITER", "COPY"),
            *_WRITES,
        ):
            yield position


def _takes_part(statement: Sequence[_Step], parts: set[str]) -> bool:
    """Tell whether a statement only indexes or unpacks the array, as in `mean, h = state`."""
    computes = any(
        step.kind in ("arithmetic", "in place", "LOAD_ATTR", "COMPARE_OP") or "CALL" in step.kind
        for step in statement
    )
    return not computes and any(step.kind == "load" and step.name in parts for step in statement)


def _is_read_later(steps: Sequence[_Step], stored: int) -> bool:
    """Tell whether a stored name is read again, on any path through the branches and loops."""
    first_at = {step.offset: position for position, step in reversed(list(enumerate(steps)))}
    waiting, seen = [stored + 1], set()
    while waiting:
        if (position := waiting.pop()) in seen or position == len(steps):
            continue
        seen.add(position)
        step = steps[position]
        if step.kind in ("load", "store") and step.name == steps[stored].name:
            if step.kind == "load":
                return True
            continue
        if step.jumps_to is not None:
            waiting.append(first_at[step.jumps_to])
        if not step.kind.startswith(("JUMP_FORWARD", "JUMP_BACKWARD", "RETURN_", "RAISE_")):
            waiting.append(position + 1)
    return False


def _ends_as_view(piece: Any, arguments: Sequence[Floats], target: int, name: str) -> bool:
    """Run the piece again, and see whether the name still refers to the array at its end."""
    copies, variables = [argument.copy() for argument in arguments], {}

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "return" and frame.f_code is piece.__code__:
            variables.update(frame.f_locals)

    def run() -> None:
        sys.setprofile(watch)
        with np.errstate(all="ignore"):
            piece(*copies)

    thread = threading.Thread(target=run)  # its own, so as not to unseat the user's profiler
    thread.start()
    thread.join()
    return name not in variables or np.may_share_memory(variables[name], copies[target])
