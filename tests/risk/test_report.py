"""The report, in a real browser."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from warmasv import datasets
from warmasv.cli import main
from warmasv.risk import wording

NAME = "<script>console.error('run')</script><b>" + "W" * 40
SCREENS = {"desktop": (1280, 720), "tablet": (700, 900), "phone": (360, 640)}


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    closes = {NAME: datasets.sp500(prices=True), "oil": datasets.wti(prices=True)}
    frame = pd.concat(closes, axis=1, join="inner")[-320:].assign(flat=1.0)
    frame.to_csv(prices := folder / "prices.csv")
    pd.Series({NAME: 3e9, "oil": -1e6}).to_csv(book := folder / "book.csv", header=False)
    one = "--column", NAME, "--position=-123456789", "--report", folder / "one.html"
    assert main(["risk", *map(str, (prices, *one))]) == 0
    many = "--holdings", book, "--report", folder / "many.html"
    assert main(["risk", *map(str, (prices, *many))]) == 1
    return folder


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("report", ["one", "many"])
def test_it_opens_offline_fits_the_screen_and_shows_names_as_text(browser, reports, report, screen):
    (width, height), url = SCREENS[screen], (reports / f"{report}.html").as_uri()
    page, messages, requests = browser.new_page(viewport={"width": width, "height": height}), [], []
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url)
    assert messages == []
    assert [each for each in requests if not each.startswith("data:")] == [url]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script, b").count() == 0
    assert f"Risk of {NAME}" in page.locator("h1").all_inner_texts()
    shown = "[...document.images].filter(image => image.naturalWidth && image.offsetWidth).length"
    assert page.evaluate(shown) == (5 if report == "one" else 15)
    answer = page.locator(".facts").first.bounding_box()
    assert answer["y"] + answer["height"] < height
    assert page.locator("table.risk td").evaluate_all(
        "cells => cells.every(c => c.clientHeight < 40)"
    )
    page.close()


def test_it_prints_the_same_from_a_narrow_window(browser, reports):
    sheets = set()
    for width, height in SCREENS.values():
        page = browser.new_page(viewport={"width": width, "height": height})
        page.goto((reports / "one.html").as_uri())
        sheets.add(page.pdf().count(b"/Type /Page\n"))
        page.close()
    assert len(sheets) == 1
    assert 0 not in sheets


def test_it_has_the_commands_figures_and_every_warning(risk, bars):
    bars[:700].mul([1] * 100 + [0.25] * 600, axis=0).to_csv("split.csv")
    (result,) = risk("split.csv", "--position", 1e6, "--report", "risk.html")
    text = Path("risk.html").read_text(encoding="utf-8")
    for row in result["risk"]:
        assert f"<td>{wording.money(row['expected_shortfall'], 1e6)}</td>" in text
    assert text.count('class="warning"') == len(result["warnings"]) > 0
    assert "If that is a split" in text
    assert "that of GJR-skewt" in text
