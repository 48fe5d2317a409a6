"""Reliability with no model: the share of all combinations of values that work."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._data.rows import as_columns
from .._formulas.functions import special
from .._model.datasets import Datasets
from .._model.model import Model
from .base import Bounds


def is_at_one_level(model: Model) -> bool:
    """Whether one strength passed or failed one level, and its fixed load is no higher."""
    if len(model.populations) != 2 or model.sampled != model.populations[:1]:
        return False
    level, load = model.designs[0]._only_level, model.populations[1].member
    return level is not None and load._is_constant and bool(load._support()[0] <= level)


class Counted(NamedTuple):
    """Shares by column, with ties that (fail, count half, work), and the effective sample size."""

    works: Array
    fails: Array
    trials: Array
    smallest: int  # of the samples
    is_one_sample: bool
    # Whether the load is lighter than the level of trials, which the shares are for.
    is_lighter: bool = False
    caution: Caution | None = None

    @classmethod
    def of(cls, data: Datasets) -> "Counted":
        """The strength, the stress and any upper stress are each a number or a complete sample."""
        if is_at_one_level(data.model):
            return cls._of_trials(data)
        values = [
            data.rows()[p.name].expanded() if p.free else np.array(p.member._support()[:1])
            for p in data.model.populations
        ]
        sizes = [design._units for design in data.model.designs]
        count = data.columns
        # No value is over a NaN, or equal to it.
        strength, stress, upper, *_ = map(as_columns, [*values, np.array([np.nan])])
        shares, work = np.empty((7, count)), 10 * count * sum(sizes)
        data.backend.run(work, count, data.backend.engine.counts, strength, stress, upper, shares)
        works, fails, variance, smallest = shares[:3], shares[3:6], shares[6], min(sizes)
        if len(sizes) == 1:
            return cls(works, fails, np.full(count, float(smallest)), smallest, True)
        # As the samples separate that variance fails, and gives way to Hoeffding's bound: the
        # variance of a proportion in the smallest sample.
        evidence = smallest * np.minimum(works[1], fails[1])
        estimated = variance / np.maximum(works[1] * fails[1], 1e-300)
        trials = np.maximum((evidence + 1) / (evidence * estimated + 1 / smallest), smallest)
        return cls(works, fails, trials, smallest, False)

    @classmethod
    def _of_trials(cls, data: Datasets) -> "Counted":
        (rows,), (design,) = data.samples, data.model.designs
        size, level = design._units, design._only_level
        works, fails = (np.tile(x.sum(axis=0) / size, (3, 1)) for x in (rows.above, rows.below))
        text = "Trials at one level cannot show a shape, so no family is fitted: "
        text += f"{size:,} are counted."
        if is_lighter := data.model.populations[1].member._support()[0] != level:
            text += (
                f" The estimate is that at their level, {level:g}. The bound holds for the lighter "
                "load too, and a known shape would raise it."
            )
        trials = np.full(data.columns, float(size))
        return cls(works, fails, trials, size, True, is_lighter, Caution("one-level", text))

    def value(self, failure: bool) -> Array:
        return np.asarray((self.fails if failure else self.works)[1])

    def bounds(self, failure: bool, areas: Array) -> Bounds:
        """Clopper and Pearson's. At each end, ties count in the way that widens the interval."""
        counts = (self.fails if failure else self.works) * self.trials
        is_upper = areas[:, None] >= 0.5
        hits = np.where(is_upper, counts.max(axis=0) + 1, counts.min(axis=0))
        values = special().betaincinv(hits, self.trials - hits + 1, areas[:, None])
        values = np.where(hits <= 0, 0, np.where(hits >= self.trials + 1, 1, values))
        # The effective size can grow with the overlap, but no data show more than none at all.
        apart = np.minimum(areas, 1 - areas)[:, None] ** (1 / self.smallest)
        values = np.where(is_upper, np.maximum(values, 1 - apart), np.minimum(values, apart))
        if self.is_lighter:
            # Under a lighter load, any of those that failed might have held.
            values = np.where(is_upper == failure, values, float(not failure))
        label = "Clopper-Pearson, on the effective sample size"
        label = "exact (Clopper-Pearson)" if self.is_one_sample else label
        return Bounds(values, label, caution=self.caution)
