"""The unbiased estimator of R with least variance, where all populations share a known T."""

import math

import numpy as np

from .._arrays import Array
from .._formulas.functions import special
from .._formulas.graph import apply, exp, symbol
from .._formulas.program import Formulas
from .._model.model import Fitting
from .._model.stages import Stages, Term
from .._probability.batch import Event
from .base import Designs, Fitted, Method, SampleBatch
from .on_test import has_total, log_total
from .optimised import MaximumLikelihood

# The terms of a k-of-n alternate. With more components they would cancel beyond 1e-9.
_MOST_COMPONENTS = 16

_K, _LOG_RATIO, _TRIALS = map(symbol, ("k", "log_ratio", "trials"))
_CHANCE = exp(symbol("log_ways") + _K * _LOG_RATIO + (_TRIALS - _K) * apply("log1mexp", _LOG_RATIO))
_EXPECTED = Formulas(
    (_CHANCE, _CHANCE * symbol("share"), _CHANCE * symbol("rest")),
    ("k", "log_ways", "share", "rest"),
    ("trials",),
    ("log_ratio",),
)


class Umvue(Method):
    _kind, _has_pivots, _takes_pairs = "umvue", False, False

    def _refusal(self, fitting: Fitting, designs: Designs, model: Event | None) -> str | None:
        if model is None:
            return "estimates R, and so is for estimate or simulate; for a rate use 'unbiased'"
        layout, instead = model.layout, "; use 'ml'"
        if (
            not all(each.has_only_a_rate for each in fitting.populations)
            or not fitting.keeps_one_transform
        ):
            return (
                "needs a sample of each role, in one family with a rate and a known shape" + instead
            )
        if len(fitting.groups) < len(fitting.populations):
            return "needs separate rates" + instead
        is_alike = getattr(layout.system, "_threshold", None) and len(fitting.populations) == 2
        if not is_alike or len(layout.strength) > _MOST_COMPONENTS:
            return (
                f"is for one component, or a k-of-n of up to {_MOST_COMPONENTS} like components "
                "under one load" + instead
            )
        for each, design in zip(fitting.populations, designs, strict=True):
            if design is None or not (design._is_by_order and has_total(each, design)):
                return (
                    f"needs a total on test with a gamma law, which the sample of {each.name} "
                    "lacks. Complete samples have one; so do type II, progressive and upper record "
                    "samples if T rises, and lower records if it falls" + instead
                )
        return None

    def _fit(self, work: SampleBatch) -> Fitted:
        model, (strength, stress) = work.model, work.fitting.populations
        x, y = work.samples
        assert model is not None and x is not None and y is not None
        log_ratio = log_total(work.stages, stress, y)[0] - log_total(work.stages, strength, x)[0]
        n, k = len(model.layout.strength), getattr(model.layout.system, "_threshold", 1)
        # With a falling T, the system works unless n - k + 1 strengths outlast the load in T.
        rising = strength.chart.is_upper
        least = k if rising else n - k + 1
        value = np.zeros(work.columns)
        for j in range(least, n + 1):
            sides = _outlast(
                work.stages, log_ratio + math.log(j), round(x.failures), round(y.failures)
            )
            multiple = (-1) ** (j - least) * math.comb(j - 1, least - 1) * math.comb(n, j)
            value += multiple * sides[rising == model.failure]
        return Fitted(MaximumLikelihood()._fit(work).coordinates, value, parameters={})


def _outlast(stages: Stages, log_ratio: Array, n: int, m: int) -> tuple[Array, Array]:
    """2F1(1 - n, 1; m; ratio) for a ratio up to 1, its mirror image beyond, and the complement.

    That series alternates, but equals the mean of (m - 1) / (m - 1 + K) for a binomial K with
    n - 1 trials and the ratio as its chance.
    """

    def expected(log_chance: Array, trials: int, other: int) -> Array:
        k = np.arange(trials + 1.0)
        log_ways = -special().betaln(k + 1, trials - k + 1) - math.log(trials + 1)
        rest = k / np.maximum(other + k, 1)
        term = Term(
            _EXPECTED, (k, log_ways, 1 - rest, rest), None, np.array([[1.0 * trials]]), (0,)
        )
        at = np.minimum(log_chance, -1e-300)[None]
        total, *sides = stages.totals(term, at, np.zeros(len(log_chance), np.intp))
        return np.asarray(sides / total)

    sides = np.where(
        log_ratio <= 0, expected(log_ratio, n - 1, m - 1), expected(-log_ratio, m - 1, n - 1)[::-1]
    )
    return sides[0], sides[1]
