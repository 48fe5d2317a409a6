"""The failure probability of a margin whose inputs are known, and what it rests on."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._cautions import Caution
from .._families.names import cautions_about
from .._formulas.functions import special
from .._runtime.backend import Backend
from .._runtime.kernels import chosen_kernel
from .explore import walkers
from .field import Field, open_field
from .likeliest import likeliest_failure
from .margin import Margin
from .measure import Measured, measure
from .shares import shares_of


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
    warnings: tuple[Caution, ...]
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
        """Each input's share in the gain from less scatter. They add to one, if there is any.

        It is how fast the logarithm of the probability falls with the spread of the input's normal
        score. For independent inputs and a flat margin, that is FORM's squared direction cosine.
        """
        return {name: self._shares.get(name, 0.0) for name in self._margin.inputs}

    @cached_property
    def _shares(self) -> dict[str, float]:
        if not self._measured.chance:
            return {}
        with np.errstate(all="ignore"):
            shares = shares_of(self._field("shares"), self._measured)
        return dict(zip(self._margin._varying, shares.tolist(), strict=True))

    @cached_property
    def design_point(self) -> dict[str, float]:
        """The likeliest inputs at which the margin is zero. It is empty if none were found."""
        if not self._measured.points.size:
            return {}
        margin_field = self._field("design point")
        with np.errstate(all="ignore"):
            inputs = margin_field.inputs(
                likeliest_failure(margin_field, self._measured.points)[:, None]
            )
        values = self._margin._constants | {name: float(x[0]) for name, x in inputs.items()}
        return {name: values[name] for name in self._margin.inputs}

    def _field(self, purpose: str) -> Field:
        backend = Backend(chosen_kernel(), 1)
        return open_field(self._margin, backend, (self.seed, purpose), self._sign)

    @property
    def _rarer(self) -> float:
        """The smaller of the two probabilities, which is the one that was measured."""
        return min(self.failure_probability, self.reliability)

    def _is_within(self, precision: float) -> bool:
        measured = self._measured
        return bool(
            measured.chance and not measured.doubt and measured.error <= precision * measured.chance
        )


@np.errstate(all="ignore")
def assessed(margin: Margin, backend: Backend, precision: float, seed: int) -> Assessed:
    """Assess a margin by sampling the rarer of failure and success, for relative accuracy."""
    margin_field = open_field(margin, backend, seed, 1)
    first, before = margin_field.fresh(walkers(margin_field)), 0
    if np.mean((first[-2] < 0) & (first[-2] > -np.inf)) > 0.6:
        margin_field, before = open_field(margin, backend, seed, -1), margin_field.evaluations
    measured = measure(margin_field, precision)
    chance = min(measured.chance, 1.0)
    fails, works = (chance, 1 - chance) if margin_field.sign > 0 else (1 - chance, chance)
    return Assessed(
        failure_probability=float(fails),
        reliability=float(works),
        mcse=float(measured.error),
        evaluations=before + margin_field.evaluations,
        seed=seed,
        warnings=(
            *cautions_about(margin.inputs.values()),
            *_doubts(margin_field, measured, precision),
        ),
        _margin=margin,
        _sign=margin_field.sign,
        _precision=precision,
        _measured=measured,
    )


def _doubts(margin_field: Field, measured: Measured, precision: float) -> list[Caution]:
    evaluations = margin_field.evaluations
    if not measured.chance:
        event = "failure" if margin_field.sign > 0 else "case in which the part works"
        text = (
            f"No {event} was found in {evaluations:,} evaluations, so its probability is given "
            f"as 0. It may be impossible, or rarer than about {max(measured.error, 1e-40):.0e}, or "
            "lie in a small region that the margin gives no hint of."
        )
        return [Caution("nothing-found", text)]
    doubts = [measured.doubt] if measured.doubt else []
    reached = measured.error / measured.chance
    if not reached <= precision:
        text = (
            f"The precision of {precision:.2g} was not reached in {evaluations:,} evaluations: "
            f"the standard error is {reached:.2g} of the probability, and is itself uncertain."
        )
        doubts.append(Caution("imprecise", text))
    return doubts
