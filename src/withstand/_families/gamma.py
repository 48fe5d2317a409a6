"""The gamma distribution."""

import math
from typing import ClassVar

import numpy as np

from .._arrays import Array, ArrayPair, Values
from .._checks import positive
from .._errors import InputError
from .._formulas.functions import gamma_log_density, gamma_log_tails, special
from .._formulas.graph import apply, log, symbol
from .base import Distribution
from .by_moments import constructor, squared_variation
from .facts import Facts, Pivots
from .form import Coordinates, Form, X
from .gamma_plot import RESIDUAL, residual_by_series, standard_quantile
from .parameter import Parameter

_LOG_SHAPE = symbol("shape")
_LOG_OVER_MEAN = log(X) - symbol("scale") - _LOG_SHAPE
_FORM = Form(
    ranges=(Parameter("scale"), Parameter("shape")),
    tail=apply("gamma_log_sf", _LOG_SHAPE, _LOG_OVER_MEAN),
    is_upper=True,
    log_pdf=gamma_log_density(_LOG_SHAPE, _LOG_OVER_MEAN) - log(X),
    is_unimodal=True,
)
_LOG_PDF = gamma_log_density(_LOG_SHAPE, log(symbol("#ratio"))) - log(X)


def _chance_below(first: Coordinates, second: Coordinates) -> Array:
    share = np.exp(-np.logaddexp(0, first[0] - second[0]))
    chance: Array = special().betainc(np.exp(first[1]), np.exp(second[1]), share)
    return chance


class Gamma(Distribution):
    """The gamma family, with a density proportional to x^(shape - 1) exp(-x / scale).

    Parameters
    ----------
    shape : float
        Positive.
    scale, rate : float
        Give one. A rate is held as the scale 1 / rate. `Distribution` says how to give moments.

    Examples
    --------
    >>> import withstand as ws
    >>> ws.Gamma(shape=2, rate=4)
    Gamma(shape=2.0, scale=0.25)
    """

    _family, _form = "gamma", _FORM
    _facts = Facts(
        shape="shape",
        aliases=frozenset({"rate"}),
        is_known_by_default=True,
        pivots=Pivots(1),
        scaled=lambda at, log_factor: (at[0] + log_factor, at[1]),
        chance_below=_chance_below,
        plot_residual=RESIDUAL,
        plot_series=residual_by_series,
    )
    _example: ClassVar = {"scale": 1.0}
    shape: float
    scale: float

    @constructor
    def __init__(
        self, *, shape: float, scale: float | None = None, rate: float | None = None
    ) -> None:
        if (rate is None) == (scale is None):
            raise InputError("Gamma takes exactly one of scale= and rate=")
        if scale is None:
            scale = positive("1 / rate", 1 / positive("rate", rate))
        super().__init__(shape=positive("shape", shape), scale=positive("scale", scale))

    @staticmethod
    def _from_moments(mean: float, sd: float) -> dict[str, float]:
        squared = squared_variation(mean, sd)
        return {"shape": 1 / squared, "scale": mean * squared}

    def _mean(self) -> float:
        return self.shape * self.scale

    def _std(self) -> float:
        return math.sqrt(self.shape) * self.scale

    def _logpdf(self, x: Values) -> Array:
        # A difference of logarithms would lose digits that a large shape needs.
        ratio = x / self.scale / self.shape
        (log_pdf,) = self._evaluate([_LOG_PDF], {"x": x, "#ratio": ratio})
        at_zero = special().xlogy(self.shape - 1, 0) - np.log(self.scale)
        return np.where(ratio == 0, at_zero, np.where(ratio < np.inf, log_pdf, -np.inf))

    def _tails(self, x: Values) -> ArrayPair:
        z = np.maximum(x, 0) / self.scale
        return special().gammainc(self.shape, z), special().gammaincc(self.shape, z)

    def _log_tails(self, x: Values) -> ArrayPair:
        return gamma_log_tails(self.shape, np.maximum(x, 0) / self.scale)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        return self.scale * standard_quantile(self.shape, cdf, sf)

    @property
    def _has_noisy_tails(self) -> bool:
        # SciPy's incomplete gamma function loses digits in the tails of huge shapes.
        return self.shape > 1e4

    def _as_gamma(self) -> tuple[float, float]:
        return self.shape, 1 / self.scale
