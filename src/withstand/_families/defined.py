"""`define_family`: a whole distribution from one formula."""

import copyreg
import inspect
import math
import numbers
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np

from .. import _limits
from .._arrays import Values
from .._checks import choice, finite, listed, show, table
from .._errors import InputError
from .._formulas.graph import constant, symbol
from .._formulas.parse import parse_formula
from .analysis import Written, analyse
from .base import HIDEABLE, Distribution
from .form import Form
from .from_form import Batch, PreciseMember
from .parameter import Parameter


class Definition(NamedTuple):
    """All that a formula family is. It travels and is stored as this."""

    name: str
    side: str  # "cdf" or "sf"
    formula: str
    real: tuple[str, ...] = ()
    support: tuple[float | str, ...] = (0.0, math.inf)
    # The parameters that are neither positive nor real.
    limited: tuple[Parameter, ...] = ()

    def parameter(self, name: str) -> Parameter:
        usual = Parameter.real(name) if name in self.real else Parameter(name)
        return next((each for each in self.limited if each.name == name), usual)

    def to_dict(self) -> dict[str, Any]:
        ends = [str(end) if end in (math.inf, -math.inf) else end for end in self.support]
        return {self.side: self.formula, "real": list(self.real), "support": ends}


class _Defined(type):
    """Such a class has no name to import, so it is pickled as its definition."""


class FormulaFamily(PreciseMember):
    """A family given by a formula. Its parameters are keywords, and then attributes."""

    _definition: ClassVar[Definition]

    def __init__(self, **parameters: float) -> None:
        written = _written(self._definition)
        given = table(self._family, parameters, *self._keywords())
        checked = {each.name: each.checked(given[each.name]) for each in written.ranges}
        super().__init__(**checked)
        vars(self)["_symbols"] = {name: np.float64(value) for name, value in checked.items()}
        if self._form.is_restricted and (fault := written.faults(self._symbols)[0]):
            raise InputError(f"{self!r} is no distribution: {fault}")

    @classmethod
    def _keywords(cls) -> tuple[list[str], list[str]]:
        names = [each.name for each in _written(cls._definition).ranges]
        return names, names

    @classmethod
    def _template(cls) -> Distribution:
        member = cls.__new__(cls)
        values = {
            each.name: np.float64(1 if each.low < 1 < each.high else each.value(0.0))
            for each in _written(cls._definition).ranges
        }
        vars(member).update(values, _given=tuple(values), _symbols=values)
        return member

    @property
    def _form(self) -> Form:
        return _analysed(self._definition)

    def transform(self, x: Any) -> Any:
        """T(x), if the family has a rate: its CDF or survival function is exp(-rate T(x))."""
        if not self._form.has_rate:
            raise InputError(f"the {self._family} family has no rate, and so no transform")
        transform = self._at(self._coordinates())._rate_transform
        with np.errstate(all="ignore"):
            return np.exp(transform.log_at(np.asarray(x, dtype=float)))

    def _at(self, coordinates: Values) -> Distribution:
        return Batch(self._form, coordinates)

    def _with_known(self, values: dict[str, float]) -> Self:
        return self._unchecked(**values, _symbols=self._symbols | values)

    def _are_sound(self, coordinates: Values) -> Values:
        if not self._form.is_restricted:
            return True
        values = {name: each[:, None] for name, each in self._values(coordinates).items()}
        return np.array([not fault for fault in _written(self._definition).faults(values)])

    def _kind(self) -> object:
        return self._definition

    def __reduce__(self) -> Any:
        if not isinstance(type(self), _Defined):
            return super().__reduce__()
        return _unpickle, (self._definition, vars(self))


