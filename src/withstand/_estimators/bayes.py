"""Bayes estimators of R."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._checks import FrozenDict, between, choice, show
from .._errors import InputError
from .._families.base import Distribution
from .._model.model import Fitting
from .._probability.batch import Event
from .base import Designs, Fitted, Method, SampleBatch, check_name
from .posterior import STUDY_DRAWS, Posterior, posterior_of, priors_by_label


@dataclass(frozen=True, kw_only=True)
class Bayes(Method):
    """R from its posterior: the mean, or with loss="linex" or "entropy" and its `c`, the optimum.

    `prior` maps a parameter, such as "shape" or "strength.rate", to a distribution. One that is
    left out has the density 1 / value, or a flat one if it is real, where the posterior is then
    known to be proper. `name` labels the results, and defaults to "bayes_<loss>".
    """

    prior: Mapping[str, Distribution] = field(default_factory=dict)
    loss: str = "squared"
    c: float | None = None
    name: str | None = None
    _has_pivots, _has_posterior, _takes_pairs = False, True, False

    def __post_init__(self) -> None:
        choice("loss", self.loss, ("squared", "linex", "entropy"))
        check_name(self.name)
        prior = {} if self.prior is None else self.prior
        if not isinstance(prior, Mapping) or not all(
            isinstance(key, str) and isinstance(each, Distribution) for key, each in prior.items()
        ):
            raise InputError(
                'prior must map parameters to distributions of ours, as in {"rate": '
                f"Gamma(shape=2, scale=1)}}, got {show(prior)}"
            )
        if (self.c is None) != (self.loss == "squared") or self.c == 0:
            raise InputError(
                'the losses "linex" and "entropy" need a constant c that is not 0, and "squared" '
                "takes none"
            )
        vars(self).update(prior=FrozenDict(prior), c=self.c and between("c", self.c, -100, 100))

    def __hash__(self) -> int:
        return hash((frozenset(self.prior.items()), self.loss, self.c, self.name))

    @property
    def _kind(self) -> str:
        return "bayes" if self.loss == "squared" else f"bayes_{self.loss}"

    @property
    def _settings(self) -> str | None:
        return None if self.c is None else f"c={self.c:g}"

    def _charted(self, fitting: Fitting) -> Fitting:
        return _in_chart_of(frozenset(self.prior), fitting)

    def _cost(self, fitting: Fitting, model_cost: int, values: int) -> int:
        has_only_rates = all(group.has_only_a_rate for group in fitting.groups)
        return STUDY_DRAWS * (20 + model_cost + 4 * values * (not has_only_rates))

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        fitting = self._charted(fitting)
        priors = priors_by_label(self.prior, fitting)
        for each, design in zip(fitting.populations, designs, strict=True):
            missing = [
                n for n, label in zip(each.free, each.labels, strict=True) if label not in priors
            ]
            if design is None or not missing:
                continue
            first = each.chart.parameters[: each.member._pivots or each.chart.has_rate]
            # With a time limit a replication may see too few failures, and then counts as failed.
            if not set(each.free) <= set(first) or design._failures < len(missing):
                return (
                    f"needs a prior for {' and '.join(missing)} of {each.name}: without one the "
                    "posterior may be improper. Give one, such as gamma(shape=2, scale=1), as "
                    f"the prior of {missing[-1]}"
                )
        if self.loss == "entropy" and self.c is not None:
            for each, design in zip(fitting.populations, designs, strict=True):
                # R falls to zero with this rate, and its inverse powers then have no mean.
                is_steep = each.has_only_a_rate and each.member._rate_transform.rises == (
                    each.role == "stress"
                )
                if design is not None and is_steep:
                    prior = priors.get(each.labels[0])
                    shape = (prior._as_gamma() or (np.inf,))[0] if prior else 0.0
                    if self.c >= shape + design._failures:
                        return (
                            f"has no finite estimate with c={self.c:g} from so few values; use a "
                            "smaller c"
                        )
        return None

    def _posterior(self, work: SampleBatch) -> Posterior:
        key = "posterior", frozenset(self.prior.items())
        if key not in work.shared:
            own = replace(work, fitting=self._charted(work.fitting))
            work.shared[key] = posterior_of(own, priors_by_label(self.prior, own.fitting))
        found: Posterior = work.shared[key]
        return found

    def _fit(self, work: SampleBatch) -> Fitted:
        found = self._posterior(work)
        parameters = {
            label: self._optimum(each, found.weights) for label, each in found.parameters.items()
        }
        if work.model is None:
            return Fitted(found.centre, parameters=parameters, reasons=found.reasons)
        value = self._optimum(found.values, found.weights, work.model.failure)
        return Fitted(found.centre, value, (found.values, found.weights), parameters, found.reasons)

    def _optimum(self, values: Array, weights: Array, is_complement: bool = False) -> Array:
        def tilted_mean(of: Array, tilt: float) -> Array:
            """log E[exp(tilt x)] / tilt, which keeps its digits if x hardly varies."""
            of = np.where(weights > 0, of, 0)
            mean = (weights * of).sum(axis=1)
            if not tilt:
                return np.asarray(mean)
            excess = np.where(weights > 0, weights * np.expm1(tilt * (of - mean[:, None])), 0)
            return np.asarray(mean + np.log1p(excess.sum(axis=1)) / tilt)

        c = self.c or 0.0
        if self.loss != "entropy":
            return tilted_mean(values, c if is_complement else -c)
        if is_complement:
            return -np.expm1(tilted_mean(np.log1p(-values), -c))
        return np.exp(tilted_mean(np.log(values), -c))


@lru_cache(maxsize=32)
def _in_chart_of(names: frozenset[str], fitting: Fitting) -> Fitting:
    """By the rate, as papers have it, unless the scale is named."""
    named = [each.also_naming(names) for each in fitting.populations]
    scales = {"scale", "sigma"}
    return Fitting(tuple(p if scales & p.named else p.also_naming(["rate"]) for p in named))
