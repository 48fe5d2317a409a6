"""From a formula as it was written to a Form, by trying it at many parameters and points."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from .._arrays import Array, Flags, Values
from .._errors import InputError
from .._formulas.evaluate import evaluate, rounding_errors
from .._formulas.functions import derivative
from .._formulas.graph import (
    Node,
    add,
    in_order,
    log,
    log1mexp,
    rewritten,
    substitute,
    terms_of,
)
from .._formulas.rewrite import Rewriter, collected, turned_softplus, with_aligned_softplus
from .form import INFINITY, MINUS_INFINITY, Form, W, along
from .parameter import Parameter

_TRIALS = 32
_PLACES = np.concatenate([[-np.inf], np.sinh(np.linspace(-7.2, 7.2, 289)), [np.inf]])
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Written:
    """A CDF, or if `is_upper` a survival function, in x and the parameters themselves."""

    formula: Node
    is_upper: bool
    ranges: tuple[Parameter, ...]
    low: Node
    high: Node

    def faults(self, values: Mapping[str, Values]) -> list[str | None]:
        """Why it is no distribution, for each row of the parameters' columns."""
        with np.errstate(all="ignore"):
            return [self._fault(*row) for row in zip(*self._on_grid(values), strict=True)]

    def _on_grid(self, values: Mapping[str, Values]) -> list[Array]:
        """Points across the support, the formula there, and that with NaN where it is unsure."""
        whole_line = (self.low, self.high) == (MINUS_INFINITY, INFINITY)
        places = {W.data: (np.sinh(_PLACES) if whole_line else _PLACES)[None]}
        (x,) = evaluate([along(self.low, self.high, W)], {**values, **places})
        (value,), (error,) = rounding_errors([self.formula], {**values, "x": x})
        rows = max((np.size(each) for each in values.values()), default=1)
        trusted = np.where(error > _ROUNDING / 10 * np.maximum(abs(value), 1), np.nan, value)
        shape = rows, len(_PLACES)
        return [np.broadcast_to(each, shape) for each in (x, value, trusted)]

    def _fault(self, x: Array, rounded: Array, value: Array) -> str | None:
        known = np.flatnonzero(~np.isnan(value))
        if not x[0] < x[-1]:
            return "its support is empty"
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
            # Short of the end itself, a slow tail is still on its way.
            allowed = _ROUNDING if at[end] == x[end] else 1e-3
            if abs(cdf[end] - limit) > allowed and abs(cdf[end + 1 - 2 * limit] - limit) > 1e-7:
                return (
                    f"it misses its limit: it should reach {abs(self.is_upper - limit)} at x = "
                    f"{x[end]:g}, and its last value, at x = {at[end]:.4g}, is {value[end]:.4g}"
                )
        gaps = (np.diff(np.cumsum(np.isnan(rounded))[known]) > 0) & (np.diff(cdf) > 1e-3)
        return f"it is not a number just past x = {at[np.argmax(gaps)]:.4g}" if gaps.any() else None


def _trial_values(ranges: Sequence[Parameter]) -> dict[str, Array]:
    """Columns whose coordinates spread evenly, from near 0 out to -3 and 3. None is exactly 0."""
    trials = np.arange(1, _TRIALS + 1)[:, None]
    values = {}
    for index, each in enumerate(ranges):
        spread = 2 * (trials * math.sqrt((2, 3, 5, 7, 11, 13, 17, 19)[index % 8]) % 1) - 1
        spread = spread * np.minimum(trials / 6, 3)
        values[each.name] = each.value(spread)
    return values


def sound_trials(written: Written) -> int:
    return sum(not fault for fault in written.faults(_trial_values(written.ranges)))


def analyse(written: Written, name: str) -> Form:
    values = _trial_values(written.ranges)
    faults = written.faults(values)
    if all(faults):
        tried = ", ".join(f"{key} = {each[0, 0]:.3g}" for key, each in values.items())
        where = f" With {tried}," if tried else ""
        raise InputError(f"{name} is no distribution.{where} {faults[0]}")
    sound = {key: each[[not fault for fault in faults]] for key, each in values.items()}
    with np.errstate(all="ignore"):
        x, _, value = written._on_grid(sound)
        probe = _Probe({**sound, "x": x}, np.abs(value - 0.5) < 0.5 - 1e-9)
        return replace(_form(written, probe), is_restricted=any(faults))


