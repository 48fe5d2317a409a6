"""Functions of a variable, recognised as chances so that both of their tails keep their digits.

Each rule is an identity. The signs of its argument say which one suits it.
"""

import math
from collections.abc import Callable
from typing import Protocol

from .graph import Node, apply, exp, log1mexp
from .vocabulary import PI


class Algebra(Protocol):
    def sign(self, node: Node) -> int: ...

    def logarithm(self, node: Node) -> Node: ...


def _is_a_chance(algebra: Algebra, node: Node) -> bool:
    """Whether it runs over the unit interval, and no further."""
    return algebra.sign(node) > 0 and algebra.sign(1 - node) > 0 and not algebra.sign(node - 0.9)


def _mapped(algebra: Algebra, name: str, chance: Node) -> Node | None:
    return exp(apply(name, algebra.logarithm(chance))) if _is_a_chance(algebra, chance) else None


def _sine(algebra: Algebra, a: Node) -> Node | None:
    return _mapped(algebra, "log_sine", 2 * a / PI)


def _cosine(algebra: Algebra, a: Node) -> Node | None:
    if not _is_a_chance(algebra, share := 2 * a / PI):
        return None
    return exp(apply("log_sine", log1mexp(algebra.logarithm(share))))


def _tangent(algebra: Algebra, a: Node) -> Node | None:
    sine, cosine = _sine(algebra, a), _cosine(algebra, a)
    if sine is None or cosine is None:
        return _mapped(algebra, "log_tangent", 4 * a / PI)
    return sine / cosine


def _arcsine(algebra: Algebra, a: Node) -> Node | None:
    share = _mapped(algebra, "log_arcsine", a)
    return None if share is None else PI / 2 * share


def _arccosine(algebra: Algebra, a: Node) -> Node | None:
    share = _mapped(algebra, "log_arcsine", a)
    return None if share is None else -PI / 2 * apply("expm1", share.args[0])


def _arctangent(algebra: Algebra, a: Node) -> Node:
    if (share := _mapped(algebra, "log_arctangent", a)) is not None:
        return PI / 4 * share
    if sign := algebra.sign(a):
        return sign * PI / 2 * exp(apply("log_half_cauchy", sign * a))
    return PI * (exp(apply("log_cauchy", a)) - 0.5)


def _hyperbolic_sine(algebra: Algebra, a: Node) -> Node | None:
    return exp(a + log1mexp(-2 * a)) / 2 if algebra.sign(a) > 0 else None


def _hyperbolic_tangent(algebra: Algebra, a: Node) -> Node:
    if sign := algebra.sign(a):
        odds = math.log(2) - 2 * sign * a - log1mexp(-2 * sign * a)
        return sign * exp(-apply("softplus", odds))
    return 2 * exp(-apply("softplus", -2 * a)) - 1


def _normal(algebra: Algebra, a: Node) -> Node | None:
    """A normal CDF whose argument keeps its sign is half of a half-normal tail."""
    if a.op != "log_ndtr" or not (sign := algebra.sign(a.args[0])):
        return None
    half = exp(apply("log_twice_ndtr", -sign * a.args[0])) / 2
    return 1 - half if sign > 0 else half


AS_CHANCES: dict[str, Callable[[Algebra, Node], Node | None]] = {
    "sin": _sine,
    "cos": _cosine,
    "tan": _tangent,
    "asin": _arcsine,
    "acos": _arccosine,
    "atan": _arctangent,
    "sinh": _hyperbolic_sine,
    "tanh": _hyperbolic_tangent,
    "exp": _normal,
}
