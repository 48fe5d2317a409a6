"""From a formula as it was written to a Form, by trying it at many parameters and points."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._formulas.evaluate import evaluate
from .._formulas.functions import derivative
from .._formulas.graph import ZERO, Node, exp, log, log1mexp, rewritten, substitute, where
from .._formulas.rewrite import (
    as_fraction,
    collected,
    turned_softplus,
    with_aligned_softplus,
    without_underflow,
)
from .axis import along
from .density import WrittenDensity, integral_of
from .form import MINUS_INFINITY, Form, W, X
from .kernels import closed_tails
from .probe import Probe
from .written import Written


class _Tail(NamedTuple):
    log_tail: Node
    is_upper: bool
    # The parameter that multiplies it, if one does.
    rate: str | None = None


def analyse(written: Written, name: str) -> Form:
    values, faults = written.trial_values, written.trial_faults
    if all(faults):
        tried = ", ".join(f"{key} = {column[0, 0]:.3g}" for key, column in values.items())
        with_values = f" With {tried}," if tried else ""
        raise InputError(f"{name} is no distribution.{with_values} {faults[0]}")
    sound = {key: column[[not fault for fault in faults]] for key, column in values.items()}
    with np.errstate(all="ignore"):
        x, body = written.body(sound)
        probe = Probe({**sound, "x": x}, body)
        build = _from_density if isinstance(written, WrittenDensity) else _from_tail
        return build(written, probe)


def _from_tail(written: Written, probe: Probe) -> Form:
    value = probe.rewriter.value(written.formula)
    side = _best_side(written, value, written.is_upper, probe)
    tail, is_upper = side.log_tail, side.is_upper
    slope = derivative(tail, "x")
    log_pdf = tail + probe.rewriter.logarithm(-slope if is_upper else slope)
    slope = derivative(-value if written.is_upper else value, "x")
    alternatives = [probe.rewriter.logarithm(density) for density in _simplified(slope, probe)]
    cheapest = reduce(probe.cheaper, alternatives, log_pdf)
    form = _form(written, probe, side, log_pdf, *alternatives, cheapest)
    plain = _in_coordinates(written, written.formula)
    plain = plain if is_upper == written.is_upper else 1 - plain
    density = derivative(-plain if is_upper else plain, "x")
    as_written = replace(form, tail=log(plain), log_pdf=log(density))
    return replace(form, as_written=as_written, is_restricted=written.is_restricted_as(value))


def _simplified(density: Node, probe: Probe) -> Iterator[Node]:
    """Other ways to write the density, in which more terms may cancel."""

    def plainly(node: Node) -> Node:
        return exp(node.args[0]) - 1 if node.op == "expm1" and "x" in node.symbols else node

    yield collected(density, "x")
    top, bottom = as_fraction(density, "x")
    plain, plain_top = (as_fraction(node, "x") for node in rewritten([density, top], plainly))
    fractions = (top, bottom), (plain_top[0], plain_top[1] * bottom), plain
    for top, bottom in dict.fromkeys(fractions):
        yield collected(probe.with_like_terms_joined(top), "x") / bottom


def _from_density(written: Written, probe: Probe) -> Form:
    density = probe.rewriter.value(written.formula)
    log_pdf = probe.rewriter.logarithm(density)
    integral = integral_of(written, log_pdf, probe).at(written.place)
    # An antiderivative is the tail if they agree at one point, for each trial's parameters.
    middle = np.argmax(
        2 * probe.in_the_body.cumsum(axis=1) > probe.in_the_body.sum(axis=1)[:, None], 1
    )
    point = probe.values | {"x": np.take_along_axis(probe.values["x"], middle[:, None], axis=1)}
    (log_sf,) = evaluate([integral], point)
    side = _Tail(integral, is_upper=True)
    for formula, is_upper in closed_tails(density, probe):
        wanted = np.exp(log_sf) if is_upper else -np.expm1(log_sf)
        if np.allclose(evaluate([formula], point)[0], wanted, 1e-7, 1e-11):
            side = _best_side(written, probe.rewriter.value(formula), is_upper, probe)
            break
    form = _form(written, probe, side, log_pdf)
    plain = replace(form, log_pdf=log(_in_coordinates(written, written.formula)))
    return replace(
        form, as_written=plain, has_exact_tail=False, is_restricted=written.is_restricted
    )


def _best_side(written: Written, value: Node, is_upper: bool, probe: Probe) -> _Tail:
    """The tail that has a rate, or else the one whose logarithm is simpler."""
    tail = turned_softplus(probe.rewriter.logarithm(value))
    if tail.op == "log1mexp":
        tail, is_upper = tail.args[0], not is_upper
    ends = written.low.symbols | written.high.symbols
    positive = [p.name for p in written.ranges if p.is_positive]
    names = sorted(set(positive) - ends, key=lambda name: (name != "rate", name))
    for side in (_Tail(tail, is_upper), _Tail(log1mexp(tail), not is_upper)):
        for name in names:
            if probe.is_rate(name, side.log_tail):
                return side._replace(rate=name)
    return _Tail(tail, is_upper)


def _in_coordinates(written: Written, node: Node) -> Node:
    return substitute(node, {p.name: p.formula for p in written.ranges if not p.is_real})


def _form(written: Written, probe: Probe, side: _Tail, *log_pdfs: Node) -> Form:
    """Fits use the last of the ways to write the log density."""
    tail, is_upper, rate = side
    *others, log_pdf = rewritten(log_pdfs, probe.without_cancelling_terms)
    soundest = probe.soundest(*others, log_pdf)
    integral = replace(integral_of(written, soundest, probe), side=1 if is_upper else -1)
    log_pdf = _zero_beyond_ends(written, with_aligned_softplus(log_pdf), probe)
    is_abrupt = _is_abrupt(written, log_pdf, probe, -1), _is_abrupt(written, log_pdf, probe, 1)
    both = [_in_coordinates(written, node) for node in (tail, log_pdf)]
    tail, log_pdf = rewritten(both, without_underflow)
    form = Form(
        tuple(sorted(written.ranges, key=lambda p: p.name != rate)),
        tail,
        bool(is_upper),
        log_pdf,
        _in_coordinates(written, written.low),
        _in_coordinates(written, written.high),
        has_rate=rate is not None,
        is_abrupt=is_abrupt,
    )
    by_density = _in_coordinates(written, integral.at(written.place))
    soundest = _in_coordinates(written, soundest)
    return replace(form, by_density=replace(form, tail=by_density, log_pdf=soundest))


def _zero_beyond_ends(written: Written, log_pdf: Node, probe: Probe) -> Node:
    """Makes the density zero past a derived end. Searches keep to one that is a parameter."""
    for side, end in ((-1, written.low), (1, written.high)):
        if end.symbols and end.op != "symbol":
            (place,) = evaluate([end], probe.values)
            past = place + side * 1e-3 * (np.abs(place) + 1)
            if np.any(np.isfinite(evaluate([log_pdf], probe.values | {"x": past})[0] + place)):
                log_pdf += where(side * (X - end), MINUS_INFINITY, ZERO)
    return log_pdf


def _is_abrupt(written: Written, log_pdf: Node, probe: Probe, side: int) -> bool:
    if not (written.low if side < 0 else written.high).symbols:
        return False
    places: dict[str, Array] = {W.data: side * np.array([[20.0, 24.0]])}
    (x,) = evaluate([along(written.low, written.high, W)], probe.values | places)
    near, nearer = (evaluate([log_pdf], probe.values | {"x": x})[0] + 0 * x).T
    return bool((np.abs(near - nearer) < 1e-3).all())
