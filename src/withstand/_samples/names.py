"""Designs by name."""

from .designs import Batches, Design, LifeTest, RankedSet, Records
from .trials import Staircase, Trials

DESIGNS: dict[str, type[Design]] = {
    each._name: each for each in (LifeTest, Records, RankedSet, Batches, Trials, Staircase)
}
