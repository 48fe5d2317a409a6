"""Families by name, and the text form `weibull(shape=3, scale=250)`."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping

from .._cautions import Caution
from .._checks import show, table
from .._errors import InputError
from .base import Distribution
from .by_moments import MOMENTS
from .defined import TABLE_KEYS, Definition, define_family
from .gamma import Gamma
from .lifetimes import BurrXII, ExponentiatedExponential, Gompertz, Kumaraswamy, Lomax
from .location_scale import Gumbel, GumbelMin, Lognormal, Normal
from .powers import Chen, Exponential, Frechet, InverseRayleigh, Rayleigh, Weibull, WeibullOfShape2
from .uniform import Uniform
from .weibull3 import Weibull3

Families = Mapping[str, type[Distribution]]
FAMILIES: Families = {
    family._family: family
    for family in (
        *(Exponential, Rayleigh, Weibull, Chen, InverseRayleigh, Frechet),
        *(Normal, Lognormal, Gamma, Gumbel, GumbelMin, Weibull3, Uniform),
        *(Lomax, BurrXII, Gompertz, Kumaraswamy, ExponentiatedExponential),
    )
}
_IN_FILES: Families = {**FAMILIES, WeibullOfShape2._family: WeibullOfShape2}
# Other programs' names for the very same families. Their parameters may differ from ours.
_ALSO_CALLED = {
    "burr_xii": ("burr12", "singh_maddala"),
    "exponential": ("exp", "expon"),
    "frechet": ("inverse_weibull", "invweibull"),
    "gumbel": ("gumbel_r", "gumbel_max", "largest_extreme_value", "lev"),
    "gumbel_min": ("gumbel_l", "smallest_extreme_value", "sev"),
    "lognormal": ("lognorm", "lnorm", "logn", "lognormal_2p"),
    "normal": ("gauss", "gaussian", "n", "norm"),
    "uniform": ("unif",),
    "weibull": ("weibull_min", "weibull2", "weibull_2p", "wbl"),
    "weibull3": ("weibull_3p",),
}


def build_families(tables: object) -> Families:
    """Ours, and those of a file's [family.NAME] tables."""
    if not isinstance(tables, Mapping):
        raise InputError(f'write a family as [family.NAME] with sf = "...", got {show(tables)}')
    return dict(_IN_FILES) | {
        name: define_family(name, **table(f"family {show(name)}", entry, TABLE_KEYS))
        for name, entry in tables.items()
    }


def is_ours(distribution: Distribution) -> bool:
    return _IN_FILES.get(distribution._family) is type(distribution)


def definition_of(distribution: Distribution) -> Definition | None:
    """That of a user's formula family."""
    return None if is_ours(distribution) else getattr(distribution, "_definition", None)


def cautions_about(given: Iterable[object]) -> list[Caution]:
    """On the distributions that a user gave, alone or in tuples."""
    members = (member for item in given for member in (item if isinstance(item, tuple) else [item]))
    cautions = (member._caution() for member in members if isinstance(member, Distribution))
    return list(dict.fromkeys(filter(None, cautions)))


def known_family(given: object, names: Collection[str]) -> str:
    """Our spelling of one of the names, or an error that suggests no other family."""
    name = family_name(given, names) if isinstance(given, str) else None
    if name is not None and name in names:
        return name
    meant = name and _family_meant(name, names)
    hint = f" Did you mean {show(meant)}?" if meant else ""
    raise InputError(
        f"unknown family {show(given)}.{hint} Choose from: {', '.join(map(show, names))}"
    )


def _family_meant(typed: str, names: Collection[str]) -> str | None:
    """Only by another name for it, or by a slip in typing.

    Likeness is no guide: inverse_gamma, dgamma and burr_iii are all other families than ours.
    """
    if (name := family_name(typed, names)) in names:
        return name
    key = re.sub(r"[\s-]+", "_", typed.strip().lower()).rpartition(".")[2]
    matches = [name for name in names if key in _ALSO_CALLED.get(name, ())]
    matches = matches or [name for name in names if key in _mistyped(name.lower())]
    return matches[0] if len(matches) == 1 else None


