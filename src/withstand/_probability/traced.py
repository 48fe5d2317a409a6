"""A small system's probability and its slopes as formulas, for the engine to compile.

The closed forms and integrals.py run on traced values. Each integral becomes a sum over nodes that
are evenly spaced in the normal score, and the *finish* combines the sums. The nodes are quantiles.
If those need a search, they are the typical member's, shifted and stretched by one step of Newton's
method, and weighted by the density: any smooth map is a valid change of variable.

The trapezoid rule's error is the integrand's Fourier transform at 2 pi / step. The check measures
that transform just below pi / step, in both phases. _runtime/traced_code.py chooses the nodes, and
how much the check allows.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from .._arrays import Array
from .._families.form import LEVEL, Coordinates, Form, W
from .._formulas import graph
from .._formulas.composed import chance, rest
from .._formulas.functions import derivative
from .._formulas.graph import ONE, ZERO, Node, add, apply, exp, log, rewritten, substitute, symbol
from .._formulas.program import Formulas
from .._formulas.trace import Traced, node_of
from .._systems.layout import Layout
from .closed_form import WIDEST_SPREAD, closed_form
from .integrals import integrate
from .trapezoid import Cut

# The rows of every sum: a node's level and weight, the check's two phases over what it allows, and
# the share of the weight that lies beyond the node.
_WEIGHT, _COSINE, _SINE, _BEYOND = map(symbol, ("#share", "#cosine", "#sine", "#beyond"))
_ROWS = tuple(each.data for each in (LEVEL, _WEIGHT, _COSINE, _SINE, _BEYOND))
# For each population that goes by density, of its typical member: where the hazard is one, and the
# slope there of the log width in the level; then the nodes and their steps, in widths from there.
_OWN_FIXED, _OWN_ROWS = ("centre", "growth"), ("node", "step")
ACCURACY = symbol("#accuracy")
_ROUNDING, _UNDERFLOW = 1e-15, 1e-150


class Outline(NamedTuple):
    """All that the formulas depend on. Those from `forms` on matter only to integrals."""

    layout: Layout
    failure: bool
    coordinate_count: int
    chance_below: Callable[[Coordinates, Coordinates], Array] | None = None
    closed_form_rises: bool | None = None
    forms: tuple[Form, ...] = ()
    ranks: tuple[int, ...] = ()
    cuts: tuple[Cut, ...] = ()
    # The other side is the rarer, so that is what is integrated.
    is_complement: bool = False
    # One tail cannot be taken as one less the other.
    is_rare: bool = True


class TracedFormulas(NamedTuple):
    sums: Formulas
    # The squared error over what is allowed, the value, and its slopes.
    finish: Formulas
    by_density: list[int]


class _Rule:
    """A `Rule` whose points are graphs, and whose expectations are symbols."""

    def __init__(self, outline: Outline, coordinates: list[list[Node]]) -> None:
        self.outline, self.coordinates = outline, coordinates
        # By the symbol that stands for it. A log tail has one so that slopes can share its part.
        self.log_tails: dict[Node, Node] = {}
        self.integrands: dict[Node, tuple[int, Node]] = {}
        self.places: dict[Node, Node] = {}
        # By the population that is integrated over.
        self.densities: dict[int, tuple[Node, Node]] = {}  # the step, and the log density
        self.outside: dict[int, Node] = {}
        self.sums: dict[Node, Node] = {}
        self._over = 0

    def is_constant(self, population: int) -> bool:
        return self.outline.forms[population].low is self.outline.forms[population].high

    def tails(self, population: int, at: Any, log_factor: float = 0.0) -> Any:
        form, x = self.outline.forms[population], at * exp(log_factor)
        if self.is_constant(population):
            raise TypeError("a step is not traced")
        tail = self._of(population, form.tail, {"x": x})
        for side in (side for number, side in self.outline.cuts if number == population):
            # The integrand has a kink there, so what lies beyond counts as lost.
            end = self._of(population, form.high if side else form.low, {})
            inside = end - x if side else x - end
            tail = graph.guard(inside, tail)
            self.outside[self._over] += graph.where(inside, ZERO, ONE)
        name = symbol(f"#tail {tail.rank.hex()}")
        self.log_tails[name] = tail
        own, other = exp(name), rest(name) if self.outline.is_rare else 1 - exp(name)
        return (Traced(other), Traced(own))[:: 1 if form.is_upper else -1]

    def expect(self, population: int, term: Any, limit: Any = None, above: bool = True) -> Any:
        self._over = population
        self.outside.setdefault(population, ZERO if self.is_constant(population) else _BEYOND)
        values = term(self._point(population))
        names = [symbol(f"#integral {len(self.integrands) + i}") for i in range(len(values))]
        for name, value in zip(names, values, strict=True):
            self.integrands[name] = population, node_of(value)
        return list(map(Traced, names))

    def total(self, population: int, node: Node) -> Node:
        """A symbol for its weighted sum over the population's nodes."""
        if self.is_constant(population) or node is ZERO:
            return node
        weight = _WEIGHT
        if population in self.densities:
            step, log_density = self.densities[population]
            weight = apply("whole", step * exp(log_density))
        return self.sums.setdefault(weight * node, symbol(f"#sum {len(self.sums)}"))

    def slope(self, population: int, term: Node, name: str) -> Node:
        """Of an integral. Nodes that go by density stay where they are."""
        _, log_density = self.densities.get(population, (ONE, ZERO))
        slope = apply("whole", term) * derivative(log_density, name)
        for stand_in, tail in self.log_tails.items():
            if stand_in.data in term.symbols:
                slope += apply("whole", derivative(term, stand_in.data)) * derivative(tail, name)
        return self.total(population, slope)

    def spelled_out(self, outputs: Sequence[Node]) -> list[Node]:
        for meanings in (self.log_tails, self.places):
            outputs = rewritten(outputs, partial(_meaning, meanings))
        return rewritten(outputs, _without_logs)

    def _of(self, population: int, node: Node, more: dict[str, Node]) -> Node:
        names = self.outline.forms[population].parameters
        return substitute(node, dict(zip(names, self.coordinates[population], strict=False)) | more)

    def _point(self, population: int) -> Node:
        form = self.outline.forms[population]
        if form.quantile is not None:
            return self._of(population, form.quantile, {})
        names = *_OWN_FIXED, *_OWN_ROWS, "w"
        centre, growth, node, step, w = (symbol(f"#{name} {population}") for name in names)
        hazard, slope = (self._of(population, x, {W.data: centre}) for x in form.hazard_on_axis)
        # On the way to its own centre, the width is taken to grow as the typical member's does.
        halfway = exp(-growth * log(hazard) / 2)
        width = apply("whole", hazard / slope * halfway**2)
        shift = hazard / slope * halfway * log(hazard)
        self.places[w] = apply("whole", centre - shift) + width * node
        log_density = self._of(population, form.log_density_on_axis, {W.data: w})
        self.densities[population] = width * step, log_density
        return self._of(population, form.axis, {W.data: w})


