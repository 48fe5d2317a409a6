"""Systems as plain data, and in the text form `cascade(active=3, spares=1)`."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from .._checks import choice, show, table
from .._errors import InputError
from .._families.copulas import Copula
from .calls import parse_call
from .cascade import Cascade
from .coherent import Coherent
from .layout import System


def _coherent(paths: Any = None, cuts: Any = None, window: str | None = None) -> Coherent:
    if (paths is None) == (cuts is None):
        raise InputError("a coherent system takes exactly one of paths and cuts")
    return (
        Coherent(paths, window=window) if cuts is None else Coherent.from_cuts(cuts, window=window)
    )


# The builder, the keys that it needs, and the others that it takes.
_TYPES: dict[str, tuple[Callable[..., System], list[str], list[str]]] = {
    "cascade": (
        Cascade,
        ["active", "spares"],
        ["stress_factor", "strength_factor", "fresh_stress"],
    ),
    "coherent": (_coherent, [], ["paths", "cuts", "window"]),
    "k_of_n": (Coherent.k_of_n, ["k", "n"], ["window"]),
    "series": (Coherent.series, ["n"], ["window"]),
    "parallel": (Coherent.parallel, ["n"], ["window"]),
}


def parse_copula(given: object) -> Copula:
    """From text such as `gaussian(theta=-0.6)`."""
    example = '"gaussian(theta=-0.6)"'
    if not isinstance(given, str):
        raise InputError(f"write the dependence as {example}, got {show(given)}")
    name, settings = parse_call(given, "dependence", example, lambda _: ["theta"])
    return Copula(name, **table("dependence", settings, ["theta"], ["theta"]))


def build_system(given: object) -> System:
    """From text, or from a table with a `type`."""
    if isinstance(given, str):
        given = _parse(given)
    if not isinstance(given, Mapping) or "type" not in given:
        raise InputError(
            f'write a system as "cascade(active=3, spares=1)", or as a table with a type '
            f"({', '.join(_TYPES)}); got {show(given)}"
        )
    settings = dict(given)
    name = choice("system type", settings.pop("type"), _TYPES)
    build, needed, optional = _TYPES[name]
    return build(**table(name, settings, needed + optional, needed))


def describe_system(system: System) -> dict[str, Any]:
    if isinstance(system, Cascade):
        return {"type": "cascade", **asdict(system), "fresh_stress": system.fresh_stress or None}
    kind, value = system._definition
    if kind == "k_of_n":
        return {"type": kind, "k": value[0], "n": value[1], "window": system.window}
    return {"type": "coherent", kind: value, "window": system.window}


def _parse(text: str) -> dict[str, Any]:
    examples = (
        "cascade(active=3, spares=1), k_of_n(k=2, n=4), series(n=3) or "
        "coherent(paths=[[1, 2], [1, 3]], window=system)"
    )
    name, settings = parse_call(
        text, "system", examples, lambda name: _TYPES.get(name, (None, [], []))[1] or ["paths"]
    )
    return {"type": name, **settings}
