"""Normal, lognormal and Gumbel: families in which X or log X is only shifted and stretched."""

import math
from typing import ClassVar

import numpy as np

from .._arrays import Array, ArrayPair, Pair, Values
from .._cautions import Caution
from .._checks import finite, positive
from .._formulas.composed import LOG_ROOT_TWO_PI
from .._formulas.functions import special
from .._formulas.graph import ZERO, Node, apply, exp, log, symbol
from .base import Distribution
from .by_moments import constructor, squared_variation
from .defined import Definition, FormulaFamily
from .facts import LOG_BELOW, Facts, Pivots
from .form import MINUS_INFINITY, Coordinates, Form, X
from .from_form import Law
from .parameter import Parameter

_GUMBEL_SD = math.pi / math.sqrt(6)


def _moved(coordinates: Coordinates, shift: Values, steepness: Values) -> Pair:
    log_scale = coordinates[1] - np.log(steepness)
    return coordinates[0] - shift * np.exp(log_scale), log_scale


def _pivot_between(truth: Coordinates, fitted: Coordinates) -> Pair:
    return (truth[0] - fitted[0]) * np.exp(-fitted[1]), np.exp(truth[1] - fitted[1])


# The coordinates are the location and the logarithm of the scale.
_LOCATION_SCALE = Facts(
    pivots=Pivots(2, 2, _moved, _pivot_between),
    scaled=lambda at, log_factor: (at[0] * math.exp(log_factor), at[1] + log_factor),
)


def _normal_score(y: Node) -> Node:
    return (y - symbol("mu")) * exp(-symbol("sigma"))


def _gaussian_form(y: Node, log_slope: Node, low: Node) -> Form:
    """Of an X whose function y, with this log derivative, is normal."""
    z = _normal_score(y)
    log_pdf = -z * z / 2 - symbol("sigma") - LOG_ROOT_TWO_PI + log_slope
    ranges = Parameter.real("mu"), Parameter("sigma")
    return Form(ranges, apply("log_ndtr", -z), True, log_pdf, low, is_unimodal=True)


def _chance_below(first: Coordinates, second: Coordinates) -> Array:
    # In logs no variance overflows, and unlike np.hypot this can be traced into a graph.
    log_spread = np.logaddexp(2 * first[1], 2 * second[1]) / 2
    chance: Array = special().ndtr((second[0] - first[0]) / np.exp(log_spread))
    return chance


def _gaussian_facts(name: str, y: Node) -> Facts:
    return _LOCATION_SCALE._replace(
        shape="sigma",
        is_known_by_default=True,
        gaussian=name,
        chance_below=_chance_below,
        plot_residual=apply("ndtri_exp", LOG_BELOW) - _normal_score(y),
    )


