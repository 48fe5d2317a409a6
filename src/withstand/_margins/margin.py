"""A margin and its inputs, checked."""

import keyword
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from .. import _limits
from .._arrays import Array
from .._checks import FrozenDict, between, choice, show, unknown_name
from .._data.sample import Sample, as_sample
from .._errors import InputError
from .._families.base import Distribution
from .._formulas.graph import Node, apply
from .._probability.scipy_laws import as_distribution, is_a_law
from .cut_sets import MOST_MODES
from .formula import parse_margin
from .function import function_name, read_function

Formula = str | Callable[..., object]


@dataclass(frozen=True)
class Margin:
    """A part that fails where a formula of its inputs is below zero.

    Parameters
    ----------
    formula : str, callable or list
        Text, which is parsed and never run, or a function of arrays that takes the inputs by
        keyword. Text may hold what `define_family` lists, and also abs, min, max and ``where(a < b,
        c, d)``. A list has one for each failure mode: the part fails if any is below zero, and each
        takes only the inputs that it needs.
    inputs : dict
        By name, a number, a distribution or a sample. Nothing converts units.
    correlation : dict, optional
        By pair of inputs, the correlation of their normal scores, as in ``{("S", "d"): 0.2}``. It
        is taken as exact. By default the inputs are independent.

    Examples
    --------
    >>> import withstand as ws
    >>> inputs = {"S": ws.Normal(mu=300, sigma=30), "F": ws.Normal(mu=2e4, sigma=2e3), "A": 100}
    >>> round(ws.assess(ws.Margin("S - F / A", inputs=inputs), seed=1).beta, 1)
    2.8
    """

    formula: Formula | Sequence[Formula]
    inputs: Mapping[str, Any]
    correlation: Mapping[tuple[str, str], float] | None = field(default=None)

    def __post_init__(self) -> None:
        vars(self)["inputs"] = FrozenDict(_read_inputs(self.inputs))
        if isinstance(self.formula, list | tuple):
            vars(self)["formula"] = tuple(self.formula)
        _check_modes(self._modes, self.inputs)
        vars(self)["correlation"] = FrozenDict(self._read_correlation())
        _ = self._mixing

    @cached_property
    def _varying(self) -> tuple[str, ...]:
        """The inputs that are not fixed, sorted so that the order given changes no result."""
        return tuple(sorted(n for n, each in self.inputs.items() if not isinstance(each, float)))

    @property
    def _constants(self) -> dict[str, float]:
        return {name: each for name, each in self.inputs.items() if isinstance(each, float)}

    @property
    def _samples(self) -> dict[str, Sample]:
        return {name: each for name, each in self.inputs.items() if isinstance(each, Sample)}

    @property
    def _modes(self) -> tuple[Formula, ...]:
        return self.formula if isinstance(self.formula, tuple) else (cast(Formula, self.formula),)

    @property
    def _graph(self) -> Node:
        graphs = [_read_mode(each, self.inputs)[0] for each in self._modes]
        return apply("min", *graphs) if len(graphs) > 1 else graphs[0]

    @property
    def _text(self) -> str:
        """The formula as reports show it."""
        texts = [each if isinstance(each, str) else function_name(each) for each in self._modes]
        return f"min({', '.join(texts)})" if len(texts) > 1 else texts[0]

    def _law(self, name: str) -> Distribution:
        return as_distribution(name, self.inputs[name])

    def _with(self, inputs: Mapping[str, object]) -> "Margin":
        return replace(self, inputs={**self.inputs, **inputs})

    def _read_correlation(self) -> dict[tuple[str, str], float]:
        given = {} if self.correlation is None else self.correlation
        if not isinstance(given, Mapping) or not all(
            isinstance(pair, tuple) and len(pair) == 2 for pair in given
        ):
            raise InputError(f'write correlation as {{("S", "d"): 0.2}}, got {show(given)}')
        correlations: dict[tuple[str, str], float] = {}
        for (first, second), value in given.items():
            for name in (first, second):
                if choice("input in correlation", name, self.inputs) not in self._varying:
                    raise InputError(f"{name} is a fixed number, so it has no correlation")
            if first == second or (second, first) in correlations:
                raise InputError(f"correlation gives {first} and {second} twice, or as one input")
            correlations[first, second] = between(
                f"the correlation of {first} and {second}", value, -1, 1
            )
        return correlations

    @cached_property
    def _mixing(self) -> Array | None:
        """The matrix from independent coordinates to normal scores, or None without correlation.

        It is the symmetric root of the correlations, which favours no input.
        """
        if not self.correlation:
            return None
        matrix, place = np.eye(len(self._varying)), self._varying.index
        for (first, second), value in self.correlation.items():
            matrix[place(first), place(second)] = matrix[place(second), place(first)] = value
        sizes, axes = np.linalg.eigh(matrix)
        if sizes[0] < -1e-12:
            involved = np.flatnonzero(np.abs(axes[:, 0]) > 0.05)
            raise InputError(
                f"no inputs can have these correlations: those among "
                f"{show([self._varying[i] for i in involved])} contradict each other, so their "
                "matrix is not positive definite. A pair that is not listed has a correlation of 0"
            )
        root = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
        return np.asarray(root * (np.abs(root) > 1e-14))


