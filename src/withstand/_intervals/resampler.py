"""The law of the likelihood's signed root, among samples drawn at a constrained fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._data.rows import Rows, as_columns
from .._model.likelihood import SEEN, Block, likelihood_blocks
from .._model.model import Model
from .._model.populations import Population
from .._model.quantities import Probability, Quantity
from .._runtime.stages import EVENTFUL, FLAT, SMOOTH, Constrained, Draws, Iterate, LinkedQuantity
from .base import Problem
from .budget import LARGEST_CALIBRATED
from .even import even_uniforms, resamples_at_once
from .profile import Profile
from .surface import Likelihood

# A search ends when it promises under half this gain, and is credited with it. That leaves a
# root about 0.003 off. Ties must be told from near misses, and so need more.
_TOLERANCE, _TOLERANCE_FOR_TIES = 0.05, 1e-4
# In eta. What is left of the gap is charged at the search's Lagrange multiplier.
_ON_TARGET = 0.1
# Random streams set aside for each replication's resamples: more than any level needs.
_STREAMS = 2**17
# As in two samples. With more, a resample's fit lies several standard errors from its truth.
FEW_PARAMETERS = 4
# In a second generation. Each parent costs a call, and more of them would take out little noise.
_FEWEST_CHILDREN, _MOST_PARENTS = 8, 64
# With a smaller share of resamples that have a maximum, those are too few to stand alone.
_LEAST_FITTED = 0.2
# Of a search's gain in eta, at least this share is taken to be real.
_LEAST_REAL = 0.05


class _Searched(NamedTuple):
    """By resample: its root, where its constrained search ended, and whether it has a maximum."""

    roots: Array
    ends: Iterate
    is_fitted: Flags
    # Eta's rise from the maximum to that end: as searched, and then on a margin's held-out points.
    rises: Array


class Resampler:
    """`most` is the greatest number of resamples that will be asked for at one fit."""

    def __init__(self, problem: Problem, most: int) -> None:
        self.problem, self.profile = problem, Profile.of(problem)
        model = self.profile.likelihood.model
        self.data = problem.data.under(smaller := model.shrunk(LARGEST_CALIBRATED))
        # A smaller sample has wider errors, which the searches' units should match.
        old = [model.populations[n].sampling._failures for n, *_ in model.owners]
        new = [smaller.populations[n].sampling._failures for n, *_ in model.owners]
        self.widths = np.sqrt(np.divide(old, new))[:, None]
        # What is left of the simulated roots' distance from normal, at the real size.
        self.share = 1 / float(self.widths.min())
        self.has_ties, self.quantity = has_ties(model), _rough(self.profile.quantity)
        self.held_out = _rough(self.profile.quantity, 1)
        # A root's law changes sharply near a limit of a family, where small samples' fits often
        # lie. So it does near no failures, if several samples only count them. Resampling the
        # resamples shows how far that misleads.
        counted = sum(not rows.seen.any() for rows in problem.data.samples)
        self.is_iterated = self.profile.likelihood.has_limits or counted > 1
        self._uniforms = None
        if problem.budget.is_even:
            key = self.data.key_for("calibration")
            self._uniforms = even_uniforms(smaller, key, most, _in_order_of_size(problem))

    def roots(
        self,
        iterates: Iterate,
        columns: Indices,
        counts: Sequence[int],
        skipped: int = 0,
        is_rough: bool = False,
    ) -> list[Array]:
        """For each iterate, r at its own target in samples drawn there. NaN where a fit failed.

        Roots that are `is_rough` only show where to draw next, and need no second generation.
        """
        is_iterated = self.is_iterated and not is_rough
        truths = self.profile.likelihood.theta(iterates.at, columns)
        firsts = self.data.replications[columns] * (_STREAMS if self._uniforms is None else 0)
        numbers = np.concatenate([np.arange(n) + x for n, x in zip(counts, firsts, strict=True)])
        draws = Draws(numbers + skipped, np.array(counts), truths, self._uniforms)
        # A batch ends only where a run does or, within a long one, at a multiple of its size.
        starts, size = np.cumsum(counts) - counts, resamples_at_once(self.data.model)
        cuts = np.concatenate(
            [np.arange(x, x + n, size) for x, n in zip(starts, counts, strict=True)]
        )
        cuts = cuts[np.flatnonzero(np.diff(cuts // size)) + 1]
        parts = [
            self._roots(iterates, columns, draws, batch, is_iterated)
            for batch in np.split(np.arange(draws.count), cuts)
        ]
        found, roots = np.hstack(parts), []
        for start, count, side in zip(starts, counts, np.sign(iterates.multiplier), strict=True):
            own, later, is_fitted, *rises = found[:, start : start + count]
            own = _with_drift(own, later, side) if is_iterated else own
            own = own if is_fitted.all() else _given_a_fit(own, is_fitted > 0, side)
            roots.append(own / _attenuation(*rises) if rises else own)
        return roots

    def _roots(
        self, iterates: Iterate, columns: Indices, draws: Draws, batch: Indices, is_iterated: bool
    ) -> Array:
        """As rows: the roots, a second generation's, which roots have a fit, and any rises."""
        indices, draws = np.unique(draws.truths[batch]), draws.take(batch)
        model, widths, origins, truths = self.data.model, self.widths, draws.truths, draws.theta
        assert truths is not None
        starts = iterates.take(indices)
        starts = starts._replace(
            unit=starts.unit * widths,
            multiplier=starts.multiplier * self.share,
            gradient=starts.gradient * widths,
            hessian=starts.hessian * (widths * widths.T)[np.tril_indices(len(widths))][:, None],
        )
        if self.quantity is not self.profile.quantity:
            # Each truth must have its target on the rough quantity too.
            values = self.quantity.value(self.data.backend, model.coordinates(truths))
            rough = self.quantity.link(values)
            starts = starts._replace(target=rough, gradient=np.full_like(starts.gradient, np.nan))
        starts, truths, data_fits = starts.take(origins), truths[:, origins], None
        if any(each.has_a_threshold for each in model.sampled):
            data_fits = self.profile.origin[:, columns[indices][origins]]
        searched, likelihood = self._drawn_and_searched(draws, truths, starts, data_fits)
        roots, ends, is_fitted, rises = searched
        if not is_iterated:
            return np.array([roots, roots, is_fitted, *rises])
        fits = likelihood.theta(ends.at, np.arange(len(roots)))
        is_lost = np.isnan(roots) | np.isnan(model.coordinates(fits)).any(axis=(0, 1))
        fits = np.where(is_lost, truths, fits)
        draws, parents = _second_generation(draws, fits)
        later, _ = self._drawn_and_searched(draws, fits[:, parents], ends.take(parents), data_fits)
        return np.array([roots, np.where(is_lost[parents], np.nan, later.roots), is_fitted, *rises])

    def _drawn_and_searched(
        self, draws: Draws, truths: Array, starts: Iterate, data_fits: Array | None
    ) -> tuple[_Searched, Likelihood]:
        which = np.arange(len(starts.target))
        likelihood = Likelihood.of(self.data.resample("calibration", draws), _blocks)
        if any(link.side for link in likelihood.links):
            # An end of the support moves as its gap to the data, which each sample has its own of.
            starts = starts.moved_to(likelihood.point(truths, which), np.ones(len(which), bool))
        return self._searched(likelihood, likelihood.unfolded(starts), data_fits, which), likelihood

    def _searched(
        self, likelihood: Likelihood, starts: Iterate, data_fits: Array | None, which: Indices
    ) -> _Searched:
        """Search from the truth or the resample's own fit, whichever is nearer, then the other.

        A search stalls far along a threshold's ridge, so such a family first tries `data_fits`.
        """
        top, linked = likelihood.top(starts.at, which), likelihood.linked(self.quantity)
        if data_fits is not None:
            again = likelihood.top(data_fits, which)
            higher = np.flatnonzero(again.value > top.value)
            top.put(higher, again.take(higher))
            starts = starts._replace(hessian=np.zeros_like(starts.hessian))
        from_top = (top.outcome <= EVENTFUL) & (len(top.at) > FEW_PARAMETERS)
        sample_fits = likelihood.off_the_folds(top.at)
        if likelihood.has_limits:
            # A truth at a limit gives no search a smooth way to its top.
            sample_fits, from_top = sample_fits.copy(), from_top | (top.outcome > SMOOTH)
            if len(unclear := np.flatnonzero(top.outcome > SMOOTH)):
                sample_fits[:, unclear] = likelihood.off_the_flat(sample_fits[:, unclear], unclear)
        tries = [(sample_fits, from_top), (sample_fits, ~from_top)]
        if data_fits is not None:
            tries.insert(0, (data_fits, np.ones(len(which), bool)))
        peak, arrived, ends = self._constrained(
            likelihood, linked, starts.moved_to(*tries[0]), which
        )
        for at, is_moved in tries[1:]:
            if not len(lost := np.flatnonzero(~arrived)):
                break
            start = starts.take(lost).moved_to(at[:, lost], is_moved[lost])
            peaks, arrived[lost], end = self._constrained(likelihood, linked, start, lost)
            higher = np.flatnonzero(np.isfinite(peaks) & ~(peaks <= peak[lost]))
            peak[lost[higher]] = peaks[higher]
            ends.put(lost[higher], end.take(higher))
        roots = np.sign(ends.multiplier) * np.sqrt(2 * np.maximum(top.value - peak, 0))
        # A flat end gets a bound only as a limit of its family, or as separated trials.
        may_be_flat = likelihood.has_limits or likelihood.only_counted
        is_fitted = top.outcome <= (FLAT if may_be_flat else EVENTFUL)
        return _Searched(roots, ends, is_fitted, self._rises(likelihood, top.at, ends) + 0 * roots)

    def _constrained(
        self, likelihood: Likelihood, linked: LinkedQuantity, starts: Iterate, which: Indices
    ) -> Constrained:
        tolerance = _TOLERANCE_FOR_TIES if self.has_ties else _TOLERANCE
        peak, arrived, end = likelihood.backend.constrain(
            likelihood.terms, linked, starts, which, tolerance
        )
        if len(short := np.flatnonzero(~arrived)):
            # Off its target, a search may still stand at the top, which would give a root of 0.
            missed = linked.at(end.at[:, short], which[short]) - end.target[short]
            peak[short[~(np.abs(missed) < _ON_TARGET)]] = np.nan
        return Constrained(np.where(np.isfinite(peak), peak, np.nan), arrived, end)

    def _rises(self, likelihood: Likelihood, tops: Array, ends: Iterate) -> Array:
        which = np.arange(len(ends.target))
        if self.held_out is self.quantity or len(tops) <= FEW_PARAMETERS:
            return np.empty((0, len(which)))
        searched, held_out = likelihood.linked(self.quantity), likelihood.linked(self.held_out)
        real = held_out.at(ends.at, which) - held_out.at(tops, which)
        return np.array([ends.target - searched.at(tops, which), real])


