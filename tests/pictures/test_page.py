"""The interactive page, in a real browser. The counts are made up."""

import io
import os
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.image import imread

import spatialalign_cli as sa

from ..maps import squares

BROWSER = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium on the PATH, or its path in CHROMIUM")
HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Nine tracts that each hold the minimum. The middle one is high, and the last has few women's cases."""
    shapes = shapely.transform(squares(3, 3), lambda points: points * 1000)
    units = gpd.GeoDataFrame(
        {"GEOID": [f"4200{at}" for at in range(9)], "county": ["Ash"] * 6 + ["=Birch", HOSTILE, "Cedar"]},
        geometry=shapes,
        crs=32618,
    )
    counts = pd.MultiIndex.from_product(
        [units.GEOID, ["0-64", "65+"], ["F", "M"]], names=["GEOID", "age", "sex"]
    ).to_frame(index=False)
    counts["population"] = 10_000 + np.arange(36)
    counts["cases"] = np.where(counts.GEOID == "42004", 90, 20 + np.arange(36) // 4)
    counts.loc[[32, 34], "cases"] = 6, 7
    path = tmp_path_factory.mktemp("page") / "atlas"
    sa.atlas(counts, path, units=units, by="sex", title=HOSTILE, effort=0.05)
    return path


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def visit(browser, folder):
    """Open the page. Whatever a test does, there must be no error, no dialog and no request but for the file."""
    trouble, address = [], (folder / "index.html").as_uri()

    def opened(**options):
        page = browser.new_context(**options).new_page()
        page.set_default_timeout(20_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda news: trouble.append(news))
        page.on("request", lambda request: request.url == address or trouble.append(request.url))
        page.goto(address)
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert trouble == []


def column(page, at):
    return page.locator(f"#rows tr > :nth-child({at})").all_inner_texts()


def colour_in_the_middle(page):
    picture = imread(io.BytesIO(page.locator("#map").screenshot()))
    return np.rint(255 * picture[len(picture) // 2, picture.shape[1] // 2 + 30, :3]).tolist()


def test_hover_gives_the_published_figures(visit, folder):
    page, row = visit(), pd.read_csv(folder / "rates.csv").iloc[4]
    page.hover("#map")
    details = page.inner_text("#details")
    for words in (
        "Area 5",
        "Ash",
        f"{row.adjusted_rate:,g}",
        f"{row.lower:,g} to {row.upper:,g}",
        "180",
        f"{row.population:,}",
        "higher",
    ):
        assert words in details


def test_switching_views_and_groups(visit):
    page = visit()
    as_rate = colour_in_the_middle(page)
    page.click("#views label:has-text('Comparison')")
    assert as_rate != colour_in_the_middle(page) == [0xE6, 0x61, 0x01]
    page.click("#views label:has-text('Reliability')")
    assert "Unreliable" in page.inner_text("#legend")
    women = column(page, 8)
    page.select_option("#choice", "M")
    assert women != column(page, 8)
    page.click("#views label:has-text('Alignment')")
    assert "proven optimal" in page.inner_text("#remark")
    assert page.locator("#choice option").all_inner_texts() == ["0-64", "65+"]


def test_search_sort_and_download(visit):
    page = visit()
    page.click("#head button:text('Cases')")
    assert (column(page, 1)[0], column(page, 6)[-1]) == ("5", "")
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path())
    assert (table.cases[0], set(table.sex), "'=Birch" in set(table.place)) == (180, {"F"}, True)
    page.fill("#search", "ash")
    page.wait_for_selector("#found:text('6 of 9')")
    page.fill("#search", "42007")
    page.wait_for_selector("#details strong:text('Area 8')")
    assert HOSTILE in page.inner_text("#details")
    assert page.inner_text("h1") == HOSTILE


def test_keyboard_and_touch(visit):
    page = visit()
    page.focus("#map")
    for key in ["+", *["ArrowRight"] * 5, "Enter"]:
        page.keyboard.press(key)
    assert page.inner_text("#rows tr[aria-current] th") == "6"
    page.focus("#rows tr:first-child button")
    page.keyboard.press("Enter")
    assert "Area 1" in page.inner_text("#details")

    phone = visit(viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True)
    phone.tap("#map")
    assert "Area 5" in phone.inner_text("#details")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 360


def test_hidden_figures_are_not_in_the_file(visit):
    page = visit()
    women = page.evaluate("data.rates.groups[0]")
    assert women["suppressed"][8] == 1
    assert {key for key, values in women.items() if isinstance(values, list) and values[8] is not None} == {
        "population", "expected", "suppressed", "unreliable", "assumed", "class",
    }  # fmt: skip
    assert (women["unreliable"][8], women["class"][8]) == (0, -1)
    assert "each with at least 30 expected cases" in page.inner_text("#methods")
