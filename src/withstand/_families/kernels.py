"""Tails in closed form, for densities that are sums of gamma, normal or beta kernels.

A kernel is in some function v of x, as v^(a - 1) exp(-b v) v'. Each part of the log density is
tried as v. A guess counts only if its derivative is the density at every point of the probe.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._formulas.composed import log_beta
from .._formulas.functions import derivative
from .._formulas.graph import ONE, ZERO, Node, add, apply, exp, factors_of, log, log1mexp, terms_of
from .._formulas.rewrite import by_function
from .._formulas.vocabulary import gammainc, normal_cdf
from .probe import Probe

# A longer mixture, or a longer sum for one tail, would cost more than it saves.
_MOST_KERNELS, _LARGEST_WHOLE_SHAPE = 8, 8


class _Kernel(NamedTuple):
    """Its antiderivative is plus or minus exp(log_weight) times the chance."""

    log_weight: Node
    chance: Node


class _Match(NamedTuple):
    """A term of the density, as `weight` times the density of a tail probability."""

    weight: Node
    chance: Node
    falls: bool


def closed_tails(density: Node, probe: Probe) -> Iterator[tuple[Node, bool]]:
    """Antiderivatives, each with whether it falls. The caller must see that one is a tail."""
    finder = _KernelFinder(probe)
    for terms in ({density: ONE}, by_function(_multiplied_out(density), "x")):
        matches = []
        for term, multiple in terms.items() if len(terms) <= _MOST_KERNELS else ():
            if (match := finder.match(term, multiple)) is None:
                break
            matches.append(match)
        if len(matches) < len(terms):
            continue
        first = matches[0]
        if len(matches) == 1:
            # Unless it is truncated, its weight is one but for rounding.
            yield first.chance, first.falls
        for falls in (first.falls, not first.falls):
            parts = (m.weight * (m.chance if m.falls == falls else 1 - m.chance) for m in matches)
            yield add((1.0, part) for part in parts), falls


def _multiplied_out(node: Node) -> Node:
    """With a small whole power of a sum as its terms."""
    for base, power in factors_of(node)[1]:
        if base.op == "sum" and "x" in base.symbols and 1 < power <= 4:
            offset, terms = terms_of(base)
            return add((a, _multiplied_out(node / base * b)) for a, b in [(offset, ONE), *terms])
    return node


class _KernelFinder:
    def __init__(self, probe: Probe) -> None:
        self.rewriter, self.probe = probe.rewriter, probe

    def match(self, term: Node, multiple: Node) -> _Match | None:
        if self.rewriter.sign(term) <= 0:
            return None
        log_term, wanted = self.rewriter.logarithm(term), self.probe.at(term)
        cores = [part for part in by_function(log_term, "x") if part is not ONE]
        shifted = [part.args[0] for part in cores if part.op == "log" and part.args[0].op == "sum"]
        guesses = (
            *(_Kernel(ZERO, base) for base, _ in factors_of(term)[1] if base.op == "exp"),
            *(guess for core in cores for guess in self._gamma(log_term, core)),
            *(guess for core in shifted for guess in self._gamma(log_term, core)),
            *(guess for core in cores for guess in self._normal(log_term, core)),
            *(guess for core in cores for guess in self._beta(log_term, core)),
        )
        for kernel in guesses:
            slope = self.probe.at(exp(kernel.log_weight) * derivative(kernel.chance, "x"))
            is_known = np.isfinite(slope) & (slope != 0) & np.isfinite(wanted)
            errors = np.abs(np.abs(slope / wanted)[is_known] - 1)
            if is_known.mean() > 0.8 and np.mean(errors < 1e-7) > 0.95:
                falls = bool(np.median(slope[is_known]) < 0)
                return _Match(multiple * exp(kernel.log_weight), kernel.chance, falls)
        return None

    def _along(self, log_term: Node, v: Node) -> dict[Node, Node]:
        """The log density of v, by the functions of x in it. Empty unless v is monotonic."""
        slope = derivative(v, "x")
        if not (sign := self.rewriter.sign(slope)):
            return {}
        return by_function(log_term - self.rewriter.logarithm(sign * slope), "x")

    def _gamma(self, log_term: Node, core: Node) -> Iterator[_Kernel]:
        parts = self._along(log_term, core)
        in_core = by_function(core, "x")
        if (key := next((part for part in in_core if part is not ONE), None)) not in parts:
            return
        rate = -parts[key] / in_core[key]
        log_weight = parts.get(ONE, ZERO) + rate * in_core.get(ONE, ZERO)
        if sign := self.rewriter.sign(rate):
            yield _Kernel(log_weight - log(sign * rate), exp(-rate * core))
        if not sign or self.rewriter.sign(core) != sign:
            return
        v, rate = sign * core, sign * rate
        log_v = by_function(self.rewriter.logarithm(v), "x")
        if (key := next((part for part in log_v if part is not ONE), None)) in parts:
            shape = 1 + parts[key] / log_v[key]
            log_weight -= (shape - 1) * log_v.get(ONE, ZERO) + shape * log(rate)
            whole = round(float(np.nan_to_num(self.probe.at(shape)[0], posinf=0, neginf=0)))
            if 0 < whole <= _LARGEST_WHOLE_SHAPE and np.allclose(
                self.probe.at(shape), whole, 1e-13, 0
            ):
                series = add((1 / math.factorial(n), (rate * v) ** n) for n in range(whole))
                yield _Kernel(log_weight + math.lgamma(whole), series * exp(-rate * v))
            yield _Kernel(log_weight + apply("log_gamma", shape), 1 - gammainc(shape, rate * v))

    def _normal(self, log_term: Node, core: Node) -> Iterator[_Kernel]:
        (z, power), *others = factors_of(core)[1]
        if power == 2 and not others and core in (parts := self._along(log_term, z)):
            log_rate = log(-2 * parts[core])
            log_weight = parts.get(ONE, ZERO) + (math.log(2 * math.pi) - log_rate) / 2
            yield _Kernel(log_weight, normal_cdf(exp(log_rate / 2) * z))

    def _beta(self, log_term: Node, core: Node) -> Iterator[_Kernel]:
        """`below` and `above` are the logarithms of v and of 1 - v."""
        if core.op == "log1mexp":
            below, above = core, log1mexp(core)
        elif core.op == "softplus":
            below, above = -core, core.args[0] - core
        elif core.op == "log1p" and (sign := self.rewriter.sign(core.args[0])):
            size = self.rewriter.logarithm(sign * core.args[0])
            below, above = (-core, size - core) if sign > 0 else (core, size)
        else:
            return
        parts = self._along(log_term, below)
        in_below, in_above = by_function(below, "x"), by_function(above, "x")
        if (key := next((part for part in in_above if part not in (ONE, core)), None)) is None:
            return
        power = parts.get(key, ZERO) / in_above[key]
        a = (parts.get(core, ZERO) - power * in_above.get(core, ZERO)) / in_below[core]
        shapes = log(a), log(power + 1)
        log_weight = parts.get(ONE, ZERO) - power * in_above.get(ONE, ZERO) + log_beta(*shapes)
        yield _Kernel(log_weight, exp(apply("log_betainc", *shapes, below, above)))
