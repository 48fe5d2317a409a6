"""Values in batches, which are more alike within a batch than between."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .. import _limits
from .._arrays import Array
from .._checks import finite, listed, show, whole
from .._errors import InputError
from .._formulas.functions import special
from .designs import Design, Source, Steps, runs_text
from .rows import Rows

# The name of the column that numbers each row's batch, from 0.
BATCH = "#batch"


@dataclass(frozen=True, kw_only=True, repr=False)
class Batches(Design):
    """A design for a study, in which values come in batches.

    The population is that of one value from a new batch.

    Parameters
    ----------
    sizes : sequence of int
        How many values each batch has. There must be at least two batches.
    share : float, default 0
        The share of their variance that a batch's values have in common, from 0 to 1. It is of the
        normal scores, and so of the logarithms in the lognormal family. No bound is told it.

    Examples
    --------
    >>> import withstand as ws
    >>> print(ws.Batches(sizes=[6, 6, 4], share=0.5))
    batches of 6*2, 4 sharing 0.5
    """

    sizes: Sequence[int]
    share: float = 0.0
    _name: ClassVar[str] = "batches"
    _adjective, _is_by_order = "batched", True

    def __post_init__(self) -> None:
        most = _limits.SAMPLE_SIZE
        sizes = tuple(whole("each of sizes", each, 1, most) for each in listed("sizes", self.sizes))
        whole("the number of values in all batches", sum(sizes), 1, most)
        if len(sizes) < 2:
            raise InputError(
                "one batch cannot show how batches differ, so at least two are needed. Without "
                "batches, the answer holds for that one batch alone"
            )
        if not 0 <= (share := finite("share", self.share)) <= 1:
            raise InputError(f"share must be from 0 to 1, got {show(self.share)}")
        vars(self).update(sizes=sizes, share=share)

    @property
    def _units(self) -> int:
        return sum(self.sizes)

    @property
    def _failures(self) -> int:
        """It is the batches that are independent."""
        return len(self.sizes)

    @property
    def _draws(self) -> int:
        return self._units + len(self.sizes)

    def _draw(self, source: Source) -> Rows:
        count = len(self.sizes)
        scores = special().ndtri_exp(-source.hazards(Steps.independent(self._draws)))
        common = np.repeat(scores[:count], self.sizes, axis=0)
        scores = np.sqrt(self.share) * common + np.sqrt(1 - self.share) * scores[count:]
        return self._rows(source.values(-special().log_ndtr(scores)))

    def _rows(self, x: Array) -> Rows:
        """From the values of each batch in turn."""
        batch = np.repeat(np.arange(len(self.sizes), dtype=float), self.sizes)
        return replace(Rows.complete(x), is_sorted=False, named={BATCH: batch})

    def __str__(self) -> str:
        return f"batches of {runs_text(self.sizes)} sharing {self.share:.6g}"
