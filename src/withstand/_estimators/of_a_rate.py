"""Estimators of a rate when T is known. known_shape.py has their formulas."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Values, log_sum_exp
from .._checks import FrozenDict, between, choice, finite, positive, table
from .._data.rows import as_columns
from .._errors import InputError
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.populations import Population
from .._systems.layout import ROLES
from .base import Fits, Method, check_name
from .by_series import rank_regression
from .known_shape import estimate_log_rate
from .on_values import by_moments, by_percentiles, missing_mean

WEIGHTS = ("constant", "size", "thompson")
SHRINKAGE_METHODS = tuple(f"shrinkage_{weight}" for weight in WEIGHTS)
PRIOR_KINDS = ("prior", "prior_offset", "prior_ratio")
# These look at x itself. The rest see only T(x), and behave alike in every family.
METHODS_ON_X = ("moments", "percentile")
Prior = float | Mapping[str, float] | None


class OfARate(Method):
    """A new one gives `_kind` and `_log_rate`."""

    def _needs_a_rate(self, population: Population) -> bool:
        return True

    def _fit(self, data: Datasets) -> Fits:
        (population,), x = data.model.sampled, as_columns(data.samples[0].expanded()).T
        member = population.member._at(population.member._coordinates())
        log_t = np.ascontiguousarray(member._rate_transform.log_at(x))
        return Fits.of(self._log_rate(population, log_t, not data.is_given)[None])

    def _log_rate(self, population: Population, log_t: Array, is_study: bool) -> Array:
        """`log_t` has a sorted sample in each row."""
        raise NotImplementedError


@dataclass(frozen=True)
class Formula(OfARate):
    """known_shape.py has the formula for each kind."""

    kind: str
    offset: float = 0.0
    _has_pivots = True

    def __post_init__(self) -> None:
        vars(self)["_smallest_sample"] = 2 if self.kind in ("unbiased", "regression") else 1

    @property
    def _kind(self) -> str:
        return self.kind

    def _obstacle(self, model: Model) -> str | None:
        for population in model.sampled if self.kind == "percentile" else ():
            if population.form.quantile is None:
                return f"the quantiles of {type(population.member).__name__} have no formula"
        return None

    def _fit(self, data: Datasets) -> Fits:
        if self.kind not in METHODS_ON_X or data.model.sampled[0].member._rate_transform.is_power:
            return super()._fit(data)
        log_rate = by_moments(data) if self.kind == "moments" else by_percentiles(data, self.offset)
        return Fits.of(log_rate[None])

    def _log_rate(self, population: Population, log_t: Array, is_study: bool) -> Array:
        member = population.member._at(population.member._coordinates())
        return estimate_log_rate(self.kind, member, log_t, self.offset)


class Moments(Formula):
    """It also serves families without a rate, if only a location or a scale is unknown."""

    def _needs_a_rate(self, population: Population) -> bool:
        return population.member._rate_transform.exists or not population.only_shifts

    def _check(self, model: Model) -> None:
        for population in filter(self._needs_a_rate, model.sampled):
            if reason := missing_mean(population.member, False):
                raise InputError(f"method 'moments' {reason}")

    def _fit(self, data: Datasets) -> Fits:
        (population,) = data.model.sampled
        if self._needs_a_rate(population):
            return super()._fit(data)
        x = np.ascontiguousarray(as_columns(data.samples[0].expanded()).T)
        mean = population.member._member(population.coordinates([0.0])).mean()
        if population.form.location:
            return Fits.of(x.mean(axis=1)[None] - mean)
        return Fits.of(log_sum_exp(np.log(x))[None] - np.log(x.shape[1] * mean))


class Regression(Formula):
    """Linear in T where that is known, and otherwise rank regression."""

    _takes_any_family = True

    def _needs_a_rate(self, population: Population) -> bool:
        return False

    def _remark(self, group: Model) -> str | None:
        if group.has_only_rates:
            return (
                "regression: with a known shape this is the papers' line, with an intercept, of "
                "the cumulative hazard on the transformed values. It is not rank regression."
            )
        return "regression: rank regression, of the probability plot's height on the values."

    def _fit(self, data: Datasets) -> Fits:
        if not data.model.has_only_rates:
            return rank_regression(data, self.offset)
        is_spread = np.ptp(as_columns(data.samples[0].x), axis=0) > 0
        theta = np.where(is_spread, super()._fit(data).theta, np.nan)
        return Fits.of(theta, "it has no regression line, as all its values are equal")


@dataclass(frozen=True, kw_only=True)
class Shrinkage(OfARate):
    """An estimator that pulls the unbiased rate u towards a prior, as w u + (1 - w) prior.

    Parameters
    ----------
    weight : {"constant", "size", "thompson"}, default "constant"
        w is psi, or exp(-n) / n, or grows towards psi as u moves away from the prior.
    prior, prior_offset, prior_ratio : float or dict
        Give one, as a number or a dict by role. The prior is the rate `prior` or, in a study, the
        true rate plus `prior_offset` or times `prior_ratio`.
    psi : float, default 0.03
        From 0 to 1.
    name : str, optional
        Its label in results. The default is "shrinkage_<weight>".

    Examples
    --------
    >>> import withstand as ws
    >>> halfway = ws.Shrinkage(prior=1, psi=0.5)
    >>> print(f"{ws.fit([1, 2, 5], 'exponential', halfway).distribution.rate:.3f}")
    0.625
    """

    weight: str = "constant"
    prior: Prior = None
    prior_offset: Prior = None
    prior_ratio: Prior = None
    psi: float = 0.03
    name: str | None = None

    def __post_init__(self) -> None:
        choice("shrinkage weight", self.weight, WEIGHTS)
        vars(self)["psi"] = between("psi", self.psi, 0, 1)
        check_name(self.name)
        vars(self)["_smallest_sample"] = 3 if self.weight == "thompson" else 2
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
    def _prior(self) -> tuple[str, float | Mapping[str, float]]:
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

    def _log_rate(self, population: Population, log_t: Array, is_study: bool) -> Array:
        n, member = log_t.shape[1], population.member
        true_log_rate = float(member._coordinates()[0]) if is_study else None
        log_prior = self._log_prior(population.role, true_log_rate)
        log_unbiased = estimate_log_rate("unbiased", member, log_t, 0.0)
        log_weight: Values = -n - math.log(n) if self.weight == "size" else np.log(self.psi)
        if self.weight == "thompson":
            distance = np.expm1(log_prior - log_unbiased) ** 2
            log_weight = log_weight - np.log1p(1 / ((n - 2) * distance))
        log_prior_part = np.log1p(-np.exp(log_weight)) + log_prior
        return np.asarray(np.logaddexp(log_weight + log_unbiased, log_prior_part))
