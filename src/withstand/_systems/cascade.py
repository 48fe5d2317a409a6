"""The cascade standby system."""

from dataclasses import dataclass

from .. import _limits
from .._checks import positive, show, whole
from .._errors import InputError


@dataclass(frozen=True, kw_only=True)
class Cascade:
    """A system whose positions each bear their own load, and share standby units.

    It fails when the spares run out, and takes no upper stress.

    Parameters
    ----------
    active : int
        The positions, up to 200.
    spares : int
        The standby units, up to 12.
    stress_factor, strength_factor : float, default 1
        The j-th replacement at a position bears its load times stress_factor^j, and has a fresh
        strength times strength_factor^j.
    fresh_stress : bool, default False
        Whether each replacement meets a newly drawn load, and not the one that broke the unit
        before it.

    Examples
    --------
    >>> import withstand as ws
    >>> roles = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
    >>> round(ws.reliability(**roles, system=ws.Cascade(active=1, spares=1)), 4)
    0.9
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
