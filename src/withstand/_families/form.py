"""A family as formulas, which is all that the engine and the estimators need of it.

The symbols are x and each parameter's *coordinate* (see parameter.py). Names of our own start
with #, which no parameter can.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from .._arrays import Array, Values
from .._formulas.functions import derivative
from .._formulas.graph import (
    ZERO,
    Node,
    constant,
    exp,
    factors_of,
    guard,
    in_order,
    is_compilable,
    log,
    log1mexp,
    rebuilt,
    rewritten,
    substitute,
    symbol,
    terms_of,
)
from .._formulas.rewrite import solve
from .axis import along, for_integrals, is_exact
from .parameter import Parameter

# In the order of a form's parameters: numbers, or arrays for a batch.
Coordinates = Sequence[Values] | Array

X = symbol("x")
# W maps the real line onto the support. LEVEL is the log hazard whose quantile is wanted.
W, LEVEL = symbol("#w"), symbol("#level")
INFINITY, MINUS_INFINITY = constant(math.inf), constant(-math.inf)


@dataclass(frozen=True, eq=False)
class Form:
    """`tail` is log S if `is_upper`, and otherwise log F. Minus it is the cumulative hazard."""

    ranges: tuple[Parameter, ...]
    tail: Node
    is_upper: bool
    log_pdf: Node
    low: Node = ZERO
    high: Node = INFINITY
    # The hazard is the first parameter times a function T.
    has_rate: bool = False
    # A likelihood has one maximum at most, so that one search is enough.
    is_unimodal: bool = False
    # Some values, though each is in its range, give no distribution.
    is_restricted: bool = False
    # The density is finite and positive where the support starts, or ends.
    is_abrupt: tuple[bool, bool] = (False, False)
    # x at LEVEL, where the tail cannot be solved for it but the family knows it.
    inverse: Node | None = None
    # Before rewriting, which rounds constants: for evaluation in many digits.
    as_written: "Form | None" = None
    # With the integral of the density as its tail: for where the formula's would cancel.
    by_density: "Form | None" = None
    # Whether the tail was given. One that was derived from a density has rounded constants.
    has_exact_tail: bool = True

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Their names, in the order of the coordinates."""
        return tuple(p.name for p in self.ranges)

    def parameter(self, name: str) -> Parameter:
        return self.ranges[self.parameters.index(name)]

    @cached_property
    def log_sf(self) -> Node:
        """Zero below the support."""
        inside = self.tail if self.is_upper else log1mexp(self.tail)
        return guard(X - self.low, inside) if self.low.symbols else inside

    @cached_property
    def log_cdf(self) -> Node:
        """Zero above the support."""
        inside = log1mexp(self.tail) if self.is_upper else self.tail
        return guard(self.high - X, inside) if self.high.symbols else inside

    @cached_property
    def axis(self) -> Node:
        """x, as W runs over the real line from where the hazard is zero to where it is infinite."""
        return along(self.low, self.high, W if self.is_upper else -W)

    @cached_property
    def hazard_on_axis(self) -> tuple[Node, Node]:
        """The hazard at W, and its derivative."""
        tail = self.log_sf if self.is_upper else self.log_cdf
        hazard = -substitute(self.tail if is_exact(self.low, self.high) else tail, {"x": self.axis})
        # Give integrals W itself. Going from W to x and back would round near an end.
        w = W if self.is_upper else -W
        on_axis, place = for_integrals(self.low, self.high, w, self.axis)

        def directly(node: Node) -> Node:
            is_alike = node.op == "integral" and node.args[0] is place and on_axis is self.axis
            return rebuilt(node, (w, *node.args[1:])) if is_alike else node

        (hazard,) = rewritten([hazard], directly)
        return hazard, derivative(hazard, W.data)

    @cached_property
    def log_density_on_axis(self) -> Node:
        stretch = derivative(self.axis, W.data) * (1 if self.is_upper else -1)
        return substitute(self.log_pdf, {"x": self.axis}) + log(stretch)

    @cached_property
    def quantile(self) -> Node | None:
        """x at LEVEL, if there is a formula for it."""
        return solve(self.tail, "x", -exp(LEVEL)) if self.inverse is None else self.inverse

    @cached_property
    def is_compilable(self) -> bool:
        return is_compilable([self.tail])

    @property
    def is_integrated(self) -> bool:
        """Whether its tail is only known as the numerical integral of its density."""
        return self.tail.op == "integral"

    @property
    def _defining_formula(self) -> Node:
        """The formula that shows what part each parameter plays."""
        return self.log_pdf if self.is_integrated else self.tail

    @cached_property
    def location(self) -> str | None:
        """The parameter that only shifts the distribution."""
        for name in sorted(p.name for p in self.ranges if p.is_real):
            if name not in substitute(self._defining_formula, {"x": X + symbol(name)}).symbols:
                return name
        return None

    @cached_property
    def exponents(self) -> frozenset[str]:
        """Positive parameters that x is raised to."""
        names = set()
        for node in in_order([self._defining_formula]):
            bases = [base for base, power in factors_of(node)[1] if power == 1]
            if node.op == "product" and any(map(_is_linear_in_log_x, bases)):
                names |= {p.name for p in self.ranges if p.is_positive and p.formula in bases}
        return frozenset(names - self.low.symbols - self.high.symbols)

    @cached_property
    def scales(self) -> dict[str, int]:
        """1 for a parameter that divides x, and -1 for one that multiplies it."""
        powers_of_x = {}
        for node in in_order([self._defining_formula]):
            powers, terms = dict(factors_of(node)[1]), {b: a for a, b in terms_of(node)[1]}
            for name, value in ((p.name, p.formula) for p in self.ranges if p.is_positive):
                if X in powers and value in powers:
                    powers_of_x[name] = -powers[value] * powers[X]
                elif log(X) in terms and symbol(name) in terms:
                    powers_of_x[name] = -1 if terms[symbol(name)] * terms[log(X)] > 0 else 1
        return {name: 1 if power > 0 else -1 for name, power in powers_of_x.items()}

    def scaled(self, factor: float) -> "Form":
        """The form of factor * X."""
        inner = {"x": X / factor}
        return replace(
            self,
            tail=substitute(self.tail, inner),
            log_pdf=substitute(self.log_pdf, inner) - math.log(factor),
            low=self.low * factor,
            high=self.high * factor,
            inverse=None if self.inverse is None else self.inverse * factor,
            as_written=self.as_written and self.as_written.scaled(factor),
            by_density=self.by_density and self.by_density.scaled(factor),
        )


def _is_linear_in_log_x(node: Node) -> bool:
    terms = node.args if node.op == "sum" else (node,)
    return log(X) in terms
