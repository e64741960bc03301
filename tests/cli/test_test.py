import json
import re

import pytest

from warmasv import datasets, lmc_lev
from warmasv.cli import main


def test_the_report_has_the_table_and_three_tests(capsys):
    assert main(["test", "--dataset", "sp500", "-N", "19", "--mmc"]) == 0
    printed = capsys.readouterr().out
    for expected in ("BIC_Kalman", "MMC AR Order", "MMC Leverage", "nu < 2"):
        assert expected in printed


def test_json_holds_the_librarys_numbers(capsys):
    assert main(["test", "--dataset", "sp500", "-N", "99", "--seed", "4", "--json"]) == 0
    leverage = json.loads(capsys.readouterr().out)["tests"][1]
    expected = lmc_lev(datasets.sp500(), J="auto", mean="constant", bartlett=True, seed=4)
    assert (leverage["statistic"], leverage["pval"]) == pytest.approx((expected.s0, expected.pval))


def test_a_confidence_level_maximizes_over_that_set(capsys):
    assert main(["test", "--dataset", "nasdaq", "-N", "19", "--confidence", "0.99"]) == 0
    printed = capsys.readouterr().out
    assert "a 99% confidence set" in printed
    assert re.search(r"MMC Leverage.* 0\.\d[16]", printed)  # a twentieth's multiple, plus 0.01
