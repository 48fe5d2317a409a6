"""The Weibull distribution with a threshold."""

import math

from .defined import Definition, FormulaFamily


class Weibull3(FormulaFamily):
    """CDF 1 - exp(-((x - threshold) / scale)^shape). Takes `shape`, `scale` and `threshold`."""

    _family, _shape_name = "weibull3", "shape"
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
