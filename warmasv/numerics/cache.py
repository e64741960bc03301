"""Compiled code on disk, keyed on all the source that it can reach.

numba's own cache looks only at a function's own file, though callees and constants from other
files are compiled into it. It also trusts its files, and fails on one that is cut off.
"""

import contextlib
import copy
import functools
import hashlib
import importlib.util
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, serialize

_PACKAGE = __name__.partition(".")[0]
# Parsing each file in full would add a tenth of a second to the import of the package.
_IMPORT = re.compile(r"^(?:from +([\w.]+) +)?import +(\([^)]*\)|.+)", re.MULTILINE)
_CHECKSUM_BYTES = 32


def cache_for(function: Callable[..., Any]) -> Any:
    """In NUMBA_CACHE_DIR, or beside the source, or in the user's cache: the first writable."""
    try:
        cache = caching.FunctionCache(function)
        source = _reachable_source(sys.modules[function.__module__])
    except (RuntimeError, KeyError, OSError):  # nowhere to write, or no file to read
        return caching.NullCache()
    cache._cache_file = _Store(Path(cache.cache_path), function, source)
    return cache


def callee_cache(cache: Any) -> Any:
    """For the same function compiled as a callee: other files, under the same digest.

    A digest taken now could be of newer source than the function's, after a reload or a pickle.
    """
    if isinstance(cache, caching.NullCache):
        return cache
    twin = copy.copy(cache)
    twin._cache_file = copy.copy(cache._cache_file)
    twin._cache_file.role = "callee"
    return twin


def _reachable_source(module: ModuleType) -> str:
    """A digest of the module's file and of those that it imports, directly or not."""
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (current := waiting.pop()).__name__ not in digests:
            digests[current.__name__], imported = _read(current, id(current.__spec__))
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


@functools.cache
def _read(module: ModuleType, loading: int) -> tuple[bytes, list[ModuleType]]:
    """Once for each loading of the module, since a file may change under a running program."""
    if not getattr(module, "__file__", None):
        raise OSError(f"{module.__name__} has no file")
    source = Path(str(module.__file__)).read_bytes()
    names = _imported_names(source.decode(errors="replace"), module.__package__)
    imported = [sys.modules[name] for name in names if name in sys.modules]
    return hashlib.sha256(source).digest(), [m for m in imported if _is_kin(m, module)]


def _imported_names(source: str, package: str | None) -> Iterator[str]:
    for parent, listed in _IMPORT.findall(source):
        parent = importlib.util.resolve_name(parent, package) if package else parent
        for name in re.findall(r"(?:^|[(,])\s*([\w.*]+)", re.sub("#.*", "", listed)):
            whole = f"{parent}.{name}" if parent else name
            yield whole if whole in sys.modules else parent


def _is_kin(imported: ModuleType, importer: ModuleType) -> bool:
    """Whether it belongs to this package, to the importer's, or to a script's own folder."""
    if not (file := getattr(imported, "__file__", None)):
        return False
    top = imported.__name__.partition(".")[0]
    beside = os.path.dirname(file) == os.path.dirname(str(importer.__file__))
    return beside or top in (_PACKAGE, importer.__name__.partition(".")[0])


class _Store:
    """In place of numba's index: a file for each signature, named by all that it depends on."""

    role = "entry"

    def __init__(self, folder: Path, function: Callable[..., Any], source: str) -> None:
        name = re.sub(
            "[<>]", "", f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        )
        self._folder, self._line = folder, function.__code__.co_firstlineno
        self._stem = f"{name}.{sys.implementation.cache_tag}"
        self._current = f"{self._stem}-{source}"

    def load(self, key: Any) -> Any:
        """None, so that numba compiles, unless the file is there and whole."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(pickled) if hashlib.sha256(pickled).digest() == checksum else None

    def save(self, key: Any, compiled: Any) -> None:
        pickled, draft = serialize.dumps(compiled), self._folder / f"{uuid.uuid4().hex}.tmp"
        with contextlib.suppress(OSError):  # a full disk only costs the next run a compilation
            try:
                draft.write_bytes(hashlib.sha256(pickled).digest() + pickled)
                os.replace(draft, self._path(key))
            finally:
                draft.unlink(missing_ok=True)
            self._remove(lambda name: not name.startswith(self._current))

    def flush(self) -> None:
        self._remove(lambda name: True)

    def _path(self, key: Any) -> Path:
        """numba's key holds the signature, the processor and the closure."""
        variant = repr((key, self._line, self.role, numba.__version__)).encode()
        return self._folder / f"{self._current}-{hashlib.sha256(variant).hexdigest()[:16]}.nbc"

    def _remove(self, is_unwanted: Callable[[str], bool]) -> None:
        for path in self._folder.glob(f"{self._stem}-*.nbc"):
            if is_unwanted(path.name):
                path.unlink(missing_ok=True)
