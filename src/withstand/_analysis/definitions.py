"""What a report says of the system and the families, whether they are fitted or known."""

from collections.abc import Iterable

from .._families.base import Distribution
from .._families.names import definition_of
from .._systems.layout import Layout


def system_sentences(layout: Layout, dependence: str | None) -> list[str]:
    rule = "exceeds the stress" + " and stays under the upper stress" * bool(layout.upper)
    joined = dependence or "Strengths and loads are independent."
    found = [f"A part works if its strength {rule}. {joined}"]
    if not layout.is_single:
        shared = f" All components meet the same {' and '.join(sorted(layout.shared))}."
        found.append(f"The system is {layout.system!r}.{shared * bool(layout.shared)}")
    return found


def definition_sentences(laws: Iterable[Distribution]) -> list[str]:
    """On the users' own families among these."""
    return [
        f"The family {family} has "
        f"{', '.join(f'{key} = {own}' for key, own in found.to_dict().items() if own)}."
        for family, found in {law._family: definition_of(law) for law in laws}.items()
        if found
    ]
