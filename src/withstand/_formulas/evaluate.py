"""A graph's values on arrays: plainly, or with the digits that cancellation took put back."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar, overload

import numpy as np

from .._arrays import Array, Flags, Values
from .composed import spelled_out
from .functions import FUNCTIONS
from .graph import Node, in_order

# Far enough above rounding to be seen, and small enough to act linearly.
_NUDGE = 2.0**-42
# The last covers a difference of two doubles at the opposite ends of their range.
_DIGITS = (40, 80, 160, 400, 1000)
# NumPy's values, or mpmath's.
_Number = TypeVar("_Number")


@lru_cache(maxsize=512)
def _ordered(outputs: tuple[Node, ...]) -> tuple[list[Node], list[Node]]:
    """The steps, and those of them that are the outputs."""
    plain = spelled_out(outputs)
    return in_order(plain), plain


@overload
def evaluate(outputs: Sequence[Node], values: Mapping[str, Array]) -> list[Array]: ...
@overload
def evaluate(outputs: Sequence[Node], values: Mapping[str, Values]) -> list[Values]: ...
def evaluate(outputs: Sequence[Node], values: Mapping[str, Values]) -> list[Array] | list[Values]:
    return _run(outputs, values, np.float64, lambda name: FUNCTIONS[name].on_arrays)


def _run(
    outputs: Sequence[Node],
    values: Mapping[str, _Number],
    number: Callable[[float], _Number],
    function: Callable[[str], Callable[..., _Number]],
    nudge: Callable[[], float] | None = None,
) -> list[_Number]:
    found: dict[Node, Any] = {}
    value: Any
    steps, outputs = _ordered(tuple(outputs))
    for node in steps:
        args = [found[each] for each in node.args]
        if node.op == "constant":
            value = number(node.data)
        elif node.op == "symbol":
            value = values[node.data]
        elif node.op == "sum":
            value = node.data[0]
            for index, (multiple, term) in enumerate(zip(node.data[1], args, strict=True)):
                term = term if multiple == 1 else multiple * term
                value = value + term if index or value else term
        elif node.op == "product":
            value = 1.0
            for base, power in zip(args, node.data, strict=True):
                factor = base if abs(power) == 1 else base ** abs(power)
                value = value * factor if power > 0 else value / factor
        else:
            value = (node.data if callable(node.data) else function(node.op))(*args)
        found[node] = value * nudge() if nudge and node.args else value
    return [found[each] for each in outputs]


def rounding_errors(
    outputs: Sequence[Node], values: Mapping[str, Values]
) -> tuple[list[Values], list[Array]]:
    """The outputs, and about how far rounding has moved them, seen by nudging every step."""
    plain, generator = evaluate(outputs, values), np.random.default_rng(0)

    def nudge() -> float:
        return 1 + _NUDGE * generator.uniform(-1, 1)

    runs = [
        _run(outputs, values, np.float64, lambda name: FUNCTIONS[name].on_arrays, nudge)
        for _ in range(2)
    ]
    share = np.finfo(float).eps / _NUDGE
    return plain, [
        np.maximum(np.abs(one - own), np.abs(other - own)) * share
        for own, one, other in zip(plain, *runs, strict=True)
    ]


def overflows(node: Node, values: Mapping[str, Values]) -> Flags:
    """Where some step on the way to the node is beyond the floats."""
    growing = [each for each in _ordered((node,))[0] if each.op in ("exp", "expm1", "product")]
    is_infinite = np.array(False)
    for value in evaluate(growing, values):
        is_infinite = is_infinite | np.isinf(value)
    return np.asarray(is_infinite)


def evaluate_exactly(node: Node, values: Mapping[str, Values], where: Flags) -> Array:
    """The node at the chosen points, in ever more digits until two results agree."""
    import mpmath

    context = mpmath.mp.clone()
    functions = _exact_functions(context)
    columns = {name: np.broadcast_to(values[name], where.shape)[where] for name in node.symbols}
    found = np.full(int(where.sum()), np.nan)
    for index in range(len(found)):
        last = np.nan
        for digits in _DIGITS:
            context.dps = digits
            point = {name: context.mpf(float(each[index])) for name, each in columns.items()}
            try:
                value = float(_run([node], point, context.mpf, functions.__getitem__)[0])
            except (ArithmeticError, TypeError, ValueError, context.NoConvergence):
                continue
            found[index] = value
            if abs(value - last) < 1e-15 * abs(value) or value == last != 0 != np.isfinite(value):
                break
            last = value
    return found


def _exact_functions(mp: Any) -> dict[str, Callable[..., Any]]:
    def bounded(a: Any) -> Any:
        # An exponent with thousands of digits would take minutes.
        return max(min(a, mp.mpf(1e30)), mp.mpf(-1e30))

    def log1mexp(a: Any) -> Any:
        a = bounded(min(a, 0))
        return mp.log(-mp.expm1(a)) if a > -1 else mp.log1p(-mp.exp(a))

    def log_ndtr(z: Any) -> Any:
        tail = mp.ncdf(bounded(-abs(z)))
        return mp.log(tail) if z < 0 else mp.log1p(-tail)

    def gamma_tail(log_shape: Any, u: Any, is_upper: bool) -> Any:
        shape, x = mp.exp(log_shape), mp.exp(bounded(log_shape + u))
        tail = mp.log(mp.gammainc(shape, *((x, mp.inf) if u > 0 else (0, x)), regularized=True))
        return tail if is_upper == (u > 0) else log1mexp(tail)

    def beta_log_cdf(log_a: Any, log_b: Any, log_odds: Any) -> Any:
        if log_odds > log_a - log_b:
            return log1mexp(beta_log_cdf(log_b, log_a, -log_odds))
        x = 1 / (1 + mp.exp(bounded(-log_odds)))
        return mp.log(mp.betainc(mp.exp(log_a), mp.exp(log_b), 0, x, regularized=True))

    return {
        "exp": lambda a: mp.exp(bounded(a)),
        "expm1": lambda a: mp.expm1(bounded(a)),
        "power": lambda a, b: mp.exp(bounded(b * mp.log(a))),
        "log": mp.log,
        "log1p": mp.log1p,
        "exp_excess": lambda a: mp.expm1(bounded(a)) - a,
        "sin": lambda a: mp.sin(bounded(a)),
        "cos": lambda a: mp.cos(bounded(a)),
        "atan": mp.atan,
        "acot": lambda a: mp.atan2(1, a),
        "stirling": lambda a: a * mp.log(a) - a - mp.loggamma(a),
        "stirling_slope": lambda a: mp.log(a) - mp.digamma(a),
        "gamma_log_cdf": lambda log_shape, u: gamma_tail(log_shape, u, False),
        "gamma_log_sf": lambda log_shape, u: gamma_tail(log_shape, u, True),
        "beta_log_cdf": beta_log_cdf,
        "guard": lambda on, a: a if on > 0 else mp.zero,
        "where": lambda on, a, b: a if on > 0 else b,
        "log1mexp": log1mexp,
        "softplus": lambda a: max(a, 0) + mp.log1p(mp.exp(bounded(-abs(a)))),
        "log_ndtr": log_ndtr,
    }
