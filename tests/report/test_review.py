"""What a reviewer reads on each page, and the flags that shape it. The data are simulated."""

import html
import json
import re
import shlex
import sys

import numpy as np
import pytest
from scipy import stats

import withstand as ws

VALUES = stats.norm(500, 20).rvs(12, random_state=1).round(1)
NORMALS = "--strength", "normal(mu=500, sigma=30)", "--stress", "normal(mu=300, sigma=40)"
PART = 'name = "Rod"\nmargin = "S - 240"\n[inputs]\nS = "normal(mu=300, sigma=20)"\n'


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())


def first_screen(page):
    return words(page.partition("<h2>")[0])


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.fixture
def report(cli, tmp_path):
    def run(*arguments):
        assert cli(*arguments, "--report", tmp_path / "r.html") == 0, cli.err
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return run


@pytest.fixture
def commands(save, tmp_path):
    (tmp_path / "p.toml").write_text(PART)
    data = save({"x (MPa)": VALUES}), "--family", "normal"
    return {
        "estimate": ("estimate", *data, "--strength", "x", "--known-stress", 400),
        "fit": ("fit", *data),
        "assess": ("assess", tmp_path / "p.toml"),
        "reliability": ("reliability", *NORMALS),
    }


@pytest.mark.parametrize("name", ["estimate", "fit", "assess", "reliability"])
def test_a_title_heads_the_page_as_text_and_changes_no_output(cli, report, commands, name):
    plain = cli.json(*commands[name])
    page = report(*commands[name], "--title", "<b>Pin</b> & 7\x1b", "--format", "json")
    assert json.loads(cli.out) == plain
    for tag in ("title", "h1"):
        assert f"<{tag}>&lt;b&gt;Pin&lt;/b&gt; &amp; 7\\x1b</{tag}>" in page
    headings = re.findall("<h2>(.*?)</h2>", page)
    last = "Appendix: the data" if name in ("estimate", "fit") else "To repeat this"
    assert (headings[0], headings[-1]) == ("Inputs", last)
    assert "add --report" in cli.refusal(*commands[name], "--title", "Pin")


def test_the_first_screen_has_the_bound_and_beta_rounded_to_the_safe_side(cli, report, commands):
    found, page = cli.json(*commands["estimate"]), report(*commands["estimate"], "--target", 0.9)
    top, most = first_screen(page), found["failure_upper_bound"]
    assert "Target met With 95% confidence" in top
    beta = float(re.search(r"β at least (\S+)", top)[1])
    assert 0 <= stats.norm.isf(most) - beta < 1e-3
    assert 0.9 / most < int(re.search(r"1 in (\S+)", top)[1].replace(",", "")) <= 1 / most
    mean, fitted, own = f"{VALUES.mean():.6g}", VALUES.std(), VALUES.std(ddof=1)
    assert f"strength (x) MPa normal {mean} {mean} {fitted:.4g} {own:.4g} n = 12" in words(page)


def test_a_miss_says_whether_the_estimate_misses_too(cli, report, commands):
    found = cli.json(*commands["estimate"])
    between = (found["lower_bound"] + found["reliability"]) / 2
    for target, said in ((between, "would meet it"), (1 - 1e-9, "falls short too")):
        top = first_screen(report(*commands["estimate"], "--target", target))
        assert "Target NOT met" in top
        assert said in top


def test_a_failure_probability_as_the_target_is_no_plain_pass(report, commands):
    top = first_screen(report(*commands["estimate"], "--target", 1e-4))
    assert "Target met, but read the warnings" in top
    assert "type --target 0.9999" in top


def test_known_distributions_give_a_verdict_and_no_bound(cli, report):
    # Beta is 4, and the variances are 9 and 16 in 25.
    page = report("reliability", *NORMALS, "--target", 0.9999, "--unit", "kN")
    assert "\n\nThe reliability meets the target of 0.9999.\nThis is for one load." in cli.out
    top = first_screen(page)
    assert "taken as known, so there is no confidence bound" in top
    assert "β 4.000" in top
    assert "at least" not in top
    assert "stress kN normal 300 40 taken as known" in words(page)
    assert "64% is that of stress, and 36% that of strength" in words(page)
    command = html.unescape(re.search("<pre>withstand (.*)</pre>", page)[1])
    assert report(*shlex.split(command)[:-2]).partition("<h2>")[2] == page.partition("<h2>")[2]
    assert cli.json("reliability", *NORMALS, "--target", 0.99999)["meets_target"] is False


def test_a_reliability_that_equals_its_target_meets_it(cli):
    roles = "--strength", "exponential(rate=1)", "--stress", "exponential(rate=9)"
    assert cli.json("reliability", *roles, "--target", 0.9)["meets_target"] is True
    assert cli.json("reliability", *roles, "--target", 0.9000001)["meets_target"] is False


