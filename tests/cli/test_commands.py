import sys
from pathlib import Path

import pytest

import withstand as ws

BOLTS = Path(__file__).parents[2] / "docs/examples/simulated_bolts.csv"
ESTIMATE = ("estimate", BOLTS, "--strength", "strength", "--stress", "load")


@pytest.mark.parametrize(
    ("file", "names", "common", "separate"),
    [
        (
            "carbon_fibre",
            ("10mm", "20mm"),
            (5.261922, 0.771507),
            (5.049413, 3.314723, 5.504851, 2.650859, 0.757553),
        ),
        (
            "head_neck",
            ("arm_B", "arm_A"),
            (0.850568, 0.661183),
            (0.757063, 925.4546, 0.929669, 426.8679, 0.640593),
        ),
    ],
)
def test_real_measurements(cli, shared, file, names, common, separate):
    command = (
        "estimate",
        shared / f"data/{file}.csv",
        "--strength",
        names[0],
        "--stress",
        names[1],
    )
    result = cli.json(*command, "--shape", "common")
    assert (
        result["fits"]["stress"]["distribution"]["shape"],
        result["reliability"],
    ) == pytest.approx(common, abs=6e-7)
    result = cli.json(*command, "--family", "weibull")
    parameters = [
        fit["distribution"][key] for fit in result["fits"].values() for key in ("shape", "scale")
    ]
    assert (*parameters, result["reliability"]) == pytest.approx(separate, abs=6e-7, rel=2e-7)


def test_real_measurements_without_a_model(cli, shared):
    command = (
        "estimate",
        shared / "data/carbon_fibre.csv",
        "--strength",
        "10mm",
        "--stress",
        "20mm",
    )
    assert cli.json(*command, "--family", "nonparametric")["reliability"] == pytest.approx(
        0.770186, abs=6e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["weibull", "auto", "nonparametric", "strength=normal,stress=gamma"]
)
def test_estimate_with_a_picture(cli, tmp_path, family):
    assert cli(*ESTIMATE, "--family", family, "--plot", tmp_path / "a.png") == 0
    assert "at least" in cli.out
    assert ("best first" in cli.out) == (family == "auto")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_estimate_a_system(cli):
    one, series = (
        cli.json(*ESTIMATE, *extra) for extra in ((), ("--system", "cascade(active=2, spares=0)"))
    )
    assert series["reliability"] == pytest.approx(one["reliability"] ** 2)
    assert (bool(one.pop("reading")), one.pop("known"), one.pop("warning_codes")) == (True, {}, [])
    assert all(hasattr(ws.Estimate, key) or key in ws.Estimate.__annotations__ for key in one)


def test_names_stay_text_in_the_picture_and_the_terminal(cli, tmp_path):
    name = "$\\frac_ \x1b[31m"
    (tmp_path / "a.csv").write_text(f"{name},b\n5,1\n7,6\n9,3\n")
    assert (
        cli(
            "estimate",
            tmp_path / "a.csv",
            "--strength",
            name,
            "--stress",
            "b",
            "--plot",
            tmp_path / "a.svg",
        )
        == 0
    )
    assert "\x1b" not in cli.out + cli.err
    assert "$\\frac_ \\x1b[31m" in cli.out


def test_reliability(cli):
    result = cli.json(
        "reliability",
        "--strength",
        "Normal(mu=470, sigma=12)",
        "--stress",
        "normal(mu=200,sigma=9)",
    )
    assert result == {
        "reliability": pytest.approx(1),
        "failure_probability": pytest.approx(9.740948918937151e-73, rel=1e-8, abs=0),
        "warnings": [],
        "warning_codes": [],
    }
    strengths = [
        word for rate in (0.5, 0.51, 0.52) for word in ("--strength", f"chen(shape=2, rate={rate})")
    ]
    loads = ("--stress", "chen(shape=2, rate=1.8)", "--upper", "chen(shape=2, rate=1.8)")
    assert (
        cli(
            "reliability",
            *strengths,
            *loads,
            "--system",
            "coherent(paths=[[1,2],[1,3]], window=system)",
        )
        == 0
    )
    assert "0.120050729" in cli.out


def test_info(cli, kernel):
    facts = cli.json("info")
    assert (facts["version"], facts["kernel"]) == (ws.__version__, kernel)
    assert cli("info") == 0
    assert "openmp" in cli.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "Missing command"),
        (
            ("estimate", "missing.csv", "--strength", "a", "--stress", "b"),
            "cannot read missing.csv",
        ),
        ((*ESTIMATE, "--level", "95"), "level"),
        ((*ESTIMATE, "--family", "gauss"), "unknown family"),
        ((*ESTIMATE, "--plot", "no/such/folder/a.png"), "does not exist"),
        ((*ESTIMATE, "--plot", BOLTS), "overwrite"),
        ((*ESTIMATE, "--method", "shrinkage_size"), "--prior"),
        ((*ESTIMATE, "--system", "k_of_n(2, 3)(4)"), "cannot read the system"),
        ((*ESTIMATE, "--system", "cascade(active=2, spare=1)"), "Did you mean 'spares'"),
        ((*ESTIMATE, "--encoding", "base64"), "encoding"),
        (("reliability", "--strength", "weibull", "--stress", "x"), "Write it as"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, arguments, message):
    assert message in cli.refusal(*arguments)


@pytest.mark.parametrize(("module", "extra"), [("matplotlib", "plot"), ("distributed", "dask")])
def test_a_missing_extra_names_its_command(cli, monkeypatch, tmp_path, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    cli("new", tmp_path / "a.toml")
    option = (
        ("--plot", tmp_path / "a.png") if extra == "plot" else ("--scheduler", "tcp://127.0.0.1:1")
    )
    assert f'pip install ".[{extra}]"' in cli.refusal("run", tmp_path / "a.toml", *option)
