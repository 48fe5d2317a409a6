"""`withstand assess` and the part file. All data are simulated."""

import hashlib
import html
import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import withstand as ws
from withstand._analysis.given import Settings, of_margin
from withstand._cli.part_file import read_part
from withstand._margins.field import Field

FORMATS = Path(__file__).parents[1] / "formats"
VALUES = np.random.default_rng(3).normal(300, 15, 16).round(1)
# Its failure probability is the normal tail at (300 - L) / 20.
LINEAR = 'margin = "S - L"\n[inputs]\nS = "normal(mu=300, sigma=20)"\nL = 240\n'
SAMPLE = 'S = { file = "c.csv", column = "x", family = "normal" }'
TESTED = f'margin = "S - L"\n[inputs]\nL = 240\n{SAMPLE}\n'


@pytest.fixture
def part(tmp_path):
    def write(text, **columns):
        columns = columns or {"x": VALUES}
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "c.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))
        (tmp_path / "p.toml").write_text(text, encoding="utf-8")
        return tmp_path / "p.toml"

    return write


def with_keys(keys):
    return TESTED.replace(" }", f", {keys} }}")


def rod_fails(diameter):
    strength, load = stats.lognorm(np.log(1.01) ** 0.5, scale=300 / 1.01**0.5), 5e3 * 6**0.5 / np.pi
    force = stats.gumbel_r(45e3 - np.euler_gamma * load, load)
    s, (z, weights) = np.linspace(100, 600, 2001), np.polynomial.hermite_e.hermegauss(9)
    above = force.sf(s[:, None] * np.pi * (diameter + 0.1 * z) ** 2 / 4) @ weights / weights.sum()
    return integrate.trapezoid(strength.pdf(s) * above, s)


def test_the_example_runs_as_it_is_and_agrees_with_quadrature(cli, tmp_path):
    file = tmp_path / "rod.toml"
    assert cli("new", file, "--example", "margin") == 0
    assert "withstand assess" in cli.err
    found = cli.json("assess", file, "--target", 0.99999, "--solve", "d.mu")
    assert abs(found["failure_probability"] - rod_fails(20)) < 4 * found["mcse"]
    assert found["meets_target"] is False
    value = found["solution"]["value"]
    assert 0.85e-5 < rod_fails(value) < 1e-5
    file.write_text(file.read_text().replace("mu=20,", f"mu={value},"))
    assert cli.json("assess", file, "--target", 0.99999)["meets_target"] is True


@pytest.mark.parametrize(
    ("name", "more", "exact", "safer"),
    [
        ("L", (), 300 - 20 * stats.norm.isf(1e-4), "lower"),
        ("L", ("--between", 290, -50), 300 - 20 * stats.norm.isf(1e-4), "lower"),
        ("S.mu", (), 240 + 20 * stats.norm.isf(1e-4), "higher"),
        ("S.sd", (), 60 / stats.norm.isf(1e-4), "lower"),
    ],
)
def test_a_solved_value_is_on_the_safe_side_and_near(cli, part, name, more, exact, safer):
    found = cli.json("assess", part(LINEAR), "--target", 0.9999, "--solve", name, *more)["solution"]
    assert found["safer"] == safer
    assert 0 < (found["value"] / exact - 1) * (1 if safer == "higher" else -1) < 0.01


@pytest.mark.parametrize(
    ("text", "exact"),
    [(LINEAR.replace("240", "0"), 225.62), (LINEAR.replace("20)", "0.002)"), 299.99256)],
)
def test_solving_from_zero_and_where_the_fourth_digit_is_far_too_coarse(cli, part, text, exact):
    found = cli.json("assess", part(text), "--target", 0.9999, "--solve", "L")["solution"]
    assert 0 < exact - found["value"] < 0.02 * (300 - exact)


def test_a_verdict_claims_no_more_than_the_standard_error_allows(cli, part):
    file, chance = part(LINEAR), stats.norm.sf(3)
    for factor, verdict in ((1.1, True), (1, None), (0.9, False)):
        assert cli.json("assess", file, "--target", 1 - factor * chance)["meets_target"] is verdict
    near = "assess", file, "--target", 1 - 1.01 * chance
    assert cli(*near) == 0
    assert "NOT shown" in cli.out
    assert cli.json(*near, "--precision", 0.001)["meets_target"] is True
    never = part('margin = "1 + S**2"\n[inputs]\nS = "normal(mu=0, sigma=1)"')
    assert cli.json("assess", never, "--target", 0.9)["meets_target"] is None
    assert "No failure was found" in cli.err


