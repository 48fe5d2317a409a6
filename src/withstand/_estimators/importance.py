"""One independent group's importance sample, as the inputs and formulas that the engine weighs.

A rate with a gamma prior is integrated out, and then drawn exactly. Other parameters are drawn
from a t distribution about the mode, and weighted. The points are Sobol's, so an estimate has no
seed and its error falls almost as one over their number. If only one parameter is drawn, the
likelihood is found at a few nodes and interpolated, wherever a check allows that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices, Values, inverse_root
from .._formulas.functions import special
from .._formulas.graph import ZERO, Node, apply, constant, substitute, symbol, where
from .._formulas.program import Formulas
from .._formulas.trace import node_of
from .._model.objective import Objective, value_of
from .._runtime.stages import IN_LOGS, POSITIVE, Term
from .maximise import OF_DATA, Modality, Strategy, maximise
from .on_test import log_total, sum_over
from .priors import Priors, conjugate_priors, prior_formulas, updated_log_rate
from .sobol import sobol_points

# The proposal's tails must be heavier than the posterior's, or a few weights would be huge.
_FREEDOM = 5
# The effective share of the points below which the proposal is refitted, and how often it may be.
_POOR, _REFITS = 0.5, 2
# In one dimension, these first points are enough to judge a proposal by.
_PILOT = 256
# Interpolation is trusted if the last two of its Chebyshev coefficients are this small.
_NODES, _SMOOTH = 16, 1e-4
# Keeps each array of a slice to 1 MB.
_POINTS_AT_ONCE = 2**17


class Series(NamedTuple):
    """A value for each data set and point: the row of `table` that the data set picks or, if its
    pick is negative, the polynomial in `variable` that has its row of `coefficients`."""

    coefficients: Array
    variable: Array
    table: Array
    picks: Indices

    @classmethod
    def picked(cls, table: Array, picks: Indices) -> "Series":
        return cls(np.empty((len(picks), 0)), table[0], table, picks)


def in_slices(columns: Indices, draws: int) -> Iterator[Indices]:
    step = max(_POINTS_AT_ONCE // draws, 1)
    return (columns[start : start + step] for start in range(0, len(columns), step))


def weigh(
    samples: Sequence["ImportanceSample"],
    outputs: Sequence[Node],
    columns: Indices,
    kept: Array,
    least: float = 0.0,
) -> Array:
    """The effective count of points, and the outputs' means, by column. See posterior.pxi."""
    rows = {node.data: series for each in samples for node, series in each.rows.items()}
    fixed = {node.data: row for each in samples for node, row in each.fixed.items()}
    outputs = sum((each.log_weight for each in samples), ZERO), *outputs
    program = _formulas(outputs, (*rows,), (*fixed,)).program("each")
    means = np.empty((len(columns), 1 + len(outputs) - max(len(kept), 1)))
    values = np.array([*fixed.values()]).reshape(len(fixed), len(samples[0].columns))
    arguments = program, [*rows.values()], values, columns, least, means, kept
    backend = samples[0].objective.backend
    backend.run(10 * len(columns) * kept.shape[2], len(columns), backend.engine.weigh, *arguments)
    return means.T


_formulas = lru_cache(maxsize=256)(Formulas)


@lru_cache(maxsize=256)
def _log_gammas(shape: float, dimension: int, dimensions: int, count: int) -> Array:
    points = sobol_points(dimensions, count)[dimension]
    return np.asarray(np.log(special().gammaincinv(shape, points)))


class _Standard(NamedTuple):
    """The proposal before it is moved and scaled."""

    t: Array  # (parameter, point)
    log_density: Array
    variable: Array  # in which the likelihood is interpolated: the one t, within -1 and 1
    nodes: Array  # (parameter, node)
    powers: Array  # (power, node): from values at the nodes to their polynomial's coefficients


