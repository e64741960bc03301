"""This module keeps compiled code on disk, keyed on all the source that it can reach.

numba's own cache looks only at a function's own file, though callees and constants from other
files are compiled into it. It also trusts its files, and fails on one that is cut off; and it
reads only from a folder that it can write to.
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
_GIVEN, _BESIDE_SOURCE, _USER_WIDE = (
    getattr(caching, name, None) or getattr(caching, f"_{name}")  # as numba 0.61 calls them
    for name in ("UserProvidedCacheLocator", "InTreeCacheLocator", "UserWideCacheLocator")
)


class _Locator(_BESIDE_SOURCE):  # type: ignore[misc, valid-type]
    """This locator accepts a source file whether or not any folder can be written to."""

    def ensure_cache_path(self) -> None:
        """Do nothing, since the store makes a folder when it has something to write."""


class _Serializer(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Serializer

    def folders(self) -> list[Path]:
        """List NUMBA_CACHE_DIR, the folder beside the source, and the user's cache."""
        if not isinstance(self._impl.locator, _Locator):  # NUMBA_CACHE_LOCATOR_CLASSES chose it
            return [Path(self.cache_path)]
        given = [_GIVEN] if numba.config.CACHE_DIR else []
        return [
            Path(locator(self._py_func, self._py_func.__code__.co_filename).get_cache_path())
            for locator in (*given, _BESIDE_SOURCE, _USER_WIDE)
        ]


def cache_for(function: Callable[..., Any]) -> Any:
    """Make a cache that reads from any folder with the code, and writes to the first it can."""
    try:
        cache = _Cache(function)
        source = _reachable_source(sys.modules[function.__module__])
    except (RuntimeError, KeyError, OSError):  # there is no source file to read
        return caching.NullCache()
    cache._cache_file = _Store(cache.folders(), function, source)
    return cache


def callee_cache(cache: Any) -> Any:
    """Make the cache of the same function as a callee: other files, under the same digest.

    A digest taken now could be of newer source than the function's, after a reload or a pickle.
    """
    if isinstance(cache, caching.NullCache):
        return cache
    twin = copy.copy(cache)
    twin._cache_file = copy.copy(cache._cache_file)
    twin._cache_file.role = "callee"
    return twin


def _reachable_source(module: ModuleType) -> str:
    """Hash the module's file and those that it imports, directly or not."""
    digests: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (current := waiting.pop()).__name__ not in digests:
            digests[current.__name__], imported = _read(current, id(current.__spec__))
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


@functools.cache
def _read(module: ModuleType, loading: int) -> tuple[bytes, list[ModuleType]]:
    """Read a module once for each loading, since a file may change under a running program."""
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
    """Tell whether a module belongs to this package, the importer's, or a script's own folder."""
    if not (file := getattr(imported, "__file__", None)):
        return False
    top = imported.__name__.partition(".")[0]
    beside = os.path.dirname(file) == os.path.dirname(str(importer.__file__))
    return beside or top in (_PACKAGE, importer.__name__.partition(".")[0])


class _Store:
    """This replaces numba's index with a file for each signature, named by all it depends on."""

    role = "entry"

    def __init__(self, folders: list[Path], function: Callable[..., Any], source: str) -> None:
        name = re.sub(
            "[<>]", "", f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        )
        self._folders, self._line = folders, function.__code__.co_firstlineno
        self._stem = f"{name}.{sys.implementation.cache_tag}"
        self._current = f"{self._stem}-{source}"

    def load(self, key: Any) -> Any:
        """Load the code if some folder has the file whole. Else return None, and numba compiles."""
        name = self._name(key)
        for position, folder in enumerate(self._folders):
            try:
                content = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(pickled).digest() == checksum:
                # `warmasv compile` must fill NUMBA_CACHE_DIR even if the code is found elsewhere.
                self._write(name, content, self._folders[:position])
                return pickle.loads(pickled)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        pickled = serialize.dumps(compiled)
        self._write(self._name(key), hashlib.sha256(pickled).digest() + pickled, self._folders)

    def flush(self) -> None:
        for folder in self._folders:
            self._remove(folder, lambda name: True)

    def _name(self, key: Any) -> str:
        """Name the file after numba's key, which holds the signature, processor and closure."""
        variant = repr((key, self._line, self.role, numba.__version__)).encode()
        return f"{self._current}-{hashlib.sha256(variant).hexdigest()[:16]}.nbc"

    def _write(self, name: str, content: bytes, folders: list[Path]) -> None:
        """Write to the first folder that allows it. If none does, the next run compiles again."""
        for folder in folders:
            draft = folder / f"{uuid.uuid4().hex}.tmp"
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                try:
                    draft.write_bytes(content)
                    os.replace(draft, folder / name)
                finally:
                    draft.unlink(missing_ok=True)
                self._remove(folder, lambda other: not other.startswith(self._current))
                return

    def _remove(self, folder: Path, is_unwanted: Callable[[str], bool]) -> None:
        with contextlib.suppress(OSError):
            for path in folder.glob(f"{self._stem}-*.nbc"):
                if is_unwanted(path.name):
                    path.unlink(missing_ok=True)
