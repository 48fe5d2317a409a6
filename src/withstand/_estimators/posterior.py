"""A posterior as weighted points, with no Markov chain.

A rate with a gamma prior is integrated out, and then drawn exactly. Other parameters are drawn
from a t distribution about the mode, and weighted. The points are Sobol's, so an estimate has no
seed and its error falls almost as one over their number.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from .._arrays import Array, Indices, inverse_root
from .._errors import InputError
from .._families.base import Distribution
from .._families.parameter import Parameter
from .._formulas.functions import special
from .._formulas.graph import ZERO, substitute, symbol
from .._formulas.program import Formulas
from .._model.model import Fitting, Group, Population, check_names
from .._model.objective import Motion, Objective, derivatives_of, summed_formulas, value_of
from .._model.stages import POSITIVE, Term
from .base import SampleBatch
from .maximise import OF_DATA, Approach, Terrain, maximise
from .on_test import has_total, log_total, sum_over
from .sobol import sobol_points

# A study pays for its points in every replication, and given data only once.
STUDY_DRAWS, _DRAWS = 1024, 2**16
# The proposal's tails must be heavier than the posterior's, or a few weights would be huge.
_FREEDOM = 5
# Of the effective number of points, as a share: where the proposal is refitted, and given up.
_POOR, _USELESS = 0.5, 0.02
Priors = Mapping[str, Distribution]


@dataclass(frozen=True, eq=False)
class Posterior:
    """Arrays are (column, draw), and NaN in a column that failed."""

    centre: Array  # coordinates, at their posterior means
    values: Array
    weights: Array
    parameters: dict[str, Array]
    reasons: dict[int, str] = field(default_factory=dict)


def priors_by_label(given: Priors, fitting: Fitting) -> dict[str, Distribution]:
    check_names(
        "parameter in the prior", given, [(p.role, p.member) for p in fitting.populations if p.free]
    )
    priors: dict[str, Distribution] = {}
    unused = set(given)
    for each in fitting.populations:
        for name, label in zip(each.free, each.labels, strict=True):
            keys = [key for key in (f"{each.role}.{name}", name) if key in given]
            unused -= set(keys)
            if keys and priors.setdefault(label, given[keys[0]]) != given[keys[0]]:
                raise InputError(f"{name} is common to the roles, so it takes one prior")
    if unused:
        raise InputError(f"there is a prior for {min(unused)!r}, but that parameter is known")
    return priors


@lru_cache(maxsize=256)
def _log_gammas(shape: float, dimension: int, dimensions: int, count: int) -> Array:
    return np.asarray(
        np.log(special().gammaincinv(shape, sobol_points(dimensions, count)[dimension]))
    )


@lru_cache(maxsize=8)
def _t_points(dimensions: int, count: int) -> Array:
    return np.asarray(special().stdtrit(_FREEDOM, sobol_points(dimensions, count)))


@lru_cache(maxsize=256)
def _prior_formulas(prior: Distribution | None, parameter: Parameter, motion: Motion) -> Formulas:
    """The log density of the coordinate, or for an end of the support, of its log gap."""
    own, formula = symbol("value"), ZERO
    if prior is not None:
        known = dict(zip(prior._form.parameters, map(float, prior._coordinates()), strict=True))
        formula = substitute(prior._form.log_pdf, known | {"x": parameter.value(own)})
        formula = formula + parameter.log_slope(own)
    formulas = summed_formulas(formula, ("x",), (), ("value",), (motion,), "newton")
    if not motion.side:
        return formulas
    value, slope, bend = formulas.outputs
    return Formulas((value + own, slope + 1, bend), ("x",), formulas.fixed, ("value",))


def posterior_of(work: SampleBatch, priors: Priors) -> Posterior:
    fitting, columns = work.fitting, work.columns
    dimensions = sum(len(group.labels) for group in fitting.groups)
    count = STUDY_DRAWS if work.is_study else _DRAWS
    count *= 4 if work.is_study and max(len(each.free) for each in fitting.populations) > 2 else 1
    values, log_weights, first = [], np.zeros((columns, count)), 0
    for group in fitting.groups:
        own, log_weight = _GroupPosterior(work, group, priors, first, dimensions, count).points()
        values.append(own)
        log_weights, first = log_weights + log_weight, first + len(group.labels)
    weights = _normalised(log_weights)
    is_usable = _effective_count(weights) > _USELESS * count
    weights[~is_usable] = np.nan
    centres = [np.where(weights == 0, 0, weights * own).sum(axis=2) for own in values]
    # A point of no weight may lie anywhere, and would only slow the quadrature.
    counts = weights > 1e-12 / count
    values = [
        np.where(counts, own, centre[:, :, None])
        for own, centre in zip(values, centres, strict=True)
    ]
    found = np.zeros(weights.shape)
    if work.model is not None:
        coordinates = fitting.assemble([own.reshape(len(own), -1) for own in values])
        found = work.stages.evaluate(work.model, work.loaded(coordinates)).reshape(weights.shape)
        # Far points that quadrature cannot reach are dropped only if they weigh next to nothing.
        is_lost = (
            np.isnan(found) & (np.where(np.isnan(found), weights, 0).sum(axis=1) < 1e-5)[:, None]
        )
        weights = np.where(is_lost, 0, weights)
    parameters = {
        label: draws
        for group, own in zip(fitting.groups, values, strict=True)
        for label, draws in group.natural(own).items()
    }
    reason = (
        "its posterior is improper, or too far from normal to be integrated; give it more data "
        "or firmer priors"
    )
    reasons = {group.numbers[0]: reason for group in fitting.groups}
    return Posterior(fitting.assemble(centres), found, weights, parameters, reasons)


def _normalised(log_weights: Array) -> Array:
    log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _effective_count(weights: Array) -> Array:
    return np.asarray(1 / (weights**2).sum(axis=1))


def _root(covariance: Array) -> Array:
    return np.asarray(np.einsum("ijc,jkc->ikc", covariance, inverse_root(covariance)))


class _GroupPosterior:
    def __init__(
        self,
        work: SampleBatch,
        group: Group,
        priors: Priors,
        first: int,
        dimensions: int,
        count: int,
    ) -> None:
        self.work, self.group, self.priors = work, group, priors
        self.first, self.dimensions, self.count = first, dimensions, count
        self.objective = Objective.of(work.stages, group, work.samples_of(group), with_edges=False)
        # By population: the gamma prior's shape and rate, if its rate can be integrated out.
        self.conjugate = [
            self._conjugate(*each) for each in zip(group.populations, group.numbers, strict=True)
        ]
        rates = {
            places[0] for places, each in zip(group.places, self.conjugate, strict=True) if each
        }
        self.sampled = [place for place in range(len(group.labels)) if place not in rates]
        self.prior_terms = {place: self._prior_term(place) for place in range(len(group.labels))}

    def _conjugate(self, each: Population, number: int) -> tuple[float, float] | None:
        is_own = sum(each.labels[0] in other.labels for other in self.group.populations) == 1
        if not (
            is_own
            and each.free[0] == each.chart.parameters[0]
            and has_total(each, self.work.designs[number])
        ):
            return None
        return (
            self.priors[each.labels[0]]._as_gamma() if each.labels[0] in self.priors else (0.0, 0.0)
        )

    def _prior_term(self, place: int) -> Term:
        label, motion = self.group.labels[place], self.objective.motions[place]
        formulas = _prior_formulas(self.priors.get(label), self.group.ranges[place], motion)
        fixed = self.objective.edges[place : place + abs(motion.side)]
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
            spread = np.einsum(
                "icd,jcd,cd->ijc", at - mean[:, :, None], at - mean[:, :, None], weights
            )
            # A little of the first proposal keeps it definite where few points have any weight.
            spread += 0.05 * np.einsum("ikc,jkc->ijc", axes[:, :, poor], axes[:, :, poor])
            values[:, poor], log_weight[poor] = self._drawn(mean, _root(spread), poor)
        return values, log_weight

    def _mode(self) -> tuple[Array, Array]:
        """Of the sampled parameters, with a square root of their covariance."""
        objective, more = self.objective, tuple(self.prior_terms.values())
        is_unimodal = all(each.chart.is_unimodal for each in self.group.populations)
        terrain = Terrain.ONE_PEAK if is_unimodal else Terrain.ANYWHERE
        goal = OF_DATA._replace(is_local=any(each.side for each in objective.motions))
        at, _, found, *_ = maximise(objective, Approach(goal, terrain, False), more=more)
        columns = np.arange(objective.columns)
        bend = derivatives_of(objective.stages, [*objective.terms(), *more], at, columns)[2]
        in_logs = np.array([scale == POSITIVE for scale in objective.scales])[:, None]
        axes = (inverse_root(bend) / np.where(in_logs, at, 1)[:, None])[self.sampled]
        spread = np.einsum("ikc,jkc->ijc", axes, axes)
        centre = np.where(found, np.where(in_logs, np.log(at), at), np.nan)[self.sampled]
        return centre, _root(spread)

    def _in_logs(self, values: Array, columns: Indices) -> Array:
        motions, edges = self.objective.motions, self.objective.edges[:, columns, None]
        return np.array(
            [
                motions[i].moved(values[i], edges[i]) if motions[i].side else values[i]
                for i in self.sampled
            ]
        )

    def _drawn(self, centre: Array, axes: Array, columns: Indices) -> tuple[Array, Array]:
        t = _t_points(self.dimensions, self.count)[self.first + np.array(self.sampled)]
        at = centre[:, :, None] + sum(axes[:, k, :, None] * row for k, row in enumerate(t))
        values, log_density = self._weighed(at, columns)
        return values, log_density + (_FREEDOM + 1) / 2 * np.log1p(t * t / _FREEDOM).sum(axis=0)

    def _weighed(self, sampled: Array, columns: Indices) -> tuple[Array, Array]:
        """All coordinates, and the log posterior of the sampled ones."""
        objective, stages, group = self.objective, self.work.stages, self.group
        # With nothing sampled, the total on test is the same for every draw.
        repeat = self.count if self.sampled else 1
        which = np.repeat(columns, repeat)
        at = np.ones((len(group.labels), len(which)))
        for place, row in zip(self.sampled, sampled, strict=True):
            at[place] = (
                np.exp(row.ravel()) if objective.motions[place].scale == POSITIVE else row.ravel()
            )
        values = objective.from_search(at, which)
        integrated = {
            places for places, each in zip(group.places, self.conjugate, strict=True) if each
        }
        terms = [term for term in objective.terms("value") if term.places not in integrated]
        terms += [self.prior_terms[place] for place in self.sampled]
        log_density = np.zeros(len(which)) + value_of(stages, terms, at, which)
        points = np.broadcast_to(
            values.reshape(len(at), len(columns), -1), (len(at), len(columns), self.count)
        ).copy()
        for each, places, rows, prior in zip(
            group.populations, group.places, objective.samples, self.conjugate, strict=True
        ):
            if prior:
                own = each.charted(values[list(places)])
                total, safe = log_total(stages, each, rows, list(own.values())[1:], which)
                failures = np.broadcast_to(rows.failures, objective.columns)[columns]
                log_rate = np.logaddexp(total, np.log(prior[1])) if prior[1] else total
                if self.sampled:
                    slopes = sum_over(
                        stages,
                        each,
                        each.chart.log_pdf - each.chart.tail,
                        rows,
                        rows.seen,
                        safe,
                        which,
                    )
                    seen = np.repeat(failures, repeat)
                    log_density += slopes - seen * safe[0] - (prior[0] + seen) * log_rate
                standard = [
                    _log_gammas(prior[0] + r, self.first + places[0], self.dimensions, self.count)
                    for r in failures
                ]
                points[places[0]] = np.array(standard) - log_rate.reshape(len(columns), -1)
        log_density = log_density.reshape(len(columns), -1) + np.zeros(self.count)
        for each, rows in zip(group.populations, objective.samples, strict=True):
            missing = sum(label not in self.priors for label in each.labels)
            informative = np.broadcast_to(
                rows.failures + np.maximum(rows.below, 0).sum(axis=0), objective.columns
            )
            log_density[informative[columns] < missing] = np.nan
        for label, parameter, drawn in zip(group.labels, group.ranges, points, strict=True):
            if label in self.priors:
                ends = np.clip(self.priors[label]._support(), parameter.low, parameter.high)
                low, high = parameter.coordinate(ends)
                if low > -np.inf or high < np.inf:
                    log_density[(drawn < low) | (drawn > high)] = -np.inf
        return points, log_density
