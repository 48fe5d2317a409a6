"""Coherent systems, given by paths, by cuts or as k-out-of-n."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from .. import _limits
from .._checks import choice, listed, show, whole
from .._errors import InputError
from .diagram import Diagram, sets_diagram, threshold_diagram

Label = int | str
Sets = tuple[tuple[Label, ...], ...]


@dataclass(frozen=True, init=False, repr=False)
class Coherent:
    """A system that works while all the components of at least one path work.

    Parameters
    ----------
    paths : iterable of iterables
        Sets of labels, each of which keeps the system working. They may name 24 components.
    window : {"each", "system"}, optional
        Needed with an upper stress, to say what must lie between the two stresses: "each" working
        component's own strength, or the "system" strength, which is that of the best path's weakest
        member.

    Attributes
    ----------
    labels : tuple
        The components' labels, sorted.

    Examples
    --------
    >>> import withstand as ws
    >>> ws.Coherent(paths=[[1, 2], [1, 3]]).labels
    (1, 2, 3)
    >>> roles = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
    >>> round(ws.reliability(**roles, system=ws.Coherent.k_of_n(2, 3)), 4)
    0.8
    """

    labels: tuple[Label, ...]
    window: str | None
    _definition: tuple[str, Any]
    _diagram: Diagram = field(compare=False)

    def __init__(self, paths: Iterable[Iterable[Label]], *, window: str | None = None) -> None:
        self._define_by_sets("paths", paths, window)

    @classmethod
    def from_cuts(cls, cuts: Iterable[Iterable[Label]], *, window: str | None = None) -> Self:
        """The system that fails once all the components of any one cut have failed."""
        system = cls.__new__(cls)
        system._define_by_sets("cuts", cuts, window)
        return system

    @classmethod
    def k_of_n(cls, k: int, n: int, *, window: str | None = None) -> Self:
        """The system that works while at least k of its n components work."""
        n = whole("n", n, 1, _limits.COMPONENTS)
        k = whole("k", k, 1, n)
        system = cls.__new__(cls)
        system._define(tuple(range(1, n + 1)), window, ("k_of_n", (k, n)), threshold_diagram(k, n))
        return system

    @classmethod
    def series(cls, n: int, *, window: str | None = None) -> Self:
        """All n components must work."""
        return cls.k_of_n(n, n, window=window)

    @classmethod
    def parallel(cls, n: int, *, window: str | None = None) -> Self:
        """One of n components must work."""
        return cls.k_of_n(1, n, window=window)

    @property
    def _threshold(self) -> int | None:
        """k, if the system was given as k-out-of-n."""
        kind, value = self._definition
        return value[0] if kind == "k_of_n" else None

    def _define_by_sets(self, kind: str, given: object, window: str | None) -> None:
        sets = _label_sets(kind, given)
        labels = tuple(sorted(set().union(*sets)))
        if len(labels) > _limits.COMPONENTS_BY_PATHS:
            raise InputError(
                f"{kind} may name at most {_limits.COMPONENTS_BY_PATHS} components, got "
                f"{len(labels)}; k_of_n, series and parallel take up to {_limits.COMPONENTS}"
            )
        bit = {label: 1 << index for index, label in enumerate(labels)}
        masks = (sum(bit[label] for label in members) for members in sets)
        diagram = sets_diagram(masks, len(labels), are_cuts=kind == "cuts")
        for index, label in enumerate(labels):
            if index not in diagram.component:
                raise InputError(
                    f"component {show(label)} is irrelevant: each of the {kind} that holds it "
                    "contains a smaller one, so it never affects the system"
                )
        self._define(labels, window, (kind, sets), diagram)

    def _define(
        self,
        labels: tuple[Label, ...],
        window: str | None,
        definition: tuple[str, Any],
        diagram: Diagram,
    ) -> None:
        if window is not None:
            choice("window", window, ("each", "system"))
        vars(self).update(labels=labels, window=window, _definition=definition, _diagram=diagram)

    def __repr__(self) -> str:
        kind, value = self._definition
        window = f", window={self.window!r}" if self.window else ""
        if kind == "k_of_n":
            return f"Coherent.k_of_n({value[0]}, {value[1]}{window})"
        start = "Coherent(paths=" if kind == "paths" else "Coherent.from_cuts("
        return f"{start}{[list(members) for members in value]}{window})"


def _label_sets(kind: str, given: object) -> Sets:
    sets = [
        {_label(kind, label) for label in listed(f"each of the {kind}", members)}
        for members in listed(kind, given)
    ]
    if len({type(label) for members in sets for label in members}) > 1:
        raise InputError(f"the labels in {kind} must be all whole numbers or all text")
    return tuple(sorted({tuple(sorted(members)) for members in sets}))


def _label(kind: str, label: object) -> Label:
    if isinstance(label, str):
        return str(label)
    if isinstance(label, numbers.Integral) and not isinstance(label, bool):
        return int(label)
    raise InputError(f"a label in {kind} must be a whole number or text, got {show(label)}")
