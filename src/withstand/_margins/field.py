"""A margin over standard normal space, in the engine or in NumPy, on the same random numbers.

An array of *points* has a column for each point. Its rows are the coordinates, then the margin,
then a weight or a count, depending on the method that wrote it. Where the formula gives NaN, the
margin is stored as minus infinity.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._data.designs import Steps
from .._formulas.evaluate import evaluate
from .._formulas.graph import Node, is_compilable
from .._formulas.program import Formulas, Program
from .._runtime.backend import Backend
from .._runtime.stages import Draws
from .._runtime.streams import stream_key
from .formula import without_choices
from .margin import Margin
from .mixture import BLOCK, SLOT_POINTS, Mixture
from .scores import Transforms, transforms_of

# A block's sums: of the weights, their squares and those where the margin is NaN; the
# heaviest weight; and then the weighted sums of each coordinate, and of its square.
TOTAL, SQUARES, UNDEFINED, HEAVIEST, MOMENTS = range(5)
_NO_STEPS = np.empty((0, 2))
_TINY, _HUGE = np.finfo(float).tiny, np.finfo(float).max


class LimitState(NamedTuple):
    """A graph of the varying inputs in `names` and of the `constants`, and those inputs' law."""

    graph: Node
    names: tuple[str, ...]
    constants: dict[str, float]
    transforms: Transforms
    mixing: Array | None


@dataclass
class _Stream:
    """The random numbers of a margin and its modes. One counter keeps them from reusing any."""

    key: tuple[int, ...]
    taken: int = 0


class Field:
    """A margin as a function of independent standard normal coordinates, evaluated in NumPy.

    A `sign` of -1 negates the margin, so that the searches find successes in place of failures.
    """

    # The values that one call may draw, so that it ends within a fraction of a second.
    at_once = 2**20
    # Whether a margin that is often NaN is an error. If not, a NaN just counts as a failure.
    is_strict = True
    # The share of their usual points that searches and pilot samples take.
    effort = 1.0

    def __init__(self, state: LimitState, sign: float, stream: _Stream, backend: Backend) -> None:
        self.state, self.sign, self.stream, self.backend = state, sign, stream, backend
        self.names, self.size = state.names, len(state.names)
        self.graph = without_choices(state.graph)

    @property
    def evaluations(self) -> int:
        return self.stream.taken

    def beside(self, state: LimitState, sign: float = 1) -> "Field":
        """Another field, whose evaluations count as this one's."""
        other = _opened(state, sign, self.stream, self.backend)
        other.effort = self.effort
        return other

    def afforded(self, usual: int) -> int:
        """This field's share of a usual count."""
        return math.ceil(self.effort * usual)

    def inputs(self, coordinates: Array) -> dict[str, Array]:
        mixing = self.state.mixing
        scores = coordinates if mixing is None else mixing @ coordinates
        return dict(zip(self.names, self.state.transforms.values(scores), strict=True))

    def at(self, coordinates: Array) -> Array:
        points = np.zeros((self.size + 2, coordinates.shape[1]))
        points[:-2] = coordinates
        self._walk(self._take(points.shape[1]), _NO_STEPS, np.inf, points)
        return np.asarray(points[-2])

    def fresh(self, count: int, spread: float = 1.0) -> Array:
        return self.walk(np.zeros((self.size + 2, count)), np.array([[0, spread]]), np.inf)

    def walk(self, points: Array, steps: Array, level: float) -> Array:
        """Move the points in place by Markov steps, and count the accepted ones in the last row.

        Each row (a, b) of `steps` proposes a * point + b * noise. The proposal is accepted if the
        margin there is at or under `level`.
        """
        self._walk(self._take(len(steps) * points.shape[1]), steps, level, points)
        return points

    def sample(self, mixture: Mixture, blocks: int) -> tuple[int, Array]:
        """Draw an importance sample. Returns its first point's index, and each block's sums."""
        first, out = self._take(blocks * BLOCK), np.empty((blocks, MOMENTS + 2 * self.size))
        self._sample(first, mixture, out, None)
        return first, out

    def failures(self, mixture: Mixture, blocks: int, first: int | None = None) -> Array:
        """A sample's failures, with weights in the last row. `first` redraws an earlier sample."""
        first = self._take(blocks * BLOCK) if first is None else first
        points = np.empty((self.size + 2, blocks * BLOCK))
        self._sample(first, mixture, np.empty((blocks, MOMENTS + 2 * self.size)), points)
        return points.compress(points[-1] > 0, axis=1)

    def _take(self, count: int) -> int:
        """Reserve this many points of the stream, and return the index of the first."""
        self.stream.taken += count
        return self.evaluations - count

    def _normals(self, first: int, count: int) -> Array:
        steps, limits = Steps.independent(self.size + self.size % 2), np.full(count, np.inf)
        drawn = self.backend.hazards(steps, self.stream.key, Draws.of(first, count), 0, limits)
        radius, angle = np.sqrt(2 * drawn[::2]), 2 * np.pi * np.exp(-drawn[1::2])
        drawn[::2], drawn[1::2] = radius * np.cos(angle), radius * np.sin(angle)
        return drawn[: self.size]

    def _margins(self, coordinates: Array) -> Array:
        given = self.inputs(coordinates) | self.state.constants
        margins = evaluate([self.graph], given)[0] + np.zeros(coordinates.shape[1])
        signed = np.maximum(margins if self.sign > 0 else -margins - _TINY, -_HUGE)
        return np.where(np.isnan(margins), -np.inf, signed)

    def _walk(self, first: int, steps: Array, level: float, points: Array) -> None:
        count, points[-1] = points.shape[1], 0
        if not len(steps):
            points[-2] = self._margins(points[:-2])
        for index, (kept, noise) in enumerate(steps):
            trial = kept * points[:-2] + noise * self._normals(first + index * count, count)
            values = self._margins(trial)
            points[:-1] = np.where(values <= level, [*trial, values], points[:-1])
            points[-1] += values <= level

    def _sample(self, first: int, mixture: Mixture, out: Array, points: Array | None) -> None:
        means, spreads = mixture.shapes[:2, np.repeat(mixture.slots, SLOT_POINTS)].swapaxes(1, 2)
        for block, sums in enumerate(out):
            at = means + spreads * self._normals(first + block * BLOCK, BLOCK)
            values, ratios = self._margins(at), np.exp(np.minimum(mixture.log_ratios(at), 700))
            weights = (values < 0) / (ratios.sum(axis=0) + 1e-300)
            undefined = weights[values == -np.inf].sum()
            sums[:MOMENTS] = weights.sum(), weights @ weights, undefined, weights.max()
            sums[MOMENTS:] = np.concatenate([at @ weights, at**2 @ weights])
            if points is not None:
                points[:, block * BLOCK : (block + 1) * BLOCK] = [*at, values, weights]