class GaussianFamily(Distribution):
    """X, or a function of it, is normal with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    @constructor
    def __init__(self, *, mu: float, sigma: float) -> None:
        super().__init__(mu=finite("mu", mu), sigma=positive("sigma", sigma))

    def _to_normal(self, x: Values) -> Values:
        return x

    def _score(self, x: Values) -> Values:
        return (self._to_normal(x) - self.mu) / self.sigma

    def _logpdf(self, x: Values) -> Array:
        # The form squares x - mu and sigma apart, which can overflow.
        return np.asarray(-0.5 * self._score(x) ** 2 - np.log(self.sigma) - LOG_ROOT_TWO_PI)

    def _tails(self, x: Values) -> ArrayPair:
        z = self._score(x)
        small = special().ndtr(-np.abs(z))
        return np.where(z < 0, small, 1 - small), np.where(z < 0, 1 - small, small)

    def _log_tails(self, x: Values) -> ArrayPair:
        z = self._score(x)
        return special().log_ndtr(z), special().log_ndtr(-z)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        z: Array = special().ndtri(np.minimum(cdf, sf))
        return self.mu + self.sigma * np.where(cdf < sf, z, -z)


class Normal(GaussianFamily):
    """The normal family.

    Parameters
    ----------
    mu, sigma : float
        The mean and the standard deviation. `Distribution` says how else to give them.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Normal(mu=500, sigma=20).ppf(0.05):.1f}")
    467.1
    """

    _family, _facts = "normal", _gaussian_facts("normal", X)
    _form, _location = _gaussian_form(X, ZERO, MINUS_INFINITY), "mu"

    @staticmethod
    def _from_moments(mean: float, sd: float) -> dict[str, float]:
        return {"mu": mean, "sigma": sd}

    def _mean(self) -> float:
        return self.mu

    def _std(self) -> float:
        return self.sigma


class Lognormal(GaussianFamily):
    """The lognormal family, in which log X is normal.

    Parameters
    ----------
    mu, sigma : float
        The mean and the standard deviation of log X. `Distribution` says how to give those of X.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Lognormal(mean=300, sd=30).mu:.3f}")
    5.699
    """

    _family, _form = "lognormal", _gaussian_form(log(X), -log(X), ZERO)
    _facts = _gaussian_facts("lognormal", log(X))._replace(
        scaled=lambda at, log_factor: (at[0] + log_factor, at[1])
    )

    @staticmethod
    def _from_moments(mean: float, sd: float) -> dict[str, float]:
        variance = math.log1p(squared_variation(mean, sd))
        return {"mu": math.log(mean) - variance / 2, "sigma": math.sqrt(variance)}

    def _mean(self) -> float:
        return float(np.exp(self.mu + np.square(self.sigma) / 2))

    def _std(self) -> float:
        variance = np.square(self.sigma)
        share = np.sqrt(-np.expm1(-variance)) if variance > 1e-20 else self.sigma
        return float(np.exp(self.mu + variance + np.log(share)))

    def _caution(self) -> Caution | None:
        # Values past 1e11 are usual in small units, but not together with so wide a spread.
        if self._made_from is not None or self.mu < 25 or self.sigma < min(self.mu / 100, 1):
            return None
        mean, sd = self.mean(), self.std()
        if max(mean, sd) < math.inf:
            answer = f"write the same distribution as mean={mean:.10g}, sd={sd:.10g}"
        else:
            answer = "use a larger unit"
        return Caution(
            "lognormal-mu",
            f"In lognormal(mu={self.mu:g}, sigma={self.sigma:g}), mu and sigma are those of the "
            f"logarithm, so the median is about 1e{self.mu / math.log(10):.0f}. If they are those "
            f"of the values themselves, write mean={self.mu:g}, sd={self.sigma:g}. If that median "
            f"is right, {answer}.",
        )

    def _to_normal(self, x: Values) -> Values:
        return np.log(np.maximum(x, 0))

    def _logpdf(self, x: Values) -> Array:
        return np.where(x > 0, super()._logpdf(x) - np.log(x), -np.inf)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        return np.exp(super()._quantile(cdf, sf))

    def _in_logs(self) -> tuple[float, Law]:
        return 0.0, Normal(mu=0, sigma=1)._unchecked(mu=self.mu, sigma=self.sigma)


class _GumbelFamily(FormulaFamily):
    """The two Gumbel families, each the mirror image of the other."""

    _facts, _is_unimodal = _LOCATION_SCALE._replace(shape="scale"), True
    # How many scales the mean lies above `loc`.
    _mean_offset: ClassVar[float]
    loc: float
    scale: float

    @constructor
    def __init__(self, **parameters: float) -> None:
        super().__init__(**parameters)

    @classmethod
    def _from_moments(cls, mean: float, sd: float) -> dict[str, float]:
        scale = sd / _GUMBEL_SD
        return {"loc": mean - cls._mean_offset * scale, "scale": scale}

    def _mean(self) -> float:
        return self.loc + self._mean_offset * self.scale

    def _std(self) -> float:
        return _GUMBEL_SD * self.scale


def _on_the_line(name: str, side: str, formula: str) -> Definition:
    return Definition(name, side, formula, ("loc",), (-math.inf, math.inf))


class Gumbel(_GumbelFamily):
    """Gumbel(*, loc, scale)

    The law of largest values, with the CDF exp(-exp(-(x - loc) / scale)). SciPy's gumbel_r.

    Parameters
    ----------
    loc, scale : float
        The mode, and a positive scale. `Distribution` says how to give moments.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.Gumbel(loc=100, scale=10).isf(1 / 50):.1f}")
    139.0
    """

    _family, _mean_offset = "gumbel", np.euler_gamma
    _definition = _on_the_line(_family, "cdf", "exp(-exp(-(x - loc) / scale))")


class GumbelMin(_GumbelFamily):
    """GumbelMin(*, loc, scale)

    The law of smallest values, with the CDF 1 - exp(-exp((x - loc) / scale)). SciPy's gumbel_l.

    Parameters
    ----------
    loc, scale : float
        The mode, and a positive scale. `Distribution` says how to give moments.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.GumbelMin(loc=100, scale=10).ppf(1 / 50):.1f}")
    61.0
    """

    _family, _mean_offset = "gumbel_min", -np.euler_gamma
    _definition = _on_the_line(_family, "sf", "exp(-exp((x - loc) / scale))")
