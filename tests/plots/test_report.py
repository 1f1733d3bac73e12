"""The day's page, read as HTML and then opened in headless Chromium where there is one."""

import base64
import os
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from mml_opt.cli import run

MARKUP = "<script>document.title='x'</script>"
PRODUCTS = [MARKUP, '"><img src=x>', "東京 $a$"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text.strip())

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


def write_day(folder, table, costs="4 8 --sizes 5 5"):
    table.to_csv(folder / "prices.csv", index=False)
    line = f"bid {costs} --sell --format pab --steps 2 --lot 1 --tick 0.5 --history-by product"
    files = ["--history", str(folder / "prices.csv"), "--report", str(folder / "day.html")]
    assert run([*line.split(), *files]) == 0
    return folder / "day.html"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    prices = np.random.default_rng(0).uniform(10, 20, 30).round(2)
    prices[-3] = 1500
    days = pd.date_range("2025-06-01", periods=10).repeat(3)
    table = pd.DataFrame({"date": days, "product": PRODUCTS * 10, "price": prices})
    return write_day(tmp_path_factory.mktemp("report"), table)


def assert_is_the_days_page(page):
    assert not {"script", "link", "iframe", "object", "a"} & {tag for tag, _ in page.tags}
    assert [image["src"][:5] for image in page.all("img")] == ["data:"] * 4
    spike = next(text for text in page.texts if "the price 1500 is far" in text)
    order = ["Warnings", spike, "product", *PRODUCTS, "Products"]
    assert sorted(order, key=page.texts.index) == order and MARKUP in spike
    assert all(page.texts.count(product) == 2 for product in PRODUCTS)


def test_the_page_is_whole_and_keeps_text_as_text(report):
    page = Page(report.read_text("utf-8"))
    assert_is_the_days_page(page)
    pictures = [base64.b64decode(image["src"].partition(",")[2]) for image in page.all("img")]
    day, *panels = ({*ElementTree.fromstring(own).itertext()} for own in pictures)
    assert {"東京 $a$", '"><img src=x>'} <= day
    assert all({"marginal cost", "offer", "recent prices"} <= panel for panel in panels)


def test_a_page_without_dates_warnings_or_bids(tmp_path):
    table = pd.DataFrame({"product": "a", "price": [5.0] * 8})
    page = Page(write_day(tmp_path, table, costs="9 --sizes 5").read_text("utf-8"))
    assert "Offers for the next round" in page.texts and "Warnings" not in page.texts
    assert len(page.all("img")) == 2


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed.")
def test_the_page_in_a_browser(report, tmp_path):
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --enable-logging=stderr --window-size=1000,2600 "
        "--user-data-dir=profile --dump-dom --screenshot=page.png --print-to-pdf=page.pdf"
    ).split()
    # Chromium refuses to start as root with its sandbox.
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run(
        [CHROMIUM, *flags, report.as_uri()], cwd=tmp_path, capture_output=True, timeout=120
    )
    assert done.returncode == 0 and b"CONSOLE" not in done.stderr, done.stderr
    assert_is_the_days_page(Page(done.stdout.decode()))
    # Only the pictures have green in them, so each run of green rows is one that was drawn.
    red, green, blue = np.moveaxis(imread(tmp_path / "page.png")[..., :3], 2, 0)
    is_green = ((green - red > 0.05) & (green > blue)).mean(axis=1) > 0.15
    assert np.sum(np.diff(np.flatnonzero(is_green)) > 50) + 1 == 4
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")
