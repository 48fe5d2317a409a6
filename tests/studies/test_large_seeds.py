"""Seeds above 2^53, which JSON tools round."""

import json
from dataclasses import replace

import numpy as np
import pytest

import withstand as ws

SEED = 12345678901234567891
STUDY = ws.Study(
    scenarios=[ws.Scenario(strength=ws.Rayleigh(rate=1), stress=ws.Rayleigh(rate=3))],
    sizes=[20, 5],
    methods=["ml", "ls"],
    replications=300,
    seed=SEED,
)
ROUNDINGS = pytest.mark.parametrize(
    ("seed", "rounded"),
    [
        (SEED, float(SEED)),
        (SEED, int(float(SEED))),
        (SEED, 12345678901234567000),
        (2**53 + 1, 2**53),
    ],
)
# Version 0.1.0 stores the seed as a number only.
RELEASED = pytest.mark.parametrize("released", [False, True])


def rewrite(path, released, seed=None):
    document = json.loads(path.read_text())
    if released:
        del document["seed_text"]
    for part in (document, document["study"]):
        if seed is not None and "seed" in part:
            part["seed"] = seed
    path.write_text(json.dumps(document))
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.json"


@RELEASED
@ROUNDINGS
def test_a_result_with_a_rounded_seed_is_refused(path, released, seed, rounded):
    ws.run(replace(STUDY, seed=seed)).to_json(path)
    with pytest.raises(ws.InputError, match="JSON tool may have rounded"):
        ws.load_result(rewrite(path, released, rounded))


@RELEASED
@ROUNDINGS
def test_a_checkpoint_with_a_rounded_seed_is_refused(path, released, seed, rounded):
    ws.run(replace(STUDY, seed=seed), checkpoint=path)
    rewrite(path, released, rounded)
    for given in (seed, None):
        with pytest.raises(ws.InputError, match="another study|seed" if released else str(seed)):
            ws.run(replace(STUDY, seed=given), checkpoint=path)


@RELEASED
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"seed": 2**53},
        {"seed": 2**128 - 1, "replications": 1},
        {"interval": "auto", "replications": 20},
        {"target_mcse": 1e-3, "replications": 9000},
        {"scenarios": ws.Scenario(strength=ws.Rayleigh(rate=1), stress=ws.Rayleigh(rate=1e12))},
    ],
)
def test_untouched_files_work(path, released, changes):
    study = replace(STUDY, **changes)
    result = ws.run(study, checkpoint=path)
    assert ws.run(replace(study, seed=None), checkpoint=rewrite(path, released)) == result
    result.to_json(path)
    loaded = ws.load_result(rewrite(path, released))
    assert (loaded, loaded.study, loaded.to_json()) == (result, study, result.to_json())
    assert np.array_equal(loaded.estimates()["estimate"], result.estimates()["estimate"])


def test_a_result_from_another_kernel_is_confirmed(path):
    path.write_text(ws.run(STUDY, backend="numpy").to_json().replace('"numpy"', '"other"'))
    assert ws.load_result(rewrite(path, True)).study == STUDY


def test_a_long_run_is_checked_when_its_seed_is_used(path, monkeypatch):
    monkeypatch.setattr("withstand._studies.result._MOST_WORK_IN_LOADING", 0)
    ws.run(STUDY).to_json(path)
    assert ws.load_result(rewrite(path, True)).study == STUDY
    # Saving it again must not vouch for the seed.
    ws.load_result(rewrite(path, False, int(float(SEED)))).to_json(path)
    loaded = ws.load_result(path)
    for use in (loaded.estimates, lambda: loaded.study):
        with pytest.raises(ws.InputError, match="rounded"):
            use()


def test_rows_of_an_own_estimator_still_load(path):
    result = ws.run(replace(STUDY, methods=[lambda x: 1 / x.mean(axis=1)]))
    result.to_json(path)
    assert ws.load_result(rewrite(path, True)) == result
