"""An importance sample of failures that is valid for every plausible fit of a margin's inputs.

Points drawn at the best fit alone make a bound too optimistic, since other fits fail in other
places. So points are drawn at several parameter vectors round that fit, called *anchors*, and
weighted as one sample from the mixture of them all.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._families.base import Distribution
from .._model.datasets import Datasets
from .._probability.batch import Event
from .._probability.reweighted import Reweighted, Ties
from .._systems.layout import ONE_COMPONENT, Layout
from .explore import Search
from .field import Field, open_field
from .margin import Margin
from .measure import measure

# The number of points that a bound's search sums over, and the fewer used to place the anchors.
POINTS, _ROUGH = 3072, 1024
# The most that any caller sums over.
MOST_POINTS = 2**14
# An anchor only shows where the failures lie, so its own probability may be rough.
_PRECISION = 0.02
# Anchors along the gradient of the probability, where a bound lies: each one's distance from the
# fit in standard errors, and its share of the points.
_UPHILL = {-3.5: 1, -1.7: 1, 1.2: 2, 2.0: 4, 3.0: 3, 4.5: 2, 7.0: 1, 11.0: 1}
# Distances in standard errors: along each axis, and along one sample's most harmful direction.
_SIDEWAYS, _BLAMED = 2.5, (2.5, 4.0, 6.0, 9.0)
# A small sample's bound can lie _FAR standard errors out, where a new failure mode may appear.
# An anchor there is kept only if its probability is _NEWS times that at the fit.
_FAR, _NEWS = 7.0, 2.0
# With more parameters, an anchor along each axis costs too much, and no one axis matters.
_MOST_AXES = 12
# With more axes than that, the anchors of single samples are many, and each gives few points. Their
# effort falls so that their total cost stays the same, but no lower than this.
_LEAST_EFFORT = 1 / 16
# The relative error that thinning the points may cause in the changes of the log probability along
# the axes. It is under 0.04 for most margins. At 0.6, a 95% bound held only 91% of the time.
_MOST_MISFIT = 0.05


class NoSuchCase(InputError):
    """Nothing was found to fail, or to work, at any anchor."""


class Surroundings(NamedTuple):
    """A fitted theta and its uncertainty.

    The columns of `axes` are uncorrelated steps of one standard error from `centre`. `owners` gives
    the population that each axis belongs to.
    """

    centre: Array
    axes: Array
    owners: Sequence[int]


class _Anchor(NamedTuple):
    theta: Array
    chance: float
    share: float
    # Rows of `Reweighted.values`, of its `pulls`, and then of weights.
    failures: Array


def layout_of(sampled: Sequence[str]) -> Layout:
    """A layout with one population for each sampled input, whose role is the input's name."""
    names = tuple(sampled)
    return Layout(ONE_COMPONENT, names, names, (), (), (), frozenset())


