import io
import sys

import pytest

from tests.support import sp500
from warmasv.cli import main


def console(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    return sys.stdout.buffer


@pytest.mark.parametrize("command", [["fit"], ["backtest", "--models", "GARCH"]])
@pytest.mark.parametrize(("encoding", "shown"), [("cp437", r"\u65e5\u7d4c"), ("utf-8", "日経")])
def test_a_name_that_the_console_lacks_is_escaped(tmp_path, monkeypatch, command, encoding, shown):
    sp500()[:600].rename("日経").to_csv(path := tmp_path / "returns.csv")
    written = console(monkeypatch, encoding)
    assert main([*command, str(path)]) == 0
    assert shown in written.getvalue().decode(encoding)


def test_help_prints_on_any_console(monkeypatch):
    written = console(monkeypatch, "cp437")
    with pytest.raises(SystemExit, match="0"):
        main(["backtest", "--help"])
    assert b"--holdout" in written.getvalue()
