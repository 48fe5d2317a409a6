"""One independent group's importance sample, as the inputs and formulas that the engine weighs.

A rate with a gamma prior is integrated out, and then drawn exactly. Other parameters are drawn
from a t distribution about the mode, and weighted. The points are Sobol's, so an estimate has no
seed and its error falls almost as one over their number. If only one parameter is drawn, the
likelihood is found at a few nodes and interpolated, wherever a check allows that.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from .._arrays import Array, Flags, Indices, Values, inverse_root
from .._formulas.functions import special
from .._formulas.graph import ZERO, Node, constant, substitute, where
from .._formulas.trace import node_of
from .._model.objective import Objective, SearchLink, traced
from .._runtime.stages import IN_LOGS, POSITIVE, REAL, Term
from .gamma_posterior import in_slices
from .maximise import OF_DATA, Modality, Strategy, maximise
from .on_test import log_total, sum_over
from .polynomials import Surface, chebyshev, expand, variable
from .priors import Priors, conjugate_priors, prior_formulas, updated_log_rate
from .sobol import sobol_points

# The proposal's tails must be heavier than the posterior's, or a few weights would be huge.
_FREEDOM = 5
# The effective share of the points below which the proposal is refitted, and how often it may be.
_POOR, _REFITS = 0.5, 2
# Interpolation is trusted if the last two of its Chebyshev coefficients are this small.
_NODES, _SMOOTH = 16, 3e-5


@lru_cache(maxsize=32)
def _proposal(used: tuple[int, ...], dimensions: int, count: int) -> tuple[Array, Array]:
    """Before it is moved and scaled: t as (parameter, point), and its log density."""
    t = special().stdtrit(_FREEDOM, sobol_points(dimensions, count)[list(used)])
    return t, -(_FREEDOM + 1) / 2 * np.log1p(t * t / _FREEDOM).sum(axis=0)


@lru_cache(maxsize=256)
def _log_gammas(shape: float, dimension: int, dimensions: int, count: int) -> Array:
    points = sobol_points(dimensions, count)[dimension]
    return np.asarray(np.log(special().gammaincinv(shape, points)))


@lru_cache(maxsize=8)
def surface_over(dimensions: int, rates: tuple[int, ...], count: int) -> Surface:
    """In each drawn parameter's t, and in the normal score of each rate's gamma variable."""
    drawn = tuple(each for each in range(dimensions) if each not in rates)
    t, log_density = _proposal(drawn, dimensions, count)
    scores = special().ndtri(sobol_points(dimensions, count)[list(rates)])
    return Surface(np.vstack([t, scores]), np.exp(-0.5 * (t * t).sum(axis=0) - log_density))


def _root(covariance: Array) -> Array:
    return np.asarray(np.einsum("ijc,jkc->ikc", covariance, inverse_root(covariance)))


class ImportanceSample:
    """It takes Sobol's dimensions from `first`.

    `points` is (value, column, point): the weight, and then theta. A rate that is integrated out
    lacks its gamma variable there. `share` is the effective share of the points.
    """

    def __init__(
        self, objective: Objective, priors: Priors, first: int, dimensions: int, count: int
    ) -> None:
        self.group, self.priors, self.first, self.count = objective.model, priors, first, count
        self.dimensions, self.columns = dimensions, np.arange(objective.columns)
        # By population, those whose rates are integrated out.
        self.conjugate = {n: p for n, p in enumerate(conjugate_priors(self.group, priors)) if p}
        self.rates = [self.group.places[number][0] for number in self.conjugate]
        self.sampled = [place for place in range(len(objective.links)) if place not in self.rates]
        self.t, self.proposal = _proposal(tuple(first + k for k in self.sampled), dimensions, count)
        self.centre, self.axes = self._mode(objective)
        # A search moves an exponent as itself, but its logarithm is nearer to normal.
        self.links = [x._replace(scale=IN_LOGS) for x in objective.links]
        self.objective = replace(objective, links=(SearchLink(REAL),) * len(self.links))
        self.points, self.share, self.mean = self._weighed(self.columns)
        for _ in range(_REFITS):
            if len(poor := self.columns[self.share < _POOR]):
                self._refit(poor)
                self.points[:, poor], self.share[poor], self.mean[:, poor] = self._weighed(poor)

    def theta(self, columns: Indices, count: int) -> Array:
        """(parameter, column, point), at the first points."""
        theta = self.points[1:, columns, :count]
        for number, place in zip(self.conjugate, self.rates, strict=True):
            shapes, picks = np.unique(self._gamma_shapes(number)[columns], return_inverse=True)
            sobol = self.first + place, self.dimensions, self.count
            theta[place] += np.array([_log_gammas(each, *sobol)[:count] for each in shapes])[picks]
        return theta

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
        strategy = Strategy(goal, modality, False)
        at, _, is_found, *_ = maximise(objective, strategy, more=more)
        if not is_found.all():
            # A sample with no failure gives no start, so the priors' medians must.
            pairs = zip(map(self.priors.get, self.group.labels), self.group.parameters, strict=True)
            medians = [each.coordinate(prior.ppf(0.5)) if prior else 0.0 for prior, each in pairs]
            again = maximise(objective, strategy, np.outer(medians, np.ones(len(is_found))), more)
            at, is_found = np.where(is_found, at, again.at), is_found | again.found
        information = objective.derivatives(at, self.columns, more)[1]
        in_logs = np.array([scale == POSITIVE for scale in objective.scales])[:, None]
        axes = (inverse_root(information) / np.where(in_logs, at, 1)[:, None])[self.sampled]
        spread = np.einsum("ikc,jkc->ijc", axes, axes)
        centre = np.where(is_found, np.where(in_logs, np.log(at), at), np.nan)[self.sampled]
        return centre, _root(spread)

    def _refit(self, columns: Indices) -> None:
        """Give their proposals the moments of their weighted points."""
        weights, axes = self.points[0, columns], self.axes[:, :, columns]
        weights /= weights.sum(axis=1, keepdims=True)
        mean = np.array([(weights * a).sum(axis=1) for a in self.t])
        squares = np.array([[(weights * (a * b)).sum(axis=1) for a in self.t] for b in self.t])
        # A little of the first proposal keeps it definite where few points have any weight.
        root = _root(squares - mean[:, None] * mean + 0.05 * np.eye(len(mean))[:, :, None])
        self.centre[:, columns] += sum(axes[:, k] * mean[k] for k in range(len(mean)))
        self.axes[:, :, columns] = sum(axes[:, k, None] * root[k] for k in range(len(mean)))

    # The weights.

    def _weighed(self, columns: Indices) -> tuple[Array, Array, Array]:
        backend, evaluate = self.objective.backend, self._interpolated
        points = self._exactly(self.t, columns) if len(self.t) > 1 else evaluate(columns)
        points[0, self._is_improper[columns]] = np.nan
        means = np.empty((len(columns), len(points)))
        backend.run(2 * points.size, len(means), backend.engine.weigh, points, self.proposal, means)
        for number, place in zip(self.conjugate, self.rates, strict=True):
            means[:, 1 + place] += special().digamma(self._gamma_shapes(number)[columns])
        return points, means[:, 0], means.T[1:]

    def _interpolated(self, columns: Indices) -> Array:
        """With nothing drawn, one node serves every point."""
        backend, reach = self.objective.backend, np.abs(self.t).max(initial=0)
        nodes, to_powers = chebyshev(_NODES if self.sampled else 1)
        powers = expand(backend, self._exactly(reach * nodes[None], columns), to_powers)
        basis = np.vander((self.t / reach).sum(axis=0), len(nodes), increasing=True).T
        points = expand(backend, powers, basis)
        # The last two powers come from one Chebyshev polynomial each, with about this multiple.
        is_smooth = np.abs(powers[:, :, _NODES - 2 :]) < _SMOOTH * 2 ** (_NODES - 3)
        for part in in_slices(np.flatnonzero(~is_smooth.all(axis=(0, 2))), self.count):
            points[:, part] = self._exactly(self.t, columns[part])
        return points

    def _exactly(self, t: Array, columns: Indices) -> Array:
        """As `points`, with the log density of the drawn parameters in place of the weight."""
        objective, group, size = self.objective, self.group, len(self.sampled)
        # The drawn parameters as they move, and then the edges, in terms of one and t.
        inputs = np.zeros((size + len(self._edged), len(columns), 1 + len(t)))
        inputs[:, :, 0] = np.vstack([self.centre, objective.edges[self._edged]])[:, columns]
        inputs[:size, :, 1 : 1 + size] = self.axes[:, :, columns].swapaxes(1, 2)
        basis = np.vstack([np.ones(t.shape[1]), t])
        points = expand(objective.backend, inputs, basis, self._formulas)
        which, flat = np.repeat(columns, t.shape[1]), points.reshape(len(points), -1)
        integrated = {group.places[number] for number in self.conjugate}
        terms = [term for term in objective.terms_to("value") if term.places not in integrated]
        priors = (self._prior_term(objective, place) for place in self.sampled)
        for term in terms + [term for term in priors if not term.formulas.is_compilable]:
            flat[0] += objective.backend.totals(term, flat[1:], which)[0]
        for number, place in zip(self.conjugate, self.rates, strict=True):
            log_rate, marginal = self._integrated(number, flat[1:], which)
            flat[0] += marginal
            flat[1 + place] = -log_rate
        return points

    @cached_property
    def _edged(self) -> list[int]:
        return [place for place in self.sampled if self.links[place].side]

    @cached_property
    def _formulas(self) -> tuple[Node, ...]:
        """The log density of the priors that can be compiled, and theta."""
        total, theta = ZERO, [ZERO] * len(self.links)
        for index, place in enumerate(self.sampled):
            moved = theta[place] = variable(index)
            if place in self._edged:
                edge = variable(len(self.sampled) + self._edged.index(place))
                theta[place] = node_of(self.links[place].coordinate(traced(moved), traced(edge)))
                total += moved
            if (formulas := self._prior_term(self.objective, place).formulas).is_compilable:
                total += substitute(formulas.outputs[0], {"value": theta[place]})
            parameter = self.group.parameters[place]
            if prior := self.priors.get(self.group.labels[place]):
                ends = np.array(prior._support()).clip(parameter.low, parameter.high)
                for side, end in zip((1, -1), map(parameter.coordinate, ends), strict=True):
                    if np.isfinite(end):
                        total = where(side * (theta[place] - float(end)), total, constant(-np.inf))
        return total, *theta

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
