"""A graph from a function written for NumPy arrays, by calling it on stand-ins."""

import numbers
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .._arrays import Array
from .graph import Node, apply, constant
from .vocabulary import SHAPES, VOCABULARY

_UFUNCS: dict[str, Callable[..., Node]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": lambda a: a,
    "reciprocal": lambda a: 1 / a,
    "square": lambda a: a * a,
    **VOCABULARY,
    **{f"arc{name}": VOCABULARY[f"a{name}"] for name in ("sin", "cos", "tan")},
    "logaddexp": lambda a, b: a + apply("softplus", b - a),
    "ndtr": VOCABULARY["normal_cdf"],
    "log_ndtr": lambda a: apply("log_ndtr", a),
    "gammaln": lambda a: apply("log_gamma", a),
    "gammaincc": lambda a, x: 1 - VOCABULARY["gammainc"](a, x),
}


if TYPE_CHECKING:
    # A Traced goes wherever an array does, and type checkers are told so.
    _StandIn = Array
else:
    _StandIn = np.lib.mixins.NDArrayOperatorsMixin


class Traced(_StandIn):
    """Whatever is not in the table, comparisons included, raises TypeError."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **options: object
    ) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _UFUNCS:
            return NotImplemented
        nodes = list(map(node_of, inputs))
        if ufunc.__name__.startswith(tuple(SHAPES)) and any("x" in n.symbols for n in nodes[:-1]):
            return NotImplemented
        return Traced(_UFUNCS[ufunc.__name__](*nodes))

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a traced value is no array")

    def __bool__(self) -> bool:
        raise TypeError("a traced value has no truth value")


def node_of(value: object) -> Node:
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, numbers.Real):
        return constant(float(value))
    raise TypeError(f"cannot trace {type(value).__name__}")
