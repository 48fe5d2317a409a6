"""Which part of a system, or which of a part's strength and stress, brings failure about."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import AccuracyError
from .._families.base import Distribution
from .._families.known import Constant
from .._formulas.functions import special
from .._probability.exact import probability
from .._report.plotted import Plotted, moments_of
from .._systems.cascade import Cascade
from .._systems.layout import Layout, System, arrange

# No system of paths or cuts has more parts. Larger systems are symmetric, so the weakest govern.
_MOST_RANKED = 24
# Out to probabilities of 1e-100.
_SCORES = np.linspace(-21.3, 21.3, 4261)


def what_governs(layout: Layout, populations: Sequence[Plotted]) -> dict[str, Any]:
    """A system's `parts`, or one part's `shares`. Or `no_shares`, which says why not."""
    laws = [each.law for each in populations if each.law]
    if len(laws) < len(populations):
        return {"no_shares": "Without a fitted family, nothing can be said to govern."}
    try:
        with np.errstate(all="ignore"):
            if layout.dependence and not any(law._is_constant for law in laws):
                return {"no_shares": _dependent_sentence(layout, laws)}
            if layout.is_single:
                return {"shares": _shares(layout, laws)}
            return {"parts": _parts(layout, laws), "system": _in_words(layout.system)}
    except AccuracyError as error:
        return {"no_shares": f"What governs could not be found: {error}."}


def _in_words(system: System) -> str:
    if isinstance(system, Cascade):
        return (
            f"The system has {system.active} working part(s) and {system.spares} spare(s), and "
            "fails when a part fails with no spare left."
        )
    kind, given = system._definition
    if kind == "k_of_n":
        needed = "all" if given[0] == given[1] else f"at least {given[0]}"
        return f"The system needs {needed} of its {given[1]} parts."
    sets = "; ".join(" and ".join(map(str, each)) for each in given)
    verb = "works while" if kind == "paths" else "fails once"
    state = "work" if kind == "paths" else "have failed"
    return f"The system {verb} all the parts of any one of these sets {state}: {sets}."


def _alone(
    strength: Distribution, stress: Distribution, upper: Distribution | None = None
) -> float:
    return probability(*arrange(strength, stress, upper, None), failure=True)


def _parts(layout: Layout, laws: Sequence[Distribution]) -> list[dict[str, Any]]:
    """Most important first. `avoided` is the importance of Fussell and Vesely: the share of the
    system's failures that would not happen if the part never failed."""
    alone = cache(_alone)
    parts: list[dict[str, Any]] = [
        {"name": _name(layout, at), "alone": alone(*(laws[n] for n in unit)), "avoided": None}
        for at, unit in enumerate(layout.units)
    ]
    # Between two stresses, a part is not made sound by being made stronger.
    if not layout.upper and (whole := probability(layout, laws, failure=True)):
        ranked = sorted(range(len(parts)), key=lambda at: -parts[at]["alone"])[:_MOST_RANKED]
        sound = Constant(value=_beyond([laws[n] for n in {*layout.stress}]))
        for at in ranked:
            strength = (*layout.strength[:at], len(laws), *layout.strength[at + 1 :])
            roles, names = (*layout.roles, "strength"), (*layout.names, "a sound part")
            mended = replace(layout, strength=strength, roles=roles, names=names)
            left = probability(mended, [*laws, sound], failure=True)
            # The probabilities have eight digits, so a smaller difference is none.
            parts[at]["avoided"] = round(max(1 - left / whole, 0.0), 7)
    return sorted(parts, key=lambda each: (-(each["avoided"] or 0), -each["alone"]))


def _beyond(stresses: Sequence[Distribution]) -> float:
    """A strength that no stress reaches."""
    return float(min(2 * max(abs(each.isf(1e-120)) for each in stresses) + 1, 1e300))


def _name(layout: Layout, at: int) -> str:
    """With the name that its strength has in a file."""
    part = f"part {layout.system.labels[at]}"
    in_file = layout.names[layout.strength[at]].partition(" (")[2]
    return f"{part} ({in_file}" if in_file else part


@np.errstate(all="ignore")
def design_point(first: Distribution, second: Distribution) -> tuple[float, Array]:
    """The likeliest value at which the two are equal, and the square of each one's normal score.

    Against a fixed value, the other's square is given as 1.
    """
    pair = first, second
    if fixed := [law for law in pair if law._is_constant]:
        return float(fixed[0]._support()[0]), np.array([1.0 - law._is_constant for law in pair])
    cdf, sf = special().ndtr(_SCORES), special().ndtr(-_SCORES)
    x = np.concatenate([law._quantile(cdf, sf) for law in pair])
    squares = np.array([special().ndtri(np.minimum(*law._tails(x))) ** 2 for law in pair])
    nearest = np.argmin(np.nan_to_num(squares.sum(axis=0), nan=np.inf))
    return float(x[nearest]), squares[:, nearest]


def _shares(layout: Layout, laws: Sequence[Distribution]) -> dict[str, float]:
    """The squared direction cosines of FORM, on the side of a window that fails more often."""
    strength, stress, *upper = layout.units[0]
    pairs = [(strength, stress), *((each, strength) for each in upper)]
    pair = max(pairs, key=lambda two: _alone(laws[two[0]], laws[two[1]])) if upper else pairs[0]
    squares = design_point(laws[pair[0]], laws[pair[1]])[1]
    if not 0 < squares.sum() < np.inf:
        return {}
    return {layout.names[n]: float(x) for n, x in zip(pair, squares / squares.sum(), strict=True)}


def _dependent_sentence(layout: Layout, laws: Sequence[Distribution]) -> str:
    said = "Strength and stress vary together, so their scatter cannot be split into shares."
    first, second = (moments_of(law)[1] for law in laws)
    if first is None or second is None or first == second:
        return said
    return f"{said} The greater SD is that of {layout.names[first < second]}."
