import contextlib
import io
import os
import sys
from types import SimpleNamespace

import pytest

from tests.support import ROOT, run_python
from warmasv.cli import main
from warmasv.numerics import linalg, notice

COUNT_COMPILATIONS = """
from numba.core import event
from warmasv.cli import main
with event.install_recorder("numba:compile") as recorder:
    assert main({arguments}) == 0
print(len(recorder.buffer))
"""


def compilations(*arguments, **options):
    return int(run_python(COUNT_COMPILATIONS.format(arguments=arguments), **options).split()[-1])


def test_a_job_is_reported_and_an_unknown_one_is_refused(capsys):
    assert main(["compile", "risk"]) == 0
    assert capsys.readouterr().out.startswith("risk: ready")
    assert main(["compile", "risk", "everything"]) == 1
    assert "backtest" in capsys.readouterr().err


@pytest.mark.study
def test_nothing_is_left_to_compile_for_other_data(tmp_path):
    fresh = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "cwd": tmp_path}
    assert compilations("compile", "risk", **fresh) > 0
    assert compilations("risk", "--dataset", "nasdaq", "--report", "risk.html", **fresh) == 0
    assert compilations("compile", **fresh) > 0
    for command in ("risk", "fit", "test", "backtest"):
        assert compilations(command, "--dataset", "wti", **fresh) == 0, command
    book = ["--dataset", "sp500", "nasdaq", "wti", "--holdings", str(ROOT / "docs/demo-book.csv")]
    assert compilations("risk", *book, "--report", "book.html", **fresh) == 0


@pytest.mark.parametrize(
    ("terminal", "function", "lines"),
    [(True, linalg.dot.py_func, 1), (False, linalg.dot.py_func, 0), (True, compilations, 0)],
)
def test_a_terminal_is_told_once_of_our_own_kernels(monkeypatch, terminal, function, lines):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    listener = notice._Notice()
    for _ in range(2):
        listener.on_start(SimpleNamespace(data={"dispatcher": SimpleNamespace(py_func=function)}))
    assert stream.getvalue().count("happens once") == lines


class FullDisk(io.StringIO):
    def write(self, text):
        raise OSError("No space left on device")


@pytest.mark.parametrize("stream", [None, FullDisk()])
def test_a_log_that_is_missing_or_full_spoils_neither_the_output_nor_the_run(capsys, stream):
    listener, dispatcher = notice._Notice(), SimpleNamespace(py_func=linalg.dot.py_func)
    listener.even_in_a_log = True
    with contextlib.redirect_stderr(stream):
        listener.on_start(SimpleNamespace(data={"dispatcher": dispatcher}))
    assert capsys.readouterr().out == ""
