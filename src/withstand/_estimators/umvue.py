"""The unbiased estimator of R with least variance, where all populations share a known T."""

import math

import numpy as np

from .._arrays import Array
from .._formulas.functions import special
from .._formulas.graph import apply, exp, symbol
from .._formulas.program import Formulas
from .._model.datasets import Datasets
from .._model.quantities import Probability, Quantity
from .._runtime.backend import Backend
from .._runtime.stages import Term
from .base import Method
from .on_test import log_total

# The terms of a k-of-n alternate. With more components they would cancel beyond 1e-9.
MOST_COMPONENTS = 16

_K, _LOG_RATIO, _TRIALS = map(symbol, ("k", "log_ratio", "trials"))
_CHANCE = exp(
    symbol("log_choose") + _K * _LOG_RATIO + (_TRIALS - _K) * apply("log1mexp", _LOG_RATIO)
)
_EXPECTED = Formulas(
    (_CHANCE, _CHANCE * symbol("share"), _CHANCE * symbol("rest")),
    ("k", "log_choose", "share", "rest"),
    ("trials",),
    ("log_ratio",),
)


class Umvue(Method):
    _kind, _gives_parameters = "umvue", False

    def _estimate(self, data: Datasets, quantity: Quantity) -> Array:
        assert isinstance(quantity, Probability)
        (strength, stress), (x, y), event = data.model.sampled, data.samples, quantity.event
        log_ratio = log_total(data.backend, stress, y)[0] - log_total(data.backend, strength, x)[0]
        n, k = len(event.layout.strength), getattr(event.layout.system, "_threshold", 1)
        # With a falling T, the system works unless n - k + 1 strengths outlast the load in T.
        rising = strength.form.is_upper
        least = k if rising else n - k + 1
        failures = round(float(x.failures)), round(float(y.failures))
        value = np.zeros(data.columns)
        for j in range(least, n + 1):
            sides = _outlast(data.backend, log_ratio + math.log(j), *failures)
            multiple = (-1) ** (j - least) * math.comb(j - 1, least - 1) * math.comb(n, j)
            value += multiple * sides[rising == event.failure]
        return value


def _outlast(backend: Backend, log_ratio: Array, n: int, m: int) -> tuple[Array, Array]:
    """2F1(1 - n, 1; m; ratio) for a ratio up to 1, its mirror image beyond, and the complement.

    That series alternates, but equals the mean of (m - 1) / (m - 1 + K) for a binomial K with
    n - 1 trials and the ratio as its chance.
    """

    def expected(log_chance: Array, trials: int, other: int) -> Array:
        k = np.arange(trials + 1.0)
        log_choose = -special().betaln(k + 1, trials - k + 1) - math.log(trials + 1)
        rest = k / np.maximum(other + k, 1)
        rows = k, log_choose, 1 - rest, rest
        term = Term(_EXPECTED, rows, None, np.array([[float(trials)]]), (0,))
        at = np.minimum(log_chance, -1e-300)[None]
        total, *sides = backend.totals(term, at, np.zeros(len(log_chance), np.intp))
        return np.asarray(sides / total)

    direct, mirrored = expected(log_ratio, n - 1, m - 1), expected(-log_ratio, m - 1, n - 1)
    sides = np.where(log_ratio <= 0, direct, mirrored[::-1])
    return sides[0], sides[1]
