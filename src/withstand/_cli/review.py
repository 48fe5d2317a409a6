"""The flags of a design review: the target, and the labels and warnings of the page."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from decimal import ROUND_FLOOR, Context
from typing import TYPE_CHECKING, Any

from .._cautions import Caution, as_figures, standing, verdict
from .._checks import between, complement, show
from .._errors import InputError
from .._report.escape import printable
from .flags import Options, flag
from .output import tell

if TYPE_CHECKING:
    from .._readers.hints import Note

# No part is designed to fail more often than not, so a lower target is a failure probability.
_LEAST_MEANT_TARGET = 0.5
# Nor is a part like this worth analysing, unless its roles have been exchanged.
_HOPELESS = 0.01
# A target above 1 and up to this is likely a reliability index, and no percentage.
_GREATEST_INDEX = 7
_SIGNERS = "author", "checker", "revision"
# The flags that take NAME=TEXT, with the keys that a page gives them.
_BY_INPUT = {"description": "descriptions", "source": "sources"}
LABELS = [
    flag("--title", help="of the report and the picture, in quotes"),
    *(flag(f"--{key}", metavar="TEXT", help="for the report") for key in _SIGNERS),
    *(
        flag(f"--{key}", repeats=True, metavar="NAME=TEXT", help="of an input, for the report")
        for key in _BY_INPUT
    ),
]
UNIT = flag("--unit", help="such as MPa, for the report and the picture")


def check_review(options: Options) -> None:
    if (target := vars(options).get("target")) is not None:
        if target in (1, 100):
            raise InputError("no bound can reach certainty; type a --target such as 0.999999")
        if 1 < target <= _GREATEST_INDEX:
            # Three digits of the failure probability, rounded to the safe side.
            risk = Context(3, ROUND_FLOOR).create_decimal(math.erfc(target / math.sqrt(2)) / 2)
            raise InputError(
                f"--target is a reliability, as in --target 0.999. For an index β of {target:g}, "
                f"type --target {1 - risk:f}"
            )
        between("target", target, 1e-6, 1 - 1e-15)
    for key, example in (("title", '"Pin 7, issue B"'), ("unit", "MPa")):
        if (text := vars(options).get(key)) is None:
            continue
        if not text.strip():
            raise InputError(f"--{key} is empty; type it as in --{key} {example}")
        if options.report is None and options.plot is None:
            raise InputError(f"--{key} labels the report or the picture; add --report report.html")
    for key in (*_SIGNERS, *_BY_INPUT):
        if vars(options).get(key) and options.report is None:
            raise InputError(f"--{key} goes in the report; add --report report.html")
    for key in _BY_INPUT:
        _by_input(options, key)


def _by_input(options: Options, key: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    for given in vars(options).get(key, ()):
        name, _, text = map(str.strip, given.partition("="))
        if not text or name in texts:
            raise InputError(f"--{key} takes NAME=TEXT, once for each input; got {show(given)}")
        texts[name] = text
    return texts


def labels_of(options: Options, notes: Sequence["Note"] = ()) -> dict[str, Any]:
    """The user's texts for a page, and the unit of the columns or else of --unit."""
    found = {key: vars(options).get(key) for key in ("title", "unit", *_SIGNERS)}
    if read := next((note.unit for note in notes if note.unit), None):
        from .._readers.units import unit_key

        if options.unit and unit_key(options.unit) != unit_key(read):
            raise InputError(
                f"the values are in {show(read)}, but --unit says {show(options.unit)}. Nothing "
                "is converted, so leave --unit out"
            )
        found["unit"] = read
    by_input = {plural: _by_input(options, key) for key, plural in _BY_INPUT.items()}
    return {key: text.strip() for key, text in found.items() if text} | by_input


def reviewed(
    options: Options, cautions: Sequence[Caution], is_reached: bool | None = None
) -> dict[str, Any]:
    """The warnings as JSON has them, with the verdict if there is a target."""
    cautions = list(dict.fromkeys(cautions))
    figures: dict[str, Any] = as_figures(cautions)
    target = vars(options).get("target")
    return figures if target is None else figures | verdict(target, is_reached, cautions)


def with_warnings(
    options: Options,
    output: str,
    cautions: Sequence[Caution],
    notes: Sequence["Note"] = (),
    quoted: Collection[str] = (),
) -> str:
    """Tell the notes and the warnings, and end a text with the doubts that it has not `quoted`.

    So the doubts stay with a result that is saved, and a terminal shows each of them once.
    """
    of_files = [note.text for note in notes if note.kind == "warning"]
    doubts = dict.fromkeys([*of_files, *standing(cautions)])
    is_text = options.format == "text"
    if is_text and (rest := [each for each in doubts if each not in quoted]):
        output += "\n" + "".join(f"Warning: {printable(each)}\n" for each in rest)
    on_screen = {*doubts, *quoted} if is_text and sys.stdout.isatty() else set()
    for note in notes:
        if note.kind == "note":
            tell(f"note: {note.text}")
    for warning in dict.fromkeys([*of_files, *cautions]):
        if warning not in on_screen:
            tell(f"warning: {warning}")
    return output


def tell_if_swapped(result: Mapping[str, Any]) -> None:
    for doubt in _swap_doubts(result):
        tell(f"note: {doubt}")


def _swap_doubts(result: Mapping[str, Any]) -> list[str]:
    if result.get("reliability", 1) >= _HOPELESS:
        return []
    if "margin" in result:
        return ["The reliability is near 0. Check that the margin is strength minus stress."]
    return ["The reliability is near 0. If --strength and --stress are swapped, exchange them."]


def low_share_doubts(options: Options) -> list[str]:
    meanings = {"target": "a reliability", "proportion": "the share within the limit"}
    return [
        f"--{key} is {meaning}, and {share!r} lets most parts fail. If that is the failure "
        f"probability, type --{key} {complement(share)}"
        for key, meaning in meanings.items()
        if (share := vars(options).get(key)) is not None and share < _LEAST_MEANT_TARGET
    ]


def page_warnings(
    options: Options, result: Mapping[str, Any], notes: Sequence["Note"] = ()
) -> dict[str, list[str]]:
    """A reviewer sees no terminal, so the page has the warnings about flags and files too."""
    found = [*result["warnings"], *(note.text for note in notes if note.kind == "warning")]
    return {"warnings": [*_swap_doubts(result), *found, *low_share_doubts(options)]}
