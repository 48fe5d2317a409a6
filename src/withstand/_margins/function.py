"""A margin, or one of its modes, that is a Python function, as a node of a graph."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._checks import show
from .._errors import InputError
from .._estimators.own import takes
from .._formulas.graph import Node, apply, symbol

Function = Callable[..., object]


def function_name(function: Function) -> str:
    return f"the Python function {getattr(function, '__name__', type(function).__name__)}"


@dataclass(frozen=True, eq=False)
class _Call:
    function: Function
    names: tuple[str, ...]

    def __call__(self, *values: Array | float) -> Array:
        # Copies, since other modes share the arrays and a function may change them in place.
        given = [value.copy() if isinstance(value, np.ndarray) else value for value in values]
        returned = self.function(**dict(zip(self.names, given, strict=True)))
        margins = np.asarray(returned)
        shape = np.broadcast_shapes(*map(np.shape, values))
        if margins.shape != shape or margins.dtype.kind not in "fiu":
            raise InputError(
                "the margin's function gets an array for each input that varies, and must return "
                "an array of as many numbers, below zero where the part fails; "
                f"got {show(returned)}"
            )
        return margins.astype(float)


def read_function(function: Function, inputs: tuple[str, ...]) -> tuple[Node, tuple[str, ...]]:
    """A node that calls the function, and the inputs that the function takes."""
    names = inputs if takes(function, **dict.fromkeys(inputs)) else _named(function, inputs)
    if not names or not takes(function, **dict.fromkeys(names)):
        raise InputError(
            f"{function_name(function)} must take just inputs from {show(list(inputs))}, by name"
        )
    return apply("python", *map(symbol, names), data=_Call(function, names)), names


def _named(function: Function, inputs: tuple[str, ...]) -> tuple[str, ...]:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return ()
    return tuple(name for name in inputs if name in parameters)
