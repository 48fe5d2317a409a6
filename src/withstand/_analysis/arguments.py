"""The types of the verbs' arguments. Only type checkers import this module."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from .._data.designs import Design
from .._data.sample import Sample
from .._estimators.base import Method
from .._families.base import Distribution
from .._intervals.own import IntervalMethod


class SciPyDistribution(Protocol):
    @property
    def cdf(self) -> Callable[..., object]: ...


class CensoredData(Protocol):
    def num_censored(self) -> int: ...


Law = float | Distribution | SciPyDistribution
Data = ArrayLike | Sample | CensoredData
# A role is one population, or one for each component: in a list, or by the components' labels.
KnownRole = Law | Sequence[Law] | Mapping[Any, Law]
Role = Law | Data | Sequence[Law | Data] | Mapping[Any, Law | Data]

OneFamily = str | type[Distribution] | Distribution
Family = OneFamily | Sequence[OneFamily]  # the data choose among a list
FamilyByRole = Family | Mapping[str, Family | None]
Shape = float | str | Sequence[float | str] | Mapping[str, float | str]
MethodLike = str | Method | Callable[..., object]
IntervalLike = str | IntervalMethod | Callable[..., object]

Size = int | Design | Sample
SizeByRole = Size | Mapping[str, Size | Sequence[Size]]
