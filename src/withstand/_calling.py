"""Errors for a call whose arguments do not fit, which say how to write it."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import ParamSpec, TypeVar

from ._checks import unknown_name

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def explains_misuse(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For a verb or an `__init__`. Python's own TypeError does not name the keywords."""

    @wraps(function)
    def explaining(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        try:
            return function(*positional, **named)
        except TypeError as error:
            is_from_inside = error.__traceback__ and error.__traceback__.tb_next
            if is_from_inside or not (advice := _advice(function, positional, named)):
                raise
            raise TypeError(advice) from None

    return explaining


def _advice(
    function: Callable[..., object], positional: tuple[object, ...], named: Collection[str]
) -> str | None:
    name, taken = function.__name__, list(inspect.signature(function).parameters.values())
    if name == "__init__":
        name, taken, positional = type(positional[0]).__name__, taken[1:], positional[1:]
    keywords = [each.name for each in taken if each.kind is not each.VAR_KEYWORD]
    if len(keywords) == len(taken) and (unknown := [key for key in named if key not in keywords]):
        return f"{name}(): {unknown_name('keyword', unknown[0], keywords)}"
    by_place = [each.name for each in taken if each.kind is each.POSITIONAL_OR_KEYWORD]
    if len(positional) <= len(by_place):
        return None
    rest = [f"{key}=..." for key in keywords if key not in by_place]
    return f"{name}() takes these by name: {name}({', '.join([*by_place, *rest])})"
