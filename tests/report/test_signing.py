"""What a page needs before it is signed. The data are simulated."""

import datetime
import html
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import withstand as ws

VALUES = stats.norm(500, 20).rvs(12, random_state=1).round(1)
NASTY = "<b>x</b> & \"q\" 's' \\frac{a}\\ $x^$ </style> {{ 7 * 7 }}"
S, F = ws.Normal(mu=300, sigma=20), ws.Normal(mu=100, sigma=30)


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())


def section(page, heading):
    return words("<body>" + page.partition(f"<h2>{heading}</h2>")[2].partition("<h2>")[0])


def listed(page):
    rows = re.findall(r"<li><small>(\d+)</small> <span[^>]*>(.*?)</span>", page)
    return {int(place): html.unescape(row) for place, row in rows}


def page_of(strength, family="normal"):
    return ws.estimate(strength=strength, stress=300, family=family, interval="wald").to_html()


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.fixture(scope="module")
def result():
    return ws.estimate(strength=VALUES, stress=400, seed=1)


def test_a_page_has_the_date_and_a_line_for_all_that_was_not_given(result):
    before, page = datetime.date.today(), result.to_html()
    date = datetime.date.fromisoformat(re.search(r"(\S+)\. Made by", words(page))[1])
    assert before <= date <= datetime.date.today()
    assert "name signature date Author Checker Revision Inputs" in words(page)
    # Three for each of two people, the revision, and two for each input.
    assert page.count('class="blank"') == 11


def test_each_text_stands_in_its_place_as_text(result):
    texts = {key: f"{key} {NASTY}" for key in ("title", "author", "checker", "revision", "units")}
    page = result.to_html(
        **texts, descriptions={"strength": f"what {NASTY}"}, sources={"stress": f"whence {NASTY}"}
    )
    assert "Author {author} Checker {checker} Revision {revision}".format(**texts) in words(page)
    assert f"strength what {NASTY} stress whence {NASTY}" in words(page)
    assert f"strength, in units {NASTY}" in words(page)
    assert "<b>" not in page
    assert page.count("</style>") == 1
    codes = re.search(r'--footer: "(.*)"', page)[1].split("\\")[1:]
    assert "".join(chr(int(code, 16)) for code in codes).startswith("title <b>x</b> &")


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"sources": {"strenght": "Test 4"}}, "'strength'"),
        ({"sources": "Test 4"}, "sources must be a table"),
        ({"descriptions": {"stress": 3}}, "must be text"),
        ({"author": " "}, "author must be text"),
    ],
)
def test_a_text_that_has_no_place_is_refused(result, tmp_path, wrong, cause):
    with pytest.raises(ws.InputError, match=cause):
        result.to_html(tmp_path / "r.html", **wrong)
    assert not (tmp_path / "r.html").exists()


def test_each_rival_has_the_bound_that_it_gives_when_named(result):
    text = section(result.to_html(), "The bound under each family")
    rows = re.findall(r"(\w+) (?:\S+ ){3}(\S+) (\S+) plausible", text.partition("verdict")[2])[:3]
    assert {row[0] for row in rows} == {"weibull", "normal", "lognormal"}
    for family, most, least in rows:
        named = ws.estimate(strength=VALUES, stress=400, family=family, seed=1)
        assert float(most) == pytest.approx(named.failure_upper_bound, rel=1e-3)
        assert 0 <= named.lower_bound - float(least) < 1e-4
    assert "No rival" not in text
    assert "No rival family was tried for strength" in words(page_of(VALUES))


def test_the_safety_factor_is_of_the_means_and_rounded_down():
    text = section(page_of([590, 599.8, 609]), "Safety factor")
    assert "factor is 1.99: strength is 599.6 and stress is 300," in text
    assert "None is given" in section(page_of([-10, 0, 9]), "Safety factor")


