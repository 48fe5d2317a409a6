"""What a formula does at many parameters and points, which says how it may be rewritten."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .._arrays import Array, Flags
from .._formulas.evaluate import evaluate, rounding_errors
from .._formulas.graph import Node, add, exp, factors_of, in_order, multiply, terms_of
from .._formulas.rewrite import Rewriter


@dataclass(frozen=True, eq=False)
class Probe:
    """Columns of trial parameters, a row of x for each trial, and which x are in neither tail."""

    values: dict[str, Array]
    in_the_body: Flags

    @cached_property
    def _body(self) -> dict[str, Array]:
        body = self.in_the_body
        return {
            name: np.broadcast_to(column, body.shape)[body] for name, column in self.values.items()
        }

    @cached_property
    def _with_limits(self) -> dict[str, Array]:
        """In every second trial, one parameter is nearly zero."""
        names, trials = sorted(set(self.values) - {"x"}), np.arange(len(self.in_the_body))[:, None]
        return self.values | {
            name: self.values[name] * np.where(trials % (2 * len(names)) == 2 * index + 1, 1e-9, 1)
            for index, name in enumerate(names)
        }

    @cached_property
    def rewriter(self) -> Rewriter:
        return Rewriter(cache(self.sign))

    def at(self, node: Node, **changes: Array) -> Array:
        return np.broadcast_to(evaluate([node], self._body | changes)[0], self._body["x"].shape)

    def sign(self, node: Node) -> int:
        if node.op == "exp":
            return 1
        value = self.at(node)
        return int((value > 0).any()) - int((value < 0).any())

    def cheaper(self, log_pdf: Node, rival: Node) -> Node:
        """The rival, if it has fewer functions of x and is as good far into both tails, and
        towards the family's limits."""

        def cost(node: Node) -> int:
            calls = (part for part in in_order([node]) if part.op not in ("sum", "product"))
            return sum("x" in part.symbols for part in calls)

        if cost(rival) >= cost(log_pdf):
            return log_pdf
        (value, rival_value), (error, _) = rounding_errors([log_pdf, rival], self._with_limits)
        is_known = (np.abs(value) < 700) & (error < 1e-10)
        return log_pdf if np.any(is_known & ~(np.abs(value - rival_value) < 1e-9)) else rival

    def soundest(self, *log_pdfs: Node) -> Node:
        """The first of those that keep their digits at the most points."""
        pairs = zip(*rounding_errors(log_pdfs, self.values), strict=True)
        counts = [np.sum((np.abs(value) < 700) & (error < 2e-11)) for value, error in pairs]
        return log_pdfs[int(np.argmax(counts))]

    def with_like_terms_joined(self, node: Node) -> Node:
        """Terms are alike if their ratio is a constant, however they are written."""
        offset, terms = terms_of(node)
        groups: list[tuple[Node, Array, list[float]]] = []
        for multiple, term in terms:
            value = self.at(term := _with_one_exponential(term))
            for _, other, multiples in groups:
                ratio = (value / other)[np.isfinite(value / other) & (value != 0)]
                if len(ratio) > 0.9 * len(value) and np.ptp(ratio) < 1e-11 * abs(ratio[0]):
                    multiples.append(multiple * float(np.median(ratio)))
                    break
            else:
                groups.append((term, value, [multiple]))
        totals = ((sum(multiples), max(map(abs, multiples)), term) for term, _, multiples in groups)
        return add(
            ((total, term) for total, size, term in totals if abs(total) > 1e-13 * size), offset
        )

    def without_cancelling_terms(self, node: Node) -> Node:
        """A sum without its terms in the parameters alone, if those always cancel."""
        offset, terms = terms_of(node)
        free_of_x = [(multiple, term) for multiple, term in terms if "x" not in term.symbols]
        if len(free_of_x) < 2:
            return node
        part, size = add(free_of_x, offset), sum(np.abs(a * self.at(term)) for a, term in free_of_x)
        return node - part if np.all(np.abs(self.at(part)) < 1e-14 * size) else node

    def is_rate(self, name: str, tail: Node) -> bool:
        once, twice = self.at(tail), self.at(tail, **{name: 2 * self._body[name]})
        return bool(np.allclose(twice, 2 * once, rtol=1e-6, atol=1e-12))


def _with_one_exponential(term: Node) -> Node:
    """The term with its exponentials merged, so that their exponents can cancel."""
    factors = factors_of(term)[1]
    exponent = add((power, base.args[0]) for base, power in factors if base.op == "exp")
    return multiply(factor for factor in factors if factor[0].op != "exp") * exp(exponent)
