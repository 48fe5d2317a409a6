"""Compute the reliability of known distributions."""

from collections.abc import Sequence
from typing import Any

from .._analysis.signs import sign_cautions
from .._checks import complement
from .._families.base import Distribution
from .._families.names import cautions_about
from .._files.files import write_text
from .._probability.exact import both_probabilities
from .._report.estimate_text import known_target_sentences, probability_text
from .._systems.layout import Layout, arrange
from .._systems.names import parse_copula
from .arguments import (
    FAMILY_FILE,
    PLOT,
    REPORT,
    SYSTEM,
    check_outputs,
    read_known_roles,
    role_flags,
)
from .flags import Options, flag
from .output import as_json, as_lines, warnings_as_messages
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

_DIGITS = 9

PARAMETERS = [
    *role_flags("DISTRIBUTION", 'a number, or such as "weibull(shape=3, scale=250)"'),
    SYSTEM,
    flag(
        "--dependence",
        metavar="COPULA",
        help='of one strength on its stress, such as "gaussian(theta=-0.6)"',
    ),
    FAMILY_FILE,
    flag("--target", type=float, help="a reliability to check against"),
    PLOT,
    REPORT,
    *LABELS,
    UNIT,
]


def execute(options: Options) -> str:
    check_outputs(options)
    check_review(options)
    roles = read_known_roles(options)
    layout, laws = arrange(roles["strength"], roles["stress"], roles.get("upper"), roles["system"])
    copula = None if options.dependence is None else parse_copula(options.dependence)
    layout = layout.joined_by(copula)
    works, fails = both_probabilities(layout, laws)
    result: dict[str, Any] = {"reliability": works, "failure_probability": fails}
    # By the digits that are printed, so that rounding in the last bit decides nothing.
    allowed = float(complement(options.target)) if options.target is not None else 0
    cautions = cautions_about(laws) + sign_cautions(layout, laws)
    result |= reviewed(options, cautions, float(f"{fails:.{_DIGITS}g}") <= allowed)
    tell_if_swapped(result)
    if options.plot is not None or options.report is not None:
        _show(options, layout, laws, result | labels_of(options) | page_warnings(options, result))
    if options.format == "json":
        return with_warnings(options, as_json(result), cautions)
    lines = {
        "reliability": probability_text(works, fails, _DIGITS),
        "failure_probability": probability_text(fails, works, _DIGITS),
    }
    said = "".join(f"{each}\n" for each in known_target_sentences(result))
    return with_warnings(options, "\n".join(filter(None, [as_lines(lines), said])), cautions)


def _show(
    options: Options, layout: Layout, laws: Sequence[Distribution], result: dict[str, Any]
) -> None:
    from .._analysis.known_review import Known
    from .reading import origin_of

    known = Known(layout, laws, result["reliability"], result["failure_probability"])
    with warnings_as_messages():
        if options.plot is not None:
            known._picture(result, options.plot)
        if options.report is not None:
            origin = origin_of(options, [], options.typed)
            write_text(options.report, known._page(origin, result))