@pytest.mark.slow
def test_a_sample_gives_the_bound_and_the_load_of_the_noncentral_t(cli, part, tmp_path):
    file, report = part(TESTED), tmp_path / "r.html"
    found = cli.json(
        "assess", file, "--target", 0.999, "--solve", "L", "--level", 0.9, "--report", report
    )
    factor = stats.nct.ppf(0.9, 15, 4 * stats.norm.isf(1e-3)) / 4
    spread = VALUES.std(ddof=1)
    assert found["solution"]["value"] == pytest.approx(
        VALUES.mean() - factor * spread, abs=0.1 * spread
    )
    assert found["solution"]["result"]["lower_bound"] >= 0.999
    assert found["meets_target"] is (found["lower_bound"] >= 0.999)
    page = report.read_text(encoding="utf-8")
    for each in (file, tmp_path / "c.csv"):
        assert hashlib.sha256(each.read_bytes()).hexdigest() in page
    command = html.unescape(re.findall(r"<pre>withstand (.*?)</pre>", page)[0])
    assert shlex.split(command)[-2:] == ["--seed", "1"]


def test_the_stored_format_means_what_it_did(cli):
    rows = np.loadtxt(FORMATS / "part-1.csv", delimiter=",", skiprows=1)
    inputs = {
        "S": ws.Sample(rows[:, 0], rows[:, 1] == 1),
        "T": ws.Sample.summary(n=12, mean=30, sd=8),
        "F": ws.Gumbel(mean=45e3, sd=5e3),
        "d": ws.Normal(mu=20, sigma=0.1),
        "w": ws.Weibull(shape=30, scale=1),
        "k": 1.1,
    }
    margin = ws.Margin("S - T - k * w * 4*F / (pi * d**2)", inputs, {("F", "d"): 0.2})
    own = ws.estimate(margin=margin, family="normal", parameters={"T.sigma": 8}, seed=1)
    found = cli.json("assess", FORMATS / "part-1.toml")
    assert found["failure_upper_bound"] == pytest.approx(own.failure_upper_bound, rel=0.02)
    assert (found["name"], found["units"]) == ("Zugstab für Träger", {"S": "MPa", "d": "mm"})
    assert found["fits"]["S"]["censored"] == rows[:, 1].sum() > 0
    assert found["fits"]["T"]["distribution"]["sigma"] == 8
    assert found["uncertainty"]["S"] > found["uncertainty"]["T"]


ONE_IN_FOUR = np.arange(16) % 4 == 0


@pytest.mark.parametrize(
    ("keys", "columns", "sample"),
    [
        ('failed = "q"', {"q": 1 * ~ONE_IN_FOUR}, ws.Sample(VALUES, ONE_IN_FOUR)),
        ('count = "q"', {"q": 1 + ONE_IN_FOUR}, ws.Sample(VALUES, counts=1 + ONE_IN_FOUR)),
        ('where = "q=b"', {"q": np.where(ONE_IN_FOUR, "a", "b")}, ws.Sample(VALUES[~ONE_IN_FOUR])),
        ('skip_rows = [2, "3-4"]', {}, ws.Sample(VALUES[3:])),
        ("truncated_below = 200", {}, ws.Sample(VALUES, truncated_below=200)),
        ("resolution = 0.1, trials = false", {}, ws.Sample(VALUES, resolution=0.1)),
    ],
)
def test_the_reading_flags_are_keys(part, keys, columns, sample):
    assert read_part(part(with_keys(keys), x=VALUES, **columns)).margin.inputs["S"] == sample


def doubts_on(part):
    return of_margin(part.margin, Settings(**part.model)).doubts


def test_a_failure_mode_is_censored_by_the_others_and_none_is_left_out_in_silence(part):
    how = np.where(ONE_IN_FOUR, "shear", "tension")
    text = with_keys('mode = "how", of_mode = "shear"')
    found = read_part(part(text, x=VALUES, how=how))
    assert found.margin.inputs["S"] == ws.Sample(VALUES, ~ONE_IN_FOUR)
    assert "mode 'tension'" in doubts_on(found)[0]
    other = text.splitlines()[-1].replace("S =", "T =").replace("shear", "tension")
    both = read_part(part(text.replace("S - L", "min(S, T) - L") + other, x=VALUES, how=how))
    assert not doubts_on(both)
    with pytest.raises(ws.InputError, match="of_mode"):
        read_part(part(with_keys('mode = "how"'), x=VALUES, how=how))


def test_warnings_about_the_values_stand_beside_the_verdict(cli, part):
    assert cli("assess", part(TESTED, x=[*VALUES, 900]), "--target", 0.5) == 0
    said = " ".join(cli.out.split())
    assert "NOT shown" in said
    assert "An outlier" in said
    assert 'skip_rows="' in said


