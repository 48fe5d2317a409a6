"""Families by name, and the text form `weibull(shape=3, scale=250)`."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

from .._checks import choice, show, table
from .._errors import InputError
from .base import Distribution
from .lifetimes import BurrXII, ExponentiatedExponential, Gompertz, Kumaraswamy, Lomax
from .location_scale import Gamma, Lognormal, Normal
from .powers import Chen, Exponential, Frechet, InverseRayleigh, Rayleigh, Weibull
from .transform import TransformFamily

FAMILIES: dict[str, type[Distribution]] = {
    family._family: family
    for family in (
        *(Exponential, Rayleigh, Weibull, Chen, InverseRayleigh, Frechet),
        *(Normal, Lognormal, Gamma),
        *(Lomax, BurrXII, Gompertz, Kumaraswamy, ExponentiatedExponential),
    )
}


def parameter_names(family: type[Distribution]) -> tuple[list[str], list[str]]:
    """The keywords that a family takes, and those of them that it needs."""
    parameters = inspect.signature(family).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    optional = {each.name for each in parameters if each.default is not each.empty}
    if issubclass(family, TransformFamily) and len(known) < len(parameters):
        known += family._declared()
        optional |= {name for name in known if hasattr(family, name)}
    return known, [name for name in known if name not in optional]


def build_distribution(name: object, parameters: Mapping[str, Any]) -> Distribution:
    family = FAMILIES[choice("family", name, FAMILIES)]
    return family(**table(family._family, parameters, *parameter_names(family)))


def parse_distribution(text: str) -> Distribution:
    name, bracket, rest = text.strip().partition("(")
    if not bracket or not rest.endswith(")"):
        raise InputError(
            f"cannot read the distribution {show(text)}; write it as weibull(shape=3, scale=250)"
        )
    parameters: dict[str, float] = {}
    for argument in filter(str.strip, rest[:-1].split(",")):
        key, _, value = argument.partition("=")
        key = key.strip().lower()
        if key in parameters:
            raise InputError(f"{show(text)} gives {show(key)} twice")
        try:
            parameters[key] = float(value)
        except ValueError:
            raise InputError(
                f"in {show(text)}, write {show(argument.strip())} as name=number, "
                "with a decimal point"
            ) from None
    return build_distribution(family_name(name), parameters)


def family_name(text: str) -> str:
    """The name as typed in a shell or a file (`Inverse Rayleigh`, `Fréchet`), spelled our way."""
    squeezed = re.sub(r"[\s_-]", "", text.lower().replace("é", "e"))
    return next((name for name in FAMILIES if name.replace("_", "") == squeezed), text.strip())


def describe_distribution(distribution: Distribution) -> str:
    """The text that parse_distribution reads back exactly."""
    arguments = ", ".join(f"{key}={value!r}" for key, value in distribution._parameters().items())
    return f"{distribution._family}({arguments})"
