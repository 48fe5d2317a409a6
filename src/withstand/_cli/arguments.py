"""Arguments that several commands share."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from .._checks import finite, number_or_word, show
from .._errors import InputError
from .._families.base import Distribution
from .._families.known import Constant
from .._families.names import FAMILIES, Families, build_families, family_name, parse_distribution
from .._families.stored import PI_RENAMED, with_pi_renamed
from .._files.documents import read_toml
from .._files.files import check_output
from .._report.figures import check_picture
from .._runtime.backend import BACKENDS
from .._systems.layout import ROLES
from .._systems.names import build_system
from .commands import example_of
from .flags import Options, choice_flag, flag
from .output import tell

_IF_MEASURED = f"For measured values: {example_of('estimate')}"
SYSTEM = flag(
    "--system",
    help='such as "cascade(active=3, spares=1, stress_factor=1.1)", "k_of_n(k=2, n=4)", '
    '"series(n=3)" or "coherent(paths=[[1, 2], [1, 3]], window=system)"',
)
FAMILY_FILE = flag("--families", metavar="FILE", help="a TOML file with [family.NAME] tables")
PLOT = flag("--plot", metavar="FILE", help="draw a picture: .png, .pdf or .svg")
REPORT = flag("--report", metavar="FILE", help="write one self-contained HTML page")
THREADS = flag("--threads", type=int, help="default: all that this process may use")


def role_flags(metavar: str, what: str, required: bool = True) -> list[click.Option]:
    return [
        flag(
            f"--{role}",
            repeats=True,
            required=required and role != "upper",
            metavar=metavar,
            help=f"{what}; repeat it to give each component its own",
        )
        for role in ROLES
    ]


def read_roles(options: Options, read: Callable[[str], Any]) -> dict[str, Any]:
    """The keyword arguments of a verb."""
    roles: dict[str, Any] = {
        "system": None if options.system is None else build_system(options.system)
    }
    for role in ROLES:
        if given := getattr(options, role):
            roles[role] = read(given[0]) if len(given) == 1 else [read(each) for each in given]
    return roles


def read_known(text: str, families: Families, if_measured: str = _IF_MEASURED) -> Distribution:
    if "(" in text or family_name(text, families) in families:
        return parse_distribution(str(text), families)
    if isinstance(value := number_or_word(text), str):
        advice = "" if re.match(r"\W*\d", text) else f". {if_measured}"
        raise InputError(
            f"cannot read {show(str(text))}; write it as a number, with a decimal point and no "
            f'unit, or as a distribution such as "weibull(shape=3, scale=250)"{advice}'
        )
    return Constant(value=finite("a known value", value))


def read_known_roles(options: Options) -> dict[str, Any]:
    families = read_families(options)
    return read_roles(options, lambda text: read_known(text, families))


def read_families(options: Options) -> Families:
    """The file is read once, as a pipe can be."""
    if "_families" not in vars(options):
        options._families = FAMILIES if options.families is None else _families_in(options.families)
    families: Families = options._families
    return families


def _families_in(file: str) -> Families:
    document, notes = read_toml(file)
    if (renamed := with_pi_renamed(document, 3)) != document:
        document, notes = renamed, [*notes, PI_RENAMED]
    for note in notes:
        tell(f"note: {note}")
    if "family" not in document:
        raise InputError(f'{file} has no [family.NAME] table; add one, with a line sf = "FORMULA"')
    return build_families(document["family"])


def parameters_flag(example: str) -> click.Option:
    return flag("--parameters", repeats=True, metavar="NAME=SETTING,...", help=f"such as {example}")


def read_parameters(options: Options) -> dict[str, Any] | None:
    return read_settings("parameters", options.parameters, number_or_word) or None


def read_settings(
    key: str,
    texts: Iterable[str],
    read: Callable[[str], Any],
    what: str = "parameter",
    has_lists: bool = False,
) -> dict[str, Any]:
    """From `a=1,b=f(x=2, y=3)`: a comma inside brackets parts nothing.

    If it `has_lists`, as in `a=x,y,b=z`, a comma parts only before a name and its `=`.
    """
    settings, comma = {}, r",(?=[^,]*=)" if has_lists else r",(?![^(]*\))"
    for part in (part for text in texts for part in re.split(comma, text)):
        name, mark, value = map(str.strip, part.partition("="))
        if not mark:
            raise InputError(f"--{key} takes NAME=VALUE, parted by commas, not {show(part)}")
        if name in settings:
            raise InputError(f"--{key} gives a {what} twice")
        settings[name] = read(value)
    return settings


def engine_flags() -> list[click.Option]:
    return [
        flag("--replications", type=count, help="instead of the study's"),
        flag("--seed", type=int, help="instead of the study's"),
        THREADS,
        choice_flag("--backend", BACKENDS, default="auto"),
    ]


def count(text: str) -> int | float:
    """Also 1e6. Whether it is whole is checked where it is used."""
    return int(text) if text.isdecimal() else float(text)


def overrides(options: Options) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in ("replications", "seed")}
    return {name: value for name, value in given.items() if value is not None}


def with_the_seed(options: Options) -> list[str]:
    command, *rest = options.typed
    has_seed = any(each.partition("=")[0] == "--seed" for each in rest)
    at = rest.index("--") if "--" in rest else len(rest)
    rest[at:at] = [] if has_seed else ["--seed", str(options.seed)]
    return [command, *rest]


def check_outputs(options: Options) -> None:
    for file in (*vars(options).get("files", ()), options.families):
        check_distinct(file, options.plot, options.report)
    if options.plot is not None:
        check_picture(options.plot)
    if options.report is not None:
        check_output(options.report)


def check_distinct(*paths: str | None) -> None:
    """No output may take the place of an input, or of another output."""
    seen = set()
    for path in filter(None, paths):
        if (resolved := Path(path).resolve()) in seen:
            raise InputError(
                f"{path} is given for two purposes, and one would overwrite the other; name "
                "another file for the output"
            )
        seen.add(resolved)
