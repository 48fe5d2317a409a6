"""The Form of a TransformFamily: traced from its Python code, or else a call to that code."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Values
from .._formulas.evaluate import evaluate
from .._formulas.graph import Node, apply, constant, exp, symbol
from .._formulas.trace import Traced, node_of
from .analysis import analyse
from .form import LEVEL, Form, X
from .parameter import Parameter
from .written import Written

if TYPE_CHECKING:
    from .transform import TransformFamily

_RATE = Parameter("rate")


def other_values(member: "TransformFamily") -> dict[str, float]:
    return {name: value for name, value in member._parameters().items() if name != "rate"}


@lru_cache(maxsize=1024)
def other_parameters(member: "TransformFamily") -> tuple[Parameter, ...]:
    """Those besides the rate. One is real if the family takes a value that is not positive."""
    values = other_values(member)
    real = {name for name, value in values.items() if value <= 0}
    for name in set(values) - real - {"shape", "scale"}:
        # Users' code may refuse the value in any way.
        with suppress(Exception):
            member._changed(**{name: -getattr(member, name)})
            real.add(name)
    return tuple(Parameter.real(key) if key in real else Parameter(key) for key in values)


@lru_cache(maxsize=1024)
def form_of(member: "TransformFamily") -> Form:
    with np.errstate(all="ignore"):
        # Whatever stops the trace, the code still runs on arrays.
        with suppress(Exception):
            if _agrees(form := _traced(member), member):
                return form
        return _untraced(member)


def _traced(member: "TransformFamily") -> Form:
    names = tuple(other_values(member))
    stand_in = member._unchecked(**{name: Traced(symbol(name)) for name in names})
    formula = exp(-symbol("rate") * node_of(stand_in.transform(Traced(X))))
    ends = _ends(member, lambda t: node_of(stand_in.inverse(np.float64(t))))
    return _analysed(formula, member.rising, (_RATE, *other_parameters(member)), *ends)


@lru_cache(maxsize=256)
def _analysed(
    tail: Node, rises: bool, ranges: tuple[Parameter, ...], low: Node, high: Node
) -> Form:
    return analyse(Written(tail, rises, ranges, low, high), "the family")


def _ends(member: "TransformFamily", inverse: Callable[[float], Node]) -> list[Node]:
    """Each end of the support: a constant or, if a parameter moves it, T's inverse there."""
    nudged = [
        member._unchecked(**{name: 1.01 * value if value else 0.01})._support()
        for name, value in other_values(member).items()
    ]
    limits = (0.0, math.inf) if member.rising else (math.inf, 0.0)
    return [
        constant(end) if all(ends[side] == end for ends in nudged) else inverse(limits[side])
        for side, end in enumerate(member._support())
    ]


def _agrees(form: Form, member: "TransformFamily") -> bool:
    t = np.array([1e-6, 0.01, 0.5, 1, 4])
    x = member.inverse(t)
    values = dict(zip(form.parameters, (0.0, *member._coordinates()[1:]), strict=True))
    is_alike = form.has_rate and form.parameters[0] == "rate" and form.is_upper == member.rising
    traced = -evaluate([form.tail], values | {"x": x})[0]
    return bool(is_alike and np.allclose(traced, member.transform(x), rtol=1e-9, atol=1e-15))


@dataclass(frozen=True)
class _MethodCall:
    """A method of the member, as a function of its argument and of the other coordinates."""

    member: "TransformFamily"
    method: str

    def __call__(self, argument: Values, *coordinates: Values) -> Values:
        if all(np.all(column == np.ravel(column)[0]) for column in coordinates):
            value = self._one(argument, *(np.ravel(column)[0] for column in coordinates))
            return value + np.zeros(np.broadcast_shapes(*map(np.shape, coordinates)))
        # The code may have been written for one value of each parameter.
        with suppress(TypeError, ValueError):
            return self._one(argument, *coordinates)
        return np.asarray(np.vectorize(self._one, otypes=[float])(argument, *coordinates))

    def _one(self, argument: Values, *coordinates: Values) -> Values:
        pairs = zip(other_parameters(self.member), coordinates, strict=True)
        member = self.member._unchecked(**{p.name: p.value(x) for p, x in pairs})
        value: Values = attrgetter(self.method)(member)(np.atleast_1d(argument))
        return value if np.ndim(argument) or np.size(value) > 1 else np.ravel(value)[0]


def _untraced(member: "TransformFamily") -> Form:
    names = tuple(other_values(member))

    def call(method: str, argument: Node) -> Node:
        return apply("python", argument, *map(symbol, names), data=_MethodCall(member, method))

    low, high = _ends(member, lambda t: call("inverse", constant(t)))
    rate = symbol("rate")
    tail = -exp(rate + call("_rate_transform.log_at", X))
    log_pdf = rate + call("log_slope", X) + tail
    parts = (_RATE, *other_parameters(member)), tail, member.rising, log_pdf, low, high
    inverse = call("_rate_transform.inverse_of_log", LEVEL - rate)
    return Form(*parts, has_rate=True, inverse=inverse)