def _meaning(meanings: dict[Node, Node], node: Node) -> Node:
    return meanings.get(node, node)


def _without_logs(node: Node) -> Node:
    """exp(a + log b) as b exp(a), and likewise for the other tail."""
    if node.op != "exp":
        return -rest(node.args[0]) if node.op == "expm1" else node
    inner, factor = node.args[0], ONE
    for multiple, term in graph.terms_of(inner)[1]:
        if term.op == "softplus" and (multiple == 1 or node.args[0] is term.args[0] - term):
            base = 1 + exp(term.args[0])
        elif term.op in ("log", "log1p") and abs(multiple) == 1:
            base = term.args[0] + float(term.op == "log1p")
        else:
            continue
        inner, factor = inner - multiple * term, factor * base**multiple
    return factor * chance(inner)


def _with_shared_powers(outputs: Sequence[Node], rows: Sequence[str]) -> tuple[Node, ...]:
    """exp(a + c) as exp(a) exp(c), if c is the same in every row and exp(a) is needed anyway."""
    needed = set(graph.in_order(outputs))

    def rule(node: Node) -> Node:
        if node.op == "exp":
            terms = graph.terms_of(node.args[0])[1]
            own = add(each for each in terms if not each[1].symbols.isdisjoint(rows))
            if exp(own) in needed:
                return exp(own) * exp(node.args[0] - own)
        return node

    return tuple(rewritten(outputs, rule))


