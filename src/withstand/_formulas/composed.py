"""Functions that are written in simpler ones.

Each stays whole while a formula is rewritten, solved and differentiated. It is spelled out only to
be computed, so NumPy, mpmath and the engine share one definition.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .graph import ZERO, Node, apply, constant, difference, exp, log, log1mexp, rewritten, where

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_RIGHT_ANGLE = math.pi / 2


class Composed(NamedTuple):
    """`slopes(node, *arguments)` gives the derivative in each argument."""

    body: Callable[..., Node]
    slopes: Callable[..., Sequence[Node]]


def spelled_out(outputs: Sequence[Node]) -> list[Node]:
    def rule(node: Node) -> Node:
        return spelled_out([COMPOSED[node.op].body(*node.args)])[0] if node.op in COMPOSED else node

    return rewritten(outputs, rule)


def cosh(a: Node) -> Node:
    return (exp(a) + exp(-a)) / 2


def sine_of_share(share: Node) -> Node:
    """Of that share of a right angle."""
    return apply("sin", _RIGHT_ANGLE * share)


def _root(a: Node) -> Node:
    return exp(log(a) / 2)


def _inverse_sinh(a: Node) -> Node:
    size = where(a, a, -a)
    value = apply("log1p", size + size / (1 / size + _root(1 + size**-2)))
    return where(1e-18 - a * a, a, where(a, value, -value))


def chance(log_chance: Node) -> Node:
    """exp(a). If `a` came from the other tail, its logarithm is spared."""
    return rest(log_chance.args[0]) if log_chance.op == "log1mexp" else exp(log_chance)


def rest(log_chance: Node) -> Node:
    """1 - exp(a)."""
    return exp(log_chance.args[0]) if log_chance.op == "log1mexp" else -apply("expm1", log_chance)


def half_cauchy_quantile(log_chance: Node) -> Node:
    return sine_of_share(chance(log_chance)) / sine_of_share(rest(log_chance))


def _log_share(own: Node, other: Node) -> Node:
    """log(own / (own + other)), which keeps its digits whichever is the smaller."""
    return -apply("log1p", other / own)


def _series(y: Node, coefficients: Sequence[float]) -> Node:
    total = constant(coefficients[-1])
    for each in coefficients[-2::-1]:
        total = each + y * total
    return total


def _log_twice_ndtr(z: Node) -> Node:
    terms = [(-0.5) ** n / math.factorial(n) / (2 * n + 1) for n in range(6)]
    near = apply("log1p", math.sqrt(2 / math.pi) * z * _series(z * z, terms))
    # Within 0.1 of zero the logarithms would cancel, and six terms have all the digits.
    return where(0.01 - z * z, near, apply("log_ndtr", z) + math.log(2))


def log_beta(log_a: Node, log_b: Node) -> Node:
    """By Stirling's remainders, since the log gammas of large arguments would cancel."""
    a, b = exp(log_a), exp(log_b)
    main = a * apply("softplus", log_b - log_a) + b * apply("softplus", log_a - log_b)
    return apply("stirling", a + b) - apply("stirling", a) - apply("stirling", b) - main


def _log_betainc(log_a: Node, log_b: Node, below: Node, above: Node) -> Node:
    """Once a dwarfs b, only a (1 - x) matters, and x itself would round to one. Likewise for b."""

    def excess(own: Node, other: Node) -> Node:
        over = own - 2 * apply("softplus", other) - 19
        return where(over, over, ZERO)

    of_a, of_b = excess(log_a, log_b), excess(log_b, log_a)
    return apply("beta_log_cdf", log_a - of_a, log_b - of_b, below - above - of_a + of_b)


def _beta_slopes(node: Node, log_a: Node, log_b: Node, below: Node, above: Node) -> list[Node]:
    """The last two arguments move together, so the first of them takes the whole slope."""
    density = exp(log_a) * below + (exp(log_b) - 1) * above - log_beta(log_a, log_b)
    return [difference(node, 0), difference(node, 1), exp(density - node), ZERO]


def _over_k(name: str) -> Callable[[Node, Node], Node]:
    def body(k: Node, z: Node) -> Node:
        # So small a k gives the limit to the last digit, and nothing is divided by zero.
        k = where(k * k - 1e-200, k, constant(1e-100))
        return apply(name, k * z) / k

    return body


def _ratio_slope(y: Node) -> Node:
    near = _series(y, [(-1) ** n * n / (n + 1) for n in range(1, 7)])
    # Within 0.002 of zero the formula would cancel, and the series is short.
    return where(4e-6 - y * y, near, (1 / (1 + y) - apply("log1p", y) / y) / y)


def _ratio_bend(y: Node) -> Node:
    near = _series(y, [(-1) ** n * n * (n - 1) / (n + 1) for n in range(2, 6)])
    return where(4e-6 - y * y, near, -((1 + y) ** -2 + 2 * apply("log1p_ratio_slope", y)) / y)