def _mistyped(name: str) -> Iterator[str]:
    """With a letter dropped, doubled or swapped with the next, or with another vowel."""
    # A short word, a digit or a first letter is often all that tells two families apart.
    for word in re.finditer(r"[a-z]{4,}", name):
        for at in range(word.start() + 1, word.end()):
            before, letter, after = name[:at], name[at], name[at + 1 :]
            slips = [after, letter * 2 + after, after[:1] + letter + after[1:]]
            if letter in "aeiou":
                slips += [vowel + after for vowel in "aeiou"]
            for slip in slips:
                yield before + slip
                yield (before + slip).replace("_", "")


def _how_to_write(name: str, families: Families) -> str | None:
    """The forms of the family that is meant by this name."""
    if (meant := _family_meant(name, families)) is None:
        return None
    family = families[meant]
    taken, needed = family._keywords()
    # Of a rate and a scale that stand for each other, one is needed.
    has_scale = not {"scale", "sigma"}.isdisjoint(taken)
    keywords = [key for key in taken if key != "rate" or key in needed or not has_scale]
    ways = [keywords, ["mean", "sd"]] if family._from_moments else [keywords]
    return " or ".join(f"{family._family}({', '.join(f'{k}=...' for k in way)})" for way in ways)


def build_distribution(
    name: str, parameters: Mapping[str, object], families: Families = FAMILIES
) -> Distribution:
    family = families[known_family(name, families)]
    taken, needed = family._keywords()
    lowered = {key if key in taken else key.lower(): value for key, value in parameters.items()}
    if len(lowered) < len(parameters):
        raise InputError(f"{show(list(parameters))} gives a parameter twice")
    family._check_named(lowered)
    if family._from_moments:
        taken, needed = [*taken, *MOMENTS], needed if lowered.keys().isdisjoint(MOMENTS) else []
    return family(**table(family._family, lowered, taken, needed))


def parse_distribution(text: str, families: Families = FAMILIES) -> Distribution:
    name, bracket, rest = text.strip().partition("(")
    try:
        if not bracket or not rest.endswith(")"):
            raise InputError("cannot read the distribution, which must end in its brackets")
        return build_distribution(name, parameters_in(rest[:-1]), families)
    except InputError as error:
        # Each book and program has its own names and order, so the whole form is shown.
        if form := _how_to_write(name, families):
            problem, advice = str(error).partition(" Choose from: ")[0], f"Write it as {form}"
        else:
            problem, advice = str(error), "A distribution is written as family(name=number, ...)"
        problem += "" if problem.endswith((".", "?")) else "."
        raise type(error)(f"in {show(text)}: {problem} {advice}") from None


def parameters_in(text: str) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for argument in filter(None, map(str.strip, text.split(","))):
        key, _, value = map(str.strip, argument.partition("="))
        if key in parameters:
            raise InputError(f"{show(key)} is given twice")
        try:
            parameters[key] = float(value)
        except ValueError:
            raise InputError(
                f"{show(argument)} must be name=number, with a decimal point"
            ) from None
    return parameters


def family_name(text: str, families: Collection[str] = FAMILIES) -> str:
    """The name as typed in a shell or a file (`Inverse Rayleigh`, `Fréchet`), spelled our way."""
    squeezed = re.sub(r"[\s_-]", "", text.lower().replace("é", "e"))
    alike = (name for name in families if name.lower().replace("_", "") == squeezed)
    return text.strip() if text.strip() in families else next(alike, text.strip())


def describe_distribution(distribution: Distribution) -> str:
    """The text that parse_distribution reads back exactly."""
    given = distribution._by_cov or distribution._parameters()
    arguments = ", ".join(f"{key}={value!r}" for key, value in given.items())
    return f"{distribution._family}({arguments})"
