"""The report, in a real browser."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.risk.book.books import book_of, closes
from tests.risk.markets import at_risk
from tests.support import sampled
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
    both = {NAME: datasets.sp500(prices=True), "oil": datasets.wti(prices=True)}
    frame = pd.concat(both, axis=1, join="inner")[-320:].assign(flat=1.0)
    frame.to_csv(prices := folder / "prices.csv")
    one = "--column", NAME, "--position=-123456789", "--report", folder / "one.html"
    assert main(["risk", *map(str, (prices, *one))]) == 0
    assert main(["risk", *map(str, (prices, "--report", folder / "many.html"))]) == 1
    return folder


def opened(browser, path, screen):
    """Open a report, and check that it needs nothing else, fits the screen and runs no name."""
    (width, height), url = SCREENS[screen], path.as_uri()
    page, messages, requests = browser.new_page(viewport={"width": width, "height": height}), [], []
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url)
    assert messages == []
    assert [each for each in requests if not each.startswith("data:")] == [url]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script, b").count() == 0
    return page


@pytest.fixture(scope="module", params=sampled([3, 30, 300], 30))
def book(request, tmp_path_factory):
    """The second run of a book with hostile names, a split, a trade and a shock."""
    folder, count = tmp_path_factory.mktemp("book"), request.param
    names = [NAME, '"><b>$\\frac$ {{ 7*7 }}', "日本電信電話", *(f"S{k}" for k in range(count - 3))]
    prices = closes(330, 0, names, np.linspace(0.9, 0.3, count))
    prices.iloc[:100, 1] *= 4
    prices = {name: own.rename("Close") for name, own in prices.items()}
    amounts = 1e9 * np.resize([1.5, -1, 0.7], count) / np.arange(1, count + 1)
    held = pd.DataFrame({"Ticker": names, NAME: np.resize([NAME, "b"], count), "Value": amounts})
    options = {"state": folder / "state.json", "model": "SV"}
    book_of({name: own[:-1] for name, own in prices.items()}, held, **options)
    options |= {"trade": {NAME: -1e8}, "shock": {NAME: -10}, "report": folder / "book.html"}
    held.loc[0, "Value"] *= 1.1
    return options["report"], book_of(prices, held, **options)


@pytest.mark.parametrize("screen", SCREENS)
def test_a_books_first_screen_has_the_answer_and_its_page_all_the_rest(browser, book, screen):
    page, book = opened(browser, book[0], screen), book[1]
    for part in (".headline", ".facts", "#change", ".bars"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] < SCREENS[screen][1], part
    assert page.locator(".facts dd").evaluate_all(
        "d => d.every(e => e.scrollWidth <= e.clientWidth)"
    )
    assert "from trades" in page.inner_text("#change")
    assert f"{at_risk(book):,.0f}" in page.inner_text("#advice")
    rows = page.locator(".positions tbody tr").evaluate_all(
        "rows => rows.map(row => [row.cells[0].textContent, row.cells[1].textContent])"
    )
    assert dict(rows) == {each["name"]: f"{each['position']:+,.0f}" for each in book["holdings"]}
    assert page.locator(".contest tbody th").all_inner_texts() == ["MSV-SV", "EWMA", "DCC"]
    warnings = page.locator(".warning")
    assert int(page.inner_text("#count a")) == warnings.count() == len(book["warnings"])
    assert warnings.first.get_attribute("class") == "warning serious"
    assert "If that is a split" in " ".join(page.locator(".warning.serious").all_inner_texts())
    page.close()


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("report", ["one", "many"])
def test_it_opens_offline_fits_the_screen_and_shows_names_as_text(browser, reports, report, screen):
    page, height = opened(browser, reports / f"{report}.html", screen), SCREENS[screen][1]
    assert f"Risk of {NAME}" in page.locator("h1").all_inner_texts()
    shown = "[...document.images].filter(image => image.naturalWidth && image.offsetWidth).length"
    assert page.evaluate(shown) == (5 if report == "one" else 10)
    answer = page.locator(
        ".facts" if report == "one" else ".overview tbody th"
    ).first.bounding_box()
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
    bars[:400].mul([1] * 100 + [0.25] * 300, axis=0).to_csv("split.csv")
    (result,) = risk("split.csv", "--position", 1e6, "--report", "risk.html")
    text = Path("risk.html").read_text(encoding="utf-8")
    for row in result["risk"]:
        assert f"<td>{wording.money(row['expected_shortfall'], 1e6)}</td>" in text
    assert text.count('class="warning"') == len(result["warnings"]) > 0
    assert "If that is a split" in text
    assert "that of GJR-skewt" in text