def _blocks(population: Population, rows: Rows) -> list[Block]:
    """Where any row may be a failure or a survivor, one sum for both shares their work."""
    form = population.form
    is_mixed = rows.seen.ndim > 1 and rows.high is None and not (rows.named or rows.below.any())
    # Outside the support, or in a tail that is found from the other, a weight of zero meets NaN.
    is_finite = form.is_upper and not (form.low.symbols or form.high.symbols)
    if not (is_mixed and is_finite and (rows.seen + as_columns(rows.above) == 1).all()):
        return likelihood_blocks(population, rows)
    formula = SEEN * (form.log_pdf - form.log_sf) + form.log_sf
    return [Block(formula, {"x": rows.x, SEEN.data: rows.seen})]


def _second_generation(draws: Draws, fits: Array) -> tuple[Draws, Indices]:
    """Draws from the first few resamples' own fits, and which resample each new one comes from.

    They take the same random numbers again, so that most of the noise leaves their difference.
    """
    firsts = np.repeat(np.cumsum(draws.runs) - draws.runs, draws.runs)
    children = np.repeat(np.maximum(draws.runs // _MOST_PARENTS, _FEWEST_CHILDREN), draws.runs)
    parents = firsts + (np.arange(draws.count) - firsts) // children
    chosen, runs = np.unique(parents, return_counts=True)
    return replace(draws, runs=runs, theta=fits[:, chosen]), parents


def _with_drift(roots: Array, later: Array, side: float) -> Array:
    """Shift the roots by their mean difference from the second generation's, to correct bias.

    That is Davidson and MacKinnon's fast double bootstrap, for the mean alone. It may only widen a
    bound, so that its own noise is never hopeful.
    """
    drifts = roots - later
    # Roots of like samples seldom differ by 3, so more is a search that went astray.
    drifts = drifts[np.isfinite(drifts)].clip(-3, 3)
    return np.asarray(roots + side * max(side * drifts.sum() / max(len(drifts), 1), 0))


def _given_a_fit(roots: Array, is_fitted: Flags, side: float) -> Array:
    """Keep only the resamples that have a maximum, if that widens the bound.

    Data with no maximum get no bound, so those that get one may be the hopeful ones.
    """
    outward = (side * roots).clip(-5, 5)
    kept, left = (outward[chosen & np.isfinite(outward)] for chosen in (is_fitted, ~is_fitted))
    if len(left) and len(kept) >= _LEAST_FITTED * len(roots) and kept.mean() > left.mean():
        return np.resize(roots[is_fitted], len(roots))
    return roots


def _attenuation(searched: Array, real: Array) -> float:
    """The factor by which the noise of a margin's points has shrunk the roots.

    With many parameters, few points have weight at a resample's fit. Their noise steepens eta, so
    a search reaches its target too cheaply. On other points, it rises by only |g|^2 / |g + noise|^2
    as much, where g is the true gradient. A root falls as the square root of that.
    """
    is_seen = np.isfinite(searched + real)
    gained = np.abs(searched[is_seen]).sum()
    share = (np.sign(searched) * real)[is_seen].sum() / gained if gained else 1.0
    return float(np.sqrt(np.clip(share, _LEAST_REAL, 1)))


def _rough(quantity: Quantity, part: int = 0) -> Quantity:
    """A margin on a share of its points, since a root's law hardly depends on the last digits."""
    if not isinstance(quantity, Probability) or (points := quantity.event.points) is None:
        return quantity
    if points.rough_step == 1:
        return quantity
    few = points.thinned(points.rough_step, part)
    return replace(quantity, event=replace(quantity.event, points=few))


def has_ties(model: Model) -> bool:
    """Whether r can take one value, or all but one, in many samples.

    It does where one parameter rests on a random count of failures, and where a few parameters
    rest on values that are not exact. With more, there are too many outcomes for that to matter.
    """
    are_few = sum(len(each.free) for each in model.sampled) <= FEW_PARAMETERS
    return any(
        (are_few and design._has_intervals) or (len(each.free) == 1 and not design._is_by_order)
        for each, design in zip(model.sampled, model.designs, strict=True)
    )


def _in_order_of_size(problem: Problem) -> list[int]:
    """By role and median, so that random numbers do not depend on the order of listing."""
    model, half, keys = problem.model, np.array(0.5), []
    for population in model.sampled:
        member = population.member._at(problem.coordinates[:, model.numbers[population.name], 0])
        keys.append((population.role, float(member._quantile(half, half))))
    return sorted(range(len(keys)), key=keys.__getitem__)
