import io
import sys
import threading

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT
from warmasv.numerics import progress


def test_ctrl_c_while_the_bar_is_drawn_blocks_no_other_thread(monkeypatch):
    class Interrupted(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "work" in text:
                raise KeyboardInterrupt
            return super().write(text)

    def finishes_on_another_thread(advance):
        helper = threading.Thread(target=advance, args=[1], daemon=True)
        helper.start()
        helper.join(20)
        return not helper.is_alive()

    monkeypatch.setattr(progress, "_PATIENCE", -1)
    monkeypatch.setattr(sys, "stderr", Interrupted())
    with progress.progress_bar(10, "work", True) as advance:
        with pytest.raises(KeyboardInterrupt):
            advance(1)
        assert finishes_on_another_thread(advance)
    with progress.progress_bar(10, "later", True) as advance:
        assert finishes_on_another_thread(advance)
    assert "later" in sys.stderr.getvalue()


@pytest.mark.parametrize("terminal", [False, True])
def test_a_bar_is_drawn_on_a_terminal_and_not_in_a_log(monkeypatch, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(progress, "_PATIENCE", -1)
    monkeypatch.setattr(sys, "stderr", Stream())
    with progress.progress_bar(10, "work", True) as advance:
        advance(1)
    assert bool(sys.stderr.getvalue()) == terminal


def test_a_bar_is_drawn_in_a_notebook():
    cell = nbformat.v4.new_code_cell(
        "from warmasv.numerics import progress\n"
        "progress._PATIENCE = -1\n"
        "with progress.progress_bar(10, 'work', True) as advance:\n"
        "    advance(1)"
    )
    notebook = nbformat.v4.new_notebook(cells=[cell])
    NotebookClient(notebook, resources={"metadata": {"path": ROOT}}).execute()
    assert "1/10" in str(notebook.cells[0].outputs)