def test_a_system_has_the_least_safety_factor_of_its_parts():
    strengths = [VALUES + 200, VALUES, ws.Normal(mu=900, sigma=20)]
    given = {"stress": 400, "family": "normal", "interval": "wald"}
    page = ws.estimate(strength=strengths, system=ws.Coherent.series(3), **given).to_html()
    assert re.search(
        r"is 1.24: strength\S+ is 497.38 .* least of 3", section(page, "Safety factor")
    )


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("S - 2*F", "is 1.5: S is 300 and 2 * F is 200"),
        ("1 - abs(F) / S", "is 3: 1 is 1"),
        (["S - F", "250 - F"], "is 2.5: 250 is 250"),
        ("S - F - 50", "None is given"),
        ("S^2 - F^2", "None is given"),
        ("S / F - 1", "is 3:"),
        (lambda S, F: S - F, "None is given"),
    ],
)
def test_a_margin_has_a_safety_factor_only_if_it_has_two_sides(formula, said):
    result = ws.assess(ws.Margin(formula, {"S": S, "F": F}), precision=0.1, seed=1)
    assert said in section(result.to_html(), "Safety factor")


def test_a_margin_describes_its_inputs_and_lists_its_samples():
    margin = ws.Margin("S - 3*F", {"S": VALUES, "F": F})
    result = ws.estimate(margin=margin, family="normal", interval="wald", seed=1)
    page = result.to_html(descriptions={"F": "Pull"}, sources={"F": "Load case 4"})
    assert "F Pull Load case 4" in section(page, "Inputs")
    assert f"{VALUES.std():.4g} {VALUES.std(ddof=1):.4g} n = 12" in section(page, "Inputs")
    assert [*map(float, listed(page).values())] == [*VALUES]


def test_only_a_complete_sample_or_a_summary_has_its_own_sd():
    page = page_of(ws.Sample.summary(n=5, mean=500, sd=20))
    assert f"500 500 {20 * 0.8**0.5:.4g} 20 a summary" in section(page, "Inputs")
    assert "no values to list" in words(page)
    assert "sample SD" not in page_of(ws.Sample(VALUES, VALUES > 520))


@pytest.mark.parametrize(
    ("sample", "rows"),
    [
        (ws.Sample([520.123456789012, 480, 500]), ["520.123456789012", "480", "500"]),
        (
            ws.Sample([520, 480, 500], [1, 0, 0], [1200, 1, 2], resolution=10),
            ["> 520 ×1,200", "480", "500 ×2"],
        ),
        (
            ws.Sample.between([-np.inf, 480, 505, 510], [470, 490, 505, np.inf]),
            ["≤ 470", "480 to 490", "505", "> 510"],
        ),
        (
            ws.Sample([520, 480, 500], truncated_below=[400, -np.inf, 450]),
            ["520, entered at 400", "480", "500, entered at 450"],
        ),
        (
            ws.Sample([520, 480, 500, 490], batches=["<a>", 2, "<a>", 2]),
            ["520, batch <a>", "480, batch 2", "500, batch <a>", "490, batch 2"],
        ),
        (
            ws.Sample.ranked([520, 480, 500], [2, 1, 1], 2),
            ["520, rank 2", "480, rank 1", "500, rank 1"],
        ),
    ],
)
def test_the_appendix_has_each_row_as_it_was_given(sample, rows):
    interval = "auto" if sample.batches else "wald"
    page = ws.estimate(strength=sample, stress=300, family="normal", interval=interval).to_html()
    assert listed(page) == dict(enumerate(rows, 1))


def test_a_long_sample_is_cut_to_its_ends_and_says_so():
    values = stats.norm(500, 20).rvs(501, random_state=2)
    page = page_of(values)
    assert "Of 501 rows, only the 250 lowest and the 250 highest are listed" in words(page)
    assert [*map(float, listed(page).values())] == [*np.delete(np.sort(values), 250)]
    assert all(values[place - 1] == float(row) for place, row in listed(page).items())


def test_a_wheel_holds_every_template():
    root = Path(__file__).parents[2]
    settings = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    package = root / "src/withstand/_report"
    patterns = settings["tool"]["setuptools"]["package-data"]["*"]
    shipped = {path for pattern in patterns for path in package.glob(pattern)}
    assert package / "templates/report.css" in shipped
    assert {*(package / "templates").rglob("*")} <= shipped
