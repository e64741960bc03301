"""This module finds the code and constants that a model's piece uses, and hashes them.

They are read from the function in memory. Its source may be missing, as at a prompt, or may have
been edited since it was loaded.
"""

import bisect
import dis
import enum
import hashlib
import inspect
import random
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

JUMPS = frozenset(dis.hasjrel + dis.hasjabs)

_LIBRARIES = ("numba", "numpy", "random", "scipy", "warmasv")
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)
# These follow the layout of the source, and where its imports stand.
_PADDING = ("NOP", "PUSH_NULL", "EXTENDED_ARG")


def is_users_code(value: Any) -> bool:
    return isinstance(value, FunctionType) and _home(value).partition(".")[0] not in _LIBRARIES


def dependencies(piece: Any) -> Iterator[Any]:
    """Yield the piece, then each code object, helper and constant behind it, in a fixed order."""
    waiting, opened = [piece], set()
    while waiting:
        value = waiting.pop()
        if callable(value):  # numba's decorators wrap a plain function
            value = inspect.unwrap(value, stop=is_users_code)
        yield value
        if not is_users_code(value):
            waiting += _parts(value)
        elif value not in opened:
            opened.add(value)
            waiting += [value.__code__, value.__defaults__, *_named_by(value)]


def draws_at_random(piece: Any) -> bool:
    """Tell whether a piece uses `np.random` or `random`, under any name and on any branch."""
    return any(
        isinstance(getattr(value, "__self__", value), _GENERATORS)
        or f"{_home(value)}.".startswith(("numpy.random.", "random."))
        for value in dependencies(piece)
    )


def fingerprint(piece: Any) -> str:
    """Hash a piece, but not its comments, lines or file. Python's minor version changes this."""
    description = repr([_describe(value) for value in dependencies(piece)])
    return hashlib.sha256(description.encode()).hexdigest()


def _home(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return str(getattr(value, "__module__", ""))


def _parts(value: Any) -> list[Any]:
    if isinstance(value, CodeType):
        return [op.argval for op in dis.get_instructions(value) if op.opcode in dis.hasconst]
    if isinstance(value, tuple | list):
        return [*value, *getattr(value, "_fields", ())]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, enum.Enum):
        return [value.value]
    if isinstance(value, type) and hasattr(value, "class_type"):  # numba's jitclass
        return [value.class_type.jit_methods, value.class_type.jit_props]
    return []


def _named_by(function: FunctionType) -> Iterator[Any]:
    """Yield the globals and closure values that a function uses; of a module, the attributes."""
    enclosed = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            enclosed[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    scopes = {"LOAD_GLOBAL": function.__globals__, "LOAD_DEREF": enclosed}
    for code in _with_inner(function.__code__):
        ops = _without_padding(code)
        for position, op in enumerate(ops):
            if op.opname not in scopes or op.argval not in scopes[op.opname]:
                continue
            value = scopes[op.opname][op.argval]
            for following in ops[position + 1 :]:
                is_attribute = following.opname in ("LOAD_ATTR", "LOAD_METHOD")
                if not (is_attribute and isinstance(value, ModuleType | type)):
                    break
                value = getattr(value, following.argval, None)
            yield value
            if isinstance(value, ModuleType):  # given a local name, which hides what is used
                yield [getattr(value, name) for name in code.co_names if name in vars(value)]


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _without_padding(code: CodeType) -> list[dis.Instruction]:
    return [op for op in dis.get_instructions(code) if op.opname not in _PADDING]


def _describe(value: Any) -> Any:
    """Describe a value without its parts, which follow it, and without any address in memory."""
    if isinstance(value, CodeType):
        return value.co_varnames[: value.co_argcount], list(_operations(value))
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, int | float | complex | str | bytes | slice | range | np.dtype | None):
        return repr(value)
    if isinstance(value, tuple | list | set | frozenset | dict):
        return len(value)
    return getattr(value, "__name__", type(value).__name__)


def _operations(code: CodeType) -> Iterator[tuple[str, Any]]:
    ops = _without_padding(code)
    offsets = [op.offset for op in ops]
    for op in ops:
        if op.opcode in JUMPS:
            yield op.opname, bisect.bisect_left(offsets, op.argval)
        else:
            name = op.opname.replace("LOAD_METHOD", "LOAD_ATTR")
            yield name, None if op.opcode in dis.hasconst else op.argval
