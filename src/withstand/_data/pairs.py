"""A strength and a stress that were measured together, a pair in each row."""

from collections.abc import Sequence
from dataclasses import replace

from .._arrays import Array
from .._errors import InputError
from .designs import Design, LifeTest, Source, Steps
from .rows import Rows
from .sample import Sample

# Two pairs always lie on one rising or falling curve.
_LEAST_PAIRS = 3


class Pairs(LifeTest):
    """One side of `n` pairs: every value, in the order of the pairs."""

    @classmethod
    def of(cls, count: int) -> "Pairs":
        design = cls._plain(count, count)
        assert isinstance(design, Pairs)
        return design

    @property
    def _is_plain(self) -> bool:
        return False

    @property
    def _is_complete(self) -> bool:
        return True

    @property
    def _unbroken(self) -> int:
        return 0

    @property
    def _apart(self) -> LifeTest:
        return LifeTest._plain(self._units, self._units)

    def _draw(self, source: Source) -> Rows:
        return in_pairs(source.values(source.hazards(Steps.independent(self._units))))


def in_pairs(x: Array) -> Rows:
    return replace(Rows.complete(x), is_sorted=False)


def paired_designs(designs: Sequence[Design | None]) -> tuple[Pairs, Pairs]:
    strength, stress = designs
    if strength is None or stress is None:
        raise InputError(
            "with dependence, both the strength and the stress must be sampled, so each needs a "
            "parameter to estimate"
        )
    if not (strength._is_complete and stress._is_complete):
        raise InputError("with dependence the samples are complete pairs: no censoring or design")
    _check_counts(strength._units, stress._units)
    return Pairs.of(strength._units), Pairs.of(stress._units)


def check_pairs(strength: Sample | None, stress: Sample | None) -> None:
    if strength is None or stress is None:
        raise InputError(
            "dependence is estimated from pairs, so both the strength and the stress must be "
            "samples. A fixed load depends on nothing"
        )
    for name, each in ("strength", strength), ("stress", stress):
        is_exact = (
            each._recipe[0] is Sample
            and each._implied_design._is_complete
            and not each._is_truncated
        )
        if not is_exact or each._design or (each.counts != 1).any():
            raise InputError(
                f"pairs need one exact value in each row, but the {name} sample is censored, "
                "rounded, counted, selected, summarised or in batches"
            )
    _check_counts(len(strength), len(stress))


def _check_counts(strengths: int, stresses: int) -> None:
    if strengths != stresses:
        raise InputError(
            f"pairs need as many strengths as stresses, got {strengths:,} and {stresses:,}"
        )
    if strengths < _LEAST_PAIRS:
        raise InputError(f"at least {_LEAST_PAIRS} pairs are needed, got {strengths}")
