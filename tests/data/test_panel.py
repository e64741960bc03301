"""`read_panel` gives the same panel from many files, a wide one and a long one."""

import numpy as np
import pandas as pd
import pytest

from warmasv import DataWarning, datasets, forecast_msv, msv, range_variance, read_panel

BARS = {
    "BIG": datasets.sp500(ohlc=True)["2018-06":].drop(pd.Timestamp("2018-09-12")),
    "TECH": datasets.nasdaq(ohlc=True)["2018-08":],
}


def written(folder, layout):
    if layout == "files":
        for name, bars in BARS.items():
            bars.to_csv(folder / f"{name}.csv")
        return sorted(folder.iterdir())
    if layout == "long":
        pd.concat(BARS, names=["ticker"]).swaplevel().sort_index().to_csv(folder / "all.csv")
    else:
        wide = pd.concat(BARS, axis=1, sort=True)
        wide.set_axis([f"{field}_{name}" for name, field in wide], axis=1).to_csv(
            folder / "all.csv"
        )
    return folder / "all.csv"


def assert_same(ours, expected):
    theirs = pd.concat(expected, axis=1, sort=True)
    assert ours.index.equals(theirs.index)
    assert list(ours) == list(theirs)
    np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize("layout", ["files", "long", "wide"])
def test_every_layout_keeps_each_assets_own_days(tmp_path, layout, capsys):
    panel = read_panel(written(tmp_path, layout))
    for field in ("open", "high", "low", "close"):
        assert_same(getattr(panel, field), {name: bars[field] for name, bars in BARS.items()})
    assert_same(
        panel.returns, {name: 100 * np.log(bars["close"]).diff()[1:] for name, bars in BARS.items()}
    )
    assert_same(panel.ranges, {name: range_variance(bars)[1:] for name, bars in BARS.items()})
    assert "2 assets, 146 observations" in capsys.readouterr().err
    assert "2018-08-02" in str(panel)


@pytest.mark.filterwarnings("ignore::warmasv.SVWarning")
def test_its_returns_know_their_units(tmp_path):
    panel = read_panel(written(tmp_path, "files"), quiet=True)
    forecast = forecast_msv(msv(panel.returns[-100:], measure=panel.ranges))
    linear = forecast.value_at_risk(weights={"BIG": 1})
    assert forecast.value_at_risk(positions={"BIG": 100}) == pytest.approx(
        -100 * np.expm1(-linear / 100), rel=1e-6
    )


def test_markets_are_matched_by_their_own_dates_and_named_by_a_mapping(tmp_path):
    for name, zone in (("BIG", "America/New_York"), ("TECH", "Asia/Tokyo")):
        BARS[name]["close"].tz_localize(zone).to_csv(tmp_path / name)
    panel = read_panel({"us": tmp_path / "BIG", "japan": tmp_path / "TECH"}, quiet=True)
    assert_same(panel.close, {"us": BARS["BIG"]["close"], "japan": BARS["TECH"]["close"]})
    assert panel.ranges.shape == panel.returns.shape
    assert panel.ranges.isna().all(axis=None)
    assert panel.high.isna().all(axis=None)


def test_a_peg_stays_and_a_failed_download_is_named(tmp_path):
    closes = pd.DataFrame({name: bars["close"] for name, bars in BARS.items()})
    closes.assign(PEG=7.8, LOST="#N/A").to_csv(tmp_path / "wide.csv")
    with pytest.warns(DataWarning, match="LOST: It was left out"):
        panel = read_panel(tmp_path / "wide.csv", quiet=True)
    assert list(panel.returns) == ["BIG", "TECH", "PEG"]
    assert (panel.returns["PEG"] == 0).all()


def test_options_reach_the_reader_and_bad_input_is_refused(tmp_path):
    (first := tmp_path / "a.csv").write_text("date;close\n01/02/2024;10,5\n02/02/2024;10,7\n")
    assert read_panel(first, dayfirst=True, quiet=True).close.index[0] == pd.Timestamp("2024-02-01")
    datasets.sp500()[-100:].to_csv(returns := tmp_path / "returns.csv")
    BARS["TECH"].to_csv(dated := tmp_path / "dated.csv")
    BARS["TECH"].to_csv(undated := tmp_path / "undated.csv", index=False)
    (broken := tmp_path / "broken.csv").write_text("<html>Not found</html>")
    for paths, message in (
        ([], "paths is empty"),
        ([dated, returns], "'returns' holds returns"),
        ([dated, undated], "'undated' has no dates"),
        ([dated, broken], "broken.csv"),
    ):
        with pytest.raises(ValueError, match=message):
            read_panel(paths, quiet=True)
    with pytest.raises(TypeError, match="day_first"):
        read_panel(dated, day_first=True)
