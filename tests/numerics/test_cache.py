import errno
import importlib.util
import os
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest

from tests.support import ROOT, run_python
from warmasv.numerics.jit import callback, kernel

FILES = {
    "__init__.py": "",
    "constants.py": "FACTOR = 2.0\n",
    "inner.py": """
from warmasv.numerics.jit import inline
from .constants import (  # a relative import, over several lines
    FACTOR as SCALE,
)

@inline
def scaled(x):
    return SCALE * x + 1
""",
    "outer.py": """
import numba
from sample import inner
from warmasv.numerics.jit import callback, kernel

@kernel
def caller(x):
    return inner.scaled(x)

def piece(x):
    return inner.scaled(x)

by_address = callback(piece, numba.float64(numba.float64), cache=True)
""",
    "unrelated.py": "",
}
REPORT = """
from sample.outer import by_address, caller
print(caller(10.0), by_address.ctypes(10.0), len(caller.stats.cache_hits) + by_address.cache_hits)
"""
# The cache needs nothing of warmasv's __init__.py, whose imports would double each run's time.
BARE_WARMASV = """
import importlib.util, sys
sys.modules["warmasv"] = importlib.util.module_from_spec(importlib.util.find_spec("warmasv"))
"""


class Package:
    def __init__(self, folder):
        self.folder, self.source = folder, folder / "sample"
        self.source.mkdir()
        for name, text in FILES.items():
            (self.source / name).write_text(text)

    def edit(self, name, old, new):
        (self.source / name).write_text(FILES[name].replace(old, new))

    def run(self, code=REPORT, **variables):
        """The two results, and how many of the two functions came from the cache."""
        env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        env |= {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1", **variables}
        return run_python(BARE_WARMASV + code, cwd=self.folder, env=env).split()

    def cached(self):
        return sorted(self.folder.rglob("*.nb[ic]"))


@pytest.fixture
def package(tmp_path):
    return Package(tmp_path)


def test_a_change_in_what_a_kernel_reaches_recompiles_it(package):
    assert package.run() == ["21.0", "21.0", "0"]
    count = len(package.cached())
    package.edit("unrelated.py", "", "x = 1")
    assert package.run() == ["21.0", "21.0", "2"]
    package.edit("inner.py", "+ 1", "+ 2")
    assert package.run() == ["22.0", "22.0", "0"]
    package.edit("constants.py", "2.0", "3.0")
    assert package.run() == ["32.0", "32.0", "0"]
    assert len(package.cached()) == count


def test_a_program_that_outlives_an_upgrade_leaves_no_old_code_under_the_new_key(package):
    upgrade = "open('sample/constants.py', 'w').write('FACTOR = 3.0')"
    assert package.run(f"import sample.inner; {upgrade}{REPORT}")[0] == "21.0"
    assert package.run() == ["31.0", "31.0", "0"]


def test_an_empty_or_cut_off_file_is_compiled_again(package):
    package.run()
    for position, path in enumerate(package.cached()):
        path.write_bytes(path.read_bytes()[: 500 * position])
    assert package.run() == ["21.0", "21.0", "0"]
    assert package.run() == ["21.0", "21.0", "2"]


def test_a_given_folder_and_a_read_only_install(package):
    (package.source / "__pycache__").write_text("a file, which even root cannot write into")
    given, home = str(package.folder / "given"), str(package.folder / "home")
    package.run(NUMBA_CACHE_DIR=given)
    assert package.run(NUMBA_CACHE_DIR=given) == ["21.0", "21.0", "2"]
    assert all(path.is_relative_to(given) for path in package.cached())
    package.run(HOME=home, XDG_CACHE_HOME=home)
    assert package.run(HOME=home, XDG_CACHE_HOME=home) == ["21.0", "21.0", "2"]
    nowhere = str(Path(package.source, "__pycache__", "below"))
    assert package.run(HOME=nowhere, XDG_CACHE_HOME=nowhere) == ["21.0", "21.0", "0"]


def test_a_callee_from_before_a_reload_leaves_no_old_code_under_the_new_key(package):
    reload = """
import importlib, pathlib
from sample import inner
from warmasv.numerics.jit import kernel
old, path = inner.scaled, pathlib.Path(inner.__file__)
path.write_text(path.read_text().replace("+ 1", "+ 2"))
importlib.reload(inner)
print(kernel(lambda x: old(x))(10.0))
"""
    assert package.run(reload) == ["21.0"]
    assert package.run()[:2] == ["22.0", "22.0"]


def test_a_pickled_kernel_can_be_called_and_leaves_the_cache_alone(package):
    """Its code comes from the pickle, so the files on disk say nothing about it."""
    package.run("import pickle, sample.inner; pickle.dump(sample.inner.scaled, open('old', 'wb'))")
    package.edit("inner.py", "+ 1", "+ 2")
    use = """
import pickle, sample.inner
from warmasv.numerics.jit import kernel
old = pickle.load(open("old", "rb"))
print(old(10.0), kernel(lambda x: old(x))(10.0))
"""
    assert package.run(use) == ["21.0", "21.0"]
    assert package.run()[:2] == ["22.0", "22.0"]


@pytest.fixture
def from_disk(tmp_path, monkeypatch):
    """A function that says whether a new kernel for one source file was spared compiling."""
    (source := tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("doubling", source)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    monkeypatch.setitem(sys.modules, "doubling", module)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def from_disk(given=""):
        monkeypatch.setattr(numba.config, "CACHE_DIR", given and str(tmp_path / given))
        double = kernel(module.double)
        assert double(2.0) == 4.0
        return bool(double.stats.cache_hits)

    return from_disk


def make_read_only(monkeypatch, folder):
    """Permissions would not stop root."""

    def guarded(write):
        def attempt(*arguments, **options):
            if Path(options.get("dir") or arguments[0]).is_relative_to(folder):
                raise OSError(errno.EROFS, "Read-only file system")
            return write(*arguments, **options)

        return attempt

    for owner, name in ((Path, "write_bytes"), (os, "mkdir"), (tempfile, "TemporaryFile")):
        monkeypatch.setattr(owner, name, guarded(getattr(owner, name)))


def holders(folder):
    return sorted(path.relative_to(folder).parts[0] for path in folder.rglob("*.nbc"))


@pytest.mark.parametrize("given", ["", "given"])
def test_code_is_read_where_nothing_can_be_written(from_disk, tmp_path, monkeypatch, given):
    assert not from_disk(given)
    make_read_only(monkeypatch, tmp_path)
    assert from_disk(given)
    assert holders(tmp_path) == [given or "__pycache__"]


def test_code_goes_to_the_first_writable_folder_wherever_it_came_from(
    from_disk, tmp_path, monkeypatch
):
    make_read_only(monkeypatch, tmp_path / "locked")
    assert not from_disk("locked")
    assert holders(tmp_path) == ["__pycache__"]
    assert from_disk("given")
    assert holders(tmp_path) == ["__pycache__", "given"]


def test_kernels_are_compiled_though_the_users_functions_are_not(monkeypatch):
    def total(count):
        return np.full(count, np.uint16(3)).sum()  # numba compiles its own `full` for this type

    def peak(count):
        return np.full(count, np.int16(3))[0]

    for function in (total, peak):
        function.__module__ = "nowhere"  # so that no cache spares the compiler
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert kernel(total)(4) == 12
    assert callback(peak, numba.int16(numba.int64), cache=False).ctypes(4) == 3
    assert numba.njit(total) is total
