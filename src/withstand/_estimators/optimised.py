"""Estimators that maximise something: the likelihood, spacings, or nearness to the sample."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import Array
from .._data.rows import Rows, as_columns
from .._data.truncated import Truncated
from .._families.form import X
from .._families.protocol import LOG_ABOVE, LOG_BELOW
from .._formulas.graph import change, constant, exp, is_compilable, log1mexp, symbol
from .._model.model import Fitting, Group, Population
from .._model.objective import (
    NARROW,
    Block,
    Objective,
    between,
    likelihood_blocks,
    tail_blocks,
    weighted,
)
from .._model.stages import Goal
from .._probability.batch import Event
from .base import Designs, Findings, Method, SampleBatch, incomplete
from .endings import failure_reason, limit_reason
from .maximise import (
    OF_DATA,
    OF_REPLICATIONS,
    OF_RESAMPLES,
    Approach,
    Terrain,
    maximise,
)
from .on_test import has_total, log_total
from .positions import plotting_positions

# The curvature in a location goes as the unit's inverse square, which overflows at about 1e154.
_HUGE_UNIT = 1e100
_CENSORED = symbol("#censored")


class Optimised(Method):
    _what = "criterion"
    _takes_any_family = True

    def _blocks(self, population: Population, rows: Rows, offset: float) -> list[Block]:
        raise NotImplementedError

    def _blocks_in_one_pass(self, population: Population, rows: Rows, offset: float) -> list[Block]:
        """The same at less cost in the engine's one pass, where each row is an untied failure."""
        return self._blocks(population, rows, offset)

    def _terrain(self, group: Group) -> Terrain:
        """Of a likelihood. More parameters, or more populations, can have several crests."""
        if all(each.chart.is_unimodal for each in group.populations):
            return Terrain.ONE_PEAK
        is_small = len(group.populations) == 1 and len(group.labels) <= 3
        return Terrain.ONE_CREST if is_small else Terrain.ANYWHERE

    def _approach(self, objective: Objective, is_study: bool, is_near: bool) -> Approach:
        terrain = self._terrain(objective.group)
        return Approach.to(objective, _goal(is_study, is_near), terrain, is_near)

    def _needs_search(self, group: Group, designs: Designs) -> bool:
        return True

    def _fit_group(self, work: SampleBatch, group: Group, findings: Findings) -> Array:
        samples = work.samples_of(group)
        if (log_unit := _log_unit(group, samples)) and work.near is None:
            return self._in_another_unit(work, group, findings, log_unit)
        blocks = partial(self._blocks, offset=work.offset)
        objective = Objective.of(work.stages, group, samples, blocks)
        near = None if work.near is None else group.values(work.near)
        approach = self._approach(objective, work.is_study, near is not None)
        maximum = maximise(objective, approach, near)
        findings.at_boundary[list(group.numbers)] = maximum.is_limit
        if not work.is_study and (maximum.is_limit[0] or not maximum.found[0]):
            reason = limit_reason if maximum.found[0] else failure_reason
            findings.reasons[group.numbers[0]] = reason(objective, maximum, self._what)
        values = objective.from_search(maximum.at, np.arange(objective.columns))
        return np.where(maximum.found, values, np.nan)

    def _in_another_unit(
        self, work: SampleBatch, group: Group, findings: Findings, log_unit: float
    ) -> Array:
        """The curvature in a location would overflow."""

        def moved(each: Population, coordinates: Array, by: float) -> Array:
            return np.array(each.member._scaled(coordinates, by))

        def smaller(each: Population) -> Population:
            own = np.array(each.member._coordinates())
            own = np.where(
                [name in each.free for name in each.chart.parameters],
                0,
                moved(each, own, -log_unit),
            )
            return replace(each, member=each.member._member(own))

        samples = [rows and rows.scaled(math.exp(-log_unit)) for rows in work.samples]
        inner = replace(group, populations=tuple(map(smaller, group.populations)))
        coordinates = np.repeat(work.fitting.coordinates, work.columns, axis=2)
        inner.fill(coordinates, self._fit_group(replace(work, samples=samples), inner, findings))
        for number, each in zip(group.numbers, group.populations, strict=True):
            coordinates[:2, number] = moved(each, coordinates[:2, number], log_unit)
        return group.values(coordinates)


def _goal(is_study: bool, is_near: bool) -> Goal:
    return OF_RESAMPLES if is_near else OF_REPLICATIONS if is_study else OF_DATA


def _log_unit(group: Group, samples: list[Rows]) -> float:
    """Zero unless a family of shifts has been given values of an extreme size."""
    if samples[0].x.ndim > 1 or not all(
        p.chart.location and p.member._pivots for p in group.populations
    ):
        return 0.0
    size = max(float(np.abs(rows.x).max()) for rows in samples)
    return math.log(size) if size > _HUGE_UNIT or 1e-305 < size < 1 / _HUGE_UNIT else 0.0


