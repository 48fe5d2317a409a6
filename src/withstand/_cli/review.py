"""The flags of a design review: the target, the confidence, and the labels of the page."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from .._checks import show
from .._errors import InputError
from .output import tell

if TYPE_CHECKING:
    from .._readers.hints import Note

# The range of each flag that takes a probability, and what to suggest.
_RANGES = {
    "target": (1e-6, 1 - 1e-15, "a reliability, as in --target 0.999"),
    "level": (0.5, 0.9999, "a confidence, as in --level 0.95"),
    "proportion": (1e-12, 1 - 1e-12, "a share of the population, as in --proportion 0.99"),
}
# No part is designed to fail this often, so a lower target is likely a failure probability.
_LEAST_LIKELY_TARGET = 0.1
_NOT_HTML = ".pdf", ".docx", ".doc", ".xlsx", ".png", ".svg", ".jpg", ".csv", ".json", ".md", ".txt"


def probability(text: str) -> float:
    try:
        value = float(text.replace(",", ".").removesuffix("%"))
    except ValueError:
        raise ArgumentTypeError(f"type a number such as 0.99, not {show(text)}") from None
    if text.endswith("%") or "," in text:
        meant = _from_percent(value) if text.endswith("%") else value
        raise ArgumentTypeError(f"type {meant!r}, not {show(text)}")
    return value


def _from_percent(value: float) -> float:
    return float(Decimal(repr(value)) / 100)


def complement(target: float) -> float:
    """Of the digits that were typed: in doubles, 1 - 0.9 is less than 0.1."""
    return float(1 - Decimal(repr(target)))


def add_labels(parser: ArgumentParser, has_one_unit: bool = True) -> None:
    parser.add_argument("--title", metavar="TEXT", help="of the report and the picture, in quotes")
    if has_one_unit:
        parser.add_argument("--unit", metavar="TEXT", help="such as MPa, to label their values")


def check_review(options: Namespace) -> None:
    for flag, (low, high, example) in _RANGES.items():
        if (value := vars(options).get(flag)) is None or low <= value <= high:
            continue
        advice = f"type {example}"
        if 50 <= value < 100:
            advice = f"for {value:.15g}%, type --{flag} {_from_percent(value)!r}"
        raise InputError(f"{flag} must be between {low:g} and {high!r}, got {value:.15g}; {advice}")
    for flag, example in (("title", '"Pin 7, issue B"'), ("unit", "MPa")):
        if (text := vars(options).get(flag)) is None:
            continue
        if not text.strip():
            raise InputError(f"--{flag} is empty; type it as in --{flag} {example}")
        if options.report is None and options.plot is None:
            raise InputError(f"--{flag} labels the report or the picture; add --report report.html")


def labels_of(options: Namespace, notes: Sequence["Note"] = ()) -> dict[str, str]:
    """The title, and the unit of the columns or else of --unit."""
    found = {"title": options.title, "unit": vars(options).get("unit")}
    if read := next((note.unit for note in notes if note.unit), None):
        from .._readers.units import unit_key

        if options.unit and unit_key(options.unit) != unit_key(read):
            raise InputError(
                f"the values are in {show(read)}, but --unit says {show(options.unit)}. Nothing "
                "is converted, so leave --unit out"
            )
        found["unit"] = read
    return {key: text.strip() for key, text in found.items() if text}


def tell_slips(options: Namespace) -> None:
    """What is allowed, but seldom meant."""
    for warning in _target_warnings(options):
        tell(f"warning: {warning}")
    if options.report is not None and (own := Path(options.report)).suffix.lower() in _NOT_HTML:
        tell(
            f"warning: {own.name} holds HTML, whatever its name. Type --report "
            f"{own.with_suffix('.html').name}; a browser can print that to PDF."
        )


def page_warnings(
    options: Namespace, warnings: Sequence[str], notes: Sequence["Note"] = ()
) -> dict[str, list[str]]:
    """A reviewer sees no terminal, so the page has the warnings about flags and files too."""
    of_reading = [note.text for note in notes if note.kind == "warning"]
    return {"warnings": [*_target_warnings(options), *warnings, *of_reading]}


def _target_warnings(options: Namespace) -> list[str]:
    if (target := vars(options).get("target")) is None or target >= _LEAST_LIKELY_TARGET:
        return []
    return [
        f"The target is a reliability, and {target!r} lets nearly every part fail. For a failure "
        f"probability of {target!r}, type --target {complement(target)!r}."
    ]
