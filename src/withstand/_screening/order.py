"""What the order of the rows shows, besides a trend."""

import numpy as np

from .._arrays import Array, Flags
from .scores import Codes

# With more distinct values, a sample is more likely from a coarse gauge than from set levels.
_MOST_LEVELS = 12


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
    """Beyond doubt: a zigzag of measured values can follow its flags too, but not in even steps."""
    is_stepped = len(values) > 7 and _follows_outcomes(values, censored) and is_a_walk(values)
    return is_stepped and len(np.unique(values)) > 2


def _follows_outcomes(values: Array, censored: Flags) -> bool:
    """The level goes up after each survivor and down after each failure, and so recurs."""
    # One trial in ten may break the rule, as labs lose a specimen or repeat a level.
    follows = np.where(censored[:-1], values[1:] > values[:-1], values[1:] < values[:-1])
    return len(values) > 5 and follows.mean() >= 0.9 and len(np.unique(values)) <= 0.6 * len(values)


def are_set_levels(values: Array, censored: Flags) -> bool:
    """A few values, which both failures and survivors have, and more fail higher up."""
    if _follows_outcomes(values, censored):
        return True
    # A set level is used three times or more.
    if len(levels := np.unique(values)) > min(len(values) / 3, _MOST_LEVELS):
        return False
    which = np.searchsorted(levels, values)
    shares = np.bincount(which, ~censored) / np.bincount(which)
    mixed = int(((shares > 0) & (shares < 1)).sum())
    are_shared = mixed > 1 and len(levels) <= 2 * mixed + 1
    is_rising = mixed and len(levels) > 2 and shares[1] < 1 and (np.diff(shares) >= 0).all()
    return bool(shares[-1] > shares[0] and (are_shared or is_rising))


def are_chosen(levels: Array) -> bool:
    """Sorted, distinct levels in even steps, or all round, as 200, 215 and 240 or 1.5 and 2 are."""
    steps = np.diff(levels)
    are_round = not (levels % (0.5 if (levels % 1).any() else 5)).any()
    return bool(are_round or np.ptp(steps) < 1e-6 * abs(steps[0]))


def is_a_response(levels: Array, tally: Array) -> bool:
    """Sorted levels that someone chose, and a count or a share that climbs or falls with them."""
    steps = np.diff(levels)
    if len(levels) < 4 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    # Batches 1, 2 and 3 climb beside any sorted column.
    climbs = 0 <= tally.min() < tally.max() / 3
    return bool(are_chosen(levels) and climbs and abs(np.corrcoef(levels, tally)[0, 1]) > 0.8)


def gaps_p(values: Array, codes: Codes) -> float:
    """In sorted values: the chance of so wide a gap between two groups, beside the nearest gaps."""
    gaps, chances = np.abs(np.diff(values)), []
    step = gaps[gaps > 0].min()
    # Groups that alternate a thousand times overlap. Over four gaps a side, the density is even.
    for at in np.flatnonzero(np.diff(codes))[:1000]:
        near = np.delete(gaps[max(at - 4, 0) : at + 5], min(at, 4))
        # A gauge's step is no gap.
        usual = max(near.sum(), step * len(near) / 4)
        chances.append((1 + gaps[at] / usual) ** -len(near))
    return float(min(chances) * len(chances))


def is_a_walk(values: Array) -> bool:
    """Up or down by about one step each time, as the levels of a staircase go."""
    steps = np.diff(values)
    if len(steps) < 5 or not steps.all():
        return False
    turns = np.count_nonzero(np.diff(np.sign(steps)))
    # Two conditions in turn change direction each time, and a curve hardly ever does.
    is_winding = max(len(steps) / 5, 1) < turns < len(steps) - 1
    # Steps may be in per cent, or be measured. A few are often alike by chance.
    if is_winding:
        slack = min(len(steps) ** 2 / 400, 0.5)
    else:
        slack = 1e-6 if turns and len(steps) > 8 else 0.0
    return bool(np.ptp(np.abs(steps)) < slack * np.abs(steps).mean())
