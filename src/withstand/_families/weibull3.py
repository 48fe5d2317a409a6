"""The Weibull distribution with a threshold."""

import math
from collections.abc import Collection
from functools import cache

import numpy as np

from .._formulas.graph import apply, exp, symbol
from .defined import Definition, FormulaFamily
from .facts import Chart, Facts
from .form import Coordinates, Form, X
from .parameter import Parameter

# A bound's search approaches this. It is the limit to six digits, and leaves the threshold ten.
_GREATEST_SHAPE = 1e6


@cache
def _centred_form() -> Form:
    """By its centre, which is threshold + scale, and its width, which is scale / shape.

    As the shape grows these two settle, where the scale and the threshold run off together.
    """
    ranges = Parameter("shape"), Parameter("#width"), Parameter.real("#centre")
    width, centre = (p.formula for p in ranges[1:])
    shape = 1 / (exp(-symbol("shape")) + 1 / _GREATEST_SHAPE)
    log_ratio = apply("log1p", (X - centre) / (shape * width))
    tail = -exp(shape * log_ratio)
    log_pdf = (shape - 1) * log_ratio + tail - symbol("#width")
    return Form(ranges, tail, True, log_pdf, low=centre - shape * width)


def _to_centred(coordinates: Coordinates) -> Coordinates:
    log_shape, log_scale, threshold = coordinates[:3]
    inverse = np.maximum(np.exp(-log_shape) - 1 / _GREATEST_SHAPE, 1e-3 / _GREATEST_SHAPE)
    return -np.log(inverse), log_scale - log_shape, threshold + np.exp(log_scale)


def _from_centred(coordinates: Coordinates) -> Coordinates:
    uncapped, log_width, centre = coordinates
    log_shape = -np.log(np.exp(-uncapped) + 1 / _GREATEST_SHAPE)
    return log_shape, log_width + log_shape, centre - np.exp(log_width + log_shape)


class Weibull3(FormulaFamily):
    """Weibull3(*, shape, scale, threshold)

    The Weibull family with a threshold: the CDF is 1 - exp(-((x - threshold) / scale)^shape).

    Parameters
    ----------
    shape, scale : float
        Positive.
    threshold : float
        The least value, of either sign.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Weibull3(shape=2, scale=100, threshold=300).cdf(400):.4f}")
    0.6321
    """

    _family = "weibull3"
    _facts = Facts(shape="shape", for_bounds=frozenset({"#width", "#centre"}))
    _definition = Definition(
        _family,
        "sf",
        "exp(-exp(shape * log(1 / scale * (x - threshold))))",
        ("threshold",),
        ("threshold", math.inf),
    )
    shape: float
    scale: float
    threshold: float

    def _chart(self, named: Collection[str], shape_is_known: bool) -> Chart:
        if "#centre" in named:
            return Chart(_centred_form(), _to_centred, _from_centred)
        return Chart(self._form)
