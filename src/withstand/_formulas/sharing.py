"""A graph in the engine's own functions, where a value and its slope share one exponential.

`share(e)` is e / (1 + e), `odds(a)` is 1 / expm1(-a), and `softplus_of(a, e)` is softplus(a) given
that e is exp(a).
"""

from collections.abc import Sequence

import numpy as np

from .composed import spelled_out
from .evaluate import evaluate
from .graph import Node, apply, constant, exp, rewritten, terms_of


def with_shared_exponentials(outputs: Sequence[Node]) -> list[Node]:
    # Slopes are known by the logarithms in them, so they go before those are spelled out.
    plain = spelled_out(outputs)
    for rule in (folded, _slope, _inverse, _spelled_out):
        plain = rewritten(plain, rule)
    return plain


def folded(node: Node) -> Node:
    if node.symbols or not node.args:
        return node
    with np.errstate(all="ignore"):
        (value,) = evaluate([node], {})
    return constant(float(value)) if np.isfinite(value) else node


def _slope(node: Node) -> Node:
    if node.op == "exp":
        for _, term in terms_of(node.args[0])[1]:
            if term.op in ("softplus", "log1mexp") and node.args[0] is term.args[0] - term:
                a = term.args[0]
                return apply("share", exp(a)) if term.op == "softplus" else apply("odds", a)
    return node


def _inverse(node: Node) -> Node:
    """The inverse of a softplus, as in a quantile."""
    for multiple, term in terms_of(node)[1] if node.op == "sum" else ():
        if term.op == "log1mexp":
            a = -term.args[0]
            joined = node + multiple * (apply("log_expm1", a) - a - term)
            if len(terms_of(joined)[1]) < len(terms_of(node)[1]):
                return joined
    return node


def _spelled_out(node: Node) -> Node:
    if node.op == "exp_excess":
        return apply("whole", apply("expm1", node.args[0]) - apply("whole", node.args[0]))
    if node.op == "softplus":
        return apply("softplus_of", node.args[0], exp(node.args[0]))
    return -apply("log1p", apply("odds", node.args[0])) if node.op == "log1mexp" else node
