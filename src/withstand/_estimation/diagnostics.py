"""The checks of an estimate's model. They cost more than the estimate, so each waits to be read."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._backends.streams import stream_key
from .fit import Fit
from .goodness import Test, common_shape_test, goodness_of_fit
from .group import Group

_REJECTED_BELOW = 0.05


@dataclass(frozen=True)
class Diagnostics:
    """`untested` holds a fit for each sample of the groups, in order."""

    groups: tuple[Group, ...] = field(compare=False)
    untested: tuple[Fit, ...]
    seed: int

    @cached_property
    def fits(self) -> tuple[Fit, ...]:
        places = [(group, index) for group in self.groups for index in range(len(group.samples))]
        tested = []
        for number, (fit, (group, index)) in enumerate(zip(self.untested, places, strict=True)):
            own_ml = fit.distribution if fit.method == "ml" and len(group.samples) == 1 else None
            goodness = goodness_of_fit(group.alone(index), own_ml, self._generator(number))
            tested.append(replace(fit, goodness=goodness))
        return tuple(tested)

    @cached_property
    def common_shape_test(self) -> Test | None:
        families = {group.family for group in self.groups}
        if len(families) != 1 or (family := families.pop()).shape_is_known:
            return None
        parts = (
            tuple(each for group in self.groups for each in getattr(group, part))
            for part in ("samples", "names", "roles")
        )
        return common_shape_test(Group(family, *parts), self._generator("shape"))

    def rejections(self) -> list[str]:
        found = [
            f"The {fit.name} data reject the {fit.family} model (p = {fit.goodness.p_value:.2g}), "
            "so the reliability and its bounds may be wrong. Look at the probability plot, and "
            "try another family."
            for fit in self.fits
            if fit.goodness and fit.goodness.p_value < _REJECTED_BELOW
        ]
        test = self.common_shape_test if len(self.groups) == 1 else None
        if test and test.p_value < _REJECTED_BELOW:
            found.append(
                f"The data reject a common shape (p = {test.p_value:.2g}). Use separate shapes."
            )
        return found

    def _generator(self, purpose: object) -> np.random.Generator:
        return np.random.default_rng(stream_key(self.seed, "tests", purpose))
