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
from .._formulas.rewrite import Rewriter, by_function
from .._formulas.vocabulary import gammainc, normal_cdf
from .probe import Probe

# A longer mixture, or a longer sum for one tail, would cost more than it saves.
_MOST_KERNELS, _LARGEST_WHOLE_SHAPE = 8, 8


class _Kernel(NamedTuple):
    """Its antiderivative is plus or minus exp(log_weight) times the chance."""

    log_weight: Node
    chance: Node


def closed_tails(density: Node, rewriter: Rewriter, probe: Probe) -> Iterator[tuple[Node, bool]]:
    """Antiderivatives, each with whether it falls. The caller must see that one is a tail."""
    finder = _Finder(rewriter, probe)
    for terms in ({density: ONE}, by_function(_multiplied_out(density), "x")):
        found = []
        for term, multiple in terms.items() if len(terms) <= _MOST_KERNELS else ():
            if (kernel := finder.kernel_of(term)) is None:
                break
            found.append((multiple * exp(kernel[0].log_weight), kernel[0].chance, kernel[1]))
        if len(found) < len(terms):
            continue
        if len(found) == 1:
            # Unless it is truncated, its weight is one but for rounding.
            yield found[0][1:]
        for falls in (found[0][2], not found[0][2]):
            parts = (weight * (own if side == falls else 1 - own) for weight, own, side in found)
            yield add((1.0, each) for each in parts), falls


def _multiplied_out(node: Node) -> Node:
    """With a small whole power of a sum as its terms."""
    for base, power in factors_of(node)[1]:
        if base.op == "sum" and "x" in base.symbols and 1 < power <= 4:
            offset, terms = terms_of(base)
            return add((a, _multiplied_out(node / base * b)) for a, b in [(offset, ONE), *terms])
    return node


class _Finder:
    def __init__(self, rewriter: Rewriter, probe: Probe) -> None:
        self.rewriter, self.probe = rewriter, probe

    def kernel_of(self, term: Node) -> tuple[_Kernel, bool] | None:
        """With whether its chance falls."""
        if self.rewriter.sign(term) <= 0:
            return None
        log_term, wanted = self.rewriter.logarithm(term), self.probe.at(term)
        cores = [each for each in by_function(log_term, "x") if each is not ONE]
        shifted = [each.args[0] for each in cores if each.op == "log" and each.args[0].op == "sum"]
        guesses = (
            *(_Kernel(ZERO, base) for base, _ in factors_of(term)[1] if base.op == "exp"),
            *(each for core in cores for each in self._gamma(log_term, core)),
            *(each for core in shifted for each in self._gamma(log_term, core)),
            *(each for core in cores for each in self._normal(log_term, core)),
            *(each for core in cores for each in self._beta(log_term, core)),
        )
        for kernel in guesses:
            slope = self.probe.at(exp(kernel.log_weight) * derivative(kernel.chance, "x"))
            is_known = np.isfinite(slope) & (slope != 0) & np.isfinite(wanted)
            errors = np.abs(np.abs(slope / wanted)[is_known] - 1)
            if is_known.mean() > 0.8 and np.mean(errors < 1e-7) > 0.95:
                return kernel, bool(np.median(slope[is_known]) < 0)
        return None

    def _along(self, log_term: Node, v: Node) -> dict[Node, Node]:
        """The log density of v, by the functions of x in it. Nothing if v turns back."""
        slope = derivative(v, "x")
        if not (sign := self.rewriter.sign(slope)):
            return {}
        return by_function(log_term - self.rewriter.logarithm(sign * slope), "x")

    def _gamma(self, log_term: Node, core: Node) -> Iterator[_Kernel]:
        parts = self._along(log_term, core)
        own = by_function(core, "x")
        if (key := next((each for each in own if each is not ONE), None)) not in parts:
            return
        rate = -parts[key] / own[key]
        front = parts.get(ONE, ZERO) + rate * own.get(ONE, ZERO)
        if sign := self.rewriter.sign(rate):
            yield _Kernel(front - log(sign * rate), exp(-rate * core))
        if not sign or self.rewriter.sign(core) != sign:
            return
        v, rate = sign * core, sign * rate
        log_v = by_function(self.rewriter.logarithm(v), "x")
        if (key := next((each for each in log_v if each is not ONE), None)) in parts:
            shape = 1 + parts[key] / log_v[key]
            front -= (shape - 1) * log_v.get(ONE, ZERO) + shape * log(rate)
            whole = round(float(np.nan_to_num(self.probe.at(shape)[0], posinf=0, neginf=0)))
            if 0 < whole <= _LARGEST_WHOLE_SHAPE and np.allclose(
                self.probe.at(shape), whole, 1e-13, 0
            ):
                series = add((1 / math.factorial(n), (rate * v) ** n) for n in range(whole))
                yield _Kernel(front + math.lgamma(whole), series * exp(-rate * v))
            yield _Kernel(front + apply("log_gamma", shape), 1 - gammainc(shape, rate * v))

    def _normal(self, log_term: Node, core: Node) -> Iterator[_Kernel]:
        (z, power), *others = factors_of(core)[1]
        if power == 2 and not others and core in (parts := self._along(log_term, z)):
            log_rate = log(-2 * parts[core])
            front = parts.get(ONE, ZERO) + (math.log(2 * math.pi) - log_rate) / 2
            yield _Kernel(front, normal_cdf(exp(log_rate / 2) * z))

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
        parts, own, other = (
            self._along(log_term, below),
            *(by_function(e, "x") for e in (below, above)),
        )
        if (key := next((each for each in other if each not in (ONE, core)), None)) is None:
            return
        power = parts.get(key, ZERO) / other[key]
        a = (parts.get(core, ZERO) - power * other.get(core, ZERO)) / own[core]
        shapes = log(a), log(power + 1)
        front = parts.get(ONE, ZERO) - power * other.get(ONE, ZERO) + log_beta(*shapes)
        yield _Kernel(front, exp(apply("log_betainc", *shapes, below, above)))
