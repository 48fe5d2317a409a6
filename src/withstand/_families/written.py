"""A formula as it was written, and whether it is a distribution at given parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Flags, Values
from .._formulas.evaluate import evaluate, rounding_errors
from .._formulas.graph import Node
from .axis import for_integrals, grid_along
from .form import W, X
from .parameter import Parameter

# Sets of parameters at which a formula is tried.
_TRIALS = 32
GRID = np.concatenate([[-np.inf], np.sinh(np.linspace(-7.2, 7.2, 289)), [np.inf]])
# What a sound formula may miss by, where it loses digits as it is written.
_ROUNDING = 1e-9
_MAY_BE_ROUNDING = "it misses its limit", "it is not a number"
EMPTY_SUPPORT = "its support is empty"
# Stands for what is exactly zero at an end of the support, but would be rounded there.
EXACT_ZERO = "#nil"


@dataclass(frozen=True, eq=False)
class Written:
    """A CDF, or if `is_upper` a survival function, in x and the parameters themselves.

    Where the formula itself ends the support, `at_ends` is its limit there.
    """

    formula: Node
    is_upper: bool
    ranges: tuple[Parameter, ...]
    low: Node
    high: Node
    at_ends: tuple[Node | None, Node | None] = (None, None)

    @cached_property
    def trial_values(self) -> dict[str, Array]:
        """Columns whose coordinates spread evenly, from near 0 out to -3 and 3. None is 0."""
        trials = np.arange(1, _TRIALS + 1)[:, None]
        values = {}
        for index, parameter in enumerate(self.ranges):
            spread = 2 * (trials * math.sqrt((2, 3, 5, 7, 11, 13, 17, 19)[index % 8]) % 1) - 1
            values[parameter.name] = parameter.value(spread * np.minimum(trials / 6, 3))
        return values

    @cached_property
    def trial_faults(self) -> list[str | None]:
        return self.faults(self.trial_values)

    @property
    def is_restricted(self) -> bool:
        return any(self.trial_faults)

    def is_restricted_as(self, rewritten: Node) -> bool:
        """Like `is_restricted`, less the faults of rounding that the rewritten formula avoids."""
        if not self.is_restricted:
            return False
        again = replace(self, formula=rewritten).faults(self.trial_values)
        return any(
            fault and (other or not fault.startswith(_MAY_BE_ROUNDING))
            for fault, other in zip(self.trial_faults, again, strict=True)
        )

    @cached_property
    def place(self) -> Node:
        """The point of the real line, over which the density is integrated, that maps to x."""
        return for_integrals(self.low, self.high, W, X)[1]

    @property
    def sound_trials(self) -> int:
        return self.trial_faults.count(None)

    def faults(self, values: Mapping[str, Values]) -> list[str | None]:
        """Why it is no distribution, for each row of the parameters' columns."""
        with np.errstate(all="ignore"):
            return [self._fault(*row) for row in zip(*self._on_grid(values), strict=True)]

    def are_sound(self, values: Mapping[str, Values]) -> Flags:
        """For each row. If no trial has had another fault, only the support is checked."""
        if all(fault in (None, EMPTY_SUPPORT) for fault in self.trial_faults):
            with np.errstate(all="ignore"):
                low, high = evaluate([self.low, self.high], values)
            return np.ravel(low < high)
        return np.array([not fault for fault in self.faults(values)])

    def grid(self, values: Mapping[str, Values]) -> Array:
        """Points across the support, from end to end."""
        (x,) = evaluate([grid_along(self.low, self.high, W)], {**values, W.data: GRID[None]})
        rows = max((np.size(column) for column in values.values()), default=1)
        return np.broadcast_to(x, (rows, len(GRID)))

    def body(self, values: Mapping[str, Values]) -> tuple[Array, Flags]:
        """The grid, and where it is in neither tail."""
        x, _, value = self._on_grid(values)
        return x, np.abs(value - 0.5) < 0.5 - 1e-9

    def _on_grid(self, values: Mapping[str, Values]) -> list[Array]:
        """Points across the support, the formula there, and that with NaN where it is unsure."""
        x = self.grid(values)
        (value,), (error,) = rounding_errors([self.formula], {**values, "x": x})
        # Inside the support, an error is NaN where rounding could leave a function's domain.
        is_unsure = np.isnan(error) & np.isfinite(value) & (x > x[:, :1]) & (x < x[:, -1:])
        is_unsure |= error > _ROUNDING / 10 * np.maximum(np.abs(value), 1)
        trusted = np.where(is_unsure, np.nan, value)
        for side, node, end in zip((-1, 1), self.at_ends, (x[:, :1], x[:, -1:]), strict=True):
            if node is not None:
                (limit,) = evaluate([node], {**values, "x": end, EXACT_ZERO: np.float64(0)})
                is_there = (side * GRID > 20) & (np.isnan(value) | (x == end)) & np.isfinite(end)
                value, trusted = (np.where(is_there, limit, array) for array in (value, trusted))
        return [np.broadcast_to(array, x.shape) for array in (x, value, trusted)]

    def _fault(self, x: Array, rounded: Array, value: Array) -> str | None:
        known = np.flatnonzero(~np.isnan(value))
        if not x[0] < x[-1]:
            return EMPTY_SUPPORT
        if len(known) < 2:
            return "it is not a number anywhere on its support"
        at, value = x[known], value[known]
        cdf = 1 - value if self.is_upper else value
        if (wrong := np.abs(value - 0.5) > 0.5 + _ROUNDING).any():
            index = np.flatnonzero(wrong)[np.argmin(np.abs(known[wrong] - len(x) // 2))]
            return f"it leaves [0, 1]: at x = {at[index]:.4g} it is {value[index]:.4g}"
        if (wrong := cdf < np.maximum.accumulate(cdf) - _ROUNDING).any():
            kind = "survival function rises" if self.is_upper else "CDF falls"
            return f"its {kind}, as at x = {at[np.argmax(wrong)]:.4g}"
        for end, limit in ((0, 0), (-1, 1)):
            # A slow tail can lose its digits long before it arrives.
            if rounded[~np.isnan(rounded)][end] == abs(self.is_upper - limit):
                continue
            # Allow more if the last known point is short of the end, as the tail may be slow.
            allowed = _ROUNDING if at[end] == x[end] else 1e-3
            if abs(cdf[end] - limit) > allowed and abs(cdf[end + 1 - 2 * limit] - limit) > 1e-7:
                return (
                    f"it misses its limit: it should reach {abs(self.is_upper - limit)} at x = "
                    f"{x[end]:g}, and its last value, at x = {at[end]:.4g}, is {value[end]:.4g}"
                )
        gaps = (np.diff(np.cumsum(np.isnan(rounded))[known]) > 0) & (np.diff(cdf) > 1e-3)
        return f"it is not a number just past x = {at[np.argmax(gaps)]:.4g}" if gaps.any() else None
