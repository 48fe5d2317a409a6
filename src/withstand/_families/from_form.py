"""The support, density, tails and quantiles of any family, from its Form.

A family overrides one of these only where its own code is faster or keeps more digits.
"""

from collections.abc import Callable, Mapping
from typing import Protocol, Self

import numpy as np

from .._arrays import Array, ArrayPair, Flags, Pair, Values, log_one_minus_exp
from .._formulas.evaluate import evaluate
from .._formulas.graph import Node
from .form import LEVEL, Form, W

# On the log hazard. One more Newton step is taken, so the error left is about its square.
_TOLERANCE = 1e-7
_MOST_ITERATIONS = 300


class Law(Protocol):
    """The part of a distribution that quadrature needs."""

    def _support(self) -> Pair: ...

    def _tails(self, x: Values) -> ArrayPair:
        """(cdf, sf) at x."""

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        """The point with these tails. The smaller of the two carries the digits."""


def log_hazard_of(cdf: Values, sf: Values, rising: bool) -> Array:
    """log(-log sf), or if not rising log(-log cdf), from whichever tail has the digits."""
    below, above = (cdf, sf) if rising else (sf, cdf)
    hazard: Array = np.where(below < 0.5, -np.log1p(-below), np.abs(np.log(above)))
    return np.log(hazard)


class FromForm:
    @property
    def _form(self) -> Form:
        raise NotImplementedError

    def _coordinates(self) -> tuple[Values, ...]:
        return tuple(p.coordinate(getattr(self, p.name)) for p in self._form.ranges)

    @property
    def _symbols(self) -> dict[str, Values]:
        """The values of the form's symbols: numbers, or columns for a batch."""
        return dict(zip(self._form.parameters, self._coordinates(), strict=True))

    @property
    def _is_compilable(self) -> bool:
        return self._form.is_compilable

    @property
    def _has_noisy_tails(self) -> bool:
        return False

    def _to_within(self, error: float, spend: Callable[[int], None]) -> Self:
        """The same law, which may save work by letting its probabilities be this far off.

        Before it works out points in more digits it tells `spend` how many, which may refuse.
        """
        return self

    def _in_logs(self) -> tuple[float, Law] | None:
        """An origin and the law of log X about it, in the families where that cannot overflow."""
        return None

    def _moving_ends(self) -> tuple[bool, bool]:
        """Whether each end of the support depends on the parameters."""
        return bool(self._form.low.symbols), bool(self._form.high.symbols)

    def _evaluate(self, nodes: list[Node], points: Mapping[str, Values]) -> list[Values]:
        return evaluate(nodes, {**self._symbols, **points})

    def _log_tail_inside(self, x: Values, wanted: Flags | bool) -> Values:
        """The form's tail, valid inside the support. Only the `wanted` points need all digits."""
        return self._evaluate([self._form.tail], {"x": x})[0]

    def _support(self) -> Pair:
        low, high = self._form.low, self._form.high
        if low.op == high.op == "constant":
            return low.data, high.data
        # An end that is infinite has a formula too, which may divide by zero.
        with np.errstate(all="ignore"):
            start, end = self._evaluate([low, high], {})
        return start, end

    def _logpdf(self, x: Values) -> Array:
        value = self._evaluate([self._form.log_pdf], {"x": x})[0] + np.zeros(np.shape(x))
        return np.where(np.isnan(value), -np.inf, value)

    def _given_log_tail(self, x: Values) -> Array:
        """The form's tail at any x: log S if the form `is_upper`, and otherwise log F."""
        (low, high), form = self._support(), self._form
        inside = (x > low) & (x < high)
        tail = self._log_tail_inside(x, inside)
        # Overflow makes NaN where the hazard is huge, and rounding a sign where it is tiny.
        tail = np.where(np.isnan(tail), -np.inf, np.minimum(tail, 0))
        return np.where(inside, tail, np.where((x <= low) == form.is_upper, 0.0, -np.inf))

    def _log_tails(self, x: Values) -> ArrayPair:
        tail = self._given_log_tail(x)
        other = log_one_minus_exp(np.abs(tail))
        return (other, tail) if self._form.is_upper else (tail, other)

    def _tails(self, x: Values) -> ArrayPair:
        tail = self._given_log_tail(x)
        chance, complement = np.exp(tail), np.abs(np.expm1(tail))
        return (complement, chance) if self._form.is_upper else (chance, complement)

    def _quantile(self, cdf: Values, sf: Values) -> Array:
        """The point with these tails. The smaller of the two carries the digits."""
        return self._quantile_at_level(log_hazard_of(cdf, sf, self._form.is_upper))

    def _quantile_at_level(self, level: Values) -> Array:
        """The x at which the log hazard is `level`, by a formula or else by a search."""
        form, (low, high) = self._form, self._support()
        finite = np.where(np.isfinite(level), level, 0.0)
        x = None if form.quantile is None else self._closed_quantile(form.quantile, finite)
        if x is None:
            shape = np.broadcast_shapes(*map(np.shape, self._symbols.values()))
            centre = self._solve(np.zeros(shape), np.zeros(shape))
            (x,) = self._evaluate([form.axis], {W.data: self._solve(finite, centre)})
        at_an_end = np.where((level < 0) == form.is_upper, low, high)
        return np.where(np.isinf(level), at_an_end, np.clip(x, low, high))

    def _closed_quantile(self, quantile: Node, level: Values) -> Values | None:
        return self._evaluate([quantile], {LEVEL.data: level})[0]

    def _hazard_and_slope(self, w: Array, wanted: Flags) -> Pair:
        hazard, slope = self._evaluate(list(self._form.hazard_on_axis), {W.data: w})
        return hazard, slope

    def _solve(self, level: Values, start: Values) -> Array:
        """The w at which the hazard is exp(level), by safeguarded Newton, as in quantile.pxi."""
        w = np.array(np.broadcast_arrays(level, start)[1], dtype=float)
        low, high = np.full(w.shape, -np.inf), np.full(w.shape, np.inf)
        reach, previous, waiting = np.ones(w.shape), high, np.ones(w.shape, dtype=bool)
        for _ in range(_MOST_ITERATIONS):
            hazard, slope = self._hazard_and_slope(w, waiting)
            gap = level - np.log(np.where(np.isnan(hazard), np.inf, np.maximum(hazard, 0)))
            step = gap * hazard / slope
            low, high = np.where(gap > 0, w, low), np.where(gap > 0, high, w)
            bracketed = np.isfinite(high - low)
            settled = (np.abs(gap) < _TOLERANCE) & np.isfinite(step)
            trusted = (low < w + step) & (w + step < high)
            trusted &= np.abs(step) < np.where(bracketed, 0.75 * previous, 4 * reach)
            safe = np.where(bracketed, (low + high) / 2, w + np.where(gap > 0, reach, -reach))
            target = np.where(trusted | settled, w + step, safe)
            reach = np.where(
                trusted, np.maximum(reach, np.abs(step)), 4 * reach * (1 + reach / 1e3)
            )
            previous = np.abs(target - w)
            w = np.where(waiting, target, w)
            waiting = waiting & ~settled & (previous > 2e-16 * np.abs(w)) & np.isfinite(w)
            if not waiting.any():
                break
        return w
