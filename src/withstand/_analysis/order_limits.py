"""Allowables with no family: the order statistic that the binomial law allows."""

import bisect
import math

import numpy as np

from .._data.sample import Sample
from .._errors import InputError
from .._formulas.functions import special
from .handbook import by_hanson_koopmans

REMARK = (
    "No family is assumed: an allowable is an order statistic. In a sample too small for that, the "
    "handbook's Hanson-Koopmans figure extrapolates, and assumes a log-concave CDF (of log x)."
)


def order_limit(sample: Sample, share: float, level: float, side: str, by_handbook: bool) -> float:
    rows, n = sample._rows, len(sample)

    def is_too_far_in(rank: int) -> bool:
        # The share of the population beyond the value of this rank is a beta variable.
        return bool(special().betainc(rank, n - rank + 1, 1 - share) < level)

    if rank := bisect.bisect_left(range(1, n + 1), True, key=is_too_far_in):
        place = rank if side == "lower" else n + 1 - rank
        return float(rows.x[np.searchsorted(np.cumsum(rows.seen), place)])
    if by_handbook:
        return by_hanson_koopmans(rows.expanded(), share, level)
    needed = max(math.ceil(math.log1p(-level) / math.log(share)), n + 1)
    handbook = ', or method="cmh17", whose Hanson-Koopmans figure assumes a log-concave CDF'
    raise InputError(
        f"with no family, a limit for {100 * share:.12g}% at {100 * level:.6g}% confidence needs "
        f"at least {needed:,} values, and the sample has {n:,}. Use a family"
        + handbook
        * (side == "lower")
    )
