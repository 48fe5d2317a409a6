"""A sample's empirical distribution, for plots. It assumes no family."""

import numpy as np

from .._data.batches import Batches
from .._data.designs import RankedSet, Records
from .._data.rows import Rows, at_risk, survival_steps
from .._data.sample import Sample
from .._families.base import Distribution
from .._formulas.functions import special
from .._report.plotted import Data, Points

# The iteration is slow to finish, but only a picture rests on it, so its work is capped.
_TURNBULL_STEPS, _TURNBULL_WORK = 2000, 5_000_000


def data_of(sample: Sample, law: Distribution | None = None) -> Data:
    """The fitted `law` says only how much of the population a truncated sample has missed."""
    rows, design, size = sample._rows, sample._design, len(sample)
    none = rows.x[:0]
    if summary := sample._summary:
        room = summary.mean - 3 * summary.sd, summary.mean + 3 * summary.sd
        description = f"a summary: n = {size:,}, mean {summary.mean:.6g}, SD {summary.sd:.6g}"
        return Data(size, description, room, Points(none, none, none), none, None, True)
    if sample._is_truncated:
        return _of_truncated(sample, law)
    ends = rows.x if rows.high is None else rows.high
    span = float(rows.x.min()), float(ends.max())
    if isinstance(design, Records):
        return Data(size, str(design), span, _of_records(rows, design), none, None)
    if isinstance(design, RankedSet):
        description = f"n = {size:,}, ranked in sets of {design.size}"
        return Data(size, description, span, _of_ranked(rows, design.size), none, None)
    kinds = {
        "censored": rows.above.sum(),
        "left censored": rows.below.sum(),
        "in intervals": rows.seen[ends > rows.x].sum(),
    }
    listed = "".join(f", {count:,.0f} {kind}" for kind, count in kinds.items() if count)
    if sample._is_of_trials:
        listed = f" trials, {rows.below.sum():,.0f} failed"
    elif isinstance(design, Batches):
        listed = f" in {len(design.sizes):,} batches"
    points = _turnbull(rows) if rows.high is not None or rows.below.any() else _kaplan_meier(rows)
    is_plain = rows.is_complete or (sample.resolution and not rows.above.any())
    tally = (rows.middle, rows.seen) if is_plain else None
    return Data(size, f"n = {size:,}{listed}", span, points, rows.x[rows.above > 0], tally)


def _of_truncated(sample: Sample, law: Distribution | None) -> Data:
    """By Nelson and Aalen's hazard: Kaplan-Meier would end at any failure of a lone early unit."""
    rows, size = sample._rows, len(sample)
    x, exposed = rows.middle, at_risk(rows.seen, rows.above)
    gains = special().digamma(exposed + 1) - special().digamma(exposed - rows.seen + 1)
    # Where no unit was at risk, the data say nothing and the fit stands in.
    missed = np.diff(-law._log_tails(x)[1], prepend=0) * (exposed <= 0) if law else 0.0
    hazard = (np.cumsum(gains + missed) - gains / 2)[rows.seen > 0]
    points = Points(x[rows.seen > 0], -np.expm1(-hazard), np.exp(-hazard))
    censored = f", {size - sample._seen:,} censored" if size > sample._seen else ""
    span = float(sample.values.min()), float(sample.values.max())
    return Data(size, f"n = {size:,}{censored}, truncated", span, points, x[rows.above > 0], None)


def _kaplan_meier(rows: Rows) -> Points:
    after = survival_steps(rows.seen, rows.above)
    sf = ((np.append(1, after[:-1]) + after) / 2)[rows.seen > 0]
    return Points(rows.x[rows.seen > 0], 1 - sf, sf)


def _of_records(rows: Rows, design: Records) -> Points:
    """k times the cumulative hazard at record i is gamma(i), with a median near i - 1/3."""
    hazard = (np.arange(len(rows.x)) + 2 / 3) / design.k
    passed, beyond = -np.expm1(-hazard), np.exp(-hazard)
    if design.lower:
        return Points(rows.x, beyond[::-1], passed[::-1])
    return Points(rows.x, passed, beyond)


def _of_ranked(rows: Rows, size: int) -> Points:
    """Inverts the CDF of the pooled values, which is a mixture of order statistics."""
    ranks, counts = np.unique(rows.below + 1, return_counts=True)
    grid = special().ndtr(np.linspace(-6, 6, 600))
    pooled = special().betainc(ranks, size + 1 - ranks, grid[:, None]) @ counts
    cdf = np.interp(np.arange(len(rows.x)) + 0.5, pooled, grid)
    return Points(rows.x, cdf, 1 - cdf)


def _turnbull(rows: Rows) -> Points:
    """The nonparametric maximum likelihood estimate, by EM on the cells that rows end in."""
    high, far = rows.x if rows.high is None else rows.high, np.full(len(rows.x), np.inf)
    weights = np.concatenate([rows.seen, rows.below, rows.above])
    lows = np.concatenate([rows.x, -far, rows.x])[weights > 0]
    highs = np.concatenate([high, rows.x, far])[weights > 0]
    weights, edges = weights[weights > 0], np.unique(highs)
    # Rounding can make neighbours overlap in their last digit.
    slack = np.where(np.isfinite(highs - lows), 1e-6 * (highs - lows), 0)
    last = np.searchsorted(edges, highs) + 1
    first = np.minimum(np.searchsorted(edges, lows + slack, "right"), last - 1)
    total, cells = weights.sum(), len(edges)
    mass = np.full(cells, 1 / cells)
    for _ in range(min(max(_TURNBULL_WORK // len(weights), 10), _TURNBULL_STEPS)):
        running = np.append(0, np.cumsum(mass))
        multiplier = weights / total / np.maximum(running[last] - running[first], 1e-300)
        steps = np.bincount(first, multiplier, cells + 1) - np.bincount(last, multiplier, cells + 1)
        mass, before = mass * np.cumsum(steps)[:-1], mass
        if np.abs(mass - before).max() < 1e-4 / total:
            break
    is_exact = np.isin(edges, highs[lows == highs])
    cdf = np.cumsum(mass) - np.where(is_exact, mass, np.minimum(mass, 1 / total)) / 2
    shown = np.isfinite(edges) & (mass > 0.05 / total)
    return Points(edges[shown], cdf[shown], 1 - cdf[shown])
