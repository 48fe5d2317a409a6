"""Each function that a graph may hold: its value on arrays, and its derivatives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

import numpy as np

from .._arrays import Array, ArrayPair, Values, log_one_minus_exp
from .composed import COMPOSED, LOG_ROOT_TWO_PI
from .graph import (
    ONE,
    ZERO,
    Node,
    add,
    apply,
    change,
    difference,
    exp,
    guard,
    in_order,
    log,
    multiply,
    where,
)


def special() -> ModuleType:
    """Imported on first use, to keep start-up quick."""
    return import_module("scipy.special")


@dataclass(frozen=True)
class Function:
    """`slopes(node, *arguments)` gives the derivative in each argument."""

    on_arrays: Callable[..., Array]
    slopes: Callable[..., Sequence[Node]]


# From a = 50 the series below are good to about 1e-14.
def _stirling(a: Values) -> Array:
    """a log a - a - log Gamma(a), whose terms would cancel for large a."""
    series = 0.5 * np.log(a) - LOG_ROOT_TWO_PI - (1 - (1 - 2 / (7 * a * a)) / (30 * a * a)) / 12 / a
    return np.where(a > 50, series, a * np.log(a) - a - special().gammaln(a))


def _stirling_slope(a: Values) -> Array:
    series = (1 + (1 - (1 - 10 / (21 * a * a)) / (10 * a * a)) / (6 * a)) / (2 * a)
    return np.where(a > 50, series, np.log(a) - special().digamma(a))


def _stirling_bend(a: Values) -> Array:
    series = -(1 + (1 - (1 - 5 / (7 * a * a)) / (5 * a * a)) / (3 * a)) / (2 * a * a)
    return np.where(a > 50, series, 1 / a - special().polygamma(1, a))


def gamma_log_density(log_shape: Node, u: Node) -> Node:
    """Of u = log(X / mean)."""
    shape = exp(log_shape)
    return apply("stirling", shape) - shape * apply("exp_excess", u)


def gamma_log_tails(k: Values, z: Values) -> ArrayPair:
    """Of the gamma distribution with shape k and scale 1."""
    cdf, sf = special().gammainc(k, z), special().gammaincc(k, z)
    log_cdf = np.where(cdf < sf, np.log(cdf), np.log1p(-sf))
    log_sf = np.where(sf < cdf, np.log(sf), np.log1p(-cdf))
    if np.any(np.minimum(cdf, sf) < 1e-300):
        # Where a tail underflows, the start of its continued fraction or series is enough.
        front = special().xlogy(k, z) - z - special().gammaln(k)
        fraction = z - k + 1 + (k - 1) / (z - k + 3 + 2 * (k - 2) / (z - k + 5))
        series = k - k * z / (k + 1 + z / (k + 2 - (k + 1) * z / (k + 3)))
        log_sf = np.where((sf < 1e-300) & (z < np.inf), front - np.log(fraction), log_sf)
        log_cdf = np.where(cdf < 1e-300, front - np.log(series), log_cdf)
    return log_cdf, log_sf


def _gamma_tail(side: int) -> Function:
    def slopes(node: Node, log_shape: Node, u: Node) -> list[Node]:
        return [difference(node, 0), (1 - 2 * side) * exp(gamma_log_density(log_shape, u) - node)]

    def on_arrays(log_shape: Values, u: Values) -> Array:
        shape = np.exp(log_shape)
        return gamma_log_tails(shape, shape * np.exp(u))[side]

    return Function(on_arrays, slopes)


def _far_beta_tail(a: Array, b: Array, log_x: Array, log_rest: Array) -> Array:
    """Where a tail underflows, the start of its continued fraction is enough."""
    x = np.exp(log_x)
    fraction: Values = 1.0
    for m in range(8, -1, -1):
        fraction = 1 - (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1) * fraction)
        if m:
            fraction = 1 + m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m) * fraction)
    log_beta: Array = special().betaln(a, b)
    return a * log_x + b * log_rest - np.log(a * fraction) - log_beta


def _beta_log_cdf(log_a: Values, log_b: Values, log_odds: Values) -> Array:
    """From the tail on the side of the mean that x is on."""
    is_lower = log_odds < np.logaddexp(0, log_a) - np.logaddexp(0, log_b)
    a, b = (np.exp(np.where(is_lower, *pair)) for pair in ((log_a, log_b), (log_b, log_a)))
    log_odds = np.where(is_lower, log_odds, -log_odds)
    log_x, log_rest = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    tail = np.array(np.log(special().betainc(a, b, np.exp(log_x))))
    # Near exp(-708) a double starts to lose digits.
    if (far := np.minimum(tail, log_x) < -650).any():
        parts = (np.broadcast_to(each, far.shape)[far] for each in (a, b, log_x, log_rest))
        tail[far] = _far_beta_tail(*parts)
    return np.where(is_lower, tail, log_one_minus_exp(-tail))


def _where_positive(condition: Values, value: Values, otherwise: Values = 0.0) -> Array:
    return np.where(condition > 0, value, otherwise)


def _no_slopes(node: Node, *arguments: Node) -> list[Node]:
    raise AssertionError(f"{node.op} is only made after derivatives are taken")


FUNCTIONS = {
    "exp": Function(np.exp, lambda node, a: [node]),
    "log": Function(np.log, lambda node, a: [1 / a]),
    "log1p": Function(np.log1p, lambda node, a: [1 / (1 + a)]),
    "expm1": Function(np.expm1, lambda node, a: [exp(a)]),
    # exp(a) - 1 - a. Its terms, if summed or differentiated apart, would cancel for a small a.
    "exp_excess": Function(lambda a: np.expm1(a) - a, lambda node, a: [apply("expm1", a)]),
    "power": Function(np.power, lambda node, a, b: [b * node / a, node * log(a)]),
    "sin": Function(np.sin, lambda node, a: [apply("cos", a)]),
    "cos": Function(np.cos, lambda node, a: [-apply("sin", a)]),
    # From pi down to zero.
    "acot": Function(lambda a: np.arctan2(1, a), lambda node, a: [-1 / (1 + a * a)]),
    "atan": Function(np.arctan, lambda node, a: [1 / (1 + a * a)]),
    # Slopes as exponentials, so that their logarithms in a density cost nothing.
    "log1mexp": Function(
        lambda a: log_one_minus_exp(np.maximum(-a, 0)), lambda node, a: [-exp(a - node)]
    ),
    "softplus": Function(lambda a: np.logaddexp(0, a), lambda node, a: [exp(a - node)]),
    "log_ndtr": Function(
        lambda z: special().log_ndtr(z), lambda node, z: [exp(-z * z / 2 - LOG_ROOT_TWO_PI - node)]
    ),
    "ndtri_exp": Function(
        lambda a: special().ndtri_exp(a),
        lambda node, a: [exp(node * node / 2 + LOG_ROOT_TWO_PI + a)],
    ),
    "stirling": Function(_stirling, lambda node, a: [apply("stirling_slope", a)]),
    "stirling_slope": Function(_stirling_slope, lambda node, a: [apply("stirling_bend", a)]),
    "stirling_bend": Function(_stirling_bend, lambda node, a: [difference(node, 0)]),
    "gamma_log_cdf": _gamma_tail(0),
    "gamma_log_sf": _gamma_tail(1),
    "beta_log_cdf": Function(_beta_log_cdf, _no_slopes),
    # Keeps a product from being merged into others, so that it is computed once.
    "whole": Function(lambda a: a, lambda node, a: [ONE]),
    "guard": Function(_where_positive, lambda node, on, a: [ZERO, ONE]),
    "where": Function(
        _where_positive, lambda node, on, a, b: [ZERO, guard(on, ONE), 1 - guard(on, ONE)]
    ),
}


def derivative(node: Node, name: str) -> Node:
    slopes: dict[Node, Node] = {}
    for each in in_order([node]):
        if name not in each.symbols:
            slopes[each] = ZERO
        elif each.op == "symbol":
            slopes[each] = ONE
        else:
            slopes[each] = _chain(each, [slopes[arg] for arg in each.args])
    return slopes[node]


def _chain(node: Node, inner: list[Node]) -> Node:
    if node.op == "sum":
        return add(zip(node.data[1], inner, strict=True))
    if node.op == "guard":
        return guard(node.args[0], inner[1])
    if node.op == "change":
        return change(inner[0], node.args[1])
    if node.op == "where":
        return where(node.args[0], inner[1], inner[2])
    if node.op == "product":
        outer: Sequence[Node] = [
            power * multiply([(node, 1), (base, -1)])
            for base, power in zip(node.args, node.data, strict=True)
        ]
    elif node.op == "python":
        # Users' code that could not be traced. `data` is the function.
        outer = [difference(node, index) for index in range(len(inner))]
    elif node.op == "integral":
        outer = node.data.slopes(node, *node.args)
    else:
        outer = (COMPOSED.get(node.op) or FUNCTIONS[node.op]).slopes(node, *node.args)
    return add((1.0, a * b) for a, b in zip(outer, inner, strict=True) if b is not ZERO)
