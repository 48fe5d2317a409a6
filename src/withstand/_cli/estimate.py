"""Estimate reliability from measured values in text files or workbooks."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from .._errors import InputError
from .._estimation.estimate import estimate
from .._intervals.names import INTERVALS
from .._methods.names import SHRINKAGE_METHODS
from .._methods.of_a_rate import Shrinkage
from .._methods.positions import OFFSETS
from .._report.estimate_text import estimate_text
from .._report.figures import check_picture
from .._systems.layout import ROLES
from .arguments import add_roles, check_distinct, read_roles
from .output import as_json, tell, warnings_as_messages
from .reading import add_files, add_reading, read_files, reading_text


def add_arguments(parser: ArgumentParser) -> None:
    add_files(parser)
    add_roles(parser, "NAME", "a column's header, or a group's label")
    model = parser.add_argument_group("the model").add_argument
    model(
        "--family",
        default="weibull",
        help="a name, auto, nonparametric, or by role: strength=weibull,stress=lognormal",
    )
    model("--shape", default="separate", help="separate (default), common, a number, or by role")
    model("--method", default="ml", help="ml (default), regression, mps, or with a known shape any")
    model("--prior", help="the prior rate of a shrinkage method: a number, or by role")
    model("--positions", choices=OFFSETS, default="mean_rank", help="plotting positions")
    model("--interval", choices=INTERVALS, default="auto")
    model("--level", type=float, default=0.95, help="confidence level (default 0.95)")
    # A fixed default, so that the same file gives the same bound every time.
    model("--seed", type=int, default=1, help="for the interval and the tests (default 1)")
    add_reading(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw a picture: .png, .pdf or .svg")


def execute(options: Namespace) -> str:
    for file in options.files:
        check_distinct(file, options.plot)
    if options.plot is not None:
        check_picture(options.plot)
    model = {
        "family": _by_role("family", options.family, str.lower),
        "shape": _by_role("shape", options.shape, _number_or_word),
        "method": _method(options),
        **{name: getattr(options, name) for name in ("level", "interval", "positions", "seed")},
    }
    names = {role: getattr(options, role) for role in ROLES if getattr(options, role)}
    samples, notes = read_files(options, names)
    # read_roles asks for the samples in the order in which they were read.
    remaining = iter(samples)
    result = estimate(**read_roles(options, lambda _: next(remaining)), **model)
    result = result._named([name for own in names.values() for name in own])
    for note in notes:
        if note.kind != "taken":
            tell(f"{note.kind}: {note.text}")
    for warning in result.warnings:
        tell(f"warning: {warning}")
    if options.plot is not None:
        with warnings_as_messages():
            result.plot(options.plot)
    if options.format == "json":
        return as_json(result.to_dict() | {"reading": [note.text for note in notes]})
    return estimate_text(result.to_dict()) + reading_text(notes)


def _by_role(flag: str, text: str, read: Callable[[str], Any]) -> Any:
    if "=" not in text:
        return read(text.strip())
    pairs = [part.partition("=") for part in text.split(",")]
    by_role = {role.strip(): read(value.strip()) for role, _, value in pairs}
    if len(by_role) < len(pairs):
        raise InputError(f"--{flag} gives a role twice")
    return by_role


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _method(options: Namespace) -> str | Shrinkage:
    name = options.method.lower()
    if (name in SHRINKAGE_METHODS) != (options.prior is not None):
        raise InputError("--prior and a shrinkage --method go together")
    if options.prior is None:
        return str(name)
    prior = _by_role("prior", options.prior, _number_or_word)
    return Shrinkage(weight=name.removeprefix("shrinkage_"), prior=prior)
