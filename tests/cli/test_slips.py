"""A new user's likeliest slips. Each gets one line, with what to type next."""

import shlex

import pytest

from withstand._cli.commands import COMMANDS, example_of
from withstand._cli.main import parser_of

FILES = {
    "data.csv": "strength,stress\n512,301\n498,322\n530,287\n476,310\n505,295\n",
    "one.csv": "strength\n512\n",
    "zero.csv": "strength\n512\n498\n0\n530\n",
    "my old data.csv": "a\n1\n",
    "result.json": '{"withstand": "result"}',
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
FIT, COMPARE = "fit data.csv --sample strength", "compare data.csv --sample strength"
KNOWN, SIZE = "reliability --stress 300 --strength", f"sample-size --strength {LAW} --stress 300"
NORMAL = "normal(mu=..., sigma=...)"

SLIPS = {
    "": "Choose from: reproduce, run",
    "estimat data.csv": "withstand estimate?",
    "simulate study.toml": "withstand run?",
    "help fit": "withstand fit --help",
    "version": "withstand --version?",
    "study.toml": "withstand run study.toml",
    "--format json info": "the command comes first",
    "info --verbose": "It takes --help, --format",
    "info all": "Leave it out",
    "info --format csv": "'text', 'json'",
    "reproduce rayleigh": "mean 'rayleigh-cascade-3-1'",
    "reproduce study.toml": "withstand run study.toml",
    "reproduce --reps 10": "mean --replications",
    "reproduce --replications 10,000": "type --replications 10000",
    "reproduce --replications 0": "replications must be at least 1",
    "reproduce --seed abc": "in digits",
    "new study.toml": "name a new file",
    "new no/study.toml": "make it first",
    "new --example": "--example {progressive,margin}",
    "new --paper rayleigh": "mean 'rayleigh-cascade-3-1'",
    "new -o a.toml": "withstand new study.toml",
    "run": "To start a file: withstand new FILE",
    "run study": "mean study.toml?",
    "run stduy.toml": "mean study.toml?",
    "run other.toml": "give the whole path",
    "run no/study.toml": "there is no folder",
    "run .": "name a file in it",
    "run data.csv": "withstand estimate data.csv --strength",
    "run part.toml": "withstand assess part.toml",
    "run result.json": "load_result",
    "run chen-coherent-window": "withstand reproduce chen-coherent-window",
    "run study.toml data.csv": "put its flag before it",
    "run study.toml -output a.csv": "two hyphens: --output",
    "run study.toml -o no/a.csv": "make it first",
    "run study.toml -o a.xlsx": "'.csv'",
    "run study.toml --report a.txt": "mean --output FILE",
    "run study.toml --measures bias mse": '--measures "bias,mse"',
    "run study.toml --measures coverage": 'add interval = "auto"',
    "run study.toml --format tex": "mean 'latex'",
    "run study.toml --plot": "--plot FILE",
    "assess": "withstand new FILE --example margin",
    "assess study.toml": "withstand run study.toml",
    "assess data.csv": "withstand estimate data.csv",
    "assess part.toml --target 99.9": "For 99.9%, write 0.999",
    "assess part.toml --solve F": "--solve needs --target",
    "assess part.toml --between 1,20": "--between LOW HIGH",
    "assess part.toml --precision 1": "For 1%, write 0.01",
    "assess part.toml --precision 1%": "type --precision 0.01",
    "estimate data.csv strength stress": "--strength COLUMN --stress COLUMN",
    "estimate study.toml --replications 9": "withstand run study.toml",
    "estimate data --strength strength --stress stress": "mean data.csv?",
    "estimate data.csv --strenght strength": "mean --strength NAME",
    "estimate data.csv -strength strength": "two hyphens: --strength",
    "estimate --file data.csv": "put the file straight after the command",
    "estimate data.csv --json": "type --format json",
    "estimate my old data.csv --strength a": 'type "my old data.csv"',
    "estimate data.csv –strength strength": "two hyphens: --strength",
    "estimate data.csv --strength strength --load stress": "mean --stress NAME",
    "estimate data.csv --strength strenght --stress stress": "mean 'strength'",
    "estimate data.csv --strength Tensile strength": '--strength "Tensile strength"',
    "estimate data.csv --strength strength data.csv": "Put all files straight after",
    "estimate data.csv --strength strength --known_stress 3": "mean --known-stress",
    "estimate data.csv --strength strength --known-stress 3MPa": "no unit",
    "estimate data.csv --strength strength --known-stress stress": "--stress COLUMN",
    "estimate --summary-strength n=9,mean=5,sd=1 --known-stress 3 --family chen": "--family normal",
    f"{ESTIMATE} --target 99.9": "For 99.9%, write 0.999",
    f"{ESTIMATE} --target 99.9%": "type --target 0.999",
    f"{ESTIMATE} --target 0,999": "type --target 0.999",
    f"{ESTIMATE} --target 1e-9": "write 0.999999999",
    f"{ESTIMATE} --level 0.05": "level must be between",
    f"{ESTIMATE} --confidence 0.9": "mean --level",
    f"{ESTIMATE} --family gaussian": "mean 'normal'",
    f"{ESTIMATE} --family weibull normal": '--family "weibull,normal"',
    f"{ESTIMATE} --family weibull(shape=2)": "--parameters shape=2",
    f"{ESTIMATE} --families weibull,normal": "type --family weibull,normal",
    f"{ESTIMATE} --family auto --shape 2": "--family auto takes no",
    f"{ESTIMATE} --method shrinkage_size": "add --prior",
    f"{ESTIMATE} --interval boot": "mean 'bootstrap'",
    f"{ESTIMATE} --output a.html": "mean --report FILE",
    f"{ESTIMATE} --report a.pdf": "name it a.html",
    f"{ESTIMATE} --report no/a.html": "make it first",
    "fit data.csv strength": "withstand fit FILE --sample COLUMN",
    "fit data.csv --column strength": "mean --sample",
    "fit part.toml": "withstand assess part.toml",
    f"{FIT} --proportion 99": "For 99%, write 0.99",
    f"{FIT} --target 0.99": "mean --proportion",
    f"{FIT} --level 95%": "type --level 0.95",
    f"{FIT} --method cmh17": "leave out --method",
    f"{FIT} --side both": "'lower', 'upper'",
    "compare data.csv": "name one with --sample",
    "compare data.csv data.csv": "give --sample COLUMN for each",
    "compare data.csv --strength strength": "mean --sample",
    f"{COMPARE} stress": "repeat --sample",
    f"{COMPARE} --family weibull, gamma": '--family "weibull,gamma"',
    f"{COMPARE} --family weibull,gama": "mean 'gamma'",
    "reliability": f"--strength {LAW}",
    "reliability data.csv": "withstand estimate data.csv",
    f"reliability --strength {LAW} --known-stress 3": "mean --stress",
    f"{KNOWN} strength": "For measured values: withstand estimate",
    f"{KNOWN} normal": NORMAL,
    f"{KNOWN} N(500,20)": NORMAL,
    f"{KNOWN} norm(loc=500,scale=20)": NORMAL,
    f"{KNOWN} normal(loc=500,scale=20)": NORMAL,
    f"{KNOWN} normal(mu=500,sd=20)": NORMAL,
    f"{KNOWN} normal(mu=500,sigma=20": NORMAL,
    f"{KNOWN} stats.weibull_min(c=2,scale=9)": "weibull(shape=..., scale=...)",
    f"{KNOWN} weibull(beta=2,eta=9)": "'beta'. Write it as weibull(shape=",
    f"{KNOWN} normal(mu=500, sigma=20)": f"use quotes: --strength {LAW}",
    f"{KNOWN} 400 --strength 500": "name a system",
    SIZE: "--target 0.999",
    f"{SIZE} --reliability 0.99": "mean --target",
    f"{SIZE} --target 0.99 --power 0.8": "mean --assurance",
    f"{SIZE} --target 0.99 --assurance 80": "For 80%, write 0.8",
    "sample-size --strength 500 --stress 300 --target 0.99": "a distribution in place of a number",
    f"{SIZE} --target 0.99 --parameters mu=known,sigma=known": "take fewer of them as known",
    f"{FIT} --parameters shape=2,scale=500": "take fewer of them as known",
    f"{FIT} --family kumaraswamy": "choose another family",
    "fit one.csv": "a single value shows no scatter",
    "fit zero.csv": "leave it out",
    "assess part.toml --target 0.99 --solve F.mu": "solve for 'F' alone",
}
EDITS = [
    ("study", '"weibull(shape=2, scale=3)"', "weibull(shape=2, scale=3)", "in quotes"),
    ("study", '["ml"]', "[ml]", "in quotes"),
    ("study", '["ml"]', '["ml" "ls"]', "with commas"),
    ("study", "[10]", "10, 20", "a list as [10, 20]"),
    ("study", "100", "10,000", "with no comma"),
    ("study", "100", '"100"', "leave out the quotes"),
    ("study", "seed = 1", "seed: 1", "'seed: 1'. Write each line as key = value"),
    ("study", "seed = 1", "seed = 1\nseed = 2", "keep one"),
    ("study", "seed = 1", "seed = None", "leave the line out"),
    ("study", "seed = 1", "level = 95", "For 95%, write 0.95"),
    ("study", "sizes", "n", "mean 'sizes'"),
    ("study", "[[scenario]]", "", "under a line [[scenario]]"),
    ("study", "[[scenario]]", "[[scenario]", "Write a heading"),
    ("study", '1)"', '1)"\ninterval = "auto"', "move it above the first [[scenario]]"),
    ("study", '1)"', "1)", "Close the quotes"),
    ("study", '1)"', '1)"\nsizes = [5', "is closed"),
    ("study", "stress =", "load =", "mean 'stress'"),
    ("part", '"S - F"', "S - F", "in quotes"),
    ("part", "200", "200 N", "or unit"),
    ("part", "200", '{ file = "C:\\Users\\a.csv" }', "/ in place of each backslash"),
    ("part", "200", '{ file = "a.csv"\n}', "on the same line"),
    ("part", "200", "{ mean = 200, sd = 9 }", '"normal(mu=20, sigma=0.1)"'),
    ("part", "200", '"data.csv"', '{ file = "'),
    ("part", "[inputs]", "", "under a line [inputs]"),
    ("part", "[inputs]", "target = 0.99\n[inputs]", "as --target"),
]


@pytest.fixture(autouse=True)
def in_a_folder_of_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.parametrize(("typed", "advice"), SLIPS.items(), ids=[each[:99] for each in SLIPS])
def test_a_slip_says_what_to_type(cli, typed, advice):
    assert advice in cli.refusal(*shlex.split(typed))


@pytest.mark.parametrize(("kind", "old", "new", "advice"), EDITS)
def test_a_slip_in_a_file_says_what_to_write(cli, tmp_path, kind, old, new, advice):
    (tmp_path / "a.toml").write_text(FILES[f"{kind}.toml"].replace(old, new, 1))
    assert advice in cli.refusal("run" if kind == "study" else "assess", "a.toml")


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("assess part.toml --target 1e-4", "type --target 0.9999"),
        (f"{FIT} --family normal --proportion 0.01", "type --proportion 0.99"),
        ("new margin.toml", "add --example margin"),
    ],
)
def test_what_is_allowed_but_seldom_meant_is_questioned(cli, typed, advice):
    assert cli(*shlex.split(typed)) == 0
    assert advice in cli.err


def test_a_negative_number_is_no_flag(cli):
    flags = "reliability", "--strength", "normal(mu=0, sigma=300)", "--stress"
    assert cli.json(*flags, "-3e2") == cli.json(*flags, "-300")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_example_is_understood(name):
    assert parser_of(name).read(shlex.split(example_of(name))[2:]).execute
