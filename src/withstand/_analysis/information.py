"""Standard errors from the observed information, or the finding that there are none."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._arrays import Array, Flags
from .._intervals.surface import Likelihood
from .._model.quantities import ParameterValue
from .._runtime.stages import IN_LOGS, POSITIVE, REAL
from .analysis import Analysis

# With the diagonal scaled to one, a curvature below this is lost in rounding.
_FLAT = 1e-12
# In a logarithm, Newton's step is nil at a maximum, and about one all the way to a limit.
_STILL_CLIMBING = 0.01
# A logarithm with a greater standard error than this could be that of any double.
_UNDETERMINED = 700.0
_STEP = 1e-4


def standard_errors(
    analysis: Analysis, number: int, names: Sequence[str]
) -> dict[str, float | None]:
    """Of these parameters of one population, at the analysis's ML fit."""
    data = analysis.data.under(analysis.model)
    member, which = analysis.model.populations[number].member, np.zeros(1, np.intp)
    with np.errstate(all="ignore"):
        likelihood = Likelihood.of(data)
        at = likelihood.point(analysis.fits.theta, which)
        gradient, information = likelihood.derivatives(at, which)
        axes, is_regular = _axes(likelihood, at[:, 0], gradient[:, 0], information[:, :, 0])
        # Central differences, with a step that is a small part of the conditional standard error.
        held = np.where(is_regular, np.diag(information[:, :, 0]) ** -0.5, 1 + np.abs(at[:, 0]))
        steps = np.maximum(_STEP * held, 1e-9 * np.abs(at[:, 0]))
        up, down = (
            likelihood.coordinates(at + np.diag(sign * steps), np.zeros(len(at), np.intp))
            for sign in (1, -1)
        )
        errors = {}
        for name in names:
            value = partial(ParameterValue(member, number, name).value, data.backend)
            slopes = (value(up) - value(down)) / (2 * steps)
            error = np.hypot.reduce(slopes[is_regular] @ axes[is_regular], initial=0)
            exists = 0 < error < np.inf and not slopes[~is_regular].any()
            errors[name] = float(error) if exists else None
    return errors


def _axes(
    likelihood: Likelihood, at: Array, gradient: Array, information: Array
) -> tuple[Array, Flags]:
    """A (coordinate, axis) square root of the covariance, and the coordinates that have one.

    The others touch the data or run off to a limit, and are treated as known.
    """
    scales = np.array([link.scale for link in likelihood.links])
    is_regular = np.array([not (each.side and each.scale == REAL) for each in likelihood.links])
    is_regular &= (np.diag(information) > 0) & np.isfinite(np.diag(information) + gradient)
    regular, axes = np.flatnonzero(is_regular), np.zeros(information.shape)
    unit = np.diag(information)[regular] ** -0.5
    scaled = unit[:, None] * information[np.ix_(regular, regular)] * unit
    if not len(regular) or not np.isfinite(scaled).all():
        return axes, np.zeros(len(at), bool)
    curvatures, directions = np.linalg.eigh(scaled)
    axes[np.ix_(regular, regular)] = unit[:, None] * directions / np.sqrt(curvatures.clip(_FLAT))
    is_flat = (curvatures < _FLAT) | _stays_level(likelihood, at, axes[:, regular])
    is_regular[regular] = ~(np.abs(directions[:, is_flat]) > 1e-3).any(axis=1)
    axes[:, regular[is_flat]] = 0
    in_logs = np.where(scales == IN_LOGS, 1, np.where(scales == POSITIVE, 1 / at, 0))
    is_regular &= np.abs(in_logs * (axes @ (gradient @ axes))) < _STILL_CLIMBING
    is_regular &= in_logs * np.hypot.reduce(axes, axis=1) < _UNDETERMINED
    # An exponent that runs to infinity ends the support at the data, where no curvature holds.
    has_an_edge = (~is_regular & (scales == POSITIVE) & (at > 1)).any()
    return axes, is_regular & ~has_an_edge


def _stays_level(likelihood: Likelihood, at: Array, axes: Array) -> Flags:
    """Which axes are flat. A tenth of a standard error should lose 0.005 in log-likelihood."""
    points = at[:, None] + np.hstack([0 * axes[:, :1], 0.1 * axes, -0.1 * axes])
    values = likelihood.value(points, np.zeros(points.shape[1], np.intp))
    return np.asarray(values[0] - values[1:].reshape(2, -1).mean(axis=0) < 0.001)
