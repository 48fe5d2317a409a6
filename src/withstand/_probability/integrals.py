"""Each system's probability as an expectation of positive terms, for any quadrature rule."""

from collections.abc import Sequence
from functools import cache
from typing import cast

import numpy as np

from .._arrays import Array, Pair, Values
from .._systems.cascade import Cascade
from .._systems.coherent import Coherent
from .._systems.layout import Layout
from .._systems.race import is_alike
from .closed_form import cascade_probability, fresh_uses, structure
from .variables import Points, Rule, Term


def integrate(
    layout: Layout,
    rule: Rule,
    failure: bool,
    widths: Sequence[float] = (),
    thetas: Array | None = None,
) -> Array:
    """R, or the failure probability, for each draw of the rule.

    Given the populations' widths, a lone component is integrated over the narrower of its two.
    `thetas` gives the copula's theta for each draw, in place of the one in the layout.
    """
    system = layout.system
    if isinstance(system, Cascade):
        uses = cache(lambda x, y: _position(rule, x, y, system, layout.log_factor))
        return cast(Array, cascade_probability([uses(*unit) for unit in layout.units], failure))
    integral = _CoherentIntegral(layout, system, rule, failure, thetas)
    if layout.loads == "own":
        return integral.own_loads(widths)
    if layout.loads == "mixed":
        return integral.mixed_loads()
    if not layout.upper:
        return integral.shared_load()
    if layout.each_in_window:
        return integral.each_in_window()
    if (
        not widths
        and len(set(layout.strength)) > 4
        and not any(map(rule.is_constant, {*layout.strength, *layout.stress, *layout.upper}))
    ):
        fails = integral.system_outside_window()
        if failure or np.all(fails < 0.99):
            return fails if failure else 1 - fails
    return integral.system_in_window()


def _position(
    rule: Rule, strength: int, stress: int, system: Cascade, log_factor: float
) -> Sequence[Values] | Array:
    def units(load: Points) -> list[Pair]:
        return [rule.tails(strength, load, j * log_factor)[::-1] for j in range(system.spares + 1)]

    if not system.fresh_stress:
        return rule.expect(stress, lambda load: fresh_uses(units(load)))
    alone = rule.expect(stress, lambda load: [side for unit in units(load) for side in unit])
    return fresh_uses(list(zip(alone[::2], alone[1::2], strict=True)))


