"""What every estimator is given, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array, Flags, Indices
from .._checks import show
from .._errors import InputError
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.quantities import Quantity
from .._runtime.stages import Axes

if TYPE_CHECKING:
    from .posterior import Posterior


@dataclass(frozen=True, eq=False)
class Fits:
    """A column of theta for each data set, with NaN where its fit failed."""

    theta: Array
    # Whether the estimate is a limit of its family.
    is_limit: Flags
    # Whether it supposes a failure that the data do not have. See supposing.py.
    is_supposed: Flags
    # For given data: why there is no fit or, if there is one, to which limit it runs.
    reason: str | None = None
    posterior: "Posterior | None" = None
    # Of its errors, if the search kept them. See `fitting.error_axes`.
    axes: Axes = ()

    @classmethod
    def of(cls, theta: Array, reason: str | None = None) -> "Fits":
        is_limit, is_supposed = np.zeros((2, theta.shape[1]), bool)
        return cls(theta, is_limit, is_supposed, reason)

    @classmethod
    def joined(cls, groups: Sequence["Fits"]) -> "Fits":
        return cls(
            np.vstack([each.theta for each in groups]),
            np.any([each.is_limit for each in groups], axis=0),
            np.any([each.is_supposed for each in groups], axis=0),
            next((each.reason for each in groups if not each.exists[0]), None),
        )

    @property
    def exists(self) -> Flags:
        return np.asarray(~np.isnan(self.theta).any(axis=0))

    def take(self, columns: Indices) -> "Fits":
        flags = self.is_limit[columns], self.is_supposed[columns]
        posterior = self.posterior and self.posterior.take(columns)
        axes = tuple(each[..., columns] for each in self.axes)
        return Fits(self.theta[:, columns], *flags, None, posterior, axes)

    def put(self, columns: Indices, other: "Fits") -> None:
        for name in ("theta", "is_limit", "is_supposed"):
            getattr(self, name)[..., columns] = getattr(other, name)


class Method:
    """An estimator gives `_kind` and `_fit`. The names are private, as users see subclasses."""

    # Whether it is equivariant: in a location-scale family its errors' law is free of the truth.
    _has_pivots = False
    _has_posterior = False
    # Whether it means the same in every family, so that the data may choose one.
    _takes_any_family = False
    # If not, it gives only a probability, and the fit that is shown is by maximum likelihood.
    _gives_parameters = True
    _smallest_sample = 1

    @property
    def _kind(self) -> str:
        raise NotImplementedError

    @property
    def _name(self) -> str:
        return getattr(self, "name", None) or self._kind

    @property
    def _settings(self) -> str | None:
        """What tells it from another of the same name."""
        return None

    def _fit(self, data: Datasets) -> Fits:
        """Fit one group of the model or, if the method has a posterior, the whole model."""
        raise NotImplementedError

    def _estimate(self, data: Datasets, quantity: Quantity) -> Array | None:
        """The method's own estimate, or None if that is the quantity at the fit."""
        return None

    def _check(self, model: Model) -> None:
        """Refuses settings of its own that do not suit. See also _analysis/combinations.py."""

    def _remark(self, group: Model) -> str | None:
        """A note for the reader of its fit, if the method's name could mean two things."""
        return None

    def _obstacle(self, model: Model) -> str | None:
        """Why the engine cannot run it, or None."""
        return None

    def _cost(self, model: Model, evaluation: int) -> int:
        """The rough cost of one replication, in drawn values."""
        return 40 * model.draws


def with_offset(method: Method, offset: float) -> Method:
    """The method with this offset of the plotting positions, if it uses any."""
    return replace(method, offset=offset) if offset and hasattr(method, "offset") else method  # type: ignore[type-var]


def check_name(name: object) -> None:
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise InputError(f"name must be text that is not empty, got {show(name)}")