def _trace(rule: _Rule) -> tuple[Node, Node]:
    """The value, and what is over one where a closed form would overflow."""
    outline, layout = rule.outline, rule.outline.layout
    given = [list(map(Traced, row)) for row in rule.coordinates]
    if outline.chance_below:
        return node_of(outline.chance_below(*given[:: 1 if outline.failure else -1])), ZERO
    if (rises := outline.closed_form_rises) is None:
        failure = outline.failure != outline.is_complement
        return node_of(integrate(layout, rule, failure, outline.ranks)), ZERO
    log_rates, shape = [row[0] for row in given], Traced(exp(given[0][1].node))
    spreads = [each.node - log_rates[0].node for each in log_rates]
    spreads.append(layout.spares * layout.log_factor * shape.node)
    value = closed_form(layout, log_rates, shape, rises, outline.failure)
    return node_of(value), add(((3 / WIDEST_SPREAD) ** 2, each**2) for each in spreads)


@lru_cache(maxsize=128)
def traced_formulas(outline: Outline, moving: tuple[int, ...]) -> TracedFormulas | None:
    """With slopes in the coordinates that are `moving`. None if the engine cannot run them."""
    populations, each = range(len(outline.layout.roles)), range(outline.coordinate_count)
    names = tuple(f"#{k} of {p}" for k in each for p in populations)
    rule = _Rule(outline, [[symbol(f"#{k} of {p}") for k in each] for p in populations])
    try:
        outer, doubt = _trace(rule)
    except TypeError:
        return None
    used = {name.data: x for name, x in rule.integrands.items() if name.data in outer.symbols}
    integrals = {name: rule.total(p, apply("whole", term)) for name, (p, term) in used.items()}
    value, slopes = substitute(outer, integrals), [derivative(outer, names[i]) for i in moving]
    measured = ZERO
    for name, (p, term) in used.items():
        share = substitute(derivative(outer, name), integrals)
        for place, index in enumerate(moving):
            slopes[place] += share * rule.slope(p, term, names[index])
        for phase in () if rule.is_constant(p) else (_COSINE, _SINE):
            measured += (share * rule.total(p, phase * apply("whole", term))) ** 2
    if used:
        lost = add((1.0, rule.total(p, outside)) for p, outside in rule.outside.items())
        lost += _UNDERFLOW if outline.is_rare and not outline.is_complement else _ROUNDING
        # A result near one holds its complement only to the rounding error.
        rarer = (value + 2 * float(outline.is_complement) * _ROUNDING / ACCURACY) * (1 - value)
        doubt = (measured + (lost / ACCURACY) ** 2) / rarer**2
        doubt += add((1.0, ((rule.total(p, ONE) - 1) / ACCURACY) ** 2) for p in rule.densities)
    if outline.is_complement:
        value, slopes = 1 - value, [-slope for slope in slopes]

    by_density = list(rule.densities)
    rows = *_ROWS, *(f"#{name} {p}" for p in by_density for name in _OWN_ROWS)
    fixed = tuple(f"#{name} {p}" for p in by_density for name in _OWN_FIXED)
    free = *names, *(name.data for name in rule.sums.values())
    summands = _with_shared_powers(rule.spelled_out([*rule.sums]), rows)
    sums = Formulas(summands, rows, fixed, names, is_short=True)
    finish = Formulas(tuple(rule.spelled_out([doubt, value, *slopes])), (), (ACCURACY.data,), free)
    is_compilable = sums.is_compilable and finish.is_compilable
    return TracedFormulas(sums, finish, by_density) if is_compilable else None
