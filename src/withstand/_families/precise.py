"""One member of a formula's family, which recomputes any value that has lost digits.

A tail that has lost its digits is taken from the integral of the density. Only where the density
has lost them too is the formula worked out in more digits, which takes a thousand times as long.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Self

import numpy as np

from .._arrays import Array, Flags, Pair, Values
from .._errors import AccuracyError
from .._formulas.evaluate import evaluate_exactly, overflows, rounding_errors
from .._formulas.graph import Node
from .form import LEVEL, Form, W
from .members import FormulaMember

Pick = Callable[[Form], Node]
Points = Mapping[str, Values]


def _allowed_in_hazard(size: Values) -> Values:
    # Past 1,000 the far tail has underflowed, and its logarithm needs fewer digits.
    return 2e-12 * size * (1 + size / 1e3)


def _allowed_in_log_density(size: Values) -> Values:
    return 2e-12 * (size + 10)


class PreciseMember(FormulaMember):
    """It evaluates the form at the parameters themselves, since coordinates would round them."""

    # The error in a probability that does not matter, if the caller has said.
    _negligible: float | None = None
    # Gives the two points beyond which the tails are negligible.
    _effective_support: Callable[[], Array] | None = None
    _count_points: Callable[[int], None] | None = None

    @property
    def _symbols(self) -> dict[str, Values]:
        return {name: np.float64(getattr(self, name)) for name in self._given}

    def _to_within(self, error: float, spend: Callable[[int], None]) -> Self:
        member = self._unchecked(_negligible=error, _effective_support=None, _count_points=spend)
        tails = np.array([error / 100, 1])
        return member._unchecked(
            _effective_support=cache(lambda: member._quantile(tails, tails[::-1]))
        )

    def _evaluate(self, nodes: list[Node], points: Points) -> list[Values]:
        return super()._evaluate([_in_values(self._form, node) for node in nodes], points)

    def _log_tail_inside(self, x: Values, wanted: Flags | bool) -> Array:
        return self._hazard(lambda form: form.tail, {"x": x}, wanted)

    def _hazard_and_slope(self, w: Array, wanted: Flags) -> Pair:
        form = self._form.by_density or self._form
        hazard = self._hazard(lambda form: form.hazard_on_axis[0], {W.data: w}, wanted)
        # The tail's own derivative would cancel where the tail does.
        slope = np.exp(self._evaluate([form.log_density_on_axis], {W.data: w})[0] + hazard)
        if (is_plain := wanted & ~((hazard < 1e3) & (slope > 0))).any():
            slope = np.where(is_plain, super()._hazard_and_slope(w, wanted)[1], slope)
        return hazard, slope

    def _logpdf(self, x: Values) -> Array:
        (low, high), points = self._support(), {"x": x}
        inside = (x > low) & (x < high)
        plain = self._in_doubles(self._form.log_pdf, points, inside, _allowed_in_log_density)
        value = self._in_more_digits(lambda form: form.log_pdf, points, *plain)
        if (undefined := np.isnan(value) & ((x == low) | (x == high))).any():
            near = np.where(x == low, np.nextafter(low, high), np.nextafter(high, low))
            value = np.where(undefined, super()._logpdf(near), value)
        return np.where(np.isnan(value), -np.inf, value)

    def _closed_quantile(self, quantile: Node, level: Values) -> Values | None:
        values, (low, high) = self._symbols | {LEVEL.data: level}, self._support()
        (x,), (error,) = rounding_errors([_in_values(self._form, quantile)], values)
        # A point that is near zero only by chance needs no more digits than the others.
        size = np.maximum(np.abs(x), np.abs(x).mean() * 1e-3 if low < 0 < high else 0)
        is_sound = error <= 1e-11 * size
        if np.isinf(x).any():
            # An infinite quantile is right if the largest double falls short of the level.
            edge = np.log(-self._log_tails(np.sign(x) * 1e308)[self._form.is_upper])
            is_sound = np.where(
                np.isinf(x), (level > edge) == ((x > 0) == self._form.is_upper), is_sound
            )
        return x if is_sound.all() else None

    def _hazard(self, pick: Pick, points: Points, wanted: Flags | bool) -> Array:
        """The picked hazard or log tail: in doubles, then by the density, then in more digits."""
        form = self._form

        def allowed(size: Values) -> Values:
            if self._negligible is None or "x" not in points:
                return _allowed_in_hazard(size)
            # Allow the error that rounding x would cause anyway, which is large at a steep edge.
            (log_pdf,) = self._evaluate([form.log_pdf], points)
            moved = 1e-14 * np.abs(points["x"]) * np.exp(log_pdf + size)
            return np.fmax(_allowed_in_hazard(size), np.where(moved < np.inf, moved, 0))

        if form.is_integrated:
            value, doubtful = np.zeros(np.shape(wanted)), np.array(wanted)
        else:
            value, doubtful = self._in_doubles(pick(form), points, wanted, allowed)
        if not (form.is_integrated or form.has_exact_tail) and "x" in points and doubtful.any():
            # Within rounding of an end of the support, the integral can do no better.
            for end in self._support():
                doubtful &= ~(np.isclose(points["x"], end, 1e-12, 0) & np.isfinite(value))
        if form.by_density and doubtful.any():
            at = {key: np.broadcast_to(x, doubtful.shape)[doubtful] for key, x in points.items()}
            x = at["x"] if "x" in at else self._evaluate([form.axis], at)[0]
            integral, is_rough = self._integrated(
                pick(form.by_density), form.by_density.log_pdf, at, x
            )
            if self._effective_support and is_rough.any():
                low, high = self._effective_support()
                is_negligible = is_rough & ((x < low) | (x > high))
                hazard = np.where((x < low) == form.is_upper, 0.0, np.inf)
                integral = np.where(is_negligible, -hazard if "x" in at else hazard, integral)
                is_rough &= ~is_negligible
            value[doubtful], doubtful[doubtful] = integral, is_rough
        return self._in_more_digits(pick, points, value, doubtful)

    def _integrated(
        self, node: Node, log_pdf: Node, points: Points, x: Values
    ) -> tuple[Array, Flags]:
        """The integral of the density, and the points at which it too has lost digits."""
        integral = np.asarray(self._evaluate([node], points)[0])
        (log_density,), (error,) = rounding_errors(
            [_in_values(self._form, log_pdf)], self._symbols | {"x": x}
        )
        smaller = np.minimum(np.abs(integral), np.exp(-np.abs(integral)))
        is_fine = error <= _allowed_in_log_density(np.abs(log_density))
        is_fine |= smaller * error < (self._negligible or 0)
        if self._form.has_exact_tail:
            return integral, ~(is_fine & np.isfinite(integral))
        # There is no exact tail to fall back on. Allow the error that rounding x would cause.
        moved = (self._evaluate([log_pdf], {"x": x * (1 + e)})[0] for e in (-1e-14, 1e-14))
        is_fine |= ~(error > 1e-9 + sum(np.abs(nudged - log_density) for nudged in moved))
        if np.isnan(integral).any() or (self._negligible is not None and not is_fine.all()):
            raise AccuracyError(
                f"the density of {self!r} is too rough in a tail to be integrated; write it "
                "without a difference of nearly equal terms, or give its CDF"
            )
        return integral, np.zeros(len(integral), np.bool_)

    def _in_doubles(
        self, node: Node, points: Points, wanted: Flags | bool, allowed: Callable[[Values], Values]
    ) -> tuple[Array, Flags]:
        """The node in doubles, and the wanted points at which that is not good enough."""
        node, values = _in_values(self._form, node), {**self._symbols, **points}
        (value,), (error,) = rounding_errors([node], values)
        value = np.array(np.broadcast_to(value, np.shape(wanted)))
        # The error is NaN where rounding could leave a function's domain, so no digit is sure.
        doubtful = np.array(wanted & ~(error <= allowed(np.abs(value))) & ~np.isinf(value))
        if np.any(wanted & np.isinf(value)):
            doubtful |= wanted & np.isinf(value) & ~overflows(node, values)
        return value, doubtful

    def _in_more_digits(self, pick: Pick, points: Points, value: Array, doubtful: Flags) -> Array:
        for form in (self._form.as_written, self._form):
            if form and doubtful.any():
                if self._count_points:
                    self._count_points(int(doubtful.sum()))
                node = _in_values(self._form, pick(form))
                value[doubtful] = evaluate_exactly(node, {**self._symbols, **points}, doubtful)
                doubtful = doubtful & ~np.isfinite(value)
        return value


@cache
def _in_values(form: Form, node: Node) -> Node:
    """The node with each symbol standing for its parameter's value, not its coordinate."""
    for parameter in form.ranges:
        node = parameter.in_its_value(node)
    return node
