"""A small system's probability and its slopes as formulas, for the engine to compile.

The closed forms and integrals.py run on traced values. Each integral becomes a sum over nodes that
are evenly spaced in the normal score, and `finish` combines the sums. The nodes are quantiles. If
those need a search, they are the typical member's, shifted and stretched by one step of Newton's
method, and weighted by the density: any smooth map is a valid change of variable.

The trapezoid rule's error is the integrand's Fourier transform at 2 pi / step. The nodes can measure
that transform only below pi / step, so the error is extrapolated from there. Both phases are
measured, so that it is never small by luck. _runtime/traced_code.py chooses the nodes.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from .._arrays import Array
from .._families.form import LEVEL, Coordinates, Form, W
from .._formulas.composed import chance, rest
from .._formulas.functions import derivative
from .._formulas.graph import (
    ONE,
    ZERO,
    Node,
    add,
    apply,
    exp,
    guard,
    log,
    rewritten,
    substitute,
    symbol,
    terms_of,
    where,
)
from .._formulas.program import Formulas
from .._formulas.trace import Traced, node_of
from .._systems.layout import Layout
from .closed_form import WIDEST_SPREAD, closed_form
from .integrals import integrate

# The rows of every sum, after LEVEL: a node's weight, the check's two phases, and at each end the
# chance beyond it over that weight. Each population that goes by density adds its nodes and steps.
_WEIGHT, _COSINE, _SINE, _BEYOND = map(symbol, ("#share", "#cosine", "#sine", "#beyond"))
ACCURACY = symbol("#accuracy")
_ROUNDING = 1e-15


class Outline(NamedTuple):
    """All that the formulas depend on. An event that has a formula needs only the first part."""

    layout: Layout
    failure: bool
    coordinate_count: int
    chance_below: Callable[[Coordinates, Coordinates], Array] | None = None
    closed_form_rises: bool | None = None
    forms: tuple[Form, ...] = ()
    ranks: tuple[int, ...] = ()
    cuts: tuple[tuple[int, int], ...] = ()
    # The other side is the rarer, so that is what is integrated.
    is_complement: bool = False
    # One tail cannot be taken as one less the other.
    is_rare: bool = True


class _Rule:
    """A `Rule` whose points are graphs, and whose expectations are symbols."""

    def __init__(self, outline: Outline, coordinates: list[list[Node]]) -> None:
        self.outline, self.coordinates = outline, coordinates
        # What each symbol stands for. A log tail has one so that slopes can share its part.
        self.log_tails: dict[Node, Node] = {}
        self.integrals: dict[Node, tuple[int, Node]] = {}
        self.places: dict[str, Node] = {}
        self.weights: dict[int, tuple[Node, Node]] = {}  # a factor, and a log density
        self.outside: dict[int, Node] = {}
        self.by_density: list[int] = []
        self._over: int | None = None

    def at(self, population: int, node: Node, **more: Node) -> Node:
        names = self.outline.forms[population].parameters
        return substitute(node, dict(zip(names, self.coordinates[population], strict=False)) | more)

    def is_constant(self, population: int) -> bool:
        return self.outline.forms[population].low is self.outline.forms[population].high

    def tails(self, population: int, at: Any, log_factor: float = 0.0) -> Any:
        form, x = self.outline.forms[population], at * exp(log_factor)
        if self.is_constant(population):
            raise TypeError("a step is not traced")
        tail = self.at(population, form.tail, x=x)
        for side in (side for number, side in self.outline.cuts if number == population):
            # The integrand has a kink there, so what lies beyond counts as lost.
            end = self.at(population, form.high if side else form.low)
            inside = end - x if side else x - end
            tail = guard(inside, tail)
            self.outside[self._over] += where(inside, ZERO, ONE)
        name = self.log_tails.setdefault(tail, symbol(f"#tail {len(self.log_tails)}"))
        own, other = exp(name), rest(name) if self.outline.is_rare else 1 - exp(name)
        return (Traced(other), Traced(own))[:: 1 if form.is_upper else -1]

    def expect(self, population: int, term: Any, limit: Any = None, above: bool = True) -> Any:
        self._over = population
        self.outside.setdefault(population, ZERO)
        values = term(self._point(population))
        names = [symbol(f"#integral {len(self.integrals) + i}") for i in range(len(values))]
        for name, value in zip(names, values, strict=True):
            self.integrals[name] = population, node_of(value)
        return list(map(Traced, names))

    def _point(self, population: int) -> Node:
        form = self.outline.forms[population]
        if form.quantile is not None:
            self.weights[population] = _WEIGHT, ZERO
            return self.at(population, form.quantile)
        if population not in self.by_density:
            self.by_density.append(population)
        centre, node, step, w = (
            symbol(f"#{x} {population}") for x in ("centre", "node", "step", "w")
        )
        hazard, slope = (self.at(population, x, **{W.data: centre}) for x in form.hazard_on_axis)
        width = apply("whole", hazard / slope)
        self.places[w.data] = apply("whole", centre - width * log(hazard)) + width * node
        density = self.at(population, form.log_density_on_axis, **{W.data: w})
        self.weights[population] = width * step, density
        return self.at(population, form.axis, **{W.data: w})

    def spelled_out(self, node: Node) -> Node:
        tails = {name.data: tail for tail, name in self.log_tails.items()}
        return rewritten([substitute(substitute(node, tails), self.places)], _without_logs)[0]


def _without_logs(node: Node) -> Node:
    """exp(a + log b) as b exp(a), and likewise for the other tail."""
    if node.op not in ("exp", "expm1"):
        return node
    inner, factor = node.args[0], ONE
    if node.op == "expm1":
        return -rest(inner)
    for multiple, term in terms_of(inner)[1]:
        if term.op == "softplus" and multiple == 1:
            inner, factor = inner - term, factor * (1 + exp(term.args[0]))
        elif term.op in ("log", "log1p") and abs(multiple) == 1:
            inner -= multiple * term
            factor *= (term.args[0] + float(term.op == "log1p")) ** multiple
    return factor * chance(inner)


class TracedEvent:
    """Raises TypeError if the event cannot be traced."""

    def __init__(self, outline: Outline) -> None:
        self.outline, layout = outline, outline.layout
        populations, count = range(len(layout.roles)), outline.coordinate_count
        nodes = [[symbol(f"#{k} of {p}") for k in range(count)] for p in populations]
        self.names = tuple(nodes[p][k].data for k in range(count) for p in populations)
        self.rule = _Rule(outline, nodes)
        given = [list(map(Traced, row)) for row in nodes]
        self.doubt = ZERO
        if outline.chance_below:
            value: Any = outline.chance_below(*given[:: 1 if outline.failure else -1])
        elif (rises := outline.closed_form_rises) is not None:
            shape = Traced(exp(nodes[0][1]))
            value = closed_form(layout, [row[0] for row in given], shape, rises, outline.failure)
            spreads = [row[0] - nodes[0][0] for row in nodes]
            spreads.append(layout.spares * layout.log_factor * shape.node)
            self.doubt = add(((3 / WIDEST_SPREAD) ** 2, each**2) for each in spreads)
        else:
            failure = outline.failure != outline.is_complement
            value = integrate(layout, self.rule, failure, outline.ranks)
        self.value = node_of(value)
        self.integrals = {
            name: each
            for name, each in self.rule.integrals.items()
            if name.data in self.value.symbols
        }

    @cached_property
    def rows(self) -> tuple[str, ...]:
        own = (f"#{name} {p}" for p in self.rule.by_density for name in ("node", "step"))
        return *(each.data for each in (LEVEL, _WEIGHT, _COSINE, _SINE, _BEYOND)), *own

    def formulas(self, moving: Sequence[int]) -> tuple[Formulas, Formulas]:
        """The sums, and the finish: the error over what is allowed, the value, and its slopes in
        the coordinates that are `moving`."""
        rule, sums = self.rule, {}

        def total(population: int, node: Node, name: str | None = None) -> Node:
            """A symbol for the weighted sum."""
            if rule.is_constant(population):
                return rule.spelled_out(node)
            factor, density = rule.weights[population]
            weight = factor * exp(density)
            if density is not ZERO:
                weight = apply("whole", weight)
            summed = rule.spelled_out(weight * node)
            return ZERO if summed is ZERO else sums.setdefault(summed, symbol(f"#sum {len(sums)}"))

        values = {
            name.data: total(p, apply("whole", term)) for name, (p, term) in self.integrals.items()
        }
        value = substitute(self.value, values)
        slopes = [derivative(self.value, self.names[i]) for i in moving]
        measured = lost = ZERO
        for name, (p, term) in self.integrals.items():
            share = substitute(derivative(self.value, name.data), values)
            for place, index in enumerate(moving):
                slopes[place] += share * total(p, self._slope(p, term, self.names[index]))
            for phase in () if rule.is_constant(p) else (_COSINE, _SINE):
                measured += (share * total(p, phase * apply("whole", term))) ** 2
        doubt = self.doubt
        for p, outside in rule.outside.items():
            lost += total(p, outside if rule.is_constant(p) else outside + _BEYOND)
            if p in rule.by_density:
                doubt += ((total(p, ONE) - 1) / (2 * ACCURACY)) ** 2
        if self.integrals:
            # A value near one holds its complement to the rounding error at best.
            rarer = value * (1 - value) + (
                _ROUNDING / ACCURACY if self.outline.is_complement else 0
            )
            doubt += measured / rarer**2
            doubt += (
                (lost + (1e-150 if self.outline.is_rare else _ROUNDING)) / rarer / ACCURACY
            ) ** 2
        if self.outline.is_complement:
            value, slopes = 1 - value, [-each for each in slopes]
        centres = tuple(f"#centre {p}" for p in rule.by_density)
        free = *self.names, *(each.data for each in sums.values())
        return (
            Formulas(tuple(sums), self.rows, centres, self.names),
            Formulas((doubt, value, *slopes), (), (ACCURACY.data,), free),
        )

    def _slope(self, population: int, term: Node, name: str) -> Node:
        """Of an integrand. Nodes that go by density stay where they are."""
        density = self.rule.weights[population][1]
        parts = [(1.0, apply("whole", term) * derivative(density, name))]
        for tail, stand_in in self.rule.log_tails.items():
            if stand_in.data in term.symbols:
                outer = apply("whole", derivative(term, stand_in.data))
                parts.append((1.0, outer * derivative(tail, name)))
        return add(parts)


@lru_cache(maxsize=128)
def traced_formulas(
    outline: Outline, moving: tuple[int, ...]
) -> tuple[Formulas, Formulas, list[int]] | None:
    """The sums, the finish and the populations that go by density, if the engine can run them."""
    try:
        traced = TracedEvent(outline)
    except TypeError:
        return None
    sums, finish = traced.formulas(moving)
    return (
        (sums, finish, traced.rule.by_density)
        if sums.is_compilable and finish.is_compilable
        else None
    )
