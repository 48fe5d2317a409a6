"""The HTML page, and what its pictures are drawn from."""

import hashlib
import shlex
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

import withstand as ws
from withstand._analysis.empirical import data_of

VALUES = [467.0, 476.0, 489.0, 495.0, 498.0, 505.0, 512.0, 521.0, 530.0, 541.0]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


@pytest.fixture(scope="module")
def result():
    return ws.estimate(strength=VALUES, stress=370, family="normal", seed=5)


def test_the_report_stands_alone_and_its_command_repeats_it(cli, tmp_path):
    name, data, report = "<script>it's $x^$", tmp_path / "<b> & c.csv", tmp_path / "report.html"
    data.write_text("\n".join(map(str, [name, *VALUES])))
    model = "--strength", name, "--known-stress", 370, "--family", "normal"
    assert cli("estimate", data, *model, "--report", report) == 0
    html = report.read_text(encoding="utf-8")
    page = Page(html)
    assert not page.tags & {"script", "b", "link"}
    assert [link[:15] for link in page.links] == ["data:image/png;"] * 3
    assert f"{data}: {hashlib.sha256(data.read_bytes()).hexdigest()}" in page.text
    assert f"strength ({name})" in page.text
    assert "near 370, below the lowest value observed, 467." in page.text
    (command,) = (line for line in page.text.splitlines() if line.startswith("withstand estimate"))
    assert command.endswith("--seed 1")
    report.unlink()
    assert cli(*shlex.split(command)[1:]) == 0
    # The head has the date, which may have changed.
    assert (
        report.read_text(encoding="utf-8").partition("Made by")[2] == html.partition("Made by")[2]
    )
    assert "overwrite" in cli.refusal("estimate", data, *model, "--report", data)


def test_html_needs_no_matplotlib(result, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "With 95% confidence, the reliability is at least 0.999" in result._repr_html_()
    assert "normal(mu=503.4" in Page(result.fits["strength"]._repr_html_()).text
    html = result.to_html(tmp_path / "a.html")
    assert html == (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "seed=5" in html
    assert "need matplotlib" in html


def test_a_normal_band_is_the_noncentral_t(result):
    band, n, sd = result._plotted()[0].band, len(VALUES), np.std(VALUES, ddof=1)
    shown = (band.cdf > 1e-9) & (band.sf > 0.01)
    shifts = stats.norm.ppf(band.cdf[shown]) * n**0.5
    low, high = (
        np.mean(VALUES) + sd * stats.nct.ppf(p, n - 1, shifts) / n**0.5 for p in (0.025, 0.975)
    )
    assert (
        np.abs(np.array([band.low[shown] - low, band.high[shown] - high]) / (high - low)).max()
        < 0.1
    )


def test_the_tails_reach_below_the_failure_probability(result):
    tails = result.plot().axes[1]
    assert tails.get_yscale() == "log"
    assert tails.get_ylim()[0] < result.failure_probability < 1e-9
    assert tails.get_xlim()[0] < 370


@pytest.mark.parametrize(
    ("sample", "shares"),
    [
        (ws.Sample([1, 2, 3], [0, 0, 1], [10, 30, 10**7 - 40]), [5e-7, 2.5e-6]),
        (ws.Sample.between([-np.inf, 1, 2], [1, 2, np.inf], [20, 30, 50]), [0.195, 0.495]),
        # The left censored unit's mass goes to the only value below its limit.
        (ws.Sample.between([1, -np.inf, 3, 4], [1, 2, 3, 4]), [0.25, 0.625, 0.875]),
        (ws.Sample.ranked([1, 2, 3, 4], [1, 2, 1, 2], 2), [0.125, 0.375, 0.625, 0.875]),
        (ws.Sample.ranked([1, 2], [2, 2], 2), [0.25**0.5, 0.75**0.5]),
        (ws.Sample.records([1, 2, 3]), stats.expon.cdf(stats.gamma.median([1, 2, 3]))),
        (ws.Sample([5, 5], [1, 1]), []),
    ],
)
def test_plotting_positions(sample, shares):
    with np.errstate(all="ignore"):
        assert data_of(sample).points.cdf == pytest.approx(shares, rel=0.03)


def test_a_proof_test_in_a_system_is_drawn_without_points_or_a_band():
    strengths = [ws.Sample([500] * 10, [1] * 10), ws.Weibull(shape=12, scale=600)]
    found = ws.estimate(strength=strengths, stress=300, shape=12, system=ws.Coherent.series(2))
    labels = found.plot().axes[2].get_legend_handles_labels()[1]
    assert labels == ["n = 10 trials, 0 failed", "censored here"]
