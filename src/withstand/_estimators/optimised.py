"""Estimators that maximise something: the likelihood, spacings, or nearness to the sample."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._data.rows import Rows, as_columns
from .._families.facts import LOG_ABOVE, LOG_BELOW
from .._families.form import X
from .._formulas.graph import Node, change, constant, exp, log, log1mexp, symbol
from .._model.datasets import Datasets
from .._model.likelihood import (
    NARROW,
    Block,
    between,
    likelihood_blocks,
    shared_blocks,
    tail_blocks,
    weighted,
)
from .._model.model import Model
from .._model.objective import Objective
from .._model.populations import Population
from .base import Fits, Method
from .endings import failure_reason, limit_reason
from .maximise import Modality, Strategy, goal_for, maximise, maximise_quickly
from .on_test import log_total
from .positions import plotting_positions

# The curvature in a location goes as the unit's inverse square, which overflows at about 1e154.
_HUGE_UNIT = 1e100
_CENSORED = symbol("#censored")


class Optimised(Method):
    _what = "criterion"
    _takes_any_family = _has_pivots = True

    def _blocks(self, population: Population, rows: Rows) -> list[Block]:
        raise NotImplementedError

    def _blocks_in_one_pass(self, population: Population, rows: Rows) -> list[Block]:
        """The same at less cost in the engine's one pass, where each row is an untied failure."""
        return self._blocks(population, rows)

    def _modality(self, group: Model) -> Modality:
        """Of a likelihood. More parameters, or more populations, can have several crests."""
        if all(each.form.is_unimodal for each in group.sampled):
            return Modality.UNIMODAL
        is_small = len(group.sampled) == 1 and len(group.labels) <= 3
        return Modality.ONE_RIDGE if is_small else Modality.MULTIMODAL

    def _needs_search(self, group: Model) -> bool:
        return True

    def _fit(self, data: Datasets) -> Fits:
        if data.is_given and (log_unit := _log_unit(data)):
            return self._in_another_unit(data, log_unit)
        objective, near = Objective.of(data, self._blocks), data.start
        modality = self._modality(data.model)
        strategy = Strategy.to(objective, goal_for(data), modality, near is not None)
        if (truth := data.truth) is None:
            maximum = maximise(objective, strategy, near)
        else:
            maximum = maximise_quickly(objective, strategy, truth)
        theta = objective.theta(maximum.at, np.arange(data.columns))
        fits = replace(Fits.of(np.where(maximum.found, theta, np.nan)), is_limit=maximum.is_limit)
        if truth is not None and len(columns := np.flatnonzero(~maximum.found)):
            fits.put(columns, self._fit(replace(data.take(columns), is_doubtful=True)))
        if data.is_given and (maximum.is_limit[0] or not maximum.found[0]):
            explain = limit_reason if maximum.found[0] else failure_reason
            return replace(fits, reason=explain(objective, maximum, self._what))
        return fits

    def _in_another_unit(self, data: Datasets, log_unit: float) -> Fits:
        """Fit rescaled data and scale back, since the curvature in a location would overflow."""
        model, members, scaled = data.model, [], data.model.sampled[0].facts.scaled
        assert scaled is not None
        for population in model.sampled:
            known = scaled(np.array(population.member._coordinates()), -log_unit)
            is_free = np.isin(population.form.parameters, population.free)
            members.append(population.member._member(np.where(is_free, 0, np.array(known))))
        rows = {name: data.rows()[name].scaled(math.exp(-log_unit)) for name in model.numbers}
        smaller = data.under(model.with_members(members)).with_rows(rows)
        fits = self._fit(smaller)
        coordinates = smaller.model.coordinates(fits.theta)
        coordinates[:2] = scaled(coordinates[:2], log_unit)
        return replace(fits, theta=model.theta_of(coordinates))


def _log_unit(data: Datasets) -> float:
    """The log of a unit for location-scale data of extreme size, and otherwise zero."""
    if not all(each.form.location and each.facts.pivots.exact == 2 for each in data.model.sampled):
        return 0.0
    size = max(float(np.abs(rows.x).max()) for rows in data.samples)
    return math.log(size) if size > _HUGE_UNIT or 1e-305 < size < 1 / _HUGE_UNIT else 0.0


class MaximumLikelihood(Optimised):
    _kind, _what = "ml", "likelihood"

    def __reduce__(self) -> str:
        """There is only one, so that `is ML` holds on a worker too."""
        return "ML"

    def _blocks(self, population: Population, rows: Rows) -> list[Block]:
        return likelihood_blocks(population, rows)

    def _blocks_in_one_pass(self, population: Population, rows: Rows) -> list[Block]:
        return shared_blocks(population, rows)

    def _needs_search(self, group: Model) -> bool:
        return not (group.has_only_rates and group.sampled[0].has_total)

    def _fit(self, data: Datasets) -> Fits:
        if self._needs_search(data.model):
            return super()._fit(data)
        (population,), (rows,) = data.model.sampled, data.samples
        return Fits.of((np.log(rows.failures) - log_total(data.backend, population, rows)[0])[None])


