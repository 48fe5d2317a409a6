"""The unbiased estimator of R with least variance, where all populations share a known T."""

import math

import numpy as np

from .._arrays import Array
from .._model.datasets import Datasets
from .._model.quantities import Probability, Quantity
from .base import Method
from .fitting import fit
from .optimised import ML

# The terms of a k-of-n alternate. With more components they would cancel beyond 1e-9.
MOST_COMPONENTS = 16


class Umvue(Method):
    _kind, _gives_parameters = "umvue", False

    def _estimate(self, data: Datasets, quantity: Quantity) -> Array:
        assert isinstance(quantity, Probability)
        model, event, backend = data.model, quantity.event, data.backend
        # The ML rate is the failures over the total on test.
        failures, log_rates = [each._failures for each in model.designs], fit(data, ML).theta
        log_ratio = log_rates[0] - log_rates[1] + math.log(failures[1] / failures[0])
        n, k = len(event.layout.strength), getattr(event.layout.system, "_threshold", 1)
        # With a falling T, the system works unless n - k + 1 strengths outlast the load in T.
        rising = model.sampled[0].form.is_upper
        least = k if rising else n - k + 1
        value, chance = np.zeros(data.columns), np.empty(data.columns)
        for j in range(least, n + 1):
            arguments = log_ratio + math.log(j), *failures, rising == event.failure, chance
            backend.run(len(value) * max(failures), len(value), backend.engine.umvue, *arguments)
            multiple = (-1) ** (j - least) * math.comb(j - 1, least - 1) * math.comb(n, j)
            value += multiple * chance
        return value
