"""A graph from a function written for NumPy arrays, by calling it on stand-ins."""

import numbers
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .graph import Node, apply, constant, exp, log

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
    "sqrt": lambda a: a**0.5,
    "exp": exp,
    "log": log,
    "log1p": lambda a: apply("log1p", a),
    "expm1": lambda a: apply("expm1", a),
    "arctan": lambda a: apply("atan", a),
    "logaddexp": lambda a, b: a + apply("softplus", b - a),
    "ndtr": lambda a: exp(apply("log_ndtr", a)),
    "log_ndtr": lambda a: apply("log_ndtr", a),
}


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """Whatever is not in the table, comparisons included, raises TypeError."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _UFUNCS:
            return NotImplemented
        return Traced(_UFUNCS[ufunc.__name__](*map(node_of, inputs)))

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a traced value is no array")

    def __bool__(self) -> bool:
        raise TypeError("a traced value has no truth value")


def node_of(value: object) -> Node:
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, numbers.Real):
        return constant(float(value))
    raise TypeError(f"cannot trace {type(value).__name__}")