ML = MaximumLikelihood()


class Spacings(Optimised):
    """A gap between tied values counts as the density there (Cheng and Amin, 1983)."""

    _kind, _what = "mps", "product of spacings"

    def _blocks(self, population: Population, rows: Rows) -> list[Block]:
        form, ordered = population.form, rows.in_order()
        x, seen = as_columns(ordered.x), as_columns(ordered.seen)
        latest = x if seen.all() else np.maximum.accumulate(np.where(seen > 0, x, -np.inf))
        first = x[:1] if seen.all() else np.where(seen > 0, x, np.inf).min(axis=0)[None]
        is_later = (seen[1:] > 0) & (latest[:-1] > -np.inf)
        is_apart = is_later & (x[1:] - latest[:-1] > NARROW * np.abs(x[1:]))
        ties = seen - (x == first) * (np.cumsum(seen, axis=0) == seen) * (seen > 0)
        ties[1:] -= is_apart
        gaps, earlier = is_apart.astype(float), latest[:-1]
        if ordered.x.ndim == 1:
            gaps, ties, earlier, x = gaps[:, 0], ties[:, 0], earlier[:, 0], x[:, 0]
        return [
            Block(form.log_cdf, {"x": first}),
            Block(form.log_sf, {"x": latest[-1:]}),
            *weighted(between(form, are_inside=True), gaps, x=earlier, high=x[1:]),
            *weighted(form.log_pdf, ties, x=x),
            *tail_blocks(form, rows),
        ]

    def _blocks_in_one_pass(self, population: Population, rows: Rows) -> list[Block]:
        """Each value's tail is found once, and serves the gaps on both sides and its survivors."""
        form = population.form
        side, order = ("above", 1) if form.is_upper else ("below", -1)
        censored, columns = getattr(rows, side)[::order], {"x": rows.x[::order]}
        if (censored == censored[0]).all():
            count = constant(censored[0])
        else:
            count, columns[_CENSORED.data] = _CENSORED, censored
        formula = log1mexp(change(form.tail, X)) + form.tail + count * form.tail
        return [Block(formula, columns), *tail_blocks(form, replace(rows, **{side: 0 * censored}))]


@dataclass(frozen=True)
class Distance(Optimised):
    """Least distance between the fitted CDF and the sample's. Each is scaled to have about the
    curvature of a log-likelihood, since the search's tolerances assume that."""

    kind: str
    offset: float = 0.0

    @property
    def _kind(self) -> str:
        return self.kind

    def _modality(self, group: Model) -> Modality:
        is_one = self.kind == "anderson_darling" and super()._modality(group) is Modality.UNIMODAL
        return Modality.UNIMODAL if is_one else Modality.MULTIMODAL

    def _blocks(self, population: Population, rows: Rows) -> list[Block]:
        form, x = population.form, rows.expanded()
        n, rank = len(x), np.arange(1.0, len(x) + 1)
        if self.kind == "anderson_darling":
            share = symbol("#share")
            formula = share * form.log_cdf + (2 - share) * form.log_sf
            return [Block(formula, {"x": x, share.data: (2 * rank - 1) / n})]
        positions = plotting_positions(n, 0.5 if self.kind == "cramer_von_mises" else self.offset)
        weight = np.full(n, 4.0)
        if self.kind == "cdf_wls":
            weight = (n + 1) ** 2 * (n + 2) / (n * rank * rank[::-1])
        gap = exp(form.tail) - symbol("#position")
        return [Block(-gap * gap, {"x": x, "#position": positions[form.is_upper]}, weight)]


def _plot_residual(population: Population) -> Node:
    form, given = population.form, population.facts.plot_residual
    of_hazards = log(-(LOG_ABOVE if form.is_upper else LOG_BELOW)) - log(-form.tail)
    return of_hazards if given is None else given


@dataclass(frozen=True)
class RankRegression(Optimised):
    """Least squares of the probability plot's height on the data."""

    offset: float = 0.0
    _kind = "regression"

    def _modality(self, group: Model) -> Modality:
        modality = super()._modality(group)
        return modality if modality is Modality.UNIMODAL else Modality.MULTIMODAL

    def _blocks(self, population: Population, rows: Rows) -> list[Block]:
        x, n = rows.expanded(), round(float(rows.failures + rows.above.sum()))
        below, above = (np.log(each[: len(x)]) for each in plotting_positions(n, self.offset))
        residual = _plot_residual(population)
        columns = {"x": x, LOG_BELOW.data: below, LOG_ABOVE.data: above}
        return [Block(-residual * residual / 2, columns)]
