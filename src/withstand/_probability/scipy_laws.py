"""scipy.stats distributions, frozen or of the newer kind, as variables for quadrature."""

import numbers
import sys
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, ArrayPair, Pair, Values
from .._checks import finite, own_warnings, show
from .._errors import InputError
from .._families.base import Distribution
from .._families.form import Coordinates
from .._families.known import Constant
from .tail import Function, Tail
from .variables import Variable


class CheckedLaw:
    """A law built from two checked tails that meet at the median."""

    def __init__(self, methods: list[Function], support: tuple[float, float]) -> None:
        pdf, cdf, sf, ppf = methods
        first, self._median, third = ppf(np.array([0.25, 0.5, 0.75]))
        if not np.isfinite([first, third]).all():
            raise InputError("a distribution has no finite quartiles; check its parameters")
        self._ends = low, high = support
        self._upper = Tail(sf, pdf, self._median, third, high)
        self._lower = Tail(lambda x: cdf(-x), lambda x: pdf(-x), -self._median, -first, -low)
        self.noise = self._lower.noise, self._upper.noise

    def _support(self) -> Pair:
        return self._ends

    def _tails(self, x: Values) -> ArrayPair:
        x = np.asarray(x)
        lower = x < self._median
        small = np.empty(x.shape)
        small[lower], small[~lower] = self._lower.mass(-x[lower]), self._upper.mass(x[~lower])
        return np.where(lower, small, 1 - small), np.where(lower, 1 - small, small)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        cdf, sf = np.broadcast_arrays(cdf, sf)
        lower = cdf < sf
        x = np.empty(cdf.shape)
        x[lower], x[~lower] = -self._lower.inverse(cdf[lower]), self._upper.inverse(sf[~lower])
        return x


class SciPyLaw(Distribution):
    """A known distribution from scipy.stats, with as much of our interface as quadrature needs."""

    _family = "scipy"
    _is_compilable = False
    given: Any

    def __init__(self, given: Any) -> None:
        vars(self).update(given=given, _given=())

    @cached_property
    def _variable(self) -> Variable:
        # SciPy warns about far tails that are checked here anyway.
        with own_warnings(), np.errstate(all="ignore"):
            return _variable(self.given)

    def _centred(self) -> Variable:
        return self._variable

    def _coordinates(self) -> tuple[Values, ...]:
        return ()

    def _at(self, coordinates: Coordinates) -> Distribution:
        return self

    def _moving_ends(self) -> tuple[bool, bool]:
        return False, False

    def _support(self) -> Pair:
        low, high = self.given.support()
        return float(low), float(high)

    def _logpdf(self, x: Values) -> Array:
        return np.asarray(self.given.logpdf(x))

    def _tails(self, x: Values) -> ArrayPair:
        origin, law = self._variable
        return law._tails(x - origin)

    def _log_tails(self, x: Values) -> ArrayPair:
        cdf, sf = self._tails(x)
        return np.log(cdf), np.log(sf)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        origin, law = self._variable
        return origin + law._quantile(np.asarray(cdf), np.asarray(sf))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SciPyLaw) and other.given is self.given

    def __hash__(self) -> int:
        return id(self.given)

    def __reduce__(self) -> tuple[object, ...]:
        return SciPyLaw, (self.given,)

    def __repr__(self) -> str:
        if not hasattr(self.given, "dist"):
            return str(self.given)
        named = (f"{key}={value:g}" for key, value in self.given.kwds.items())
        return (
            f"{self.given.dist.name}({', '.join([*(f'{x:g}' for x in self.given.args), *named])})"
        )


def is_a_law(given: object) -> bool:
    """Whether this is meant as a distribution or a number, rather than as a sample."""
    is_number = isinstance(given, numbers.Real) or (
        isinstance(given, np.ndarray) and not given.ndim
    )
    return (
        is_number
        or (hasattr(given, "cdf") and hasattr(given, "support"))
        or isinstance(given, Distribution)
    )


def as_distribution(name: str, given: object) -> Distribution:
    if isinstance(given, Distribution):
        return given
    if isinstance(given, np.ndarray) and not given.ndim:
        given = given.item()
    if isinstance(given, numbers.Real):
        return Constant(value=finite(name, given))
    _check(name, given)
    return SciPyLaw(given)


def _check(name: str, given: Any) -> None:
    """Refuse what is not one continuous scipy.stats distribution."""
    kinds = _kinds(getattr(given, "dist", given))
    if kinds & {"rv_discrete", "DiscreteDistribution"}:
        raise InputError(f"{name} must be a continuous distribution, got a discrete one")
    is_scipy = "scipy.stats" in sys.modules and ("rv_continuous" in kinds or _is_newer(given))
    if not is_scipy or isinstance(given, type):
        raise InputError(
            f"{name} must be a number or a distribution with its parameters, such as "
            "Normal(mu=500, sigma=20), a fit's .distribution or one from scipy.stats; got "
            f"{show(given)}. For measured values use estimate"
        )
    if getattr(given, "numargs", 0):
        raise InputError(f"{name} needs its parameters: write {given.name}({given.shapes})")
    with np.errstate(all="ignore"):
        low, high = given.support()
    if np.ndim(low) or np.ndim(high) or np.ndim(given.median()):
        raise InputError(f"{name} must be one distribution, but its parameters are arrays")
    if not low < high:
        raise InputError(f"{name} has parameters that scipy.stats rejects")


def _variable(given: Any) -> Variable:
    origin, centred = _without_location(given)
    newer = _is_newer(given)
    names = ("pdf", "cdf", *(("ccdf", "icdf") if newer else ("sf", "ppf")))
    low, high = centred.support()
    return origin, CheckedLaw([getattr(centred, name) for name in names], (float(low), float(high)))


def _kinds(given: object) -> set[str]:
    """The names of its class and its bases. SciPy exports few of the classes themselves."""
    return {kind.__name__ for kind in type(given).__mro__}


def _is_newer(given: object) -> bool:
    """Whether it has the interface of SciPy's newer distributions, such as `scipy.stats.Normal`."""
    return all(hasattr(given, name) for name in ("pdf", "ccdf", "icdf", "iccdf", "support"))


def _without_location(given: Any) -> tuple[float, Any]:
    """Its `loc`, and the same distribution with a `loc` of zero."""
    if _is_newer(given):
        # Other transforms show the `loc` of what they wrap, or fail when asked for it.
        origin = float(given.loc) if "ShiftedScaledDistribution" in _kinds(given) else 0.0
        return origin, given - origin if origin else given
    if not hasattr(given, "dist"):
        return 0.0, given
    count = given.dist.numargs
    keywords = dict(zip(("loc", "scale"), given.args[count:], strict=False)) | given.kwds
    origin = float(keywords.pop("loc", 0.0))
    return origin, given.dist(*given.args[:count], **keywords) if origin else given
