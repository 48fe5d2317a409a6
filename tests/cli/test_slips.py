"""A new user's likeliest slips. Each gets one line, which names the cause."""

import shlex

import pytest

from withstand._cli.commands import COMMANDS

FILES = {
    "data.csv": "strength,stress\n512,301\n498,322\n530,287\n476,310\n505,295\n",
    "one.csv": "strength\n512\n",
    "zero.csv": "strength\n512\n498\n0\n530\n",
    "study.toml": """seed = 1
replications = 100
sizes = [10]
methods = ["ml"]
[[scenario]]
strength = "weibull(shape=2, scale=3)"
stress = "weibull(shape=2, scale=1)"
""",
    "part.toml": 'margin = "S - F"\n[inputs]\nS = "normal(mu=300, sigma=30)"\nF = 200\n',
}
LAW = '"normal(mu=500, sigma=20)"'
ESTIMATE = "estimate data.csv --strength strength --stress stress"
FIT = "fit data.csv --sample strength"
KNOWN, SIZE = "reliability --stress 300 --strength", f"sample-size --strength {LAW} --stress 300"
NORMAL = "normal(mu=..., sigma=...)"

SLIPS = {
    "": "withstand --help",
    "estimat data.csv": "'estimat'",
    "info all": "all",
    "info --format csv": "'text', 'json'",
    "reproduce rayleigh": "mean 'rayleigh-cascade-3-1'",
    "reproduce --replications 10,000": "'--replications'",
    "reproduce --replications 0": "replications must be at least 1",
    "new study.toml": "name a new file",
    "new --paper rayleigh": "mean 'rayleigh-cascade-3-1'",
    "new --paper rayleigh-cascade-3-1 --example margin": "not both",
    "run": "STUDY.toml",
    "run data.csv": "data.csv is not valid TOML",
    "run study.toml -o a.xlsx": "'.csv'",
    "run study.toml --measures coverage": 'add interval = "auto"',
    "run study.toml --plot": "--plot",
    "assess part.toml --target 99.9": "For 99.9%, write 0.999",
    "assess part.toml --solve F": "--solve needs --target",
    "assess part.toml --target 0.99 --solve F.mu": "solve for 'F' alone",
    "estimate data.csv strength stress": "--strength or --known-strength is required",
    "estimate data.csv --strenght strength": "--strength",
    "estimate data.csv --strength strenght --stress stress": "mean 'strength'",
    "estimate data.csv --strength strength --known-stress 3MPa": "no unit",
    "estimate data.csv --strength strength --known-stress stress": "--stress COLUMN",
    "estimate --summary-strength n=9,mean=5,sd=1 --known-stress 3 --family chen": "--family normal",
    f"{ESTIMATE} --target 0,999": "'0,999'",
    f"{ESTIMATE} --target 1e-9": "write 0.999999999",
    f"{ESTIMATE} --level 0.05": "level must be between",
    f"{ESTIMATE} --family gaussian": "mean 'normal'",
    f"{ESTIMATE} --family weibull normal": "normal",
    f"{ESTIMATE} --family weibull(shape=2)": "--parameters shape=2",
    f"{ESTIMATE} --family auto --shape 2": "--family auto takes no",
    f"{ESTIMATE} --method shrinkage_size": "add --prior",
    f"{ESTIMATE} --report a.pdf": "name it a.html",
    f"{ESTIMATE} --report --trials": "needs a value before --trials",
    f"{ESTIMATE} --title --upper=a --report a.html": "needs a value before --upper=a",
    "fit data.csv strength": "give one FILE",
    f"{FIT} --method cmh17": "leave out --method",
    f"{FIT} --parameters shape=2,scale=500": "take fewer of them as known",
    f"{FIT} --family kumaraswamy": "choose another family",
    "fit one.csv": "a single value shows no scatter",
    "fit zero.csv": "leave it out",
    "compare data.csv": "name one with --sample",
    "compare data.csv data.csv": "give --sample COLUMN for each",
    "compare data.csv --sample strength --family weibull,gama": "mean 'gamma'",
    "reliability": "--strength",
    f"{KNOWN} strength": "For measured values: withstand estimate",
    f"{KNOWN} normal": NORMAL,
    f"{KNOWN} N(500,20)": NORMAL,
    f"{KNOWN} norm(loc=500,scale=20)": NORMAL,
    f"{KNOWN} normal(loc=500,scale=20)": NORMAL,
    f"{KNOWN} normal(mu=500,sd=20)": NORMAL,
    f"{KNOWN} normal(mu=500,sigma=20": NORMAL,
    f"{KNOWN} stats.weibull_min(c=2,scale=9)": "weibull(shape=..., scale=...)",
    f"{KNOWN} weibull(beta=2,eta=9)": "'beta'. Write it as weibull(shape=",
    f"{KNOWN} 400 --strength 500": "name a system",
    SIZE: "--target",
    f"{SIZE} --target 0.99 --assurance 80": "For 80%, write 0.8",
    "sample-size --strength 500 --stress 300 --target 0.99": "a distribution in place of a number",
    f"{SIZE} --target 0.99 --parameters mu=known,sigma=known": "take fewer of them as known",
}
EDITS = [
    ("study", "100", '"100"', "leave out the quotes"),
    ("study", "seed = 1", "seed: 1", "line 1"),
    ("study", "seed = 1", "level = 95", "For 95%, write 0.95"),
    ("study", "sizes", "n", "mean 'sizes'"),
    ("study", "[[scenario]]", "", "under a line [[scenario]]"),
    ("study", '1)"', '1)"\ninterval = "auto"', "move it above the first [[scenario]]"),
    ("study", "stress =", "load =", "mean 'stress'"),
    ("part", '"S - F"', "S - F", "line 1"),
    ("part", "200", "{ mean = 200, sd = 9 }", '"normal(mu=20, sigma=0.1)"'),
    ("part", "200", '"data.csv"', '{ file = "'),
]


@pytest.fixture(autouse=True)
def in_a_folder_of_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(("typed", "advice"), SLIPS.items(), ids=[each[:99] for each in SLIPS])
def test_a_slip_is_named(cli, typed, advice):
    assert advice in cli.refusal(*shlex.split(typed))


@pytest.mark.parametrize(("kind", "old", "new", "advice"), EDITS)
def test_a_slip_in_a_file_is_named(cli, tmp_path, kind, old, new, advice):
    (tmp_path / "a.toml").write_text(FILES[f"{kind}.toml"].replace(old, new, 1))
    assert advice in cli.refusal("run" if kind == "study" else "assess", "a.toml")


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("assess part.toml --target 1e-4", "type --target 0.9999"),
        (f"{FIT} --family normal --proportion 0.01", "type --proportion 0.99"),
    ],
)
def test_what_is_allowed_but_seldom_meant_is_questioned(cli, typed, advice):
    assert cli(*shlex.split(typed)) == 0
    assert advice in cli.err


def test_a_negative_number_is_no_flag(cli):
    flags = "reliability", "--strength", "normal(mu=0, sigma=300)", "--stress"
    assert cli.json(*flags, "-3e2") == cli.json(*flags, "-300")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_that_is_understood(cli, monkeypatch, name):
    monkeypatch.setattr(f"withstand._cli.{name.replace('-', '_')}.execute", lambda _: "")
    assert cli(name, "--help") == 0
    assert cli(*shlex.split(cli.out.partition("For example: withstand")[2])) == 0
