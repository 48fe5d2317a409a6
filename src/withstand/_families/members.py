"""Members that have only their form to go by."""

import numpy as np

from .._arrays import Array, Values
from .base import Distribution
from .facts import NO_RATE, RateTransform
from .form import Coordinates, Form


class FormulaMember(Distribution):
    """It reads its location and its rate off the form. Each symbol's value is an attribute."""

    @property
    def _location(self) -> str | None:
        return self._form.location

    @property
    def _rate_transform(self) -> RateTransform:
        return _HazardOverRate(self) if self._form.has_rate else NO_RATE


class _HazardOverRate(RateTransform):
    def __init__(self, member: FormulaMember) -> None:
        self.member, self.rises = member, member._form.is_upper
        self.falls = not self.rises

    @property
    def key(self) -> tuple[object, ...]:
        return self.member._kind(), *self.member._coordinates()[1:]

    def log_at(self, x: Values) -> Array:
        return np.log(np.abs(self.member._given_log_tail(x))) - self.member._coordinates()[0]

    def inverse_of_log(self, log_t: Values) -> Array:
        return self.member._quantile_at_level(log_t + self.member._coordinates()[0])


class Members(FormulaMember):
    """Many members of a family at once, unchecked. Its attributes are their coordinates."""

    _shared_form: Form

    def __init__(self, form: Form, coordinates: Coordinates) -> None:
        columns = zip(form.parameters, coordinates, strict=False)
        vars(self).update(columns, _shared_form=form, _given=())

    @property
    def _form(self) -> Form:
        return self._shared_form

    def _coordinates(self) -> tuple[Values, ...]:
        return tuple(getattr(self, name) for name in self._form.parameters)

    def _kind(self) -> object:
        return self._form
