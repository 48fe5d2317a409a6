"""A posterior as weighted points, with no Markov chain.

A rate with a gamma prior is integrated out, and then drawn exactly. Other parameters are drawn
from a t distribution about the mode, and weighted. The points are Sobol's, so an estimate has no
seed and its error falls almost as one over their number.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from .._arrays import Array, Indices, Values, inverse_root
from .._data.rows import Rows
from .._errors import InputError
from .._families.base import Distribution
from .._families.parameter import Parameter
from .._formulas.functions import special
from .._formulas.graph import ZERO, substitute, symbol
from .._formulas.program import Formulas
from .._formulas.trace import node_of
from .._model.datasets import Datasets, Memo
from .._model.model import Model
from .._model.objective import Objective, SearchLink, summed_formulas, traced, value_of
from .._model.populations import Population, check_names
from .._model.quantities import Quantity
from .._runtime.backend import Backend
from .._runtime.stages import POSITIVE, Term
from .maximise import OF_DATA, Modality, Strategy, maximise
from .on_test import log_total, sum_over
from .sobol import sobol_points

# A study pays for its points in every replication, and given data only once.
STUDY_DRAWS, _DRAWS = 1024, 2**16
# The proposal's tails must be heavier than the posterior's, or a few weights would be huge.
_FREEDOM = 5
# Effective shares of the points, below which the proposal is refitted, and is given up.
_POOR, _USELESS = 0.5, 0.02
Priors = Mapping[str, Distribution]


@dataclass(frozen=True, eq=False)
class Posterior:
    """`theta` is (parameter, column, draw). The weights are NaN in a column that failed."""

    backend: Backend
    model: Model
    theta: Array
    weights: Array
    mean: Array
    _values: Memo = field(default_factory=Memo)

    def take(self, columns: Indices) -> "Posterior":
        arrays = self.theta[:, columns], self.weights[columns], self.mean[:, columns]
        return Posterior(self.backend, self.model, *arrays)

    def of(self, quantity: Quantity) -> tuple[Array, Array]:
        """Its value at each point, and the weights. Only the last quantity's are kept."""
        if quantity not in self._values:
            self._values.clear()
        return self._values.keep(quantity, lambda: self._of(quantity))

    def _of(self, quantity: Quantity) -> tuple[Array, Array]:
        coordinates = self.model.coordinates(self.theta.reshape(len(self.theta), -1))
        values = quantity.value(self.backend, coordinates).reshape(self.weights.shape)
        # Far points that quadrature cannot reach are dropped only if they weigh next to nothing.
        is_slight = np.where(np.isnan(values), self.weights, 0).sum(axis=1) < 1e-5
        return values, np.where(np.isnan(values) & is_slight[:, None], 0, self.weights)


def priors_by_label(given: Priors, model: Model) -> dict[str, Distribution]:
    check_names("parameter in the prior", given, [(p.role, p.member) for p in model.sampled])
    priors: dict[str, Distribution] = {}
    unused = set(given)
    for population in model.sampled:
        for name, label in zip(population.free, population.labels, strict=True):
            keys = [key for key in (f"{population.role}.{name}", name) if key in given]
            unused -= set(keys)
            if keys and priors.setdefault(label, given[keys[0]]) != given[keys[0]]:
                raise InputError(f"{name} is common to the roles, so it takes one prior")
    if unused:
        raise InputError(f"there is a prior for {min(unused)!r}, but that parameter is known")
    return priors


@lru_cache(maxsize=256)
def _log_gammas(shape: float, dimension: int, dimensions: int, count: int) -> Array:
    points = sobol_points(dimensions, count)[dimension]
    return np.asarray(np.log(special().gammaincinv(shape, points)))


@lru_cache(maxsize=8)
def _t_points(dimensions: int, count: int) -> Array:
    return np.asarray(special().stdtrit(_FREEDOM, sobol_points(dimensions, count)))


@lru_cache(maxsize=256)
def _prior_formulas(prior: Distribution | None, parameter: Parameter, link: SearchLink) -> Formulas:
    """The log density of the coordinate, or for an end of the support, of its log gap."""
    coordinate, formula = symbol("value"), ZERO
    if prior is not None:
        known = dict(zip(prior._form.parameters, map(float, prior._coordinates()), strict=True))
        x, log_slope = parameter.value(traced(coordinate)), parameter.log_slope(traced(coordinate))
        formula = substitute(prior._form.log_pdf, known | {"x": node_of(x)}) + node_of(log_slope)
    formulas = summed_formulas(formula, ("x",), (), ("value",), (link,), "newton")
    if not link.side:
        return formulas
    value, gradient, hessian = formulas.outputs
    return Formulas((value + coordinate, gradient + 1, hessian), ("x",), formulas.fixed, ("value",))


