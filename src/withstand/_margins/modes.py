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
    """The orthonormal rows of `axes` give its field's coordinates from the whole margin's."""

    field: Field
    axes: Array

    def projected(self, coordinates: Array) -> Array:
        return np.asarray(self.axes @ coordinates)

    def at(self, coordinates: Array) -> Array:
        return self.field.at(self.projected(coordinates))

    def lifted(self, whole: Field, points: Array) -> Array:
        """Its points as those of the whole, with fresh values of what it does not depend on."""
        coordinates = self.axes.T @ points[:-2]
        if self.field.size < whole.size and points.size:
            fresh = whole.fresh(points.shape[1])[:-2]
            coordinates += fresh - self.axes.T @ self.projected(fresh)
        return np.vstack([coordinates, points[-2:]])


def modes_of(field: Field) -> list[Mode]:
    state, whole = field.state, [Mode(field, np.eye(field.size))]
    if not any(each.op in CHOICES for each in in_order([state.graph])):
        return whole
    found = cut_sets(substitute(state.graph, state.constants), field.sign < 0)
    if not found or not all(each.gaps for each in found):
        # Fixed numbers alone rule it out, or make it happen.
        return whole
    probes = field.inputs(field.fresh(_PROBES)[:-2])
    return [_mode(field, each, probes) for each in found]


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
    """The inverse of their interquartile range or, where they hardly vary, of their size."""
    gaps = np.sort(gaps[np.isfinite(gaps)])
    if not gaps.any():
        return 1.0
    spread = gaps[3 * len(gaps) // 4] - gaps[len(gaps) // 4]
    return float(1 / (spread or np.abs(gaps).max()))