class _CoherentIntegral:
    def __init__(
        self, layout: Layout, system: Coherent, rule: Rule, failure: bool, thetas: Array | None
    ) -> None:
        self.layout, self.system, self.rule, self.failure = layout, system, rule, failure
        self.thetas = thetas

    def own_loads(self, widths: Sequence[float]) -> Array:
        component = cache(lambda *unit: self._component(widths, *unit))
        components = [component(*unit) for unit in self.layout.units]
        return structure(self.system._diagram, components, self.failure)

    def shared_load(self) -> Array:
        def term(load: Points) -> list[Values]:
            return [self._structure(self._survivors(load))]

        return self._mean(self.layout.stress[0], term)

    def system_outside_window(self) -> Array:
        """The chance that the system's strength is below the stress, or above both stresses.

        This takes two integrals, however many different components there are.
        """
        (stress,), (upper,) = set(self.layout.stress), set(self.layout.upper)
        diagram, rule = self.system._diagram, self.rule

        def beyond(at: Points, other: int) -> Array:
            return diagram.probability(self._survivors(at), False) * rule.tails(other, at)[0]

        def at_stress(y: Points) -> list[Values]:
            return [diagram.probability(self._survivors(y), True) + beyond(y, upper)]

        return self._mean(stress, at_stress) + self._mean(upper, lambda z: [beyond(z, stress)])

    def system_in_window(self) -> Array:
        """Integrates over each strength in turn, where it is critical and so is the system's."""
        layout = self.layout

        def over(population: int) -> Array:
            chosen = [number == population for number in layout.strength]

            def term(x: Points) -> list[Values]:
                survivors = self._survivors(x)
                if self.rule.is_constant(population):
                    critical = self._jump(survivors, chosen)
                else:
                    critical = self.system._diagram.importance(survivors, chosen)
                inside = self._between(x, layout.stress[0], layout.upper[0])
                return [critical * inside[self.failure], critical]

            return self.rule.expect(population, term)

        value, certainty = np.sum(
            [over(number) for number in dict.fromkeys(layout.strength)], axis=0
        )
        # Some component is always critical, unless rounding has merged their strengths.
        return np.where(np.abs(certainty - 1) < 1e-5, value, np.nan)

    def _jump(self, survivors: list[Pair], chosen: list[bool]) -> Array:
        """The chance that the chosen components are critical together, as equal constants are."""

        def system(state: Pair, failure: bool) -> Array:
            parts = [
                state if is_chosen else survivor
                for survivor, is_chosen in zip(survivors, chosen, strict=True)
            ]
            return self.system._diagram.probability(parts, failure)

        one = np.ones(np.broadcast_shapes(*(np.shape(survivor[0]) for survivor in survivors)))
        works, fails = system((one, 0 * one), False), system((0 * one, one), True)
        gain, loss = works - system((0 * one, one), False), fails - system((one, 0 * one), True)
        return np.where(works < fails, gain, loss)

    def each_in_window(self) -> Array:
        """A double integral over two shared stresses. A component works between them."""
        rule, layout = self.rule, self.layout

        def outer(lower: Points) -> list[Values]:
            def inner(upper: Points) -> list[Values]:
                bands = {}
                for population, (below_lower, above_lower) in at_lower.items():
                    cdf, sf = below_lower[upper.row], above_lower[upper.row]
                    below, above = rule.tails(population, upper)
                    inside = np.where(below < sf, below - cdf, sf - above)
                    bands[population] = np.maximum(inside, 0), np.minimum(cdf + above, 1)
                return [self._structure([bands[strength] for strength in layout.strength])]

            limit = lower.column()
            at_lower = {strength: rule.tails(strength, limit) for strength in set(layout.strength)}
            total = rule.expect(layout.upper[0], inner, limit)[0]
            shut = rule.tails(layout.upper[0], lower)[0] if self.failure else 0.0
            return [total.reshape(lower.offset.shape) + shut]

        return self._mean(layout.stress[0], outer)

    def mixed_loads(self) -> Array:
        """For one stress that all components share, and another that each has to itself."""
        rule, layout = self.rule, self.layout
        lower_is_shared = "stress" in layout.shared
        sides = layout.stress, layout.upper
        shared, unshared = sides if lower_is_shared else sides[::-1]

        def term(load: Points) -> list[Values]:
            @cache
            def component(strength: int, other: int) -> Pair:
                below, above = rule.expect(
                    strength, lambda x: rule.tails(other, x), load.column(), lower_is_shared
                ).reshape(2, *load.offset.shape)
                cdf, sf = rule.tails(strength, load)
                return (above, cdf + below) if lower_is_shared else (below, sf + above)

            components = [component(*pair) for pair in zip(layout.strength, unshared, strict=True)]
            return [self.system._diagram.probability(components, self.failure)]

        return self._mean(shared[0], term)

    def _mean(self, population: int, term: Term) -> Array:
        """The expectation of a term that has one output."""
        return cast(Array, self.rule.expect(population, term)[0])

    def _component(
        self, widths: Sequence[float], strength: int, stress: int, upper: int | None = None
    ) -> Pair:
        rule = self.rule
        if upper is not None:
            works, fails = rule.expect(strength, lambda x: self._between(x, stress, upper))
        elif widths and widths[strength] < widths[stress]:
            works, fails = rule.expect(strength, lambda x: self._tails(stress, strength, x))
        else:
            fails, works = rule.expect(stress, lambda y: self._tails(strength, stress, y))
        return works, fails

    def _tails(self, population: int, given: int, at: Points) -> Pair:
        """The population's (cdf, sf) at the points, given that population `given` equals them."""
        tails, copula = self.rule.tails(population, at), self.layout.dependence
        if copula is None:
            return tails
        theta = copula._coordinate if self.thetas is None else self.thetas[at.draw]
        return copula._conditional(tails, self.rule.tails(given, at), theta)

    def _between(self, x: Points, stress: int, upper: int) -> Pair:
        """The chances that x is, and is not, above the stress and below the upper stress."""
        over_lower, under_lower = self.rule.tails(stress, x)
        over_upper, under_upper = self.rule.tails(upper, x)
        return over_lower * under_upper, under_lower + over_lower * over_upper

    def _survivors(self, load: Points) -> list[Pair]:
        """Each component's (works, fails) under this load."""
        survives = cache(lambda population: self.rule.tails(population, load)[::-1])
        return [survives(population) for population in self.layout.strength]

    def _structure(self, components: list[Pair]) -> Array:
        """The system's probability, from each component's (works, fails)."""
        k, n = self.system._threshold, len(components)
        if k and n > 8 and is_alike(self.layout):
            from scipy.special import betainc

            works, fails = components[0]
            arguments = (n - k + 1, k, fails) if self.failure else (k, n - k + 1, works)
            return np.asarray(betainc(*arguments))
        return structure(self.system._diagram, components, self.failure)
