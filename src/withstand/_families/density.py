"""A family that is written as its density."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .._arrays import Array, Flags, Values
from .._formulas.evaluate import evaluate, rounding_errors
from .._formulas.functions import derivative
from .._formulas.graph import Node, substitute
from .._formulas.integral import PLACE, Integral
from .._formulas.rewrite import Rewriter
from .axis import for_integrals
from .form import X
from .probe import Probe
from .written import EMPTY_SUPPORT, GRID, Written

# Above the integral's own error, and below the accuracy that probabilities are promised to.
_ROUNDING = 1e-9
_UNDECIDED = "its density has no integral, or none that double precision can find"


def integral_of(written: Written, log_pdf: Node, probe: Probe) -> Integral:
    """The upper tail. The density is rewritten along the axis, to keep its digits near the ends."""
    x, place = for_integrals(written.low, written.high, PLACE, X)
    (places,) = evaluate([place], probe.values)
    on_axis = Probe(probe.values | {PLACE.data: places}, probe.in_the_body)
    rewriter = Rewriter(cache(on_axis.sign), PLACE.data)
    log_density = rewriter.value(substitute(log_pdf, {"x": x}))
    log_density += rewriter.logarithm(derivative(x, PLACE.data))
    return Integral(log_density, tuple(p.name for p in written.ranges), 1)


@dataclass(frozen=True, eq=False)
class WrittenDensity(Written):
    """Its `formula` is the density."""

    @property
    def is_restricted(self) -> bool:
        return any(fault not in (None, _UNDECIDED) for fault in self.trial_faults)

    def body(self, values: Mapping[str, Values]) -> tuple[Array, Flags]:
        x = self.grid(values)
        (density,) = evaluate([self.formula], {**values, "x": x})
        mass = np.nan_to_num(density * np.gradient(x, axis=1), posinf=0, neginf=0)
        return x, mass > 1e-10 * mass.max(axis=1, keepdims=True)

    @cached_property
    def _integral(self) -> Integral:
        values = self.trial_values
        x, body = self.body(values)
        probe = Probe(values | {"x": x}, body)
        log_pdf = probe.rewriter.logarithm(probe.rewriter.value(self.formula))
        return integral_of(self, log_pdf, probe)

    def faults(self, values: Mapping[str, Values]) -> list[str | None]:
        with np.errstate(all="ignore"):
            x = self.grid(values)
            (density,), (error,) = rounding_errors([self.formula], {**values, "x": x})
            inside = (x > x[:, :1]) & (x < x[:, -1:])
            is_negative = inside & (density < -100 * error - 1e-300)
            return list(map(_fault, x, is_negative, self._totals(values, x)))

    def _totals(self, values: Mapping[str, Values], x: Array) -> Array:
        """The mass to both sides of the mode, which is found by closing in on the grid's best."""
        integral, rows = self._integral, np.arange(len(x))[:, None]
        w = np.asarray(evaluate([self.place], {**values, "x": x})[0])
        # The axis reaches nearer to an end than x can.
        w = np.sort(np.hstack([w, np.broadcast_to(GRID, w.shape)]))

        def log_densities(w: Array) -> Array:
            (log_pdf,) = evaluate([integral.log_density], {**values, PLACE.data: w})
            return np.where(np.isfinite(w) & (log_pdf < np.inf), log_pdf, -np.inf)

        is_lost = _has_mass_beyond_doubles(log_densities(w))
        for _ in range(6):
            best = log_densities(w).argmax(axis=1)[:, None]
            around = w[rows, np.clip(best + np.arange(-1, 2), 0, w.shape[1] - 1)]
            around = np.where(np.isfinite(around), around, mode := around[:, 1:2])
            w = np.linspace(around[:, 0], around[:, 2], 33, axis=1)
        columns = [np.broadcast_to(values[name], mode.shape)[:, 0] for name in integral.names]
        sides = (
            integral.march(mode[:, 0], columns, np.full(len(x), up))[1] for up in (False, True)
        )
        return np.where(np.isfinite(mode[:, 0]) & ~is_lost, sum(map(np.exp, sides)), np.nan)


def _has_mass_beyond_doubles(log_pdf: Array) -> Flags:
    """Whether each row of log densities is still high at its first or last finite point."""
    is_finite, rows = np.isfinite(log_pdf), np.arange(len(log_pdf))
    first, last = is_finite.argmax(axis=1), -1 - is_finite[:, ::-1].argmax(axis=1)
    return np.asarray(np.maximum(log_pdf[rows, first], log_pdf[rows, last]) > -25)


def _fault(x: Array, is_negative: Flags, total: float) -> str | None:
    if not x[0] < x[-1]:
        return EMPTY_SUPPORT
    if is_negative.any():
        wrong = np.flatnonzero(is_negative)
        return f"its density is negative, as at x = {x[wrong[len(wrong) // 2]]:.4g}"
    if not total < 1e12:
        return _UNDECIDED
    if abs(total - 1) > _ROUNDING:
        return f"its density integrates to {total:.10g} from {x[0]:g} to {x[-1]:g}, and not to 1"
    return None