class Anchored:
    """The anchors round a fit. Their `event` gives the probability at any theta near it."""

    def __init__(
        self, margin: Margin, data: Datasets, around: Surroundings, are_failures: bool
    ) -> None:
        if margin._mixing is not None and np.linalg.cond(margin._mixing) > 1e5:
            raise InputError("with a sample among the inputs, no correlation can be perfect")
        self.margin, self.around, self.are_failures = margin, around, are_failures
        self.model, self.backend, self.seed = data.model, data.backend, data.key
        self.names = [*data.model.numbers]
        self.places = [margin._varying.index(name) for name in self.names]
        self.mixing = np.eye(len(margin._varying)) if margin._mixing is None else margin._mixing
        self.ties, self.pulling = _ties(self.mixing, self.places)
        self.anchors: list[_Anchor] = []
        self._members: dict[tuple[int, bytes], list[Distribution]] = {}
        self._searches: dict[int, Search] = {}
        axes = np.eye(len(around.owners))
        self._add(0 * axes[:, :1], [4])
        if len(axes) <= _MOST_AXES or not self.anchors:
            self._add(_SIDEWAYS * np.hstack([axes, -axes]), [0.7] * 2 * len(axes))
        if not self.anchors:
            self._add(4 * _SIDEWAYS * np.hstack([axes, -axes]), [1] * 2 * len(axes))
        if not self.anchors:
            event = "fails" if are_failures else "works"
            raise NoSuchCase(
                f"no case was found in which the part {event}, under any fit that the data allow. "
                "Check the sign of the margin, and the units of its inputs"
            )
        uphill = self._directions(self._event(_ROUGH))[:, :1]
        self._add(uphill * [*_UPHILL], [*_UPHILL.values()])
        self._add_hidden_modes()

    def event(self, count: int = POINTS) -> Event:
        event = self._event(count)
        points = event.points
        assert points is not None
        return replace(event, points=replace(points, rough_step=self._rough_step(event, points)))

    def _rough_step(self, event: Event, points: Reweighted) -> int:
        """The greatest thinning of the points that keeps the probability's changes accurate.

        If the samples hardly affect the probability, the noise of too few points affects it as
        much. Resamples would then credit inputs that have no effect, and give too good a bound.
        """
        axes = np.eye(len(self.around.owners))
        steps = 2 * np.hstack([0 * axes[:, :1], axes, -axes])

        def rises(step: int) -> Array:
            log_chances = self._log_chances(replace(event, points=points.thinned(step)), steps)
            return np.asarray(log_chances[1:] - log_chances[0])

        full = rises(1)
        is_seen = np.isfinite(full)
        allowed = _MOST_MISFIT * np.linalg.norm(full[is_seen])
        # Under correlation each point needs a normal score, which costs more than all else.
        tried = (8, 4, 2) if points.ties else (4, 2)
        accurate = (s for s in tried if np.linalg.norm((rises(s) - full)[is_seen]) <= allowed)
        # With many parameters, noise must be measured anyway, on points that resamples leave out.
        return next(accurate, 1 if len(axes) <= _MOST_AXES else 2)

    def _event(self, count: int) -> Event:
        points, typical = self._points(count), self.anchors[0].chance
        layout = layout_of(self.names)
        return Event(layout, points.members, False, self.are_failures, typical, points)

    def uncertainty(self) -> dict[str, float]:
        """Each sample's share of the uncertainty, from a move of two standard errors in its fit."""
        event = self._event(_ROUGH)
        directions = self._directions(event)[:, 1:]
        log_chances = self._log_chances(
            event, np.hstack([0 * directions[:, :1], 2 * directions, -2 * directions])
        )
        at_fit = log_chances[0]
        ahead, behind = np.split(log_chances[1:], 2)
        # If the points give no probability at the fit itself, compare only the moves that raise it.
        rises = ahead - at_fit if np.isfinite(at_fit) else np.exp(ahead - ahead.max())
        moves = np.nan_to_num(np.fmax(rises, behind - at_fit), posinf=0).clip(0) ** 2
        shares = dict(zip(sorted(set(self.around.owners)), moves / (moves.sum() or 1), strict=True))
        return {name: float(shares.get(number, 0)) for number, name in enumerate(self.names)}

    def _add_hidden_modes(self) -> None:
        """Add anchors for failure modes that are rare at the fit, but matter in other fits.

        Such a mode has no points yet, so the gradient does not lead to it. First try anchors far
        along each axis. Then move each sample's parameters in their most harmful direction.
        """
        owners, least = np.array(self.around.owners), _NEWS * self.anchors[0].chance
        axes = np.hstack([np.eye(len(owners)), -np.eye(len(owners))])
        effort = float(np.clip((_MOST_AXES / len(owners)) ** 2, _LEAST_EFFORT, 1))
        self._add(_FAR * axes, [0.7] * axes.shape[1], least, effort)
        event = self._event(_ROUGH)
        for owner, slope in zip(np.unique(owners), self._directions(event)[:, 1:].T, strict=True):
            sample_axes = axes[:, np.tile(owners == owner, 2)]
            between = (2 * sample_axes[:, :, None] + sample_axes[:, None]).reshape(len(owners), -1)
            directions = np.column_stack(
                [slope, between / np.hypot.reduce(between, axis=0, initial=0)]
            )
            chances = np.nan_to_num(self.backend.evaluate(event, self._moved(_FAR * directions)))
            before = len(self.anchors)
            worst = directions[:, [np.argmax(chances)]]
            self._add(worst * _BLAMED, [1] * len(_BLAMED), effort=effort)
            # Keep all the new anchors if any shows a mode: the nearer ones cover the fits between.
            if all(anchor.chance <= least for anchor in self.anchors[before:]):
                del self.anchors[before:]

    def _moved(self, steps: Array) -> Array:
        """The coordinates at these steps from the fit, which have the shape (axis, column)."""
        return self.model.coordinates(self.around.centre + self.around.axes @ steps)

    def _log_chances(self, event: Event, steps: Array) -> Array:
        return np.log(self.backend.evaluate(event, self._moved(steps)))

    def _directions(self, event: Event) -> Array:
        """Unit steps up the gradient, as columns: for all samples together, then for each one."""
        owners = np.array(self.around.owners)
        axes = np.eye(len(owners))
        ahead, behind = np.split(self._log_chances(event, np.hstack([axes, -axes])).clip(-700), 2)
        slope = np.nan_to_num(ahead - behind) + 1e-300
        directions = slope[:, None] * np.column_stack(
            [owners >= 0, owners[:, None] == np.unique(owners)]
        )
        return np.asarray(directions / np.hypot.reduce(directions, axis=0, initial=0))

    def _add(
        self, steps: Array, shares: Sequence[float], least: float = 1e-250, effort: float = 1.0
    ) -> None:
        """Add an anchor at each column of steps, if its probability is above `least`."""
        for theta, share in zip(
            (self.around.centre + self.around.axes @ steps).T, shares, strict=True
        ):
            try:
                margin = self.margin._with(self._laws(theta))
                seed, sign = (self.seed, len(self.anchors)), 1 if self.are_failures else -1
                field = open_field(margin, self.backend, seed, sign)
                field.is_strict, field.effort = False, effort
            except InputError:
                # So far out, the parameters give no distribution.
                continue
            measured = measure(field, _PRECISION / math.sqrt(effort), self._searches)
            if measured.chance > least and measured.points.size:
                # Its share of the points can only fall as anchors are added.
                most = MOST_POINTS * share / (share + sum(each.share for each in self.anchors))
                failures = self._kept(field, measured.points, math.ceil(most))
                self.anchors.append(_Anchor(theta, measured.chance, share, failures))

    def _laws(self, theta: Array) -> dict[str, Distribution]:
        """By name. Most anchors move one sample alone, so the others' are cached."""
        laws = {each.name: each.member for each in self.model.populations}
        for group, span in zip(self.model.groups, self.model.spans, strict=True):
            if (key := (span.start, theta[span].tobytes())) not in self._members:
                self._members[key] = group.members(group.sound_only(theta[span, None].copy()))
            laws |= zip(group.numbers, self._members[key], strict=True)
        return laws

    def _kept(self, field: Field, points: Array, most: int) -> Array:
        """At most so many failures, in the order of the most influential input."""
        blame = np.abs(points[self.places] @ points[-1])
        points = points[:, np.argsort(self.mixing[self.places[np.argmax(blame)]] @ points[:-2])]
        if points.shape[1] > most:
            points = _at_even_quantiles(points, most)
        inputs = field.inputs(points[:-2])
        return np.vstack(
            [*map(inputs.__getitem__, self.names), self.pulling @ points[:-2], points[-1]]
        )

    def _points(self, count: int) -> Reweighted:
        """About `count` of the anchors' failures, weighted as one sample from their mixture."""
        shares = np.array([anchor.share for anchor in self.anchors])
        counts = np.ceil(count * shares / shares.sum()).astype(int)
        kept = map(_at_even_quantiles, (anchor.failures for anchor in self.anchors), counts)
        values, pulls = np.split(np.hstack([*kept])[:-1], [len(self.names)])
        members = tuple(population.member for population in self.model.populations)
        given = values, pulls, self.ties, np.zeros(counts.sum())
        points = Reweighted(members, *given, self.are_failures)
        thetas = np.column_stack([anchor.theta for anchor in self.anchors])
        densities = points.log_densities(self.model.coordinates(thetas))
        densities += np.log(counts / [anchor.chance for anchor in self.anchors])[:, None]
        drawn = np.logaddexp.reduce(np.nan_to_num(densities, nan=-np.inf, neginf=-np.inf), axis=0)
        return replace(points, log_weights=np.where(np.isfinite(drawn), -drawn, -1e300))


def _at_even_quantiles(points: Array, count: int) -> Array:
    """Points of equal weight, from sorted ones with weights in the last row.

    They are far less noisy than a random draw.
    """
    mass = np.cumsum(points[-1])
    kept = points.take(np.searchsorted(mass, (np.arange(count) + 0.5) / count * mass[-1]), axis=1)
    kept[-1] = 1
    return np.asarray(kept)


def _ties(mixing: Array, places: Sequence[int]) -> tuple[Ties | None, Array]:
    """`Reweighted.ties`, and the matrix that maps a point's coordinates to `Reweighted.pulls`."""
    ties = np.linalg.inv(mixing @ mixing) - np.eye(len(mixing))
    ties *= np.abs(ties) > 1e-12
    to_known = ties[places].copy()
    to_known[:, places] = 0
    among = ties[np.ix_(places, places)]
    if not among.any():
        return None, np.zeros((0, len(mixing)))
    return tuple(map(tuple, among.tolist())), to_known @ mixing
