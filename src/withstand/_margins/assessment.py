"""The failure probability of a margin whose inputs are known, and what it rests on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._backends.choose import open_backend
from .._backends.kernels import chosen_kernel
from .._backends.sampling import Backend
from .._families.names import cautions_about
from .._formulas.functions import special
from .field import Field, open_field
from .likeliest import likeliest_failure
from .margin import Margin
from .measure import Measured, measure, walkers


def beta_of(works: float, fails: float) -> float:
    """The reliability index: the normal score of the reliability."""
    return float(special().ndtri(works) if works < fails else -special().ndtri(fails))


@dataclass(frozen=True, kw_only=True, repr=False)
class Assessed:
    """The figures alone. Users get an `Assessment`, which can also show them."""

    failure_probability: float
    reliability: float
    mcse: float
    evaluations: int
    seed: int
    warnings: tuple[str, ...]
    _margin: Margin
    _sign: float
    _precision: float
    _measured: Measured = field(compare=False)

    @property
    def beta(self) -> float:
        """The reliability index: the normal score of the reliability."""
        return beta_of(self.reliability, self.failure_probability)

    @property
    def importance(self) -> dict[str, float]:
        """Each input's share of the blame. They add to one, unless no failure was found.

        It is how far failure moves the mean and the variance of the input's normal score. Where
        the margin is flat in those scores, that is the squared direction cosine of FORM.
        """
        means, squares = np.split(self._measured.moments, 2)
        noise = 3 * self._measured.error / max(self._measured.chance, 1e-300)
        moved = means**2 + np.abs(squares - means**2 - 1)
        # Noise in each of many inputs would add up to a share of its own.
        moved = np.maximum(moved - min(noise, moved.max() / 10), 0) * bool(self._measured.chance)
        shares = dict(zip(self._margin._varying, moved / (moved.sum() or 1), strict=True))
        return {name: float(shares.get(name, 0)) for name in self._margin.inputs}

    @cached_property
    def design_point(self) -> dict[str, float]:
        """The likeliest inputs at which the margin is zero. It is empty if none were found."""
        if not self._measured.points.size:
            return {}
        own = open_field(
            self._margin, open_backend(chosen_kernel(), 1), self.seed, self._sign, lambda: None
        )
        with np.errstate(all="ignore"):
            found = own.inputs(likeliest_failure(own, self._measured.points)[:, None])
        values = self._margin._constants | {name: float(x[0]) for name, x in found.items()}
        return {name: values[name] for name in self._margin.inputs}

    @property
    def _rarer(self) -> float:
        """The smaller of the two probabilities, which is the one that was measured."""
        return min(self.failure_probability, self.reliability)

    def _is_within(self, precision: float) -> bool:
        found = self._measured
        return bool(found.chance and not found.doubt and found.error <= precision * found.chance)


@np.errstate(all="ignore")
def assessed(
    margin: Margin,
    backend: Backend,
    precision: float,
    seed: int,
    tick: Callable[[], None] = lambda: None,
) -> Assessed:
    """It measures the smaller of the two probabilities, which has the digits."""
    own = open_field(margin, backend, seed, 1, tick)
    first, before = own.fresh(walkers(own)), 0
    if np.mean((first[-2] < 0) & (first[-2] > -np.inf)) > 0.6:
        own, before = open_field(margin, backend, seed, -1, tick), own.evaluations
        first = own.fresh(walkers(own))
    found = measure(own, first, precision)
    chance = min(found.chance, 1.0)
    fails, works = (chance, 1 - chance) if own.sign > 0 else (1 - chance, chance)
    return Assessed(
        failure_probability=float(fails),
        reliability=float(works),
        mcse=float(found.error),
        evaluations=before + own.evaluations,
        seed=seed,
        warnings=(*cautions_about(margin.inputs.values()), *_doubts(own, found, precision)),
        _margin=margin,
        _sign=own.sign,
        _precision=precision,
        _measured=found,
    )


def _doubts(own: Field, found: Measured, precision: float) -> list[str]:
    if not found.chance:
        event = "failure" if own.sign > 0 else "case in which the part works"
        return [
            f"No {event} was found in {own.evaluations:,} evaluations, so its probability is given "
            f"as 0. It may be impossible, or rarer than about {max(found.error, 1e-40):.0e}, or "
            "lie in a small region that the margin gives no hint of."
        ]
    reached = found.error / found.chance
    short = (
        f"The precision of {precision:.2g} was not reached in {own.evaluations:,} evaluations: the "
        f"standard error is {reached:.2g} of the probability, and is itself uncertain."
    )
    return [*filter(None, [found.doubt]), *[short] * (not reached <= precision)]