@dataclass(frozen=True, eq=False)
class _Probe:
    values: dict[str, Array]
    in_the_body: Flags

    def at(self, node: Node, **changes: Array) -> Array:
        (value,) = evaluate([node], self.values | changes)
        return np.broadcast_to(value, self.in_the_body.shape)[self.in_the_body]

    def sign(self, node: Node) -> int:
        if node.op == "exp":
            return 1
        value = self.at(node)
        return int((value > 0).any()) - int((value < 0).any())

    def cheaper(self, log_pdf: Node, rival: Node) -> Node:
        """The rival, if it has fewer functions of x and is as good far into both tails."""

        def cost(node: Node) -> int:
            calls = (each for each in in_order([node]) if each.op not in ("sum", "product"))
            return sum("x" in each.symbols for each in calls)

        if cost(rival) >= cost(log_pdf):
            return log_pdf
        own, other = evaluate([log_pdf, rival], self.values)
        return log_pdf if np.any((own > -700) & (own < 700) & ~(abs(own - other) < 1e-9)) else rival

    def without_nothing(self, node: Node) -> Node:
        """A sum without its terms in the parameters alone, if those always cancel."""
        offset, terms = terms_of(node)
        own = [(multiple, term) for multiple, term in terms if "x" not in term.symbols]
        if len(own) < 2:
            return node
        part, size = add(own, offset), sum(np.abs(a * self.at(term)) for a, term in own)
        return node - part if np.all(np.abs(self.at(part)) < 1e-14 * size) else node

    def is_rate(self, name: str, tail: Node) -> bool:
        once, twice = self.at(tail), self.at(tail, **{name: 2 * self.values[name]})
        return bool(np.allclose(twice, 2 * once, rtol=1e-6, atol=1e-12))


def _form(written: Written, probe: _Probe) -> Form:
    rewriter = Rewriter(cache(probe.sign))
    value = rewriter.value(written.formula)
    tail, is_upper = turned_softplus(rewriter.logarithm(value)), written.is_upper
    if tail.op == "log1mexp":
        tail, is_upper = tail.args[0], not is_upper
    ends = written.low.symbols | written.high.symbols
    positive = [each.name for each in written.ranges if each.is_positive]
    rates = [
        (name, side, is_upper != flip)
        for flip, side in enumerate((tail, log1mexp(tail)))
        for name in sorted(set(positive) - ends, key=lambda each: (each != "rate", each))
        if probe.is_rate(name, side)
    ]
    ranges = written.ranges
    if rates:
        rate, tail, is_upper = rates[0]
        ranges = tuple(sorted(ranges, key=lambda each: each.name != rate))
    slope = derivative(tail, "x")
    log_pdf = tail + rewriter.logarithm(-slope if is_upper else slope)
    slope = derivative(-value if written.is_upper else value, "x")
    log_pdf = probe.cheaper(log_pdf, rewriter.logarithm(collected(slope, "x")))
    (log_pdf,) = rewritten([log_pdf], probe.without_nothing)
    log_pdf = with_aligned_softplus(log_pdf)
    coordinates = {each.name: each.formula for each in ranges if not each.is_real}
    form = Form(
        ranges,
        substitute(tail, coordinates),
        bool(is_upper),
        substitute(log_pdf, coordinates),
        substitute(written.low, coordinates),
        substitute(written.high, coordinates),
        has_rate=bool(rates),
        is_abrupt=(_is_abrupt(written, log_pdf, probe, -1), _is_abrupt(written, log_pdf, probe, 1)),
    )
    plain = substitute(written.formula, coordinates)
    plain = plain if is_upper == written.is_upper else 1 - plain
    density = derivative(-plain if is_upper else plain, "x")
    return replace(form, as_written=replace(form, tail=log(plain), log_pdf=log(density)))


def _is_abrupt(written: Written, log_pdf: Node, probe: _Probe, side: int) -> bool:
    if not (written.low if side < 0 else written.high).symbols:
        return False
    places = {W.data: side * np.array([[20.0, 24.0]])}
    (x,) = evaluate([along(written.low, written.high, W)], probe.values | places)
    near, nearer = np.broadcast_to(evaluate([log_pdf], probe.values | {"x": x})[0], x.shape).T
    return bool((np.abs(near - nearer) < 1e-3).all())
