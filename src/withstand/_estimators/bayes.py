"""Bayes estimators of R."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .._checks import FrozenDict, between, choice, show
from .._errors import InputError
from .._families.base import Distribution
from .._formulas.graph import ONE, Node, apply, log, symbol
from .._formulas.program import Formulas
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.quantities import Probability, Quantity
from .._runtime.backend import Backend
from .._runtime.stages import Term
from .base import Fits, Method, check_name
from .gamma_posterior import GammaRule
from .posterior import Posterior, study_draws
from .priors import priors_by_label


@dataclass(frozen=True, kw_only=True)
class Bayes(Method):
    """An estimator from the posterior, to give as a method.

    Parameters
    ----------
    prior : dict, optional
        A `Distribution` by parameter, such as "shape" or "strength.rate". One that is left out has
        the density 1 / value, or a flat one if it is real. That goes on the rate unless you name
        the scale, and is allowed only where the posterior is known to be proper.
    loss : {"squared", "linex", "entropy"}, default "squared"
        The estimate is E[R], -log E[exp(-c R)] / c, or E[R^-c]^(-1/c).
    c : float, optional
        The constant that "linex" and "entropy" need, from -100 to 100 but not 0.
    name : str, optional
        Its label in results. The default is "bayes_<loss>".

    Examples
    --------
    >>> import withstand as ws
    >>> bayes = ws.Bayes(prior={"rate": ws.Gamma(shape=2, scale=1)})
    >>> data = {"strength": [4.1, 5.0, 5.6, 6.2, 7.3], "stress": [1.2, 2.0, 2.4, 3.1, 3.9]}
    >>> round(ws.estimate(**data, family="exponential", method=bayes, seed=1).reliability, 2)
    0.67
    """

    prior: Mapping[str, Distribution] = field(default_factory=dict)
    loss: str = "squared"
    c: float | None = None
    name: str | None = None
    _has_posterior = True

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

    def _cost(self, model: Model, evaluation: int) -> int:
        """Besides that of its points."""
        return model.draws * (1 if model.has_only_rates else 200)

    def _points(self, model: Model, quantity: Quantity) -> int:
        """How many it weighs for a replication."""
        model, draws = self._named(model), study_draws(model)
        is_ruled = GammaRule.of(model, priors_by_label(self.prior, model), quantity, draws)
        return 0 if is_ruled else draws

    def _check(self, model: Model) -> None:
        model = self._named(model)
        priors = priors_by_label(self.prior, model)
        for population in model.sampled:
            failures, form = population.sampling._failures, population.form
            pairs = zip(population.free, population.labels, strict=True)
            missing = [name for name, label in pairs if label not in priors]
            shifts = form.parameters[: population.facts.pivots.exact or form.has_rate]
            # With a time limit a replication may see too few failures, and then counts as failed.
            if missing and (not set(population.free) <= set(shifts) or failures < len(missing)):
                raise InputError(
                    f"method {self._name!r} needs a prior for {' and '.join(missing)} of "
                    f"{population.name}: without one the posterior may be improper. Give one, "
                    f"such as gamma(shape=2, scale=1), as the prior of {missing[-1]}"
                )
            # R falls to zero with such a rate, and its inverse powers then have no mean.
            is_steep = population.member._rate_transform.rises == (population.role == "stress")
            if self.loss == "entropy" and self.c and population.has_only_a_rate and is_steep:
                prior = priors.get(population.labels[0])
                if self.c >= failures + ((prior._as_gamma() or (np.inf,))[0] if prior else 0):
                    raise InputError(
                        f"method {self._name!r} has no finite estimate with c={self.c:g} from so "
                        "few values; use a smaller c"
                    )

    def _named(self, model: Model) -> Model:
        named = _as_priors_name(frozenset(self.prior), model)
        is_alike = all(a.form is b.form for a, b in zip(named.sampled, model.sampled, strict=True))
        return model if is_alike else named

    def _posterior(self, data: Datasets) -> Posterior:
        """Losses with one prior share it."""
        named = self._named(data.model)
        return data.fits.keep(
            (frozenset(self.prior.items()), data.model),
            lambda: Posterior.of(data, named, priors_by_label(self.prior, named)),
        )

    def _fit(self, data: Datasets) -> Fits:
        """The posterior means, on the link scales."""
        posterior = self._posterior(data)
        reason = (
            "its posterior is improper, or too far from normal to be integrated; give it more data "
            "or firmer priors"
        )
        theta = data.model.theta_from(posterior.data.model, posterior.mean)
        return replace(Fits.of(theta, reason), posterior=posterior)

    def _estimate(self, data: Datasets, quantity: Quantity) -> Array:
        is_complement = isinstance(quantity, Probability) and quantity.event.failure
        optimum = _Optimum(self.loss == "entropy", self.c or 0.0, is_complement)
        return np.asarray(self._posterior(data).summary(quantity, optimum)[0])


@dataclass(frozen=True)
class _Optimum:
    """The estimate with the least expected loss. The loss is that of R, whichever is estimated."""

    in_logs: bool
    c: float
    is_complement: bool

    def __call__(self, backend: Backend, values: Array, weights: Array) -> Array:
        def expected(formula: Node, centre: Array) -> Array:
            term = Term(_weighted(formula), (values.T,), weights.T, np.zeros((0, 1)), (0,))
            total, weight = backend.totals(term, centre[None], np.arange(len(values)))
            return np.asarray(total / weight)

        x, tilt = symbol("x"), self.c if self.is_complement and not self.in_logs else -self.c
        if self.in_logs:
            x = apply("log1p", -x) if self.is_complement else log(x)
        mean = expected(x, np.zeros(len(values)))
        if tilt:
            # log E[exp(tilt x)] / tilt, which keeps its digits if x hardly varies.
            mean += np.log1p(expected(apply("expm1", tilt * (x - symbol("centre"))), mean)) / tilt
        if self.in_logs:
            mean = -np.expm1(mean) if self.is_complement else np.exp(mean)
        return mean[None]


@lru_cache(maxsize=64)
def _weighted(formula: Node) -> Formulas:
    return Formulas((formula, ONE), ("x",), (), ("centre",))


@lru_cache(maxsize=32)
def _as_priors_name(names: frozenset[str], model: Model) -> Model:
    """The model in the parameters that the priors name: by default the rate, as in papers."""
    named = (each.also_naming(names) for each in model.sampled)
    return model.replacing(
        p if {"scale", "sigma"} & p.named else p.also_naming(["rate"]) for p in named
    )
