"""Estimate reliability from measured values in text files or workbooks.

Give one file for all samples, or one for each in the order strength, stress, upper.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

import click

from .._analysis.estimate import estimate
from .._analysis.result import Estimate
from .._cautions import Caution
from .._checks import number_or_word, show
from .._errors import InputError
from .._families.copula_formulas import KINDS
from .._files.files import write_text
from .._intervals.names import INTERVALS
from .._options import option
from .._readers.hints import Note
from .._report.estimate_text import estimate_text
from .._systems.layout import ROLES
from .arguments import (
    PLOT,
    REPORT,
    SYSTEM,
    check_outputs,
    read_families,
    read_known,
    read_roles,
    role_flags,
    with_the_seed,
)
from .flags import Options, choice_flag, flag
from .model import model_flags, read_model
from .output import as_json, warnings_as_messages
from .reading import READING, origin_of, read_files, reading_list
from .review import (
    LABELS,
    UNIT,
    check_review,
    labels_of,
    page_warnings,
    reviewed,
    tell_if_swapped,
    with_warnings,
)
from .samples import in_series, read_summary


class Known(str):
    """A role's value, where its plain flag would give a sample's name."""


class Summary(str):
    """A role's size, mean and standard deviation, in place of a sample's name."""


PARAMETERS = [
    click.Argument(["files"], nargs=-1),
    *role_flags("NAME", "a column's header, or a group's label", required=False),
    *(
        flag(
            f"--known-{role}",
            repeats=True,
            type=Known,
            metavar="VALUE",
            help='in place of a sample: a number, or such as "normal(mu=420, sigma=25)"',
        )
        for role in ROLES
    ),
    *(
        flag(
            f"--summary-{role}",
            repeats=True,
            type=Summary,
            metavar="n=N,mean=M,sd=S",
            help="in place of a normal sample's values",
        )
        for role in ROLES
    ),
    SYSTEM,
    flag(
        "--target",
        type=float,
        help="a reliability to check the bound against, with the load factor",
    ),
    *model_flags(
        "a name, auto, several to choose among (weibull,gamma), nonparametric, or by role: "
        "strength=weibull,stress=lognormal (default: the customary ones of each role)",
        "separate (default), common, a number, or by role",
    ),
    flag(
        "--paired",
        "dependence",
        is_flag=False,
        flag_value="gaussian",
        type=click.Choice(list(KINDS)),
        metavar="[COPULA]",
        help=f"each row's strength and stress are a pair: {', '.join(KINDS)} (default gaussian)",
    ),
    choice_flag("--interval", INTERVALS, default="auto", metavar="NAME", help=", ".join(INTERVALS)),
    flag("--level", type=float, default=0.95, help="confidence level (default 0.95)"),
    # A fixed default, so that the same file gives the same bound every time.
    flag("--seed", type=int, default=1, help="for the interval and the tests (default 1)"),
    *READING,
    PLOT,
    REPORT,
    *LABELS,
    UNIT,
]


def execute(options: Options) -> str:
    for role in ROLES:
        setattr(options, role, _components(options, role))
    _check_before_the_work(options)
    sampled, names = _typed(options, Known), _typed(options, Known | Summary)
    if not sampled:
        raise InputError(
            "no role is a sample; name one with FILE --strength COLUMN, or use withstand "
            "reliability --strength VALUE --stress VALUE"
        )
    model = read_model(options) | {
        key: getattr(options, key) for key in ("level", "interval", "seed")
    }
    roles, headers, notes = _read_roles(options, names)
    labels = labels_of(options, notes)
    result = estimate(**roles, **model, dependence=options.dependence)._named(headers)
    more, cautions = _against_target(result, options.target)
    more |= reviewed(options, cautions, more.pop("is_reached", None))
    figures = result.to_dict() | more
    tell_if_swapped(figures)
    shown = more | labels | page_warnings(options, figures, notes)
    with warnings_as_messages():
        if options.plot is not None:
            result._picture(shown, options.plot)
        if options.report is not None:
            origin = origin_of(options, notes, with_the_seed(options))
            write_text(options.report, result._page(origin, shown))
    if options.format == "json":
        output = as_json(figures | {"reading": reading_list(notes)})
    else:
        output = estimate_text(figures)
    return with_warnings(options, output, cautions, notes, figures.get("open_warnings", ()))


def _components(options: Options, role: str) -> list[str]:
    """The values of the role's three flags, in the order typed. click keeps each flag's apart."""
    keys = role, f"known_{role}", f"summary_{role}"
    given = {option(key): iter(getattr(options, key)) for key in keys}
    words = takewhile("--".__ne__, options.typed)
    return [next(given[name]) for word in words if (name := word.partition("=")[0]) in given]


def _typed(options: Options, but: Any) -> dict[str, list[str]]:
    """What was given for each role, but for these kinds."""
    return {
        role: own
        for role in ROLES
        if (own := [each for each in getattr(options, role) if not isinstance(each, but)])
    }


def _read_roles(
    options: Options, names: Mapping[str, Sequence[str]]
) -> tuple[dict[str, Any], list[str], list[Note]]:
    """The roles and the system as `estimate` takes them, and what to call each sample."""
    try:
        samples, notes = read_files(options, names)
    except InputError as error:
        raise InputError(f"{error}{_if_meant_as_known(names, str(error))}") from None
    # read_roles asks for the samples in the order in which they were read.
    remaining, families, labels = iter(samples), read_families(options), list[str]()

    def read(text: str) -> Any:
        if isinstance(text, Known):
            return read_known(text, families)
        is_summary = isinstance(text, Summary)
        role = next(role for role in ROLES if any(text is t for t in getattr(options, role)))
        sample = read_summary(f"summary-{role}", text) if is_summary else next(remaining)
        labels.extend(sample if isinstance(sample, dict) else ["summary" if is_summary else text])
        return sample

    roles = read_roles(options, read)
    if modes := [each for each in samples if isinstance(each, dict)]:
        if modes[1:] or roles["strength"] is not modes[0] or options.system is not None:
            raise InputError("--mode is for a single --strength, and takes the place of --system")
        roles |= in_series(modes[0])
    return roles, labels, notes


def _check_before_the_work(options: Options) -> None:
    for role in ("strength", "stress"):
        if not getattr(options, role):
            raise InputError(
                f"--{role} or --known-{role} is required (see: withstand estimate --help)"
            )
    check_outputs(options)
    check_review(options)


def _if_meant_as_known(names: Mapping[str, Sequence[str]], message: str) -> str:
    """A number can be a group's label, so only one that the file lacks is taken for a value."""
    for role, name in ((role, name) for role, own in names.items() for name in own):
        is_a_value = re.fullmatch(r"\w+\(.*=.*\)", name) or isinstance(number_or_word(name), float)
        if is_a_value and re.search(f"unknown column( or group)? {re.escape(show(name))}", message):
            typed = f'"{name}"' if "(" in name else name
            return f". --{role} names a sample; for a known {role}, type --known-{role} {typed}"
    return ""


def _against_target(result: Estimate, target: float | None) -> tuple[dict[str, Any], list[Caution]]:
    figures, cautions = dict[str, Any](is_reached=False), [*result.warnings]
    if target is None:
        return {}, cautions
    try:
        # A credible bound may hold less often than its level, so it is no ground for a verdict.
        signed = result._by_ml() if result.credible else result
        figures["is_reached"] = signed.lower_bound >= target
        if result.credible:
            figures["confidence_bound"] = signed.lower_bound
        figures["load_factor"] = signed.load_factor(target)
    except InputError as error:
        # The verdict stands without it.
        figures["load_factor"] = None
        cautions.append(Caution("no-figure", f"There is no load factor: {error}."))
    return figures, cautions