@dataclass(frozen=True)
class MaximumLikelihood(Optimised):
    _kind, _what = "ml", "likelihood"

    def _blocks(self, population: Population, rows: Rows, offset: float) -> list[Block]:
        return likelihood_blocks(population, rows)

    def _joint_goal(self, work: SampleBatch) -> Goal:
        return _goal(work.is_study, work.near is not None)

    def _needs_search(self, group: Group, designs: Designs) -> bool:
        return not (
            group.has_only_a_rate and has_total(group.populations[0], designs[group.numbers[0]])
        )

    def _fit_group(self, work: SampleBatch, group: Group, findings: Findings) -> Array:
        if self._needs_search(group, work.designs):
            return super()._fit_group(work, group, findings)
        (population,), (rows,) = group.populations, work.samples_of(group)
        return np.array([np.log(rows.failures) - log_total(work.stages, population, rows)[0]])


class Spacings(Optimised):
    """A gap between tied values counts as the density there (Cheng and Amin, 1983)."""

    _kind, _what = "mps", "product of spacings"

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        if any(design is not None and design._has_intervals for design in designs):
            return "needs exact values, not intervals or a resolution; use 'ml'"
        if any(isinstance(design, Truncated) for design in designs):
            return "has no spacings for a truncated sample; use 'ml'"
        return None

    def _blocks(self, population: Population, rows: Rows, offset: float) -> list[Block]:
        chart, ordered = population.chart, rows.in_order()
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
            Block(chart.log_cdf, {"x": first}),
            Block(chart.log_sf, {"x": latest[-1:]}),
            *weighted(between(chart, are_inside=True), gaps, x=earlier, high=x[1:]),
            *weighted(chart.log_pdf, ties, x=x),
            *tail_blocks(chart, rows),
        ]

    def _blocks_in_one_pass(self, population: Population, rows: Rows, offset: float) -> list[Block]:
        """Each value's tail is found once, and serves the gaps on both sides and its survivors."""
        chart = population.chart
        side, order = ("above", 1) if chart.is_upper else ("below", -1)
        censored, own = getattr(rows, side)[::order], {"x": rows.x[::order]}
        if (censored == censored[0]).all():
            count = constant(censored[0])
        else:
            count, own[_CENSORED.data] = _CENSORED, censored
        formula = log1mexp(change(chart.tail, X)) + chart.tail + count * chart.tail
        return [Block(formula, own), *tail_blocks(chart, replace(rows, **{side: 0 * censored}))]


def one_by_one(rows: Rows) -> Array:
    """The sorted failures, without counts."""
    return rows.expanded() if rows.x.ndim == 1 else rows.x


@dataclass(frozen=True)
class Distance(Optimised):
    """Least distance between the fitted CDF and the sample's. Each is scaled so that it bends
    about as a log-likelihood does, since the search's tolerances assume that."""

    kind: str

    @property
    def _kind(self) -> str:
        return self.kind

    def _terrain(self, group: Group) -> Terrain:
        is_one = self.kind == "anderson_darling" and super()._terrain(group) is Terrain.ONE_PEAK
        return Terrain.ONE_PEAK if is_one else Terrain.ANYWHERE

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        return incomplete(fitting, designs)

    def _blocks(self, population: Population, rows: Rows, offset: float) -> list[Block]:
        chart, x = population.chart, one_by_one(rows)
        n, rank = len(x), np.arange(1.0, len(x) + 1)
        if self.kind == "anderson_darling":
            share = symbol("#share")
            formula = share * chart.log_cdf + (2 - share) * chart.log_sf
            return [Block(formula, {"x": x, share.data: (2 * rank - 1) / n})]
        positions = plotting_positions(n, 0.5 if self.kind == "cramer_von_mises" else offset)
        weight = (
            (n + 1) ** 2 * (n + 2) / (n * rank * rank[::-1])
            if self.kind == "cdf_wls"
            else np.full(n, 4.0)
        )
        gap = exp(chart.tail) - symbol("#position")
        return [Block(-gap * gap, {"x": x, "#position": positions[chart.is_upper]}, weight)]


class RankRegression(Optimised):
    """Least squares of the probability plot's height on the data."""

    _kind, _smallest_sample = "regression", 2

    def _terrain(self, group: Group) -> Terrain:
        terrain = super()._terrain(group)
        return terrain if terrain is Terrain.ONE_PEAK else Terrain.ANYWHERE

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        is_plain = all(design is None or design._is_plain for design in designs)
        return None if is_plain else incomplete(fitting, designs)

    def _obstacle(self, fitting: Fitting) -> str | None:
        for each in fitting.populations:
            if each.free and not is_compilable([each.member._plot_residual(each.chart)]):
                return f"rank regression needs the quantiles of the {each.member._family} family"
        return None

    def _blocks(self, population: Population, rows: Rows, offset: float) -> list[Block]:
        x, n = one_by_one(rows), round(float(rows.failures + rows.above.sum()))
        below, above = (np.log(each[: len(x)]) for each in plotting_positions(n, offset))
        residual = population.member._plot_residual(population.chart)
        return [
            Block(-residual * residual / 2, {"x": x, LOG_BELOW.data: below, LOG_ABOVE.data: above})
        ]
