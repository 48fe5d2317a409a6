"""The uniform distribution."""

import math
from typing import ClassVar

from .._checks import finite
from .._errors import InputError
from .by_moments import constructor
from .defined import Definition, FormulaFamily
from .facts import Facts

_ENDS = ("low", "high")


class Uniform(FormulaFamily):
    """The uniform family, in which every value between two ends is as likely.

    Parameters
    ----------
    low, high : float
        The ends.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Uniform(low=10, high=20).cdf(12):.2f}")
    0.20
    """

    _family = "uniform"
    _definition = Definition(_family, "cdf", "(x - low) / (high - low)", _ENDS, _ENDS)
    _facts = Facts(scaled=lambda at, log_factor: [end * math.exp(log_factor) for end in at[:2]])
    _example: ClassVar = {"low": 0.0, "high": 1.0}
    low: float
    high: float

    @constructor
    def __init__(self, *, low: float, high: float) -> None:
        if not 0 < finite("high", high) - finite("low", low) < math.inf:
            raise InputError(
                f"high must be above low, by less than 1e308; got low={low:g} and high={high:g}"
            )
        super().__init__(low=low, high=high)

    def _mean(self) -> float:
        return self.low / 2 + self.high / 2

    def _std(self) -> float:
        return (self.high - self.low) / math.sqrt(12)
