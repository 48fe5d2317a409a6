"""`define_family`: a whole distribution from one formula."""

import copyreg
import inspect
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np

from .. import _limits
from .._arrays import Flags, Values
from .._checks import choice, finite, listed, show, table
from .._errors import InputError
from .._formulas.graph import constant, substitute, symbol
from .._formulas.parse import parse_formula
from .._formulas.vocabulary import PI
from .analysis import analyse
from .base import HIDEABLE, Distribution
from .density import WrittenDensity
from .ends import completed
from .form import Coordinates, Form
from .members import Members
from .parameter import Parameter
from .precise import PreciseMember
from .written import Written

# Those of a file's [family.NAME] table, which are the keywords of define_family.
TABLE_KEYS = "cdf", "sf", "pdf", "real", "support", "bounds"
_PI_IS_CONSTANT = "pi is the constant 3.14159; give the parameter another name"
_INFINITE = "inf", "-inf", math.inf, -math.inf


class Definition(NamedTuple):
    """All that a formula family is. It travels and is stored as this."""

    name: str
    side: str  # "cdf", "sf" or "pdf"
    formula: str
    real: tuple[str, ...] = ()
    support: tuple[float | str, ...] = (0.0, math.inf)
    # The parameters that are neither positive nor real.
    limited: tuple[Parameter, ...] = ()

    def parameter(self, name: str) -> Parameter:
        usual = Parameter.real(name) if name in self.real else Parameter(name)
        return next((p for p in self.limited if p.name == name), usual)

    def to_dict(self) -> dict[str, Any]:
        bounds = {p.name: _plain((p.low, p.high)) for p in self.limited}
        plain = {self.side: self.formula, "real": list(self.real), "support": _plain(self.support)}
        return plain | ({"bounds": bounds} if bounds else {})


def _plain(ends: Sequence[float | str]) -> list[float | str]:
    return [str(end) if end in (math.inf, -math.inf) else end for end in ends]


class _Defined(type):
    """Such a class has no name to import, so it is pickled as its definition."""


class FormulaFamily(PreciseMember):
    """A family given by a formula. Its parameters are keywords, and then attributes."""

    _definition: ClassVar[Definition]
    # See Form. Only a built-in family can say so.
    _is_unimodal: ClassVar[bool] = False

    def __init__(self, **parameters: float) -> None:
        self._check_named(parameters)
        written = _written(self._definition)
        given = table(self._family, parameters, *self._keywords())
        checked = {p.name: p.checked(given[p.name]) for p in written.ranges}
        super().__init__(**checked)
        is_at_an_end = any(checked[p.name] in (p.low, p.high) for p in written.ranges)
        # A numerical integral would miss a mode that lies beyond a deep valley.
        is_doubtful = self._form.is_restricted or self._form.is_integrated or is_at_an_end
        if is_doubtful and (fault := written.faults(self._symbols)[0]):
            raise InputError(f"{self!r} is no distribution: {fault}")

    @classmethod
    def _keywords(cls) -> tuple[list[str], list[str]]:
        names = [p.name for p in _written(cls._definition).ranges]
        return names, names

    @classmethod
    def _check_named(cls, given: Mapping[str, object]) -> None:
        if "pi" in given and re.search(r"\bpi\b", cls._definition.formula):
            raise InputError(f"in the family {cls._family}, {_PI_IS_CONSTANT}")

    @classmethod
    def _template(cls) -> Distribution:
        member = cls.__new__(cls)
        values = {
            p.name: 1.0 if p.low < 1 < p.high else float(p.value(0.0))
            for p in _written(cls._definition).ranges
        }
        Distribution.__init__(member, **{**values, **cls._example})
        return member

    @property
    def _form(self) -> Form:
        return _analysed(self._definition, self._is_unimodal)

    def transform(self, x: Any) -> Any:
        """T(x), if the family has a rate: its CDF or survival function is exp(-rate T(x))."""
        if not self._form.has_rate:
            raise InputError(f"the {self._family} family has no rate, and so no transform")
        transform = self._at(self._coordinates())._rate_transform
        with np.errstate(all="ignore"):
            return np.exp(transform.log_at(np.asarray(x, dtype=float)))

    def _coordinates(self) -> tuple[Values, ...]:
        return tuple(p.finite_coordinate(getattr(self, p.name)) for p in self._form.ranges)

    def _at(self, coordinates: Coordinates) -> Distribution:
        return Members(self._form, coordinates)

    def _with_known(self, values: dict[str, float]) -> Self:
        return self._unchecked(**values)

    def _are_sound(self, coordinates: Coordinates) -> Flags | bool:
        if not self._form.is_restricted:
            return True
        values = self._values(np.asarray(coordinates)[:, :, None])
        return _written(self._definition).are_sound(values)

    def _kind(self) -> object:
        return self._definition