def read_margin(given: object) -> Margin:
    if not isinstance(given, Margin):
        raise InputError(
            'margin must be a Margin, as in Margin("S - F", {"S": Normal(mu=500, sigma=20), '
            f'"F": 300}}); got {show(given)}. A part file is for the command: withstand assess FILE'
        )
    return given


def check_roles(margin: object, strength: object, stress: object, **others: object) -> None:
    """Require either a strength and a stress, or a margin and no other role."""
    if margin is None:
        if strength is None or stress is None:
            raise InputError("give strength= and stress=, or else margin=")
        return
    read_margin(margin)
    roles = {"strength": strength, "stress": stress, **others}
    if given := [name for name, role in roles.items() if role is not None]:
        raise InputError(f"a margin holds its own inputs, so give it without {' or '.join(given)}")


def _read_inputs(given: object) -> dict[str, object]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            f"inputs must map names to numbers, distributions or samples, got {show(given)}"
        )
    if len(given) > _limits.MARGIN_INPUTS:
        raise InputError(f"a margin may have {_limits.MARGIN_INPUTS} inputs, got {len(given):,}")
    inputs: dict[str, object] = {}
    for name, value in given.items():
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise InputError(f"an input's name must be a word such as F or d_2, got {show(name)}")
        if isinstance(value, str | bool):
            raise InputError(
                f"{name} must be a number, a distribution or a sample, got {show(value)}"
            )
        law = as_distribution(name, value) if is_a_law(value) else None
        if law is None:
            inputs[name] = as_sample(name, value)
        else:
            inputs[name] = float(law._support()[0]) if law._is_constant else value
    if all(isinstance(value, float) for value in inputs.values()):
        raise InputError("every input is a fixed number, so the margin has no probability")
    return inputs


def _read_mode(mode: object, inputs: Mapping[str, object]) -> tuple[Node, tuple[str, ...]]:
    """One failure mode's graph, and the inputs that it names."""
    if isinstance(mode, str):
        return parse_margin(mode, tuple(inputs))
    if not callable(mode):
        raise InputError(
            f"a margin is a formula or a function, or a list of them; got {show(mode)}"
        )
    return read_function(mode, tuple(inputs))


def _check_modes(modes: Sequence[Formula], inputs: Mapping[str, object]) -> None:
    if not 0 < len(modes) <= MOST_MODES:
        raise InputError(f"a margin's list must have 1 to {MOST_MODES} modes, got {len(modes):,}")
    named = [name for mode in modes for name in _read_mode(mode, inputs)[1]]
    for name in named:
        if name not in inputs:
            raise unknown_name("input in the formula", name, inputs)
    if unused := [name for name in inputs if name not in named]:
        raise InputError(f"the formula leaves the input(s) {show(unused)} unused")
