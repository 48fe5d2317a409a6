"""Failures that serve every plausible fit of a margin's sampled inputs.

Points from the best fit alone make a bound hopeful, since other fits fail in other places. So they
are drawn at *anchors* all round that fit, and weighted as one sample from all of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._model.datasets import Datasets
from .._probability.batch import Event
from .._probability.reweighted import Reweighted, Ties
from .._systems.layout import ONE_COMPONENT, Layout
from .field import Field, open_field
from .margin import Margin
from .measure import measure

# Every step of a bound's search sums over these. Choosing where to look needs fewer.
POINTS, _ROUGH = 3072, 1024
# An anchor only shows where the failures lie, so its own probability may be rough.
_PRECISION = 0.02
# In standard errors: towards failure, where a bound lies, each with its share of the points.
_UPHILL = {-3.5: 1, -1.7: 1, 1.2: 2, 2.0: 4, 3.0: 3, 4.5: 2, 7.0: 1, 11.0: 1}
_SIDEWAYS, _BLAMED = 2.5, (2.5, 4.0, 6.0, 9.0)
# A small sample's bound lies up to here, where it may fail in a way that the fit never does.
_FAR, _NEWS = 7.0, 2.0
# With more parameters, an anchor along each axis costs too much, and no one axis matters.
_MOST_AXES = 12
# The relative error allowed in the probability's moves along the axes, with thinned points. It is
# under 0.04 for most margins. At 0.6, a 95% bound held only 91% of the time.
_MOST_MISFIT = 0.05


class NoSuchCase(InputError):
    """Nothing was found to fail, or to work, at any anchor."""


class Surroundings(NamedTuple):
    """A theta, and its axes: steps of one standard error, which do not covary.

    `owners` has each axis's population.
    """

    centre: Array
    axes: Array
    owners: Sequence[int]


class _Anchor(NamedTuple):
    theta: Array
    chance: float
    share: float
    field: Field
    points: Array


def layout_of(sampled: Sequence[str]) -> Layout:
    """Each sampled input is a population, in a role of its own name."""
    names = tuple(sampled)
    return Layout(ONE_COMPONENT, names, names, (), (), (), frozenset())


class Anchored:
    """`event` gives the probability at any theta near the fit."""

    def __init__(
        self, margin: Margin, data: Datasets, around: Surroundings, are_failures: bool
    ) -> None:
        if margin._mixing is not None and np.linalg.cond(margin._mixing) > 1e5:
            raise InputError("with a sample among the inputs, no correlation can be perfect")
        self.margin, self.around, self.are_failures = margin, around, are_failures
        self.model, self.backend, self.seed, self.tick = (
            data.model,
            data.backend,
            data.key,
            data.tick,
        )
        self.names = [*data.model.numbers]
        self.anchors: list[_Anchor] = []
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
        self._add(self._ways()[:, :1] * [*_UPHILL], [*_UPHILL.values()])
        self._add_hidden_modes()

    def event(self, count: int = POINTS) -> Event:
        event = self._event(count)
        points = event.points
        assert points is not None
        return replace(event, points=replace(points, rough_step=self._rough_step(event, points)))

    def _rough_step(self, event: Event, points: Reweighted) -> int:
        """Where the samples hardly move the probability, a few points' noise moves it as much.
        Resamples would spread the blame over inputs that have none, and make the bound hopeful."""
        axes = np.eye(len(self.around.owners))
        fits = self._moved(2 * np.hstack([0 * axes[:, :1], axes, -axes]))

        def rises(step: int) -> Array:
            own = replace(event, points=points.thinned(step))
            heights = np.log(self.backend.evaluate(own, fits))
            return np.asarray(heights[1:] - heights[0])

        full = rises(1)
        is_seen = np.isfinite(full)
        allowed = _MOST_MISFIT * np.linalg.norm(full[is_seen])
        # Under correlation each point needs a normal score, which costs more than all else.
        steps = (8, 4, 2) if points.ties else (4, 2)
        return next((s for s in steps if np.linalg.norm((rises(s) - full)[is_seen]) <= allowed), 1)

    def _event(self, count: int) -> Event:
        points, typical = self._points(count), self.anchors[0].chance
        layout = layout_of(self.names)
        return Event(layout, points.members, False, self.are_failures, typical, points)

    def uncertainty(self) -> dict[str, float]:
        """Each sample's share: by how far its own two standard errors can move the probability."""
        ways = self._ways()[:, 1:]
        heights = self._heights(np.hstack([0 * ways[:, :1], 2 * ways, -2 * ways]))
        ahead, behind = np.split(heights[1:], 2)
        # Where the fit itself is out of the points' reach, only the way up can be compared.
        rises = ahead - heights[0] if np.isfinite(heights[0]) else np.exp(ahead - ahead.max())
        moves = np.nan_to_num(np.fmax(rises, behind - heights[0]), posinf=0).clip(0) ** 2
        shares = dict(zip(sorted(set(self.around.owners)), moves / (moves.sum() or 1), strict=True))
        return {name: float(shares.get(number, 0)) for number, name in enumerate(self.names)}

    def _add_hidden_modes(self) -> None:
        """A mode that is rare at the fit has no points, and so no slope leads to it. It shows only
        in anchors far along each axis. Then each sample is followed the way that it does most harm.
        """
        owners, least = np.array(self.around.owners), _NEWS * self.anchors[0].chance
        axes = np.hstack([np.eye(len(owners)), -np.eye(len(owners))])
        self._add(_FAR * axes, [0.7] * axes.shape[1], least)
        event = self._event(_ROUGH)
        for owner, slope in zip(np.unique(owners), self._ways()[:, 1:].T, strict=True):
            own = axes[:, np.tile(owners == owner, 2)]
            between = (2 * own[:, :, None] + own[:, None]).reshape(len(owners), -1)
            ways = np.column_stack([slope, between / np.hypot.reduce(between, axis=0, initial=0)])
            chances = np.nan_to_num(self.backend.evaluate(event, self._moved(_FAR * ways)))
            before = len(self.anchors)
            self._add(ways[:, [np.argmax(chances)]] * _BLAMED, [1] * len(_BLAMED))
            # If a mode shows at the far end, the anchors on the way to it serve the fits between.
            if all(each.chance <= least for each in self.anchors[before:]):
                del self.anchors[before:]

    def _moved(self, steps: Array) -> Array:
        """From (axis, column) to coordinates."""
        return self.model.coordinates(self.around.centre + self.around.axes @ steps)

    def _heights(self, steps: Array) -> Array:
        event = self._event(_ROUGH)
        return np.log(self.backend.evaluate(event, self._moved(steps)))

    def _ways(self) -> Array:
        """Steps of one standard error up the slope: of all the samples, and then of each alone."""
        owners = np.array(self.around.owners)
        axes = np.eye(len(owners))
        ahead, behind = np.split(self._heights(np.hstack([axes, -axes])).clip(-700), 2)
        slope = np.nan_to_num(ahead - behind) + 1e-300
        ways = slope[:, None] * np.column_stack([owners >= 0, owners[:, None] == np.unique(owners)])
        return np.asarray(ways / np.hypot.reduce(ways, axis=0, initial=0))

    def _add(self, steps: Array, shares: Sequence[float], least: float = 1e-250) -> None:
        """Those with no more than the `least` probability are left out."""
        for theta, share in zip(
            (self.around.centre + self.around.axes @ steps).T, shares, strict=True
        ):
            try:
                members = self.model.members(self.model.sound_only(theta[:, None]))
                margin = self.margin._with(dict(zip(self.names, members, strict=True)))
                seed, sign = (self.seed, len(self.anchors)), 1 if self.are_failures else -1
                field = open_field(margin, self.backend, seed, sign, self.tick)
                field.is_strict = False
            except InputError:
                # So far out, the parameters give no distribution.
                continue
            found = measure(field, _PRECISION)
            if found.chance > least and found.points.size:
                self.anchors.append(_Anchor(theta, found.chance, share, field, found.points))

    def _points(self, count: int) -> Reweighted:
        shares = np.array([each.share for each in self.anchors])
        counts = np.ceil(count * shares / shares.sum()).astype(int)
        places = [self.margin._varying.index(name) for name in self.names]
        ties, pulling = _ties(
            np.eye(len(self.margin._varying))
            if (mixing := self.margin._mixing) is None
            else mixing,
            places,
        )
        values, pulls = [], []
        for anchor, own in zip(self.anchors, counts, strict=True):
            inputs = anchor.field.inputs(anchor.points[:-2])
            x = np.array([inputs[name] for name in self.names])
            # Even steps along the input most to blame leave far less noise than a draw would.
            blame = np.abs(anchor.points[places] @ anchor.points[-1])
            order = np.argsort(x[np.argmax(blame)])
            mass = np.cumsum(anchor.points[-1, order])
            kept = order[np.searchsorted(mass, (np.arange(own) + 0.5) / own * mass[-1])]
            values.append(x[:, kept])
            pulls.append(pulling @ anchor.points[:-2, kept])
        members = tuple(each.member for each in self.model.populations)
        given = np.hstack(values), np.hstack(pulls), ties, np.zeros(counts.sum())
        points = Reweighted(members, *given, self.are_failures)
        thetas = np.column_stack([each.theta for each in self.anchors])
        densities = points.log_densities(self.model.coordinates(thetas))
        densities += np.log(counts / [each.chance for each in self.anchors])[:, None]
        drawn = np.logaddexp.reduce(np.nan_to_num(densities, nan=-np.inf, neginf=-np.inf), axis=0)
        return replace(points, log_weights=np.where(np.isfinite(drawn), -drawn, -1e300))


def _ties(mixing: Array, places: Sequence[int]) -> tuple[Ties | None, Array]:
    """As Reweighted has them, and the matrix from a point's coordinates to its pulls."""
    ties = np.linalg.inv(mixing @ mixing) - np.eye(len(mixing))
    ties *= np.abs(ties) > 1e-12
    to_known = ties[places].copy()
    to_known[:, places] = 0
    among = ties[np.ix_(places, places)]
    return tuple(map(tuple, among.tolist())) if among.any() else None, to_known @ mixing