def define_family(
    name: str,
    *,
    cdf: str | None = None,
    sf: str | None = None,
    real: Sequence[str] = (),
    support: Sequence[float | str] = (0, math.inf),
) -> type[Distribution]:
    """A new family, from the formula of its CDF or of its survival function.

    A formula has x, numbers, up to five parameters, + - * / ** (or ^), exp, log, log1p, expm1,
    sqrt, atan and normal_cdf. Parameters are positive unless listed in `real`. Each end of the
    `support` is a number or a parameter. The text is parsed, and never run.

    >>> Lindley = define_family("lindley", sf="(1 + t * x / (t + 1)) * exp(-t * x)")
    >>> round(float(Lindley(t=2).pdf(1)), 6)
    0.360894
    """
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_]\w{0,59}", name):
        raise InputError(f"a family's name must be one word such as 'my_family', got {show(name)}")
    if (cdf is None) == (sf is None):
        raise InputError(f"the family {name} takes exactly one of cdf= and sf=")
    side, text = ("sf", sf) if cdf is None else ("cdf", cdf)
    try:
        names = parse_formula(text)[1]
        definition = Definition(
            name, side, str(text), _read_real(real, names), _read_support(support, names)
        )
        _written(definition)
    except InputError as error:
        raise InputError(f"the family {name}: {error}") from None
    _analysed(definition)
    return _family_of(definition)


def _read_real(given: object, names: list[str]) -> tuple[str, ...]:
    is_empty = isinstance(given, list | tuple | set) and not given
    listing = [] if is_empty else [given] if isinstance(given, str) else listed("real", given)
    return tuple(sorted({choice("parameter in real", each, names) for each in listing}))


def _read_support(given: object, names: list[str]) -> tuple[float | str, ...]:
    def read(end: object) -> float | str:
        if isinstance(end, str):
            is_infinite = end in ("inf", "-inf")
            return float(end) if is_infinite else choice("parameter in support", end, names)
        is_infinite = isinstance(end, numbers.Real) and end in (math.inf, -math.inf)
        return float(str(end)) if is_infinite else finite("an end of the support", end)

    ends = tuple(map(read, listed("support", given)))
    if len(ends) != 2 or ends[0] in (ends[1], math.inf) or ends[1] == -math.inf:
        raise InputError(f"support must be a low and a high end, got {show(given)}")
    return ends


@cache
def _written(definition: Definition) -> Written:
    formula, names = parse_formula(definition.formula)
    if not 1 <= len(names) <= _limits.FORMULA_PARAMETERS:
        raise InputError(
            f"a formula needs 1 to {_limits.FORMULA_PARAMETERS} parameters, got {show(names)}"
        )
    for name in names:
        is_taken = hasattr(FormulaFamily, name) and name not in HIDEABLE
        if name.startswith("_") or name in ("inf", "self") or is_taken:
            raise InputError(f"{show(name)} cannot name a parameter")
        if name not in formula.symbols:
            raise InputError(f"the parameter {show(name)} cancels out of the formula")
    low, high = (
        symbol(end) if isinstance(end, str) else constant(end) for end in definition.support
    )
    is_upper = definition.side == "sf"
    return Written(formula, is_upper, tuple(map(definition.parameter, names)), low, high)


@cache
def _analysed(definition: Definition) -> Form:
    return analyse(_written(definition), definition.name)


@cache
def _family_of(definition: Definition) -> type[Distribution]:
    title = "".join(word[:1].upper() + word[1:] for word in definition.name.split("_"))
    names = [each.name for each in _written(definition).ranges]
    keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
    attributes = {
        "__doc__": f"{definition.side}: {definition.formula}",
        "__signature__": inspect.Signature(keywords),
        "_family": definition.name,
        "_definition": definition,
    }
    return cast(type[Distribution], _Defined(title, (FormulaFamily,), attributes))


def _unpickle(definition: Definition, attributes: dict[str, Any]) -> Distribution:
    member: Distribution = object.__new__(_family_of(definition))
    vars(member).update(attributes)
    return member


def _reduce_family(family: Any) -> Any:
    return _family_of, (family._definition,)


copyreg.pickle(_Defined, _reduce_family)
