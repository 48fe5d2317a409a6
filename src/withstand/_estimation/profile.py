"""Profile likelihood bounds: the extremes of R among parameters that the data do not reject."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._backends.fused import Backend
from .._errors import AccuracyError
from .._intervals.bounds import tail_areas
from .._probability.batch import Model
from .group import Group
from .surface import Surface, sample_log_likelihood

_STEP = 1e-3
_LEAST, _MOST = 1e-300, 1 - 1e-16


def likelihood_bounds(
    backend: Backend, model: Model, groups: Sequence[Group], level: float
) -> Array:
    """`model` holds the maximum likelihood fits."""
    from scipy.special import ndtri

    with np.errstate(all="ignore"):
        search = _Search(
            backend, model, Surface(groups, model.distributions, sample_log_likelihood)
        )
        return np.array([search.extreme(root) for root in ndtri(tail_areas(level, model.failure))])


class _Search:
    def __init__(self, backend: Backend, model: Model, surface: Surface) -> None:
        self.backend, self.model, self.surface = backend, model, surface
        self.top = surface.value(np.zeros(surface.size))

    def extreme(self, root: float) -> float:
        """The greatest value, or for a negative root the least, with deviance at most root^2."""
        from scipy.optimize import minimize

        sign, origin = np.sign(root), np.zeros(self.surface.size)
        slope = self._slope(origin)
        scale = float(np.linalg.norm(slope))
        if abs(root) < 1e-9:
            return self._value(origin)
        if scale:
            start = root * slope / scale
        else:
            # The value has underflowed at the fit: look along every axis for one that has not.
            axes = abs(root) * np.hstack([np.eye(len(origin)), -np.eye(len(origin))])
            start, scale = axes[:, np.argmax(sign * self._log_odds(axes))], 100.0
        while self._slack(start, root) < 0:
            start = 0.8 * start
        found = minimize(
            lambda z: -sign * self._log_odds(z[:, None])[0] / scale,
            start,
            jac=lambda z: -sign * self._slope(z) / scale,
            constraints={
                "type": "ineq",
                "fun": lambda z: self._slack(z, root),
                "jac": self.surface.gradient,
            },
            method="SLSQP",
            options={"ftol": 1e-7, "maxiter": 200},
        )
        # Status 8 is a line search that rounding has stopped, which at the boundary is the answer.
        arrived = found.success or (found.status == 8 and abs(self._slack(found.x, root)) < 1e-4)
        if not arrived or np.isnan(found.fun):
            raise AccuracyError(
                "the likelihood bound could not be found: the data say too little about the "
                "parameters. More failures, or a known or common shape, would help"
            )
        return self._value(found.x)

    def _slack(self, z: Array, root: float) -> float:
        return self.surface.value(z) - self.top + root**2 / 2

    def _value(self, z: Array) -> float:
        return float(self.backend.evaluate(self.model, *self.surface.coordinates(z[:, None]))[0])

    def _log_odds(self, z: Array) -> Array:
        values = np.clip(
            self.backend.evaluate(self.model, *self.surface.coordinates(z)), _LEAST, _MOST
        )
        return np.asarray(np.log(values) - np.log1p(-values))

    def _slope(self, z: Array) -> Array:
        steps = _STEP * np.eye(len(z))
        ahead, behind = self._log_odds(z[:, None] + np.hstack([steps, -steps])).reshape(2, -1)
        return np.asarray(np.nan_to_num(ahead - behind) / (2 * _STEP))
