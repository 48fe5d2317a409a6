"""What is maximised: formulas summed over the samples, in coordinates that suit a search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self, cast

import numpy as np

from .._arrays import Array, Indices, Values, inverse_root
from .._data.rows import Rows, as_columns
from .._families.copula_formulas import Link
from .._families.copulas import THETA
from .._families.form import Form
from .._families.parameter import Parameter
from .._formulas.functions import derivative
from .._formulas.graph import ZERO, Node, apply, substitute, symbol
from .._formulas.program import Formulas
from .._formulas.trace import Traced, node_of
from .._runtime.backend import Backend
from .._runtime.stages import IN_LOGS, POSITIVE, REAL, Term
from .datasets import Datasets
from .likelihood import Block, copula_blocks, likelihood_blocks, names_in_a_pair
from .model import Model
from .populations import Population

# How far from a fold a search starts: about 0.05 in theta.
_OFF_A_FOLD = 0.25


def traced(node: Node) -> Array:
    """A stand-in for an array, which records what NumPy is asked to do with it."""
    return cast(Array, Traced(node))


class SearchLink(NamedTuple):
    """How a search moves one coordinate.

    An exponent moves as itself, which keeps the valley between it and a rate straight. An end of
    the support moves as the logarithm of its gap to the data, on this `side` of them. Where the
    density is finite at that end the best gap may be nil, and its square root moves instead.
    A copula's theta moves by the link of its `copula`.
    """

    scale: int
    side: int = 0
    copula: Link | None = None

    def coordinate(self, moved: Values, edge: Values) -> Values:
        if self.copula:
            return self.copula.theta(moved)
        if self.side:
            return edge + self.side * (moved * moved if self.scale == REAL else np.exp(moved))
        return np.log(moved) if self.scale == POSITIVE else moved

    def slope(self, moved: Array) -> Array:
        """Of the coordinate."""
        if self.copula:
            return (
                np.asarray(self.copula.theta(moved + 1e-6) - self.copula.theta(moved - 1e-6)) / 2e-6
            )
        if self.side:
            return self.side * (2 * moved if self.scale == REAL else np.exp(moved))
        return 1 / moved if self.scale == POSITIVE else np.ones(len(moved))

    def traced(self, name: str) -> Values:
        return self.coordinate(traced(symbol(name)), traced(symbol(f"#edge {name}")))

    def moved(self, coordinate: Array, edge: Array) -> Array:
        if self.copula:
            return np.asarray(self.copula.moved(coordinate))
        if self.side:
            gap = self.side * (coordinate - edge)
            return np.asarray(np.sqrt(np.maximum(gap, 0)) if self.scale == REAL else np.log(gap))
        return np.asarray(np.exp(coordinate) if self.scale == POSITIVE else coordinate)


@lru_cache(maxsize=256)
def _search_link(form: Form, name: str, with_edges: bool) -> SearchLink:
    parameter = form.parameter(name)
    for side, end, is_abrupt in zip((-1, 1), (form.low, form.high), form.is_abrupt, strict=True):
        if end is parameter.formula:
            return SearchLink(REAL if is_abrupt and with_edges else IN_LOGS, side)
    if parameter.is_real:
        return SearchLink(REAL)
    return SearchLink(POSITIVE if name in form.exponents else IN_LOGS)


@lru_cache(maxsize=512)
def summed_formulas(
    formula: Node,
    rows: tuple[str, ...],
    known: tuple[str, ...],
    free: tuple[str, ...],
    links: tuple[SearchLink, ...] = (),
    order: str = "value",
) -> Formulas:
    """A term's value, then its gradient and its Hessian's lower triangle in the `free` symbols.

    `order` is "newton" for all of them, "slopes" for a sprint's with no value, "gauss" for those of
    -formula^2 / 2, or "value".
    """
    edges = tuple(f"#edge {name}" for name, link in zip(free, links, strict=False) if link.side)
    moved = {name: node_of(link.traced(name)) for name, link in zip(free, links, strict=False)}
    value = substitute(formula, moved)
    gradient = [] if order == "value" else [derivative(value, name) for name in free]
    pairs = [(i, j) for i in range(len(gradient)) for j in range(i + 1)]
    if order == "gauss":
        gradient = [
            each if each.symbols.isdisjoint(rows) else apply("whole", each) for each in gradient
        ]
        hessian = [-gradient[i] * gradient[j] for i, j in pairs]
        value, gradient = -value * value / 2, [-value * each for each in gradient]
    else:
        hessian = [derivative(gradient[i], free[j]) for i, j in pairs]
    if order == "slopes":
        return Formulas((ZERO, *gradient, *hessian), rows, known + edges, free, is_short=True)
    return Formulas((value, *gradient, *hessian), rows, known + edges, free)


@dataclass(frozen=True, eq=False)
class Objective:
    """By default the log-likelihood. A *point* is theta in the search's coordinates.

    Methods take points `at` as (parameter, column), and in `which` the data set of each column.
    """

    backend: Backend
    model: Model
    samples: Sequence[Rows]
    blocks: Sequence[Sequence[Block]]  # by sampled population
    links: tuple[SearchLink, ...]
    edges: Array  # by parameter and data set: where an end of the support would meet the data

    @classmethod
    def of(
        cls,
        data: Datasets,
        blocks: Callable[[Population, Rows], list[Block]] = likelihood_blocks,
        with_edges: bool = True,
    ) -> Self:
        """`with_edges` lets an end of the support reach the data."""
        model, links = data.model, dict[int, SearchLink]()
        edges = np.zeros((len(model.labels), data.columns))
        for population, rows, places in zip(model.sampled, data.samples, model.places, strict=True):
            for name, place in zip(population.free, places, strict=True):
                link, is_first = _search_link(population.form, name, with_edges), place not in links
                if links.setdefault(place, link).side and link.side:
                    edge = _edge(rows, link.side, population.form.parameter(name))
                    nearer = np.minimum if link.side < 0 else np.maximum
                    edges[place] = edge if is_first else nearer(edges[place], edge)
        if model.copula and THETA in model.labels:
            links[len(links)] = SearchLink(IN_LOGS, copula=model.copula._kind.link)
        in_order = tuple(links[place] for place in range(len(links)))
        made = list(map(blocks, model.sampled, data.samples))
        return cls(data.backend, model, data.samples, made, in_order, edges)

    @property
    def scales(self) -> list[int]:
        return [link.scale for link in self.links]

    @property
    def columns(self) -> int:
        return int(self.edges.shape[1])

    @cached_property
    def groups(self) -> list[tuple[slice, Self]]:
        """Each independent part's rows of theta, and its own objective."""
        index = {each.name: number for number, each in enumerate(self.model.sampled)}
        parts = []
        for group, span in zip(self.model.groups, self.model.spans, strict=True):
            numbers = [index[each.name] for each in group.sampled]
            samples, blocks = [self.samples[n] for n in numbers], [self.blocks[n] for n in numbers]
            part = replace(self, model=group, samples=samples, blocks=blocks)
            parts.append((span, replace(part, links=self.links[span], edges=self.edges[span])))
        return parts

    @cached_property
    def terms(self) -> list[Term]:
        """With their gradients and Hessians."""
        return self.terms_to("newton")

    def terms_to(self, order: str) -> list[Term]:
        terms, model = [], self.model
        for population, places, blocks in zip(
            model.sampled, model.places, self.blocks, strict=True
        ):
            known, free = population.known, population.free
            terms += [self._term(block, known, free, places, order) for block in blocks]
        return terms + self.copula_terms(order)

    def copula_terms(self, order: str = "newton") -> list[Term]:
        model = self.model
        if model.copula is None:
            return []
        known = {} if THETA in model.labels else {THETA: model.copula._coordinate}
        for population in model.sampled:
            in_a_pair = names_in_a_pair(population)
            known |= {in_a_pair[name]: value for name, value in population.known.items()}
        blocks = copula_blocks(model.copula.family, model.sampled, list(self.samples))
        places = tuple(range(len(model.labels)))
        return [self._term(block, known, model.labels, places, order) for block in blocks]

    def _term(
        self,
        block: Block,
        known: dict[str, float],
        free: tuple[str, ...],
        places: tuple[int, ...],
        order: str,
    ) -> Term:
        links = tuple(self.links[place] for place in places)
        edges = [self.edges[place] for place in places if self.links[place].side]
        fixed = np.array(np.broadcast_arrays(np.zeros(1), *known.values(), *edges))[1:]
        order = "gauss" if block.squared else order
        formulas = summed_formulas(block.formula, (*block.rows,), (*known,), free, links, order)
        return Term(formulas, tuple(block.rows.values()), block.weight, fixed, places)

    def point(self, theta: Array, which: Indices) -> Array:
        parts = zip(self.links, theta, self.edges, strict=True)
        return np.array([link.moved(row, edge[which]) for link, row, edge in parts])

    def theta(self, at: Array, which: Indices) -> Array:
        parts = zip(self.links, at, self.edges, strict=True)
        rows = [link.coordinate(row, edge[which] if link.side else 0) for link, row, edge in parts]
        return np.array(rows)

    def value(self, at: Array, which: Indices) -> Array:
        return value_of(self.backend, self.terms_to("value"), at, which)

    def derivatives(
        self, at: Array, which: Indices, more: Sequence[Term] = ()
    ) -> tuple[Array, Array]:
        """The gradient and the observed information, with columns last."""
        return self.backend.derivatives([*self.terms, *more], at, which)[1:]

    def axes(self, information: Array, mend: bool) -> Array:
        """(parameter, axis, column): uncorrelated steps of one standard error."""
        axes = np.zeros(information.shape)
        for span in self.model.spans:
            axes[span, span] = inverse_root(information[span, span], mend)
        return axes

    def axes_at(self, at: Array, which: Indices, mend: bool = False) -> Array:
        return self.axes(self.derivatives(at, which)[1], mend)

    def theta_axes(self, theta: Array) -> Array:
        """`axes_at` each fit, as steps of theta."""
        which = np.arange(theta.shape[1])
        at = self.point(theta, which)
        slopes = np.array([link.slope(row) for link, row in zip(self.links, at, strict=True)])
        return np.asarray(self.axes_at(at, which) * slopes[:, None])

    def off_the_folds(self, at: Array) -> Array:
        """Move a copula's parameter off a fold of its link, where a zero slope traps a search."""
        copula_link = self.links[-1].copula
        if copula_link is None or copula_link.from_fold is None:
            return at
        gap = copula_link.from_fold(at[-1])
        return np.vstack([at[:-1], at[-1] + (np.abs(gap) < _OFF_A_FOLD) * (_OFF_A_FOLD - gap)])


def value_of(backend: Backend, terms: Sequence[Term], at: Array, which: Indices) -> Array:
    return np.asarray(sum(backend.totals(term, at, which)[0] for term in terms))


def _edge(rows: Rows, side: int, end: Parameter) -> Values:
    """The coordinate past which an end of the support would make the sample impossible."""
    x = as_columns(rows.high if side < 0 and rows.high is not None else rows.x)
    binds = (as_columns(rows.seen) > 0) | (as_columns(rows.below if side < 0 else rows.above) > 0)
    edge: Array = side * np.where(binds, side * x, -np.inf).max(axis=0)
    if end.is_real:
        return edge
    # There and back through the link may round past the value.
    coordinate, size = end.coordinate(edge), np.abs(edge) + (abs(end.low) if end.is_bounded else 0)
    blur: Array = size / np.exp(end.log_slope(coordinate)) + np.abs(coordinate)
    return coordinate + side * 4e-16 * blur
