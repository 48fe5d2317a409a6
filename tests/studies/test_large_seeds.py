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


def rewrite(path, seed=None, as_first_release=False):
    """Version 0.1.0 stored the seed as a number only, and no version in a checkpoint."""
    document = json.loads(path.read_text())
    if as_first_release:
        del document["seed_text"], document["version"]
        if document["withstand"] == "result":
            document["version"] = "0.1.0"
    for part in (document, document["study"]):
        if seed is not None and "seed" in part:
            part["seed"] = seed
    path.write_text(json.dumps(document))
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.json"


@ROUNDINGS
def test_a_result_with_a_rounded_seed_is_refused(path, seed, rounded):
    ws.run(replace(STUDY, seed=seed)).to_json(path)
    with pytest.raises(ws.InputError, match="JSON tool may have rounded"):
        ws.load_result(rewrite(path, rounded))


@ROUNDINGS
def test_a_checkpoint_with_a_rounded_seed_is_refused(path, seed, rounded):
    ws.run(replace(STUDY, seed=seed), checkpoint=path)
    rewrite(path, rounded)
    for given in (seed, None):
        with pytest.raises(ws.InputError, match=str(seed)):
            ws.run(replace(STUDY, seed=given), checkpoint=path)


@pytest.mark.parametrize("seed", [SEED, 2**53, 2**128 - 1])
def test_untouched_files_work(path, seed):
    study = replace(STUDY, seed=seed)
    result = ws.run(study, checkpoint=path)
    assert ws.run(replace(study, seed=None), checkpoint=path) == result
    result.to_json(path)
    loaded = ws.load_result(path)
    assert (loaded, loaded.study, loaded.to_json()) == (result, study, result.to_json())
    assert np.array_equal(loaded.estimates()["estimate"], result.estimates()["estimate"])


@pytest.mark.parametrize("seed", [SEED, int(float(SEED))])
def test_a_seed_with_no_text_warns_whenever_it_is_used(path, seed):
    result = ws.run(STUDY)
    result.to_json(path)
    # Saving it again must not vouch for the seed.
    ws.load_result(rewrite(path, seed, as_first_release=True)).to_json(path)
    loaded = ws.load_result(path)
    assert loaded.to_dicts() == result.to_dicts()
    assert sum("may have rounded" in note for note in loaded.notes) == 1
    for use in (loaded.estimates, loaded.parameter_errors, lambda: loaded.study):
        with pytest.warns(UserWarning, match="may have rounded"):
            use()


def test_a_seed_with_no_text_is_refused_as_a_float(path):
    ws.run(STUDY).to_json(path)
    with pytest.raises(ws.InputError, match="JSON tool may have rounded"):
        ws.load_result(rewrite(path, float(SEED), as_first_release=True))


def test_a_checkpoint_with_no_text_never_mixes_two_seeds(path):
    ws.run(STUDY, checkpoint=path)
    rewrite(path, rounded := int(float(SEED)), as_first_release=True)
    with pytest.raises(ws.InputError, match="differs in: seed"):
        ws.run(STUDY, checkpoint=path)
    resumed = ws.run(replace(STUDY, seed=None), checkpoint=path)
    assert resumed.seed == rounded
    assert resumed.to_dicts() == ws.run(replace(STUDY, seed=rounded)).to_dicts()
