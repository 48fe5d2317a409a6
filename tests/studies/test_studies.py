"""Study files, grids and precision targets."""

from dataclasses import replace

import pytest
from systems import weibull

import withstand as ws
from withstand._published.papers import load_paper, paper_names

TEXT = """# Größe
seed = 3
replications = 300
sizes = [5, { strength = 8, stress = 4 }]
methods = ["ml", { weight = "size", prior_ratio = 2 }]

[[scenario]]
name = "first"
system = { type = "k_of_n", k = 2, n = 3 }
strength = { family = "weibull", shape = 1.7, rate = 0.5 }
stress = "weibull(shape=1.7, rate=2)"
"""
SCENARIO = ws.Scenario(
    name="first", strength=weibull(0.5), stress=weibull(2), system=ws.Coherent.k_of_n(2, 3)
)
STUDY = ws.Study(
    scenarios=[SCENARIO],
    sizes=[5, {"strength": 8, "stress": 4}],
    methods=["ml", ws.Shrinkage(weight="size", prior_ratio=2)],
    replications=300,
    seed=3,
)


@pytest.fixture
def load(tmp_path):
    def loader(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return ws.load_study(tmp_path / "study.toml")

    return loader


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_from_windows_editors_load(load, encoding):
    assert load(TEXT.replace("\n", "\r\n"), encoding) == STUDY


def test_a_name_in_an_unstated_code_page_is_never_guessed_silently(load, cli, tmp_path):
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert load(TEXT.replace("first", "Größe"), "cp1252").scenarios[0].name == "Größe"
    assert cli("run", tmp_path / "study.toml") == 0
    assert "read as cp1252" in cli.err
    with pytest.warns(UserWarning, match="UTF-8"):
        load(TEXT.replace("# Größe", "").replace("first", "متانة"), "cp1256")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "Did you mean 'replications'"),
        ('"ml"', '"wsl"', "Did you mean 'wls'"),
        ("prior_ratio", "prior_ration", "Did you mean 'prior_ratio'"),
        ('stress = "w', 'stres = "w', "scenario 1.*Did you mean 'stress'"),
        ('"k_of_n"', '"k_of_m"', "Did you mean 'k_of_n'"),
        ("rate = 0.5", "rate = -0.5", "scenario 1: rate must be positive"),
        ("seed = 3", "seed = 3\nformat = 5", "newer withstand"),
        ("seed = 3", 'seed = 3\nformat = "2"', "whole number from 1.*has '2'"),
        ("seed = 3", "seed = 3\nformat = 2.0", "whole number from 1.*has 2.0"),
        ("seed = 3", "seed = 3\nformat = 0", "whole number from 1.*has 0"),
        ("seed = 3", "seed = ", "line 2"),
        ('"first"', "“first”", "line 8, column 8.*“first”"),
        ("seed = 3", "seed = 3\ngrid.stress.rat = [1]", "Did you mean 'stress.rate'"),
        ("seed = 3", "seed = 3\ngrid.stress.rate = [1, 0]", "stress.rate.*positive"),
    ],
)
def test_mistakes_are_named(load, old, new, message):
    with pytest.raises(ws.InputError, match=message):
        ws.run(load(TEXT.replace(old, new)))


def test_a_huge_grid_is_refused_before_it_is_expanded():
    with pytest.raises(ws.InputError, match="at most 10,000"):
        replace(
            STUDY, grid=dict.fromkeys(["stress.rate", "strength.rate", "all.shape"], range(1, 2000))
        )


def test_adding_a_scenario_or_a_size_changes_no_other_result():
    other = ws.Scenario(name="other", strength=weibull(1), stress=weibull(1))
    larger = ws.run(
        replace(STUDY, scenarios=[other, SCENARIO], sizes=[30, *STUDY.sizes])
    ).to_dicts()
    assert larger[-4:] == ws.run(STUDY).to_dicts()


def test_a_grid_point_is_the_scenario_written_out():
    grid = {
        "stress.scale": [1, 2],
        "system.k": [1, 3],
        "all.shape": [2.5],
        "methods.prior_ratio.stress": [3],
    }
    rows = ws.run(replace(STUDY, grid=grid)).to_dicts()
    written = ws.simulate(
        strength=ws.Weibull(shape=2.5, rate=0.5),
        stress=ws.Weibull(shape=2.5, scale=2),
        system=ws.Coherent.series(3),
        methods=["ml", ws.Shrinkage(weight="size", prior_ratio={"strength": 2, "stress": 3})],
        **{name: getattr(STUDY, name) for name in ("sizes", "replications", "seed")},
    )
    assert (len(rows), rows[-1]["stress.scale"], rows[-1]["system.k"]) == (16, 2, 3)
    assert [row["mse"] for row in rows[-4:]] == [row["mse"] for row in written.to_dicts()]


def test_a_sweep_shows_where_shrinkage_stops_winning():
    study = replace(STUDY, sizes=[30], grid={"methods.prior_ratio.strength": [2, 6]})
    assert [row["method"] for row in ws.run(study).to_dicts() if row["best"]] == [
        "shrinkage_size",
        "ml",
    ]


def test_a_target_error_sets_the_replications():
    study = replace(STUDY, sizes=[5, 200], replications=None, target_mcse=1e-3)
    small, _, large, _ = ws.run(study).to_dicts()
    assert 0.8e-3 < small["mean_mcse"] <= 1e-3
    assert small["replications"] > 5 * large["replications"]
    assert "ceiling" in ws.run(replace(study, replications=3000)).notes[0]


def test_new_writes_studies_that_run(cli, tmp_path):
    assert cli("new", tmp_path / "mine.toml") == 0
    assert len(cli.json("run", tmp_path / "mine.toml", "--replications", 50)["rows"]) == 18
    assert "exists already" in cli.refusal("new", tmp_path / "mine.toml")
    for name in paper_names():
        assert cli("new", tmp_path / f"{name}.toml", "--paper", name) == 0
        assert ws.load_study(tmp_path / f"{name}.toml") == load_paper(name).study
