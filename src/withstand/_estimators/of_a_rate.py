"""Estimators of a rate when T is known. known_shape.py has their formulas."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array, Values
from .._checks import FrozenDict, between, choice, finite, positive, table
from .._data.rows import as_columns
from .._errors import InputError
from .._model.model import Fitting, Group, Population
from .._probability.batch import Event
from .._systems.layout import ROLES
from .base import Designs, Findings, Method, SampleBatch, check_name, incomplete
from .known_shape import estimate_log_rate, missing_mean
from .optimised import RankRegression, one_by_one

WEIGHTS = ("constant", "size", "thompson")
PRIOR_KINDS = ("prior", "prior_offset", "prior_ratio")
# These look at x itself. The rest see only T(x), and behave alike in every family.
METHODS_ON_X = ("moments", "percentile")
_FOR_ANY = "ml, regression, mps, cdf_ls, cdf_wls, cramer_von_mises or anderson_darling"

Prior = float | Mapping[str, float] | None


class OfARate(Method):
    """A new one gives `_kind` and `_log_rate`, and a study draws its samples stage by stage."""

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        for group in fitting.groups:
            each = group.populations[0]
            if not each.member._rate_transform.exists:
                return f"does not exist for the {each.member._family} family; use {_FOR_ANY}"
            if not group.has_only_a_rate:
                return (
                    f"needs a known shape, as it cannot estimate more than a separate rate, and "
                    f"{each.name} has {' and '.join(each.free)} to estimate; use {_FOR_ANY}"
                )
        return incomplete(fitting, designs)

    def _obstacle(self, fitting: Fitting) -> str | None:
        for each in fitting.populations if self._kind in METHODS_ON_X else ():
            if each.free and not each.member._rate_transform.has_own_loops:
                return f"method {self._name!r} depends on the form of {type(each.member).__name__}"
        return None

    def _fit_group(self, work: SampleBatch, group: Group, findings: Findings) -> Array:
        population, x = group.populations[0], as_columns(one_by_one(work.samples_of(group)[0])).T
        member = population.member._at(population.member._coordinates())
        log_t = np.ascontiguousarray(member._rate_transform.log_at(x))
        return self._log_rate(population, log_t, work.offset, work.is_study)[None]

    def _log_rate(
        self, population: Population, log_t: Array, offset: float, is_study: bool
    ) -> Array:
        """`log_t` has a sorted sample in each row."""
        raise NotImplementedError


class _KnownShape(OfARate):
    """known_shape.py has the formula for its kind."""

    def _log_rate(
        self, population: Population, log_t: Array, offset: float, is_study: bool
    ) -> Array:
        member = population.member._at(population.member._coordinates())
        return estimate_log_rate(self._kind, member, log_t, offset)


@dataclass(frozen=True)
class Formula(_KnownShape):
    kind: str
    smallest: int = 1

    def __post_init__(self) -> None:
        vars(self)["_smallest_sample"] = self.smallest

    @property
    def _kind(self) -> str:
        return self.kind


class Moments(_KnownShape):
    """It also serves families without a rate, if a formula gives their mean."""

    _kind = "moments"

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        with_rates: list[Population] = []
        for group in fitting.groups:
            each = group.populations[0]
            has_formula = each.member._first_by_moments(np.ones((1, 1))) is not None
            if not (
                has_formula
                and group.labels == each.labels
                and each.free == each.chart.parameters[:1]
            ):
                with_rates += group.populations
        refusal = super()._refusal(Fitting(tuple(with_rates)), [None] * len(with_rates), model)
        reasons = (missing_mean(each.member, False) for each in with_rates)
        return refusal or incomplete(fitting, designs) or next(filter(None, reasons), None)

    def _fit_group(self, work: SampleBatch, group: Group, findings: Findings) -> Array:
        x = np.ascontiguousarray(as_columns(one_by_one(work.samples_of(group)[0])).T)
        first = group.populations[0].member._first_by_moments(x)
        return super()._fit_group(work, group, findings) if first is None else first[None]


class Regression(_KnownShape):
    """Linear in T where that is known, and otherwise rank regression."""

    _kind, _smallest_sample = "regression", 2
    _takes_any_family = True

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        if any(group.has_only_a_rate for group in fitting.groups):
            return incomplete(fitting, designs)
        return RankRegression()._refusal(fitting, designs, model)

    def _obstacle(self, fitting: Fitting) -> str | None:
        return RankRegression()._obstacle(fitting)

    def _remark(self, group: Group) -> str | None:
        if group.has_only_a_rate:
            return (
                "regression: with a known shape this is the papers' line, with an intercept, of "
                "the cumulative hazard on the transformed values. It is not rank regression."
            )
        return "regression: rank regression, of the probability plot's height on the values."

    def _fit_group(self, work: SampleBatch, group: Group, findings: Findings) -> Array:
        if not group.has_only_a_rate:
            return RankRegression()._fit_group(work, group, findings)
        findings.reasons[group.numbers[0]] = (
            "it has no regression line, as all its values are equal"
        )
        x = as_columns(work.samples_of(group)[0].x)
        return np.where(x[0] < x[-1], super()._fit_group(work, group, findings), np.nan)


@dataclass(frozen=True, kw_only=True)
class Shrinkage(OfARate):
    """The unbiased rate u pulled towards a prior: w u + (1 - w) prior.

    `weight` picks w: "constant" is psi, "size" is exp(-n) / n, and "thompson" grows towards psi
    as u moves away from the prior. Give the prior as a rate (`prior`) or, in a simulation, as the
    true rate plus `prior_offset` or times `prior_ratio`. Each is a number, or a dict by role.
    `name` labels the results, and defaults to "shrinkage_<weight>".
    """

    weight: str = "constant"
    prior: Prior = None
    prior_offset: Prior = None
    prior_ratio: Prior = None
    psi: float = 0.03
    name: str | None = None
    _has_pivots = False

    def __post_init__(self) -> None:
        choice("shrinkage weight", self.weight, WEIGHTS)
        vars(self)["psi"] = between("psi", self.psi, 0, 1)
        check_name(self.name)
        vars(self)["_smallest_sample"] = 2 + (self.weight == "thompson")
        if sum(getattr(self, kind) is not None for kind in PRIOR_KINDS) != 1:
            raise InputError("Shrinkage takes exactly one of prior, prior_offset and prior_ratio")
        kind, value = self._prior
        check = finite if kind == "prior_offset" else positive
        if isinstance(value, Mapping):
            by_role = table(kind, value, ROLES)
            vars(self)[kind] = FrozenDict({role: check(kind, x) for role, x in by_role.items()})
        else:
            vars(self)[kind] = check(kind, value)

    def __hash__(self) -> int:
        return hash((self.weight, self._prior[0], self.psi, self.name))

    @property
    def _kind(self) -> str:
        return f"shrinkage_{self.weight}"

    @property
    def _prior(self) -> tuple[str, Any]:
        kind = next(kind for kind in PRIOR_KINDS if getattr(self, kind) is not None)
        return kind, getattr(self, kind)

    @property
    def _settings(self) -> str:
        kind, value = self._prior
        return f"{kind}={value}" + (f", psi={self.psi}" if self.psi != Shrinkage.psi else "")

    def _log_prior(self, role: str, true_log_rate: float | None) -> float:
        kind, value = self._prior
        if isinstance(value, Mapping):
            value = table(kind, value, ROLES, [role])[role]
        if kind == "prior":
            return math.log(value)
        if true_log_rate is None:
            raise InputError(
                f"{kind} is relative to the true rate, which only a simulation knows; give prior="
            )
        if kind == "prior_ratio":
            return true_log_rate + math.log(value)
        # Past exp(709) a rate overflows, and no offset could show beside it.
        rate = math.exp(min(true_log_rate, 709))
        if rate + value <= 0:
            raise InputError(
                f"prior_offset={value!r} makes the prior of the {role} rate {rate:g} not positive"
            )
        return math.log(rate + value) if true_log_rate < 709 else true_log_rate

    def _log_rate(
        self, population: Population, log_t: Array, offset: float, is_study: bool
    ) -> Array:
        n, member = log_t.shape[1], population.member
        log_prior = self._log_prior(population.role, member._coordinates()[0] if is_study else None)
        log_unbiased = estimate_log_rate("unbiased", member, log_t, offset)
        log_weight: Values = -n - math.log(n) if self.weight == "size" else np.log(self.psi)
        if self.weight == "thompson":
            distance = np.expm1(log_prior - log_unbiased) ** 2
            log_weight = log_weight - np.log1p(1 / ((n - 2) * distance))
        pulled = np.log1p(-np.exp(log_weight)) + log_prior
        return np.asarray(np.logaddexp(log_weight + log_unbiased, pulled))