class _FieldCode(NamedTuple):
    program: Program
    fixed: list[float]
    kinds: list[int]
    shifts: list[float]
    scales: list[float]
    tables: Array
    mixing: Array | None
    sign: float


@lru_cache(maxsize=512)
def _program(graph: Node, varying: tuple[str, ...], fixed: tuple[str, ...]) -> Program:
    return Formulas((graph,), varying, fixed).program("each")


class CompiledField(Field):
    """The same field, evaluated in the engine."""

    at_once = 2**25

    def __init__(self, state: LimitState, sign: float, stream: _Stream, backend: Backend) -> None:
        super().__init__(state, sign, stream, backend)
        program = _program(self.graph, self.names, tuple(state.constants))
        fixed = [*state.constants.values()]
        code = _FieldCode(program, fixed, *state.transforms, state.mixing, sign)
        self._field = backend.engine.Field(code, backend.threads)

    def _walk(self, first: int, steps: Array, level: float, points: Array) -> None:
        count = points.shape[1]
        work, given = (
            2 * len(steps) * count * self.size,
            (self.stream.key, first, steps, level, points),
        )
        self.backend.run(work, 1 + count // 256, self._field.walk, *given)

    def _sample(self, first: int, mixture: Mixture, out: Array, points: Array | None) -> None:
        given = self.stream.key, first, mixture.slots, mixture.shapes, mixture.levels, out, points
        self.backend.run(3 * len(out) * BLOCK * self.size, len(out), self._field.sample, *given)


def _opened(state: LimitState, sign: float, stream: _Stream, backend: Backend) -> Field:
    if is_compilable([state.graph]):
        return CompiledField(state, sign, stream, backend)
    return Field(state, sign, stream, backend)


def open_field(margin: Margin, backend: Backend, seed: object, sign: float) -> Field:
    names = margin._varying
    transforms = transforms_of(names, [margin._law(name) for name in names])
    state = LimitState(margin._graph, names, margin._constants, transforms, margin._mixing)
    return _opened(state, sign, _Stream(stream_key(seed, "margin")), backend)