def define_family(
    name: str,
    *,
    cdf: str | None = None,
    sf: str | None = None,
    pdf: str | None = None,
    real: Sequence[str] = (),
    support: Sequence[float | str] = (0, math.inf),
    bounds: Mapping[str, Sequence[float]] | None = None,
) -> type[Distribution]:
    """Make a family from the formula of its CDF, its survival function or its density.

    Parameters
    ----------
    name : str
        The family's name in results and files, such as "power_lindley".
    cdf, sf, pdf : str, optional
        Give exactly one, as a formula in x and up to five parameters. It is parsed, and never run.
        It may hold numbers, pi, ``+ - * /``, a power as ``**`` or ``^``, exp, log, log10, log1p,
        expm1, sqrt, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, erf, erfc, normal_cdf,
        gamma, and the regularised gammainc(a, x) and betainc(a, b, x).
    real : sequence of str, optional
        The parameters that may have either sign. The others are positive, unless in `bounds`.
    support : pair of float or str, default (0, inf)
        The ends of the values, each a number or a parameter. The support also ends where the
        formula does.
    bounds : dict, optional
        A low and a high end by parameter, either of which may be infinite. A member may sit at an
        end, if the formula is a distribution there.

    Returns
    -------
    type
        A subclass of `Distribution`, which takes the parameters as keywords.

    Examples
    --------
    >>> import withstand as ws
    >>> Lindley = ws.define_family("lindley", sf="(1 + t * x / (t + 1)) * exp(-t * x)")
    >>> print(f"{Lindley(t=2).pdf(1):.6f}")
    0.360894
    """
    definition = _read_definition(
        name, {"cdf": cdf, "sf": sf, "pdf": pdf, "real": real, "support": support, "bounds": bounds}
    )
    _analysed(definition, FormulaFamily._is_unimodal)
    return _family_of(definition)


def sound_trials(settings: Mapping[str, object]) -> int:
    """At how many trial parameters a family's table is a distribution. Zero if it is malformed."""
    try:
        return _written(_read_definition("trial", settings)).sound_trials
    except InputError:
        return 0


def _read_definition(name: object, settings: Mapping[str, object]) -> Definition:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_]\w{0,59}", name):
        raise InputError(f"a family's name must be one word such as 'my_family', got {show(name)}")
    sides = [side for side in ("cdf", "sf", "pdf") if settings.get(side) is not None]
    if len(sides) != 1:
        raise InputError(f"the family {name} takes exactly one of cdf=, sf= and pdf=")
    (side,) = sides
    try:
        names = parse_formula(settings[side])[1]
        real = _read_real(settings.get("real", ()), names)
        support = _read_support(settings.get("support", (0, math.inf)), names)
        limited = _read_bounds(settings.get("bounds"), names, real)
        definition = Definition(name, side, str(settings[side]), real, support, limited)
        if "pi" in (*real, *support, *(parameter.name for parameter in limited)):
            raise InputError(_PI_IS_CONSTANT)
        _written(definition)
    except InputError as error:
        raise InputError(f"the family {name}: {error}") from None
    return definition


def _read_real(given: object, names: list[str]) -> tuple[str, ...]:
    is_empty = isinstance(given, list | tuple | set) and not given
    listing = [] if is_empty else [given] if isinstance(given, str) else listed("real", given)
    return tuple(sorted({choice("parameter in real", name, names) for name in listing}))


def _read_end(what: str, end: object) -> float:
    is_infinite = isinstance(end, str | numbers.Real) and end in _INFINITE
    return float(str(end)) if is_infinite else finite(f"an end of {what}", end)


def _read_bounds(given: object, names: list[str], real: Sequence[str]) -> tuple[Parameter, ...]:
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise InputError(f"bounds must be as in {{'q': (-1, 1)}}, got {show(given)}")
    limited = []
    for key, pair in given.items():
        name = choice("parameter in bounds", key, names)
        what = f"the bounds of {name}"
        if name in real:
            raise InputError(f"{name} is in both real and bounds; leave it out of real")
        ends = [_read_end(what, end) for end in listed(what, pair)]
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise InputError(f"{what} must be a low and a higher end, got {show(pair)}")
        if math.isinf(ends[1] - ends[0]) and all(map(math.isfinite, ends)):
            raise InputError(f"{what} are too far apart for double precision; write inf for no end")
        limited.append(Parameter(name, *ends))
    return tuple(sorted(limited, key=lambda p: p.name))


def _read_support(given: object, names: list[str]) -> tuple[float | str, ...]:
    def read(end: object) -> float | str:
        if isinstance(end, str) and end not in _INFINITE:
            return choice("parameter in support", end, names)
        return _read_end("the support", end)

    ends = tuple(map(read, listed("support", given)))
    if len(ends) != 2 or ends[0] in (ends[1], math.inf) or ends[1] == -math.inf:
        raise InputError(f"support must be a low and a high end, got {show(given)}")
    return ends


@cache
def _written(definition: Definition) -> Written:
    formula, names = parse_formula(definition.formula)
    formula, names = substitute(formula, {"pi": PI}), [name for name in names if name != "pi"]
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
    kind = WrittenDensity if definition.side == "pdf" else Written
    ranges = tuple(map(definition.parameter, names))
    return completed(kind(formula, definition.side == "sf", ranges, low, high))


@cache
def _analysed(definition: Definition, is_unimodal: bool) -> Form:
    form = analyse(_written(definition), definition.name)
    return replace(form, is_unimodal=is_unimodal)


@cache
def _family_of(definition: Definition) -> type[Distribution]:
    title = "".join(word[:1].upper() + word[1:] for word in definition.name.split("_"))
    names = [p.name for p in _written(definition).ranges]
    keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
    attributes = {
        "__doc__": f"{definition.side}: {definition.formula}",
        "__signature__": inspect.Signature(keywords),
        "_family": definition.name,
        "_definition": definition,
    }
    return cast(type[Distribution], _Defined(title, (FormulaFamily,), attributes))


def _reduce_family(family: Any) -> Any:
    return _family_of, (family._definition,)


copyreg.pickle(_Defined, _reduce_family)
