import io
import sys
import threading

import pytest

from warmasv.numerics import progress


def test_ctrl_c_while_the_bar_is_drawn_blocks_no_other_thread(monkeypatch):
    class Interrupted(io.StringIO):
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
