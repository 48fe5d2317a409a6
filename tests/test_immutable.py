"""The mappings of public objects cannot change."""

import copy
import operator
import pickle
from dataclasses import replace

import pytest

import withstand as ws

PRIOR = ws.Gamma(shape=2, scale=1)
ROLES = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
METHODS = [
    (ws.Bayes, "prior", {"rate": PRIOR}),
    (ws.Shrinkage, "prior", {"strength": 1.0, "stress": 2.0}),
    (ws.Shrinkage, "prior_offset", {"strength": 1.0, "stress": 2.0}),
    (ws.Shrinkage, "prior_ratio", {"strength": 1.0, "stress": 2.0}),
]


def assert_frozen(mapping):
    before, key = dict(mapping), next(iter(mapping))
    for name, *arguments in [
        *(("__setitem__", key, 1), ("__delitem__", key), ("__ior__", {key: 1}), ("clear",)),
        *(("pop", key), ("popitem",), ("setdefault", "new"), ("update", {key: 1})),
    ]:
        with pytest.raises(TypeError, match="immutable"):
            operator.methodcaller(name, *arguments)(mapping)
    assert mapping == before


@pytest.mark.parametrize(("kind", "name", "prior"), METHODS)
def test_a_prior_cannot_change(kind, name, prior):
    given = dict(prior)
    method = kind(**{name: given})
    given.clear()
    for same in (
        method,
        pickle.loads(pickle.dumps(method)),
        copy.deepcopy(method),
        replace(method),
    ):
        assert_frozen(getattr(same, name))
        assert getattr(same, name) == prior
        assert (same, hash(same)) == (method, hash(method))
    assert repr(prior) in repr(method)


def test_priors_are_stored_with_their_study(tmp_path):
    methods = [kind(**{name: prior}) for kind, name, prior in METHODS]
    result = ws.simulate(**ROLES, sizes=[5], methods=methods, replications=4, seed=1)
    result.to_json(tmp_path / "result.json")
    assert ws.load_result(tmp_path / "result.json").study.methods == tuple(methods)
