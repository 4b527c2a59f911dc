"""The page: complete, offline, small, and proof against hostile names."""

import io
from html.parser import HTMLParser

import numpy as np
import pytest
from reporting.samples import NOISE, TEXT, tar

from ehmmzip.codec.options import Options
from ehmmzip.reporting.files import report_stream
from ehmmzip.reporting.forms.page import as_html
from ehmmzip.reporting.recorder import preview
from ehmmzip.reporting.units import BITS
from ehmmzip.track.report import report_table
from ehmmzip.track.units import WEALTH

pytestmark = pytest.mark.filterwarnings("error")


class Page(HTMLParser):
    """The tags, the addresses and the text of a page."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


def draw(losses, names=None, **options):
    names = names or [f"expert {number}" for number in range(losses.shape[1])]
    return as_html(report_table("t", names, losses, ["fixed-share"], posterior=True, **options))


def test_many_experts_and_segments_make_a_small_offline_page():
    random = np.random.default_rng(7)
    losses = 9 * random.random((20_000, 200))
    losses[np.arange(20_000), np.repeat(random.integers(0, 200, 1000), 20)] = 0
    html = draw(losses)
    page = Page(html)
    assert len(html.encode()) < 2_000_000
    assert page.tags.count("svg") == 7
    assert "image" in page.tags
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert "://" not in html
    assert "This page shows 64 of 200 experts;" in page.texts


def test_names_and_labels_stay_text():
    names = ["<script>a()</script>", r"$\bad{$ & ]]>", "</svg><img src=x>", "_漢字{{7*7}}"]
    losses = 1 - np.repeat(np.eye(4), 50, axis=0)
    report = report_table(
        "</title><b>\udcff\0", names, losses, ["bayes"], labels=["<i>"] * 200, posterior=True
    )
    page = Page(as_html(report).encode().decode())
    assert not {"script", "img", "b", "i"} & set(page.tags)
    assert "</title><b>\\xff\\x00" in page.texts
    assert page.texts.count("<i>") == 4
    # In the lanes, both charts of regret, and two tables.
    assert all(page.texts.count(name) >= 6 for name in names)


def test_a_files_page_has_its_parts_as_text_and_their_cost_along_it():
    names = ['"><script>a()</script>', r"$\bad{$"]
    data = tar(dict(zip(names, [TEXT, NOISE[:9000]], strict=True)))
    report = report_stream(io.BytesIO(data), "t", Options(block_size=12_000), posterior=True)
    rows, bits = report.spending
    costs = [row.compressed_bytes for row in rows]
    assert bits.sums.sum(axis=0)[:-1] / 8 == pytest.approx(costs, rel=0.03, abs=10)
    page = Page(as_html(report))
    assert "script" not in page.tags
    assert page.tags.count("svg") == 9
    assert all(name in page.texts for name in names)


@pytest.mark.parametrize(
    ("losses", "unit"),
    [
        ([[0.0]], BITS),
        ([[np.inf, np.inf]] * 2, BITS),
        ([[np.inf, 1], [1, np.inf], [1, 1]], BITS),
        ([[-900, 0], [-900, np.inf]], WEALTH),
    ],
)
def test_degenerate_tables_are_drawn_without_complaint(losses, unit):
    html = draw(np.array(losses), unit=unit, compare=True)
    assert Page(html).tags.count("svg") == 7
    assert not {"nan", "inf", "None"} & set(" ".join(Page(html).texts).split())


def test_previews_are_text_or_hexadecimal():
    assert preview("naïve\tcafé\n".encode()) == "naïve\\tcafé\\n"
    assert preview(b"\x00\x01\xfeA") == "00 01 fe 41"
