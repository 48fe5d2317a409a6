"""What the order of the rows shows, besides a trend."""

import numpy as np

from .._arrays import Array, Flags
from .scores import Codes


def is_sorted(values: Array, codes: Codes | None = None) -> bool:
    """Up or down, as a whole or within each group."""
    if codes is None:
        steps = np.diff(values)
    else:
        order = np.argsort(codes, kind="stable")
        steps = np.diff(values[order])[np.diff(codes[order]) == 0]
    return bool((steps >= 0).all() or (steps <= 0).all())


def is_smooth(values: Array) -> bool:
    """A curve's steps are each like the last. In a sorted sample, under 3 in 10 are."""
    from scipy.special import betainc

    steps = np.abs(np.diff(values))
    alike = int((np.maximum(steps[1:], steps[:-1]) / 1.5 < np.minimum(steps[1:], steps[:-1])).sum())
    return alike > len(steps) / 2 and bool(betainc(alike, len(steps) - alike, 0.3) < 1e-4)


def is_a_staircase(values: Array, censored: Flags) -> bool:
    """The level goes up after each survivor and down after each failure, and so recurs."""
    follows = np.sign(np.diff(values)) == np.where(censored[:-1], 1, -1)
    return len(values) > 7 and follows.mean() >= 0.9 and len(np.unique(values)) <= 0.6 * len(values)


def are_set_levels(values: Array, censored: Flags) -> bool:
    """A few values, most of which both failures and survivors have, and more fail higher up."""
    levels, which = np.unique(values, return_inverse=True)
    shares = np.bincount(which, ~censored) / np.bincount(which)
    mixed = int(((shares > 0) & (shares < 1)).sum())
    is_few = len(levels) <= min(len(values) / 3, 2 * mixed + 1, 12)
    return is_few and mixed > 1 and bool(shares[-1] > shares[0])


def gaps_p(values: Array, codes: Codes) -> float:
    """In sorted values: the chance of so wide a gap between two groups, beside the nearest gaps."""
    gaps, chances = np.abs(np.diff(values)), []
    step = gaps[gaps > 0].min()
    for at in np.flatnonzero(np.diff(codes))[:1000]:
        near = np.delete(gaps[max(at - 4, 0) : at + 5], min(at, 4))
        # A gauge's step is no gap.
        usual = max(near.sum(), step * len(near) / 4)
        chances.append((1 + gaps[at] / usual) ** -len(near))
    return float(min(chances) * len(chances))


def is_a_walk(values: Array) -> bool:
    """Up or down by one step each time, as the levels of a staircase go."""
    steps = np.diff(values)
    return len(steps) > 8 and bool(np.ptp(np.abs(steps)) < 1e-6 * min(steps.max(), -steps.min()))
