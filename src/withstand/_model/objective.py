"""What is maximised: formulas summed over a group's samples, in coordinates that suit a search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Values
from .._data.rows import Rows, as_columns
from .._families.copula_formulas import KINDS, Link, Tails
from .._families.copulas import THETA
from .._families.form import Form, X
from .._families.parameter import Parameter
from .._formulas.functions import derivative
from .._formulas.graph import Node, apply, exp, guard, log, log1mexp, substitute, symbol
from .._formulas.program import Formulas
from .model import Group, JointGroup, Population
from .stages import IN_LOGS, POSITIVE, REAL, Stages, Term

HIGH = symbol("#high")
# An interval narrower than this part of its value has no digits as a difference of tails.
NARROW = 1e-9
# How far from a fold a search starts: about 0.05 in theta.
_OFF_A_FOLD = 0.25


class Block(NamedTuple):
    """A formula and the rows that it is summed over. With `squared`, it is a residual, whose
    second derivatives are left out (Gauss-Newton)."""

    formula: Node
    rows: dict[str, Array]
    weight: Array | None = None
    squared: bool = False


Blocks = Callable[[Population, Rows], list[Block]]


def weighted(formula: Node, weight: Array, **rows: Array) -> list[Block]:
    """No block if no row has any weight."""
    named = {name if name == "x" else f"#{name}": each for name, each in rows.items()}
    if not weight.any():
        return []
    if weight.ndim > 1:
        return [Block(formula, named, weight)]
    kept = slice(None) if weight.all() else weight != 0
    own = None if (weight[kept] == 1).all() else weight[kept]
    return [Block(formula, {name: each[kept] for name, each in named.items()}, own)]


def tail_blocks(chart: Form, rows: Rows) -> list[Block]:
    below = weighted(chart.log_cdf, rows.below, x=rows.x)
    return below + weighted(chart.log_sf, rows.above, x=rows.x)


@lru_cache(maxsize=64)
def between(chart: Form, are_inside: bool = False) -> Node:
    """log P(x < X < HIGH). Either end may lie outside the support, unless both `are_inside`."""
    near, far = chart.tail, substitute(chart.tail, {"x": HIGH})
    inside = [X - chart.low, chart.high - HIGH]
    if not chart.is_upper:
        near, far, inside = far, near, inside[::-1]

    def within(condition: Node, value: Node) -> Node:
        is_open = condition.op == "sum" and np.isinf(condition.data[0])
        return value if is_open or are_inside else guard(condition, value)

    near = within(inside[0], near)
    return near + within(inside[1], log1mexp(far - near))


def _usual_survivors(rows: Rows) -> float:
    if rows.above.ndim > 1 or rows.seen.ndim > 1 or len(rows.x) < 4 or (rows.seen != 1).any():
        return 0.0
    usual = float(rows.above[len(rows.x) // 2])
    return usual if (rows.above == usual).mean() > 0.7 else 0.0


def likelihood_blocks(population: Population, rows: Rows) -> list[Block]:
    chart = population.chart
    if rows.high is None:
        # Where most failures take as many survivors with them, one formula serves for both.
        usual = _usual_survivors(rows)
        rest = replace(rows, above=rows.above - usual) if usual else rows
        formula = chart.log_pdf + usual * chart.log_sf
        return weighted(formula, rows.seen, x=rows.x) + tail_blocks(chart, rest)
    is_wide = rows.high - rows.x > NARROW * np.abs(rows.x)
    seen = as_columns(rows.seen) if is_wide.ndim > 1 else rows.seen
    return [
        *weighted(chart.log_pdf, seen * ~is_wide, x=rows.middle),
        *weighted(between(chart), seen * is_wide, x=rows.x, high=rows.high),
        *tail_blocks(chart, rows),
    ]


class Motion(NamedTuple):
    """How a search moves one coordinate.

    An exponent moves as itself, which keeps the valley between it and a rate straight. An end of
    the support moves as the logarithm of its gap to the data, on this `side` of them. Where the
    density is finite at that end the best gap may be nil, and its square root moves instead.
    A copula's theta moves by its `link`.
    """

    scale: int
    side: int = 0
    link: Link | None = None

    def coordinate(self, moved: Values, edge: Values, log: Values, exp: Values) -> Values:
        if self.link:
            return self.link.theta(moved)
        if self.side:
            return edge + self.side * (moved * moved if self.scale == REAL else exp(moved))
        return log(moved) if self.scale == POSITIVE else moved

    def moved(self, coordinate: Array, edge: Array) -> Array:
        if self.link:
            return np.asarray(self.link.moved(coordinate))
        if self.side:
            gap = self.side * (coordinate - edge)
            return np.asarray(np.sqrt(np.maximum(gap, 0)) if self.scale == REAL else np.log(gap))
        return np.asarray(np.exp(coordinate) if self.scale == POSITIVE else coordinate)


@lru_cache(maxsize=256)
def _motion(chart: Form, name: str, with_edges: bool) -> Motion:
    parameter = chart.parameter(name)
    for side, end, is_abrupt in zip((-1, 1), (chart.low, chart.high), chart.is_abrupt, strict=True):
        if end is parameter.formula:
            return Motion(REAL if is_abrupt and with_edges else IN_LOGS, side)
    return Motion(REAL if parameter.is_real else POSITIVE if name in chart.exponents else IN_LOGS)


@lru_cache(maxsize=512)
def summed_formulas(
    formula: Node,
    rows: tuple[str, ...],
    known: tuple[str, ...],
    free: tuple[str, ...],
    motions: tuple[Motion, ...] = (),
    order: str = "value",
) -> Formulas:
    """`order` is "value", "newton" or "gauss"."""
    edges = tuple(
        f"#edge {name}" for name, motion in zip(free, motions, strict=False) if motion.side
    )
    moved = {
        name: motion.coordinate(symbol(name), symbol(f"#edge {name}"), log, exp)
        for name, motion in zip(free, motions, strict=False)
    }
    value = substitute(formula, moved)
    slopes = [] if order == "value" else [derivative(value, name) for name in free]
    pairs = [(i, j) for i in range(len(slopes)) for j in range(i + 1)]
    if order == "gauss":
        slopes = [
            each if each.symbols.isdisjoint(rows) else apply("whole", each) for each in slopes
        ]
        bends = [-slopes[i] * slopes[j] for i, j in pairs]
        value, slopes = -value * value / 2, [-value * each for each in slopes]
    else:
        bends = [derivative(slopes[i], free[j]) for i, j in pairs]
    return Formulas((value, *slopes, *bends), rows, known + edges, free)


@lru_cache(maxsize=64)
def _log_copula(family: str, margins: tuple[tuple[Form, tuple[tuple[str, str], ...]], ...]) -> Node:
    """Each margin is a chart, and the new name of each of its parameters."""
    tails = []
    for row, (chart, names) in zip(("#strength", "#stress"), margins, strict=True):
        renamed = {old: symbol(new) for old, new in [*names, ("x", row)]}
        tails.append(Tails(*(substitute(each, renamed) for each in (chart.log_cdf, chart.log_sf))))
    return KINDS[family].log_density(symbol(THETA), *tails)


@dataclass(frozen=True, eq=False)
class Objective:
    """Points are in the search's coordinates: a row for each of the group's labels."""

    stages: Stages
    group: Group
    samples: Sequence[Rows]
    blocks: Sequence[Sequence[Block]]
    motions: tuple[Motion, ...]
    edges: Array

    @classmethod
    def of(
        cls,
        stages: Stages,
        group: Group,
        samples: Sequence[Rows],
        blocks: Blocks = likelihood_blocks,
        with_edges: bool = True,
    ) -> "Objective":
        """`with_edges` lets an end of the support reach the data."""
        motions: dict[int, Motion] = {}
        edges = np.zeros((len(group.labels), max(each.columns for each in samples)))
        for each, rows, places in zip(group.populations, samples, group.places, strict=True):
            for name, place in zip(each.free, places, strict=True):
                motion, is_first = _motion(each.chart, name, with_edges), place not in motions
                if motions.setdefault(place, motion).side and motion.side:
                    edge = _edge(rows, motion.side, each.chart.parameter(name))
                    nearer = np.minimum if motion.side < 0 else np.maximum
                    edges[place] = edge if is_first else nearer(edges[place], edge)
        if isinstance(group, JointGroup) and not group.dependence.is_known:
            motions[len(motions)] = Motion(IN_LOGS, link=group.dependence.copula._kind.link)
        made = [blocks(*pair) for pair in zip(group.populations, samples, strict=True)]
        return cls(stages, group, samples, made, tuple(motions.values()), edges)

    @property
    def scales(self) -> list[int]:
        return [motion.scale for motion in self.motions]

    @property
    def columns(self) -> int:
        return int(self.edges.shape[1])

    def terms(self, order: str = "newton") -> list[Term]:
        terms = []
        parts = zip(self.group.populations, self.group.places, self.blocks, strict=True)
        for each, places, blocks in parts:
            known = {name: value for name, value in each.values.items() if name not in each.free}
            motions = tuple(self.motions[place] for place in places)
            edges = [self.edges[place] for place in places if self.motions[place].side]
            fixed = np.array(np.broadcast_arrays(np.zeros(1), *known.values(), *edges))[1:]
            for formula, rows, weight, squared in blocks:
                formulas = summed_formulas(
                    formula,
                    tuple(rows),
                    tuple(known),
                    each.free,
                    motions,
                    "gauss" if squared else order,
                )
                terms.append(Term(formulas, tuple(rows.values()), weight, fixed, places))
        if isinstance(self.group, JointGroup):
            terms.append(self._copula_term(self.group, order))
        return terms

    def _copula_term(self, group: JointGroup, order: str) -> Term:
        copula, pair = group.dependence.copula, group.populations
        names = [
            {n: f"{p.name}.{n}" for n in p.values} | dict(zip(p.free, p.labels, strict=True))
            for p in pair
        ]
        values = {
            own[n]: x for p, own in zip(pair, names, strict=True) for n, x in p.values.items()
        }
        values[THETA] = copula._coordinate
        known = {name: x for name, x in values.items() if name not in group.labels}
        margins = tuple((p.chart, tuple(own.items())) for p, own in zip(pair, names, strict=True))
        formula, rows = _log_copula(copula.family, margins), ("#strength", "#stress")
        formulas = summed_formulas(formula, rows, tuple(known), group.labels, self.motions, order)
        fixed, places = np.array([*known.values()]).reshape(-1, 1), range(len(group.labels))
        return Term(formulas, tuple(each.x for each in self.samples), None, fixed, tuple(places))

    def off_the_folds(self, at: Array) -> Array:
        """Nothing has a slope at a fold, so a search from there could never leave it."""
        link = self.motions[-1].link
        if link is None or link.from_fold is None:
            return at
        gap = link.from_fold(at[-1])
        return np.vstack([at[:-1], at[-1] + (np.abs(gap) < _OFF_A_FOLD) * (_OFF_A_FOLD - gap)])

    def to_search(self, values: Array, which: Indices) -> Array:
        return np.array(
            [w.moved(v, e[which]) for w, v, e in zip(self.motions, values, self.edges, strict=True)]
        )

    def from_search(self, at: Array, which: Indices) -> Array:
        parts = zip(self.motions, at, self.edges, strict=True)
        return np.array(
            [w.coordinate(v, e[which] if w.side else 0, np.log, np.exp) for w, v, e in parts]
        )


def value_of(stages: Stages, terms: Sequence[Term], at: Array, which: Indices) -> Array:
    return np.asarray(sum(stages.totals(term, at, which)[0] for term in terms))


def derivatives_of(
    stages: Stages, terms: Sequence[Term], at: Array, which: Indices
) -> tuple[Array, Array, Array]:
    """The value, the gradient and minus the Hessian, with columns last."""
    size, count = at.shape
    value, slope, bend = np.zeros(count), np.zeros((size, count)), np.zeros((size, size, count))
    for term in terms:
        outputs = iter(stages.totals(term, at, which))
        value += next(outputs)
        for place in term.places:
            slope[place] += next(outputs)
        for index, row in enumerate(term.places):
            for column in term.places[: index + 1]:
                bend[row, column] -= next(outputs)
                bend[column, row] = bend[row, column]
    return value, slope, bend


def _edge(rows: Rows, side: int, end: Parameter) -> Values:
    """The coordinate past which an end of the support would make the sample impossible."""
    x = as_columns(rows.high if side < 0 and rows.high is not None else rows.x)
    binds = (as_columns(rows.seen) > 0) | (as_columns(rows.below if side < 0 else rows.above) > 0)
    edge = side * np.where(binds, side * x, -np.inf).max(axis=0)
    if end.is_real:
        return edge
    # There and back through the link may round past the value.
    coordinate, size = end.coordinate(edge), np.abs(edge) + (abs(end.low) if end.is_bounded else 0)
    blur = size / np.exp(end.log_slope(coordinate)) + np.abs(coordinate)
    return coordinate + side * 4e-16 * blur
