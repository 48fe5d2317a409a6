"""What is drawn and how it is fitted."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

from .._arrays import Array
from .._estimators.base import Designs, Method
from .._estimators.names import ML, SHRINKAGE_METHODS
from .._estimators.of_a_rate import METHODS_ON_X
from .._model.model import Fitting
from .._model.stages import Key
from .._probability.batch import Event

# Those that the fused loop knows, in the order of the engine's enum.
FUSED_METHODS = ("ml", "unbiased", *SHRINKAGE_METHODS, "ls", "wls", "regression", *METHODS_ON_X)
# In the least `Plan.unit`, the fourth powers of smaller errors come near to underflow.
LEAST_PROBABILITY = 1e-140


@dataclass(frozen=True)
class Sampling:
    """The fitting's members are the truth. A population with nothing to estimate has no design."""

    fitting: Fitting
    designs: Designs
    methods: tuple[Method, ...]
    offset: float  # of the plotting positions
    key: Key
    # What is drawn, if it is fitted in other families. The fitting's members then stand in for it.
    truth: Fitting | None = None

    def by(self, method: Method) -> "Sampling":
        """With this method alone."""
        return replace(self, methods=(method,))

    @property
    def by_ml(self) -> "Sampling":
        return self.by(ML)

    @cached_property
    def values(self) -> int:
        """How many random numbers a replication takes."""
        return sum(design._draws for design in self.designs if design is not None)

    @property
    def is_complete(self) -> bool:
        return all(design is None or design._is_complete for design in self.designs)

    @property
    def is_by_order(self) -> bool:
        return all(design is None or design._is_by_order for design in self.designs)

    @cached_property
    def _has_own_loops(self) -> bool:
        estimated = (each for each in self.fitting.populations if each.free)
        return all(each.member._rate_transform.has_own_loops for each in estimated)

    @cached_property
    def shapes(self) -> str | None:
        """ "known", "common" or "separate", if the fused loop can draw and fit these samples."""
        groups = self.fitting.groups
        populations = [each for group in groups for each in group.populations]
        if self.truth or not all(design is None or design._is_plain for design in self.designs):
            return None
        if all(group.has_only_a_rate for group in groups):
            return "known"
        if not (self._has_own_loops and all(len(each.free) == 2 for each in populations)):
            return None
        if len(groups) == len(populations):
            return "separate"
        shares_a_shape = len({each.labels[1] for each in populations}) == 1
        return "common" if shares_a_shape and len(groups[0].labels) > len(populations) else None

    def is_fused(self, method: Method) -> bool:
        """Whether drawing and this method are one loop, which stores no sample if it can."""
        if self.shapes != "known":
            return self.shapes is not None and method._kind in ("ml", "regression")
        if method._kind in METHODS_ON_X:
            return self._has_own_loops
        return method._kind in FUSED_METHODS

    @cached_property
    def fused(self) -> "Sampling":
        """With only the methods that are fused."""
        methods = tuple(filter(self.is_fused, self.methods))
        return self if methods == self.methods else replace(self, methods=methods)

    def obstacle(self) -> str | None:
        """Why some of it needs NumPy, if it does."""
        staged = [method for method in self.methods if not self.is_fused(method)]
        for each in self.fitting.populations if staged else ():
            if each.free and not each.member._is_compilable:
                reason = f"the Python code of {type(each.member).__name__} cannot be traced"
                return next(filter(None, (m._obstacle(self.fitting) for m in staged)), reason)
        return next(filter(None, (method._obstacle(self.fitting) for method in staged)), None)


@dataclass(frozen=True, eq=False)
class Draws:
    """Which replications to draw, and from what. Each column of `truth` serves as many in a row."""

    first: int
    count: int
    truth: Array | None = None
    # In place of the streams: a row for each random number of a replication.
    uniforms: Array | None = None


@dataclass(frozen=True)
class Plan:
    """One scenario at one sample size. `model.typical` is the true value."""

    sampling: Sampling
    model: Event
    block: int  # replications in each row of sums

    @cached_property
    def draws(self) -> Hashable | None:
        """What plans have in common if they can share their draws and fits.

        With a known shape, an estimate over the true rate does not depend on the rate. Chen's do,
        for the methods that look at x.
        """
        sampling = self.sampling
        transforms = [each._rate_transform for each in self.model.distributions]
        kinds = tuple(method._kind for method in sampling.methods)
        on_x = any(kind in METHODS_ON_X for kind in kinds)
        if sampling.shapes != "known" or (on_x and not all(each.is_power for each in transforms)):
            return None
        shapes = tuple(each.exponent if on_x else (each.rises, each.falls) for each in transforms)
        return shapes, sampling.designs, kinds, sampling.offset, sampling.key, self.block

    @property
    def unit(self) -> float:
        """Errors are summed in this unit, so that their fourth powers do not underflow."""
        # A power of two changes no digit. The floor keeps an error of one from overflowing.
        return 2.0 ** round(math.log2(max(self.model.typical, 1e-70)))
