"""The cascade standby system."""

from dataclasses import dataclass

from .. import _limits
from .._checks import positive, show, whole
from .._errors import InputError


@dataclass(frozen=True, kw_only=True)
class Cascade:
    """`active` positions, each under its own load, that share `spares` standby units.

    The j-th replacement at a position has a fresh strength times strength_factor^j, and bears
    that position's load times stress_factor^j. The system fails when the spares run out. With
    `fresh_stress`, each replacement meets a newly drawn load.

    >>> Cascade(active=3, spares=1, stress_factor=1.1, strength_factor=0.95).labels
    (1, 2, 3)
    """

    active: int
    spares: int
    stress_factor: float = 1.0
    strength_factor: float = 1.0
    fresh_stress: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.fresh_stress, bool):
            raise InputError(f"fresh_stress must be true or false, got {show(self.fresh_stress)}")
        vars(self).update(
            active=whole("active", self.active, 1, _limits.COMPONENTS),
            spares=whole("spares", self.spares, 0, _limits.SPARES),
            stress_factor=positive("stress_factor", self.stress_factor),
            strength_factor=positive("strength_factor", self.strength_factor),
        )

    @property
    def labels(self) -> tuple[int, ...]:
        """The positions, numbered from 1."""
        return tuple(range(1, self.active + 1))
