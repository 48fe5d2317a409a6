"""Each function that a graph may hold: its value on arrays, and its derivatives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

import numpy as np

from .._arrays import Values, log_one_minus_exp
from .graph import ONE, ZERO, Node, add, apply, exp, guard, in_order, log, multiply, rebuilt

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Of central differences: truncation and rounding are then both near 1e-10.
_STEP = 5e-5


def special() -> ModuleType:
    """Imported on first use, to keep start-up quick."""
    return import_module("scipy.special")


@dataclass(frozen=True)
class Function:
    """`slopes(node, *arguments)` gives the derivative in each argument."""

    on_arrays: Callable[..., Values]
    slopes: Callable[..., Sequence[Node]]


def _stirling(a: Values) -> Values:
    """a log a - a - log Gamma(a), whose terms would cancel for large a."""
    series = 0.5 * np.log(a) - LOG_ROOT_TWO_PI - (1 - (1 - 2 / (7 * a * a)) / (30 * a * a)) / 12 / a
    return np.where(a > 50, series, a * np.log(a) - a - special().gammaln(a))


def _stirling_slope(a: Values) -> Values:
    series = (1 + (1 - (1 - 10 / (21 * a * a)) / (10 * a * a)) / (6 * a)) / (2 * a)
    return np.where(a > 50, series, np.log(a) - special().digamma(a))


def _stirling_bend(a: Values) -> Values:
    series = -(1 + (1 - (1 - 5 / (7 * a * a)) / (5 * a * a)) / (3 * a)) / (2 * a * a)
    return np.where(a > 50, series, 1 / a - special().polygamma(1, a))


def gamma_log_density(log_shape: Node, u: Node) -> Node:
    """Of u = log(X / mean)."""
    shape = exp(log_shape)
    return apply("stirling", shape) - shape * apply("exp_excess", u)


def gamma_log_tails(k: Values, z: Values) -> tuple[Values, Values]:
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
        return [_difference(node, 0), (1 - 2 * side) * exp(gamma_log_density(log_shape, u) - node)]

    def on_arrays(log_shape: Values, u: Values) -> Values:
        shape = np.exp(log_shape)
        return gamma_log_tails(shape, shape * np.exp(u))[side]

    return Function(on_arrays, slopes)


def _difference(node: Node, index: int) -> Node:
    ahead, behind = (
        rebuilt(node, (arg + step * (i == index) for i, arg in enumerate(node.args)))
        for step in (_STEP, -_STEP)
    )
    return (ahead - behind) / (2 * _STEP)


FUNCTIONS = {
    "exp": Function(np.exp, lambda node, a: [node]),
    "log": Function(np.log, lambda node, a: [1 / a]),
    "log1p": Function(np.log1p, lambda node, a: [1 / (1 + a)]),
    "expm1": Function(np.expm1, lambda node, a: [exp(a)]),
    # exp(a) - 1 - a. Its terms, if summed or differentiated apart, would cancel for a small a.
    "exp_excess": Function(lambda a: np.expm1(a) - a, lambda node, a: [apply("expm1", a)]),
    "power": Function(np.power, lambda node, a, b: [b * node / a, node * log(a)]),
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
    "stirling_bend": Function(_stirling_bend, lambda node, a: [_difference(node, 0)]),
    "gamma_log_cdf": _gamma_tail(0),
    "gamma_log_sf": _gamma_tail(1),
    # Keeps a product from being merged into others, so that it is computed once.
    "whole": Function(lambda a: a, lambda node, a: [ONE]),
    "guard": Function(lambda on, a: np.where(on > 0, a, 0.0), lambda node, on, a: [ZERO, ONE]),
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
    if node.op == "product":
        outer: Sequence[Node] = [
            power * multiply([(node, 1), (base, -1)])
            for base, power in zip(node.args, node.data, strict=True)
        ]
    elif node.op == "python":
        # Users' code that could not be traced. `data` is the function.
        outer = [_difference(node, index) for index in range(len(inner))]
    else:
        outer = FUNCTIONS[node.op].slopes(node, *node.args)
    return add((1.0, a * b) for a, b in zip(outer, inner, strict=True) if b is not ZERO)