@lru_cache(maxsize=32)
def _standard(used: tuple[int, ...], dimensions: int, count: int) -> _Standard:
    t = special().stdtrit(_FREEDOM, sobol_points(dimensions, count)[list(used)])
    log_density = -(_FREEDOM + 1) / 2 * np.log1p(t * t / _FREEDOM).sum(axis=0)
    if len(used) != 1:
        # With nothing drawn, one node serves every point. With more than one, there are none.
        nodes = np.zeros((len(used), 0 if used else 1))
        return _Standard(t, log_density, np.zeros(count), nodes, np.eye(nodes.shape[1]))
    orders, reach = np.arange(_NODES)[:, None], np.abs(t).max()
    angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
    powers = [
        np.polynomial.chebyshev.cheb2poly(of_a_node)
        for of_a_node in (np.cos(orders * angles) * np.where(orders, 2, 1) / _NODES).T
    ]
    nodes = reach * np.cos(angles)[None]
    return _Standard(t, log_density, t[0] / reach, nodes, np.array(powers).T.copy())


def _root(covariance: Array) -> Array:
    return np.asarray(np.einsum("ijc,jkc->ikc", covariance, inverse_root(covariance)))


class ImportanceSample:
    """It takes Sobol's dimensions from `first`, which also numbers its symbols."""

    def __init__(
        self, objective: Objective, priors: Priors, first: int, dimensions: int, count: int
    ) -> None:
        self.group, self.priors, self.first, self.count = objective.model, priors, first, count
        self.dimensions, self.columns = dimensions, np.arange(objective.columns)
        # By population, those whose rates are integrated out.
        self.conjugate = {n: p for n, p in enumerate(conjugate_priors(self.group, priors)) if p}
        self.rates = [self.group.places[number][0] for number in self.conjugate]
        self.sampled = [place for place in range(len(objective.links)) if place not in self.rates]
        self.standard = _standard(tuple(first + each for each in self.sampled), dimensions, count)
        # A search moves an exponent as itself, but its logarithm is nearer to normal.
        links = (x._replace(scale=IN_LOGS) if x.scale == POSITIVE else x for x in objective.links)
        self.objective = replace(objective, links=tuple(links))
        self.centre, self.axes = self._mode(objective)
        # The log-likelihood and each gamma posterior's log rate, as polynomials or at every point.
        shape = 1 + len(self.rates), objective.columns
        self.polynomials = np.empty((*shape, len(self.standard.powers)))
        self.at_points, self.picks = np.empty((*shape, count)), np.full(objective.columns, -1)
        self._evaluate(self.columns)
        poor = self.columns
        for _ in range(_REFITS if self.sampled else 0):
            poor = self._refitted(poor) if len(poor) else poor

    # For the engine.

    def _symbol(self, kind: str, place: int = 0) -> Node:
        return symbol(f"#{kind} {self.first + place}")

    @cached_property
    def rows(self) -> dict[Node, Series]:
        """The symbols that differ by point."""
        standard, first = self.standard, np.zeros_like(self.picks)
        likelihood, *log_rates = (
            Series(polynomials, standard.variable, at_points, self.picks)
            for polynomials, at_points in zip(self.polynomials, self.at_points, strict=True)
        )
        proposal = Series.picked(standard.log_density[None], first)
        rows = {self._symbol("likelihood"): likelihood, self._symbol("proposal"): proposal}
        for place, t in zip(self.sampled, standard.t, strict=True):
            rows[self._symbol("t", place)] = Series.picked(t[None], first)
        for number, place, log_rate in zip(self.conjugate, self.rates, log_rates, strict=True):
            shapes, picks = np.unique(self._gamma_shapes(number), return_inverse=True)
            sobol = self.first + place, self.dimensions, self.count
            table = np.array([_log_gammas(shape, *sobol) for shape in shapes])
            rows[self._symbol("gamma", place)] = Series.picked(table, picks)
            rows[self._symbol("rate", place)] = log_rate
        return rows

    @cached_property
    def fixed(self) -> dict[Node, Array]:
        """The symbols that differ only by column. These and the rows are views, and see refits."""
        fixed = {}
        for place, centre, axes in zip(self.sampled, self.centre, self.axes, strict=True):
            fixed[self._symbol("centre", place)] = centre
            fixed[self._symbol("edge", place)] = self.objective.edges[place]
            for other, axis in zip(self.sampled, axes, strict=True):
                fixed[self._symbol(f"axis {other} of", place)] = axis
        return fixed

    def _at_place(self, formula: Node, place: int) -> Node:
        """A formula in the symbols of a prior, for the parameter at this place."""
        moves = (self._symbol(f"axis {k} of", place) * self._symbol("t", k) for k in self.sampled)
        at = apply("whole", sum(moves, self._symbol("centre", place)))
        return substitute(formula, {"value": at, "#edge value": self._symbol("edge", place)})

    @cached_property
    def theta(self) -> list[Node]:
        return [
            self._symbol("gamma", place) - self._symbol("rate", place)
            if place in self.rates
            else self._at_place(node_of(link.traced("value")), place)
            for place, link in enumerate(self.objective.links)
        ]

    @cached_property
    def log_weight(self) -> Node:
        total, never = self._symbol("likelihood") - self._symbol("proposal"), constant(-np.inf)
        for place in self.sampled:
            if (formulas := self._prior_term(self.objective, place).formulas).is_compilable:
                total += self._at_place(formulas.outputs[0], place)
            parameter, theta = self.group.parameters[place], self.theta[place]
            if prior := self.priors.get(self.group.labels[place]):
                ends = np.array(prior._support()).clip(parameter.low, parameter.high)
                for side, end in zip((1, -1), map(parameter.coordinate, ends), strict=True):
                    if np.isfinite(end):
                        total = where(side * (theta - float(end)), total, never)
        return total

    # The proposal.

    def _prior_term(self, objective: Objective, place: int) -> Term:
        label, link = self.group.labels[place], objective.links[place]
        formulas = prior_formulas(self.priors.get(label), self.group.parameters[place], link)
        fixed = objective.edges[place : place + abs(link.side)]
        return Term(formulas, (np.zeros(1),), None, fixed, (place,))

    def _mode(self, objective: Objective) -> tuple[Array, Array]:
        """Of the sampled parameters, with a square root of their covariance."""
        if not self.sampled:
            return np.zeros((0, objective.columns)), np.zeros((0, 0, objective.columns))
        more = tuple(self._prior_term(objective, place) for place in range(len(objective.links)))
        is_unimodal = all(each.form.is_unimodal for each in self.group.sampled)
        modality = Modality.UNIMODAL if is_unimodal else Modality.MULTIMODAL
        goal = OF_DATA._replace(is_local=any(each.side for each in objective.links))
        at, _, is_found, *_ = maximise(objective, Strategy(goal, modality, False), more=more)
        information = objective.derivatives(at, self.columns, more)[1]
        in_logs = np.array([scale == POSITIVE for scale in objective.scales])[:, None]
        axes = (inverse_root(information) / np.where(in_logs, at, 1)[:, None])[self.sampled]
        spread = np.einsum("ikc,jkc->ijc", axes, axes)
        centre = np.where(is_found, np.where(in_logs, np.log(at), at), np.nan)[self.sampled]
        return centre, _root(spread)

    def _refitted(self, columns: Indices) -> Indices:
        """Give poor proposals the moments of their weighted points, and return their columns."""
        size, moves = len(self.sampled), [self._symbol("t", place) for place in self.sampled]
        count = _PILOT if size == 1 else self.count
        outputs = [*moves, *(a * b for a, b in product(moves, moves))]
        found = weigh([self], outputs, columns, np.empty((0, len(columns), count)))
        is_poor = found[0] < _POOR * count
        poor: Indices = columns[is_poor]
        if not len(poor):
            return poor
        mean, squares = np.split(found[1:, is_poor], [size])
        spread = squares.reshape(size, size, -1) - mean[:, None] * mean
        # A little of the first proposal keeps it definite where few points have any weight.
        root, axes = _root(spread + 0.05 * np.eye(size)[:, :, None]), self.axes[:, :, poor]
        self.centre[:, poor] += sum(axes[:, k] * mean[k] for k in range(size))
        self.axes[:, :, poor] = sum(axes[:, k, None] * root[k] for k in range(size))
        self._evaluate(poor)
        return poor

    # The likelihood.

    def _evaluate(self, columns: Indices) -> None:
        standard, rough = self.standard, columns
        if standard.nodes.shape[1]:
            at_nodes = self._likelihood(standard.nodes, columns)
            powers = np.einsum("vcn,pn->vcp", at_nodes, standard.powers)
            self.polynomials[:, columns] = powers
            # The last two powers come from one Chebyshev polynomial each, with about this multiple.
            last = np.abs(powers[:, :, _NODES - 2 :]) / 2 ** (_NODES - 3)
            rough = columns[~(last < _SMOOTH).all(axis=(0, 2))]
        self.picks[columns], self.picks[rough] = -1, rough
        for part in in_slices(rough, self.count):
            self.at_points[:, part] = self._likelihood(standard.t, part)

    def _likelihood(self, t: Array, columns: Indices) -> Array:
        """(value, column, point): its logarithm with the conjugate rates integrated out, and then
        the log rate of each one's gamma posterior. It includes priors that cannot be compiled."""
        objective, group, which = self.objective, self.group, np.repeat(columns, t.shape[1])
        at: Array = np.zeros((len(group.labels), len(columns), t.shape[1]))
        for place, centre, axes in zip(self.sampled, self.centre, self.axes, strict=True):
            np.einsum("kc,kp->cp", axes[:, columns], t, out=at[place])
            at[place] += centre[columns, None]
        at = at.reshape(len(at), -1)
        integrated = {group.places[number] for number in self.conjugate}
        terms = [term for term in objective.terms_to("value") if term.places not in integrated]
        priors = (self._prior_term(objective, place) for place in self.sampled)
        terms += [term for term in priors if not term.formulas.is_compilable]
        found: Array = np.empty((1 + len(self.rates), len(which)))
        found[0] = value_of(objective.backend, terms, at, which)
        theta = objective.theta(at, which) if self.conjugate else at
        for row, number in enumerate(self.conjugate, 1):
            found[row], marginal = self._integrated(number, theta, which)
            found[0] += marginal
        found = found.reshape(len(found), len(columns), -1)
        found[0, self._is_improper[columns]] = np.nan
        return found

    def _integrated(self, number: int, theta: Array, which: Indices) -> tuple[Array, Values]:
        """The log of the gamma posterior's rate, and the log-likelihood that it leaves."""
        population, rows = self.group.sampled[number], self.objective.samples[number]
        backend, form, prior = self.objective.backend, population.form, self.conjugate[number]
        free = dict(zip(population.free, theta[list(self.group.places[number])], strict=True))
        _, *others = (population.values | free).values()
        total, safe = log_total(backend, population, rows, others, which)
        log_rate = updated_log_rate(prior, total)
        if not self.sampled:
            return log_rate, 0.0
        shapes = self._gamma_shapes(number)[which]
        slopes = sum_over(backend, form, form.log_pdf - form.tail, rows, rows.seen, safe, which)
        return log_rate, slopes - (shapes - prior[0]) * safe[0] - shapes * log_rate

    def _gamma_shapes(self, number: int) -> Array:
        failures = self.objective.samples[number].failures
        return np.broadcast_to(self.conjugate[number][0] + failures, len(self.columns))

    @cached_property
    def _is_improper(self) -> Flags:
        """By column: whether a sample has fewer failures than parameters without a prior."""
        is_improper = np.zeros(len(self.columns), bool)
        for population, rows in zip(self.group.sampled, self.objective.samples, strict=True):
            missing = sum(label not in self.priors for label in population.labels)
            is_improper |= rows.failures + np.maximum(rows.below, 0).sum(axis=0) < missing
        return is_improper