def posterior_of(data: Datasets, priors: Priors) -> Posterior:
    model, count = data.model, _DRAWS
    if not data.is_given:
        count = STUDY_DRAWS * (4 if max(len(each.free) for each in model.sampled) > 2 else 1)
    parts = [
        _GroupPosterior(objective, priors, span.start, len(model.labels), count).points()
        for span, objective in Objective.of(data, with_edges=False).groups
    ]
    theta = np.concatenate([points for points, _ in parts])
    weights = _normalised(np.asarray(sum(log_weights for _, log_weights in parts)))
    weights[~(_effective_count(weights) > _USELESS * count)] = np.nan
    mean = np.where(weights == 0, 0, weights * theta).sum(axis=2)
    # A point of no weight may lie anywhere, and would only slow the quadrature.
    theta = np.where(weights > 1e-12 / count, theta, mean[:, :, None])
    return Posterior(data.backend, model, theta, weights, mean)


def _normalised(log_weights: Array) -> Array:
    log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _effective_count(weights: Array) -> Array:
    return np.asarray(1 / (weights**2).sum(axis=1))


def _root(covariance: Array) -> Array:
    return np.asarray(np.einsum("ijc,jkc->ikc", covariance, inverse_root(covariance)))


class _GroupPosterior:
    """One independent group's importance sample, on Sobol's dimensions from `first`."""

    def __init__(
        self, objective: Objective, priors: Priors, first: int, dimensions: int, count: int
    ) -> None:
        self.objective, self.group, self.priors = objective, objective.model, priors
        self.first, self.dimensions, self.count = first, dimensions, count
        # By population: the gamma prior's shape and rate, if its rate can be integrated out.
        self.conjugate = list(map(self._conjugate, self.group.sampled))
        pairs = zip(self.group.places, self.conjugate, strict=True)
        self.integrated = {places for places, prior in pairs if prior}
        rates, everything = {places[0] for places in self.integrated}, range(len(self.group.labels))
        self.sampled = [place for place in everything if place not in rates]
        self.prior_terms = list(map(self._prior_term, everything))

    def _conjugate(self, population: Population) -> tuple[float, float] | None:
        label = population.labels[0]
        is_own = sum(label in other.labels for other in self.group.sampled) == 1
        is_a_rate = population.has_total and population.free[0] == population.form.parameters[0]
        if not (is_own and is_a_rate) or self.group.dependence:
            return None
        return self.priors[label]._as_gamma() if label in self.priors else (0.0, 0.0)

    def _prior_term(self, place: int) -> Term:
        label, link = self.group.labels[place], self.objective.links[place]
        formulas = _prior_formulas(self.priors.get(label), self.group.parameters[place], link)
        fixed = self.objective.edges[place : place + abs(link.side)]
        return Term(formulas, (np.zeros(1),), None, fixed, (place,))

    def points(self) -> tuple[Array, Array]:
        """(label, column, draw), and the log weights."""
        columns = np.arange(self.objective.columns)
        if not self.sampled:
            return self._weighed(np.zeros((0, len(columns), self.count)), columns)
        centre, axes = self._mode()
        values, log_weight = self._drawn(centre, axes, columns)
        for _ in range(2):
            weights = _normalised(log_weight)
            poor = np.flatnonzero(_effective_count(weights) < _POOR * self.count)
            if not len(poor):
                break
            at, weights = self._in_logs(values[:, poor], poor), weights[poor]
            at = np.where(weights > 0, at, 0)
            mean = (weights * at).sum(axis=2)
            deviations = at - mean[:, :, None]
            spread = np.einsum("icd,jcd,cd->ijc", deviations, deviations, weights)
            # A little of the first proposal keeps it definite where few points have any weight.
            spread += 0.05 * np.einsum("ikc,jkc->ijc", axes[:, :, poor], axes[:, :, poor])
            values[:, poor], log_weight[poor] = self._drawn(mean, _root(spread), poor)
        return values, log_weight

    def _mode(self) -> tuple[Array, Array]:
        """Of the sampled parameters, with a square root of their covariance."""
        objective, more = self.objective, tuple(self.prior_terms)
        is_unimodal = all(each.form.is_unimodal for each in self.group.sampled)
        modality = Modality.UNIMODAL if is_unimodal else Modality.MULTIMODAL
        goal = OF_DATA._replace(is_local=any(each.side for each in objective.links))
        at, _, is_found, *_ = maximise(objective, Strategy(goal, modality, False), more=more)
        columns = np.arange(objective.columns)
        information = objective.derivatives(at, columns, more)[1]
        in_logs = np.array([scale == POSITIVE for scale in objective.scales])[:, None]
        axes = (inverse_root(information) / np.where(in_logs, at, 1)[:, None])[self.sampled]
        spread = np.einsum("ikc,jkc->ijc", axes, axes)
        centre = np.where(is_found, np.where(in_logs, np.log(at), at), np.nan)[self.sampled]
        return centre, _root(spread)

    def _in_logs(self, values: Array, columns: Indices) -> Array:
        links, edges = self.objective.links, self.objective.edges[:, columns, None]
        rows = [(links[i], values[i], edges[i]) for i in self.sampled]
        return np.array([link.moved(row, edge) if link.side else row for link, row, edge in rows])

    def _drawn(self, centre: Array, axes: Array, columns: Indices) -> tuple[Array, Array]:
        t = _t_points(self.dimensions, self.count)[self.first + np.array(self.sampled)]
        at = centre[:, :, None] + sum(axes[:, k, :, None] * row for k, row in enumerate(t))
        values, log_density = self._weighed(at, columns)
        return values, log_density + (_FREEDOM + 1) / 2 * np.log1p(t * t / _FREEDOM).sum(axis=0)

    def _weighed(self, sampled: Array, columns: Indices) -> tuple[Array, Array]:
        """All coordinates, and the log posterior of the sampled ones."""
        objective, group = self.objective, self.group
        # With nothing sampled, the total on test is the same for every draw.
        which = np.repeat(columns, self.count if self.sampled else 1)
        at = np.ones((len(group.labels), len(which)))
        for place, row in zip(self.sampled, sampled, strict=True):
            at[place] = np.exp(row.ravel()) if objective.scales[place] == POSITIVE else row.ravel()
        theta = objective.theta(at, which)
        terms = [term for term in objective.terms_to("value") if term.places not in self.integrated]
        terms += [self.prior_terms[place] for place in self.sampled]
        log_density = np.zeros(len(which)) + value_of(objective.backend, terms, at, which)
        log_density = log_density.reshape(len(columns), -1) + np.zeros(self.count)
        points = theta.reshape(len(at), len(columns), -1) + np.zeros(self.count)
        for population, places, rows, prior in zip(
            group.sampled, group.places, objective.samples, self.conjugate, strict=True
        ):
            failures = np.broadcast_to(rows.failures, objective.columns)[columns]
            if prior:
                free = dict(zip(population.free, theta[list(places)], strict=True))
                values: list[Values] = [*(population.values | free).values()]
                log_rate, marginal = self._integrated(population, rows, prior, values, which)
                log_density += marginal.reshape(len(columns), -1)
                sobol = self.first + places[0], self.dimensions, self.count
                standard = np.array([_log_gammas(prior[0] + r, *sobol) for r in failures])
                points[places[0]] = standard - log_rate.reshape(len(columns), -1)
            below = np.broadcast_to(np.maximum(rows.below, 0).sum(axis=0), objective.columns)
            missing = sum(label not in self.priors for label in population.labels)
            log_density[failures + below[columns] < missing] = np.nan
        for label, parameter, drawn in zip(group.labels, group.parameters, points, strict=True):
            if label in self.priors:
                ends = np.array(self.priors[label]._support()).clip(parameter.low, parameter.high)
                low, high = map(parameter.coordinate, ends)
                if low > -np.inf or high < np.inf:
                    log_density[(drawn < low) | (drawn > high)] = -np.inf
        return points, log_density

    def _integrated(
        self,
        population: Population,
        rows: Rows,
        prior: tuple[float, float],
        values: list[Values],
        which: Indices,
    ) -> tuple[Array, Array]:
        """The log of the gamma posterior's rate, and the log-likelihood that it leaves."""
        backend, form = self.objective.backend, population.form
        total, safe = log_total(backend, population, rows, values[1:], which)
        log_rate = np.logaddexp(total, np.log(prior[1])) if prior[1] else total
        if not self.sampled:
            return log_rate, np.zeros(len(which))
        seen = np.broadcast_to(rows.failures, self.objective.columns)[which]
        slopes = sum_over(backend, form, form.log_pdf - form.tail, rows, rows.seen, safe, which)
        return log_rate, slopes - seen * safe[0] - (prior[0] + seen) * log_rate
