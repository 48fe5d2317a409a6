"""Intervals that users write."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._arrays import Array
from .._checks import show
from .._errors import InputError
from .._estimators.base import check_name
from .._estimators.own import checked, samples_by_role, takes
from .._model.datasets import Datasets


@dataclass(frozen=True)
class IntervalMethod:
    """Your own interval for R, to compare with the built-in ones on a study's samples.

    A bare function in `interval` is wrapped in this class. It runs with any backend and family, but
    `estimate` refuses it, and a study file cannot hold it.

    Parameters
    ----------
    function : callable
        ``function(strength, stress, level)``, with `upper` before `level` if there is one, gets its
        arguments by name or in that order. The samples are as for an `Estimator` of "reliability".
        It returns (lows, highs), each with a number for each row. They are ends of R however near 1
        it is, and are not cut to lie between 0 and 1. A row whose ends are not finite has no
        interval, and a low end above its high end is an error.
    name : str, optional
        Its label in results. The default is the function's name.

    Notes
    -----
    The one-sided bound is the low end at ``2 * level - 1``. So the function is called at both
    levels, and a row needs an interval at both.

    The interval rests on the samples alone. It is reported once, with the study's first method, and
    counts even where that method failed.

    The function is called on batches of any size. For the same bits on every run, each row's ends
    must depend on that row alone, so seed any resampling from the row's values.

    Examples
    --------
    >>> import withstand as ws
    >>> def rough(strength, stress, level):
    ...     share = (strength > stress).mean(axis=1)
    ...     return share - 0.2, share + 0.2
    >>> roles = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
    >>> result = ws.simulate(**roles, sizes=[10], interval=ws.IntervalMethod(rough), seed=1)
    >>> round(result.to_dicts()[0]["length"], 3)
    0.4
    """

    function: Callable[..., object]
    _: KW_ONLY
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"an IntervalMethod needs a function, got {show(self.function)}")
        check_name(self.name)

    @property
    def _name(self) -> str:
        return self.name or getattr(self.function, "__name__", "custom")

    def _bounds(self, data: Datasets, level: float, failure: bool) -> Array:
        """The two ends and the one-sided bound, on R or with `failure` on its complement."""
        samples, count = samples_by_role(data), data.columns
        lows, highs = self._ends(samples, count, level)
        if (is_reversed := lows > highs).any():
            raise InputError(
                f"interval {self._name!r} gave the low end {lows[is_reversed][0]:.6g}, above its "
                f"high end {highs[is_reversed][0]:.6g}; return (lows, highs), with NaN for a row "
                "that has no interval"
            )
        # Rounded, so that a function can look 0.9 up in a table.
        bounds = self._ends(samples, count, round(2 * level - 1, 12))[0]
        ends = 1 - np.array([highs, lows, bounds]) if failure else np.array([lows, highs, bounds])
        return np.where(np.isnan(ends).any(axis=0), np.nan, ends)

    def _ends(self, samples: Mapping[str, object], count: int, level: float) -> Array:
        function, in_order = self.function, samples.values()
        if takes(function, **samples, level=level):
            returned = function(**samples, level=level)
        elif takes(function, *in_order, level=level):
            returned = function(*in_order, level=level)
        elif takes(function, *in_order, level) or not _has_a_signature(function):
            returned = function(*in_order, level)
        else:
            raise InputError(
                f"the function of interval {self._name!r} must take ({', '.join(samples)}, level)"
            )
        what = "(lows, highs), each a number"
        return checked(f"interval {self._name!r}", returned, returned, (2, count), what)


def _has_a_signature(function: Callable[..., object]) -> bool:
    """A compiled function may not."""
    try:
        inspect.signature(function)
    except (TypeError, ValueError):
        return False
    return True


def as_own(given: object) -> IntervalMethod | None:
    if isinstance(given, IntervalMethod):
        return given
    return IntervalMethod(given) if callable(given) and not isinstance(given, type) else None