def test_columns_that_move_together_are_doubted_unless_they_have_a_correlation(part):
    text = TESTED.replace("L = 240", SAMPLE.replace("S =", "L =").replace('"x"', '"y"'))
    columns = {"x": VALUES, "y": (VALUES / 2 + np.arange(16) % 3).round(1)}
    for top, count in (("", 1), ('correlation = [["S", "L", 0.9]]\n', 0)):
        doubts = doubts_on(read_part(part(top + text, **columns)))
        assert sum("paired by row" in each for each in doubts) == count


def test_a_unit_is_taken_from_the_column_and_may_not_contradict_it(cli, part):
    columns = {"x (N/mm2)": VALUES}
    assert read_part(part(TESTED, **columns)).units == {"S": "N/mm2"}
    assert read_part(part(TESTED + '[units]\nS = "MPa"', **columns)).units == {"S": "MPa"}
    assert "'ksi'" in cli.refusal("assess", part(TESTED + '[units]\nS = "ksi"', **columns))


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("format = 3\nnew = 1\n" + LINEAR, "", "has format 3"),
        ('format = "1"\n' + LINEAR, "", "whole number"),
        ("corelation = []\n" + LINEAR, "", "unknown field `corelation`"),
        (LINEAR + 'correlation = [["S", "L", 0.2]]', "", "input 'correlation'"),
        ('correlation = ["S", "L", 0.2]\n' + LINEAR, "", "`$.correlation[0]`"),
        ('correlation = [["S", "L", 0.2], ["S", "L", 0.3]]\n' + LINEAR, "", "twice"),
        (LINEAR.replace("S - L", "S - M"), "", "'M'"),
        (LINEAR.replace("240", '"240 MPa"'), "", "input 'L': cannot read"),
        (LINEAR.replace("240", "true"), "", "input 'L'"),
        (LINEAR.replace("240", "[1, 2]"), "", "a file, a column and a family"),
        (LINEAR + '[units]\nQ = "N"', "", "units key 'Q'"),
        (TESTED.replace("c.csv", "none.csv"), "", "none.csv"),
        (TESTED.replace('"x"', '"y"'), "", "'y'"),
        (with_keys('censor = "q"'), "", "unknown field `censor`"),
        (with_keys("censored = true"), "", "censored must be a name"),
        (with_keys('trials = "no"'), "", "true or false"),
        (with_keys('decimal = "dot"'), "", "'dot'"),
        (TESTED.replace("L = 240", SAMPLE.replace("S =", "L =")), "", "the same sample"),
        (TESTED, "--precision 0.1", "without samples"),
        (LINEAR, "--level 0.9", "no input of this part is a sample"),
        (LINEAR, "--solve L", "needs --target"),
        (LINEAR, "--target 0.9 --between 1 2", "goes with --solve"),
        (LINEAR, "--target 99", "target must be between"),
        (LINEAR, "--threads 0", "threads must be at least 1"),
        (LINEAR, "--target 0.9 --solve S", "S.mu"),
        (LINEAR, "--target 0.9 --solve L --between 1 2", "both of the ends"),
        (LINEAR.replace("- L", "- 290 - exp(-L)"), "--target 0.9 --solve L", "no value of L"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, part, text, flags, cause):
    assert cause in cli.refusal("assess", part(text), *flags.split())


def test_no_output_takes_the_place_of_the_data(cli, part, tmp_path):
    assert "overwrite" in cli.refusal("assess", part(TESTED), "--report", tmp_path / "c.csv")


@pytest.mark.usefixtures("threads_always")
def test_threads_change_no_bit_and_leave_no_setting_behind(cli, part):
    file, before = part(LINEAR), os.environ.get("OMP_NUM_THREADS")
    one, two = (cli.json("assess", file, "--precision", 0.002, "--threads", n) for n in (1, 2))
    assert one == two != cli.json("assess", file, "--precision", 0.002, "--seed", 2)
    assert os.environ.get("OMP_NUM_THREADS") == before


def test_an_interrupt_gives_status_130_and_no_report(cli, part, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Field, "sample", interrupt)
    assert cli("assess", part(LINEAR), "--report", tmp_path / "r.html") == 130
    assert not cli.out
    assert not (tmp_path / "r.html").exists()


def test_a_name_and_a_unit_stay_text(cli, part, tmp_path):
    nasty = r'"<script>$\\frac$\u001b[2J"'
    file = part(f"name = {nasty}\n{LINEAR}[units]\nS = {nasty}\nL = {nasty}")
    report, more = tmp_path / "r.html", ("--target", 0.9, "--solve", "L")
    assert cli("assess", file, "--report", report, *more) == 0
    assert "\x1b" not in cli.out + cli.err
    page = report.read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<h1>&lt;script&gt;" in page
