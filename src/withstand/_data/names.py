"""Designs by name."""

from .batches import Batches
from .designs import Design, LifeTest, RankedSet, Records
from .trials import Staircase, Trials

DESIGNS: dict[str, type[Design]] = {
    each._name: each for each in (LifeTest, Records, RankedSet, Batches, Trials, Staircase)
}
