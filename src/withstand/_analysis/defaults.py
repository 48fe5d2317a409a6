"""The families that `estimate` and `solve` take where none is named."""

from collections.abc import Collection, Mapping, Sequence

from .._cautions import Caution
from .._data.sample import Sample
from .._estimators.base import Method
from .._model.specification import CUSTOMARY, is_harmed_from_above
from .._systems.layout import Layout


def with_default_families(
    layout: Layout,
    samples: Sequence[Sample | None],
    family: object,
    shape: object,
    parameters: Collection[str],
    method: Method,
) -> tuple[object, list[Caution]]:
    """A role takes its customary families, unless what was given suits one family alone."""
    sampled = [(role, each) for role, each in zip(layout.roles, samples, strict=True) if each]
    given = {} if family is None else family
    if not isinstance(given, Mapping):
        return given, []
    families, cautions, roles = dict(given), [], dict.fromkeys(role for role, _ in sampled)
    for role in (role for role in roles if given.get(role) is None):
        if any(each._summary for own, each in sampled if own == role):
            families[role], cause = "normal", "a summary can be fitted in no other"
        elif (shape.get(role) if isinstance(shape, Mapping) else shape) not in (None, "separate"):
            families[role], cause = "weibull", "a known or common shape needs one family"
        elif any(key.rpartition(".")[0] in ("", role) for key in parameters):
            families[role], cause = "weibull", "a setting of its parameters needs one family"
        elif not method._takes_any_family:
            families[role], cause = "weibull", f"the method {method._name!r} needs one family"
        else:
            families[role] = CUSTOMARY
            continue
        text = f"No family was named for {role}. It is taken to be {families[role]}, since {cause}."
        # The Weibull is the customary choice for a lower tail, because it is cautious there.
        if families[role] == "weibull" and not is_harmed_from_above(layout, role):
            cautions.append(Caution("weibull-assumed", text))
            continue
        is_one_of_several = len(roles) > 1 and layout.strength
        named = f'{{"{role}": "{families[role]}"}}' if is_one_of_several else f'"{families[role]}"'
        advice = f"Its tail may be too light. If you know it to be right, give family={named}."
        cautions.append(Caution("family-assumed", f"{text} {advice}"))
    return families, cautions