def test_the_part_that_governs_need_not_be_the_weakest(report):
    # Part 1 is in series with a pair of weaker parts that back each other up.
    means = 455, 440, 430
    parts = [each for mu in means for each in ("--strength", f"normal(mu={mu}, sigma=20)")]
    system = "--system", "coherent(paths=[[1, 2], [1, 3]])"
    text = words(report("reliability", *parts, "--stress", 420, *system))
    a, b, c = stats.norm(means, 20).cdf(420)
    whole = 1 - (1 - a) * (1 - b * c)
    assert f"part 1 {a:.3g} {1 - b * c / whole:.0%}" in text
    assert f"part 3 {c:.3g} {1 - a / whole:.0%}" in text
    assert "any one of these sets work: 1 and 2; 1 and 3." in text
    assert "These govern together: part 3, part 2." in text
    text = words(report("reliability", *parts, "--stress", 390, *system))
    a, b, c = stats.norm(means, 20).cdf(390)
    assert c > b > a
    assert f"governed by part 1: if that never failed, {1 - b * c / (a + b * c):.0%}" in text


def test_none_of_many_like_parts_governs(report):
    page = report("reliability", *NORMALS, "--system", "k_of_n(k=29, n=30)")
    assert "needs at least 29 of its 30 parts. No one part governs" in words(page)


def test_a_solved_part_lends_no_figure_to_the_verdict(report, commands):
    page = report(*commands["assess"], "--target", 0.9999, "--solve", "S.mu")
    assert "Target NOT met" in first_screen(page)
    assert "just met at S.mu = 314." in first_screen(page)
    assert "At that value" in words(page).removeprefix(first_screen(page))
    assert "At that value" not in first_screen(page)


def test_python_takes_a_title_and_units():
    result = ws.estimate(strength=VALUES, stress=400, family="normal", seed=1)
    assert re.match("Pin .* Reliability at least", first_screen(result.to_html(title="Pin")))
    assert "stress ksi fixed 400 - 0 -" in words(result.to_html(units="ksi"))
    margin = ws.assess(ws.Margin("S - 240", {"S": ws.Normal(mu=300, sigma=20)}), seed=1)
    text = words(margin.to_html(title="Rod", units={"S": "MPa"}))
    assert re.match("Rod .* Reliability 0.99", text)
    assert "S MPa normal 300 20" in text
    assert "no confidence bound" in text
    for owner, wrong in ((result, {"title": 7}), (result, {"units": {}}), (margin, {"units": "N"})):
        with pytest.raises(ws.InputError, match=next(iter(wrong))):
            owner.to_html(**wrong)


def test_the_failure_mode_that_governs_an_allowable(report, save):
    wide, narrow = stats.norm([[100], [95]], [[15], [3]]).rvs((2, 40), random_state=1)
    data = save({"x": np.minimum(wide, narrow), "mode": np.where(wide < narrow, "crack", "shear")})
    page = report("fit", data, "--sample", "x", "--mode", "mode", "--family", "normal")
    assert "At the A-basis, the likeliest failure mode is strength[1] (crack)" in words(page)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        ("--target 3.8", f"type --target {np.ceil(1e7 * stats.norm.cdf(3.8)) / 1e7}\n"),
        ("--target 100", "such as 0.999999"),
        ("--summary-upper 30", "--summary-upper takes"),
        ("--title ' '", 'as in --title "Pin'),
    ],
)
def test_a_slip_says_what_to_type(cli, commands, slip, advice):
    assert advice in cli.refusal(*commands["estimate"], *shlex.split(slip))


def test_a_unit_that_the_file_contradicts_is_refused(cli, commands, tmp_path):
    refusal = cli.refusal(*commands["fit"], "--unit", "ksi", "--report", tmp_path / "r.html")
    assert "in 'MPa', but --unit says 'ksi'" in refusal


def test_swapped_roles_are_named_in_the_terminal_and_on_the_page(cli, report):
    top = first_screen(report("reliability", "--strength", NORMALS[3], "--stress", NORMALS[1]))
    assert all("are swapped, exchange them" in each for each in (top, cli.err))


@pytest.mark.parametrize(
    ("name", "of"),
    [("estimate", "stress"), ("fit", "x (MPa)"), ("assess", "S"), ("reliability", "stress")],
)
def test_the_texts_of_a_signed_page_come_from_flags(cli, report, commands, name, of):
    signed = "--author", "Design office", "--checker", "Stress <office>", "--revision", "Issue C"
    texts = "--description", f"{of}=Peak, with g=3", "--source", f"{of}=Load case 4"
    page = words(report(*commands[name], *signed, *texts)).partition("To repeat this")[0]
    for text in (*signed[1::2], "Peak, with g=3 Load case 4"):
        assert text in page
    assert "add --report" in cli.refusal(*commands[name], "--author", "Design office")
    assert "NAME=TEXT" in cli.refusal(
        *commands[name], "--source", "Load case 4", "--report", "r.html"
    )


def test_a_sample_is_cited_by_its_file_and_a_part_file_describes_its_inputs(report, tmp_path):
    (tmp_path / "lot.csv").write_text("yield\n" + "\n".join(map(str, VALUES)))
    sample = ws.read_sample(tmp_path / "lot.csv", "yield")
    page = ws.estimate(strength=sample, stress=400, family="normal").to_html()
    assert ">lot.csv, yield<" in page
    assert "given in Python" not in page
    (tmp_path / "p.toml").write_text(PART + '[descriptions]\nS = "Yield"\n[sources]\nS = "Mill"\n')
    assert "S Yield Mill" in words(report("assess", tmp_path / "p.toml"))
    assert "S Yield Test" in words(report("assess", tmp_path / "p.toml", "--source", "S=Test"))
