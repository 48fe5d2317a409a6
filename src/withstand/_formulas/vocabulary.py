"""The functions that users may call in a formula, as graphs."""

import math
from collections.abc import Callable
from functools import partial

from .composed import cosh
from .graph import ONE, Node, apply, exp, log

# No rounded number, so that it cancels exactly, and has as many digits as it is computed in.
PI = 4 * apply("atan", ONE)


def normal_cdf(z: Node) -> Node:
    return exp(apply("log_ndtr", z))


def gammainc(a: Node, x: Node) -> Node:
    return exp(apply("gamma_log_cdf", log(a), log(x) - log(a)))


def betainc(a: Node, b: Node, x: Node) -> Node:
    return exp(apply("log_betainc", log(a), log(b), log(x), log(1 - x)))


_PLAIN = "exp", "log", "log1p", "expm1", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "tanh"
VOCABULARY: dict[str, Callable[..., Node]] = {
    **{name: partial(apply, name) for name in _PLAIN},
    "cosh": cosh,
    "log10": lambda a: log(a) / log(10),
    "sqrt": lambda a: a**0.5,
    "normal_cdf": normal_cdf,
    "erf": lambda a: 2 * normal_cdf(math.sqrt(2) * a) - 1,
    "erfc": lambda a: 2 * normal_cdf(-math.sqrt(2) * a),
    "gamma": lambda a: exp(apply("log_gamma", a)),
    "gammainc": gammainc,
    "betainc": betainc,
}
# The arguments before the last, which are the same for every row of a sample.
SHAPES = {"gammainc": ("a",), "betainc": ("a", "b")}