def _far_below(w: Node, there: Node, otherwise: Node) -> Node:
    """Under -37, exp(w) is lost beside one."""
    return where(w + 37, otherwise, there)


COMPOSED = {
    # The log CDF of the smallest extreme value, its slope, and its inverse.
    "log_extreme": Composed(
        lambda w: _far_below(w, w, log1mexp(-exp(w))), lambda node, w: [apply("extreme_slope", w)]
    ),
    "extreme_slope": Composed(
        lambda w: _far_below(w, constant(1), exp(w) * exp(-exp(w) - log1mexp(-exp(w)))),
        lambda node, w: [node * apply("whole", 1 - exp(w) - node)],
    ),
    "extreme_quantile": Composed(
        lambda a: _far_below(a, a, log(-log1mexp(a))),
        lambda node, a: [1 / apply("extreme_slope", node)],
    ),
    "tan": Composed(
        lambda a: apply("sin", a) / apply("cos", a), lambda node, a: [apply("cos", a) ** -2]
    ),
    "asin": Composed(
        lambda a: apply("atan", a / _root((1 - a) * (1 + a))),
        lambda node, a: [1 / _root((1 - a) * (1 + a))],
    ),
    "acos": Composed(
        lambda a: 2 * apply("atan", _root((1 - a) / (1 + a))),
        lambda node, a: [-1 / _root((1 - a) * (1 + a))],
    ),
    "sinh": Composed(
        lambda a: (apply("expm1", a) - apply("expm1", -a)) / 2, lambda node, a: [cosh(a)]
    ),
    "asinh": Composed(_inverse_sinh, lambda node, a: [1 / cosh(node)]),
    "tanh": Composed(
        lambda a: 1 / (1 + 2 / apply("expm1", 2 * a)), lambda node, a: [cosh(a) ** -2]
    ),
    "log_gamma": Composed(
        lambda a: a * log(a) - a - apply("stirling", a),
        lambda node, a: [log(a) - apply("stirling_slope", a)],
    ),
    # Logarithms of chances, with all their digits near zero too, where the other tail needs them.
    "log_twice_ndtr": Composed(
        _log_twice_ndtr, lambda node, z: [exp(math.log(2) - LOG_ROOT_TWO_PI - z * z / 2 - node)]
    ),
    "log_cauchy": Composed(
        lambda z: _log_share(apply("acot", -z), apply("acot", z)),
        lambda node, z: [exp(-node) / (1 + z * z) / math.pi],
    ),
    "log_half_cauchy": Composed(
        lambda u: _log_share(apply("atan", u), apply("acot", u)),
        lambda node, u: [exp(-node) / (1 + u * u) / _RIGHT_ANGLE],
    ),
    # Of the logarithms of a, b, x and 1 - x.
    "log_betainc": Composed(
        _log_betainc,
        _beta_slopes,
    ),
    # From log p to the logarithm of sin(pi p / 2), of tan(pi p / 4), and of their inverses.
    "log_sine": Composed(
        lambda a: _log_share(sine_of_share(chance(a)), 2 * sine_of_share(rest(a) / 2) ** 2),
        lambda node, a: [_RIGHT_ANGLE * exp(a - node) * sine_of_share(rest(a))],
    ),
    "log_arcsine": Composed(
        lambda a: apply("log_half_cauchy", exp(a - log1mexp(2 * a) / 2)),
        lambda node, a: [exp(a - node - log1mexp(2 * a) / 2) / _RIGHT_ANGLE],
    ),
    "log_tangent": Composed(
        lambda a: _log_share(sine_of_share(chance(a) / 2), 2**0.5 * sine_of_share(rest(a) / 2)),
        lambda node, a: [math.pi / 4 * exp(a - node) / apply("cos", math.pi / 4 * chance(a)) ** 2],
    ),
    "log_arctangent": Composed(
        lambda a: _log_share(apply("atan", chance(a)), apply("atan", rest(a) / (1 + chance(a)))),
        lambda node, a: [4 / math.pi * exp(a - node - apply("softplus", 2 * a))],
    ),
    # log1p(k z) / k and expm1(k z) / k, which are z where k is zero.
    "log1p_over": Composed(
        _over_k("log1p"),
        lambda node, k, z: [z * z * apply("log1p_ratio_slope", k * z), 1 / (1 + k * z)],
    ),
    "expm1_over": Composed(_over_k("expm1"), lambda node, k, z: [difference(node, 0), exp(k * z)]),
    # The derivatives of log1p(y) / y.
    "log1p_ratio_slope": Composed(_ratio_slope, lambda node, y: [apply("log1p_ratio_bend", y)]),
    "log1p_ratio_bend": Composed(_ratio_bend, lambda node, y: [difference(node, 0)]),
}
