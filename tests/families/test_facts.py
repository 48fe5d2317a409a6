"""Other packages use only the core of a family, and its record of facts."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import withstand as ws
from withstand._families.from_form import FromForm
from withstand._formulas.evaluate import evaluate
from withstand._formulas.graph import symbol
from withstand._formulas.trace import Traced, node_of

PACKAGE = Path(ws.__file__).parent
LAW = {"_form", "_support", "_tails", "_log_tails", "_quantile", "_centred", "_is_compilable"}
LAW |= {"_in_logs", "_to_within", "_has_noisy_tails", "_moving_ends"}
NAMES = {"_family", "_kind", "_names", "_takes_moments", "_parameters", "_coordinates"}
MEMBERS = {"_template", "_at", "_member", "_changed", "_varied", "_with_known"}
MEMBERS |= {"_check_named", "_are_sound", "_caution"}
FACTS = {"_facts", "_chart", "_rate_transform", "_as_gamma", "_is_constant"}
# Names that another class has too, with the variable that holds one of that class.
HOMONYMS = {"_log_rate": "method", "_definition": "system"}


def private_members(family):
    names = {*vars(family), *vars(family).get("__annotations__", ())}
    return {name for name in names if name.startswith("_") and not name.startswith("__")}


def hidden_members(family=FromForm):
    """Those of our own families that are not offered."""
    own = private_members(family) if family.__module__.startswith("withstand._families") else set()
    offered = LAW | NAMES | MEMBERS | FACTS
    return own.union(*map(hidden_members, family.__subclasses__())) - offered


def members_used(source):
    """Of other objects than `self`, by a dot or by getattr and its like."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            owner, name = node.value, node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr"):
            owner, name = node.args[0], getattr(node.args[1], "value", None)
        else:
            continue
        if ast.unparse(owner) not in ("self", "super()", HOMONYMS.get(name)):
            yield name


def test_other_packages_use_only_what_is_offered():
    hidden, found = hidden_members(), {}
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).as_posix()
        used = hidden.intersection(members_used(path.read_text(encoding="utf-8")))
        if not place.startswith("_families/") and used:
            found[place] = used
    assert not found


def test_the_check_sees_a_use_of_anything_else():
    source = "each.member._log_rate, getattr(a, '_symbols'), a._tails(x), method._log_rate(x)"
    found = [name for name in members_used(source) if name in hidden_members()]
    assert sorted(found) == ["_log_rate", "_symbols"]


@pytest.mark.parametrize("family", [ws.Normal, ws.Lognormal])
def test_the_chance_of_a_gaussian_pair_can_be_traced_and_does_not_overflow(family):
    unit = np.array([1e-200, 1, 1e200, 1e300])
    values = {"a": 50 * unit, "s": np.log(3 * unit), "b": -10 * unit, "t": np.log(4 * unit)}
    own, other = [Traced(symbol(name)) for name in "as"], [Traced(symbol(name)) for name in "bt"]
    (traced,) = evaluate([node_of(family._facts.chance_below(own, other))], values)
    plain = family._facts.chance_below((values["a"], values["s"]), (values["b"], values["t"]))
    for found in (traced, plain):
        assert found == pytest.approx(stats.norm.cdf(-12), rel=1e-10, abs=0)
