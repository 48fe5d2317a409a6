"""The ways in which a part fails, each as a field over just the inputs that it needs."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._formulas.evaluate import evaluate
from .._formulas.graph import in_order, substitute
from .cut_sets import CutSet, cut_sets
from .field import Field, LimitState
from .formula import CHOICES

# Enough points to tell a gap's scale within about a tenth.
_PROBES = 256


class Mode(NamedTuple):
    """One failure mode. The orthonormal rows of `axes` map the margin's coordinates to its own."""

    field: Field
    axes: Array

    def projected(self, coordinates: Array) -> Array:
        return np.asarray(self.axes @ coordinates)

    def at(self, coordinates: Array) -> Array:
        return self.field.at(self.projected(coordinates))

    def lifted(self, whole: Field, points: Array) -> Array:
        """The mode's points in the whole margin's coordinates. The others are drawn at random."""
        coordinates = self.axes.T @ points[:-2]
        if self.field.size < whole.size and points.size:
            fresh = whole.fresh(points.shape[1])[:-2]
            coordinates += fresh - self.axes.T @ self.projected(fresh)
        return np.vstack([coordinates, points[-2:]])


def modes_of(field: Field) -> list[Mode]:
    state, whole = field.state, [Mode(field, np.eye(field.size))]
    if not any(node.op in CHOICES for node in in_order([state.graph])):
        return whole
    sets = cut_sets(substitute(state.graph, state.constants), field.sign < 0)
    if not sets or not all(cut_set.gaps for cut_set in sets):
        # The fixed inputs alone make failure impossible, or certain.
        return whole
    probes = field.inputs(field.fresh(_PROBES)[:-2])
    return [_mode(field, cut_set, probes) for cut_set in sets]


def _mode(field: Field, cut_set: CutSet, probes: dict[str, Array]) -> Mode:
    places = [place for place, name in enumerate(field.names) if name in cut_set.graph.symbols]
    if field.state.mixing is None:
        axes, mixing = np.eye(field.size)[places], None
    else:
        left, sizes, right = np.linalg.svd(field.state.mixing[places], full_matrices=False)
        axes, mixing = left @ right, (left * sizes) @ left.T
    scales = map(_scale, evaluate([*cut_set.gaps.values()], probes))
    state = LimitState(
        cut_set.graph,
        tuple(field.names[place] for place in places),
        dict(zip(cut_set.gaps, scales, strict=True)),
        field.state.transforms.of(places),
        mixing,
    )
    return Mode(field.beside(state), axes)


def _scale(gaps: Array) -> float:
    """One over the gaps' interquartile range or, if that is zero, over their greatest size."""
    gaps = np.sort(gaps[np.isfinite(gaps)])
    if not gaps.any():
        return 1.0
    spread = gaps[3 * len(gaps) // 4] - gaps[len(gaps) // 4]
    return float(1 / (spread or np.abs(gaps).max()))
