"""What every page for a design review shares: the first screen, the inputs and the last notes.

A result is plain data, as from `to_dict`. It may also have a `title`, a `unit` or `units`, and a
`target` with `meets_target`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from importlib.util import find_spec
from typing import Any, NamedTuple

from .._checks import show, table
from .._errors import InputError
from .._version import VERSION
from .estimate_text import ONE_LOAD, beta_text, probability_text, reliability_clause, sureness
from .figures import Panel, figure_of
from .markup import box, element, page, paragraphs, picture
from .plotted import Origin, Plotted

Result = Mapping[str, Any]
_TAKEN_AS_KNOWN = (
    "The distributions are taken as known, so there is no confidence bound. If they were fitted "
    "to tests, the true reliability may be lower."
)
BETA_NOTE = (
    "The reliability index β says the same as the reliability, in standard deviations of a normal "
    "distribution: 3.09 is one failure in a thousand, and 4.75 one in a million."
)
PAPER_NOTE = (
    "On probability paper, points are the data and the straight line is the fit. Points that bend "
    "away from the line speak against the family. The band shows where the true line may be, at "
    "each height on its own, if the family is right. It can be approximate, and no bound is read "
    "from it."
)


class _KeyFigure(NamedTuple):
    name: str
    value: str
    remark: str = ""


def read_labels(title: object, units: object, inputs: Collection[str] | None) -> dict[str, Any]:
    """What a caller of `to_html` adds to a result. Only a margin has `inputs`."""
    found: dict[str, Any] = {} if title is None else {"title": _text("title", title, "Pin 7")}
    if units is None:
        return found
    if inputs is None:
        return found | {"unit": _text("units, which strength and stress share,", units, "MPa")}
    given = table("units", units, inputs)
    return found | {"units": {k: _text(f"the unit of {k}", u, "MPa") for k, u in given.items()}}


def _text(what: str, given: object, example: str) -> str:
    if not isinstance(given, str) or not given.strip():
        raise InputError(f'{what} must be text, such as "{example}", got {show(given)}')
    return given.strip()


def review_page(title: str, first_screen: str, sections: Mapping[str, str], origin: Origin) -> str:
    """Empty sections are left out."""
    repeat = element("pre", origin.command) + paragraphs([f"Made by withstand {VERSION}."], "note")
    parts = {**sections, "To repeat this": repeat}
    rest = "".join(f"{element('h2', name)}\n{own}" for name, own in parts.items() if own)
    return page(title, first_screen + rest)


def verdict_html(result: Result, without_a_target: str, sentences: Sequence[str]) -> str:
    """The words say all that the colour does, which a printer may drop."""
    is_warned = bool(result["warnings"])
    if "target" not in result:
        headline, kind = without_a_target, "doubtful" if is_warned else ""
    elif result["meets_target"] is None:
        headline, kind = "Target NOT shown to be met", "doubtful"
    elif not result["meets_target"]:
        headline, kind = "Target NOT met", "missed"
    elif is_warned:
        headline, kind = "Target met, but read the warnings", "doubtful"
    else:
        headline, kind = "Target met", "met"
    content = paragraphs([headline], "headline") + paragraphs([" ".join(sentences)])
    return box(content, f"verdict {kind}".strip())


def _figures_html(figures: Iterable[_KeyFigure]) -> str:
    boxes = (
        f"<div>{element('p', name)}{element('p', value, 'value')}"
        f"{element('p', remark, 'note')}</div>\n"
        for name, value, remark in figures
    )
    return box("".join(boxes), "figures")


def warnings_html(result: Result) -> str:
    return paragraphs((f"Warning: {each}" for each in result["warnings"]), "warning")


def first_screen(
    result: Result, sentences: Sequence[str], panels: Sequence[Panel], digits: int = 4
) -> str:
    """Of a reliability. `sentences` give the verdict, and `digits` are for one with no bound."""
    is_bounded = "lower_bound" in result
    figures = _bounds(result) if is_bounded else _values(result, digits)
    said = [*sentences[:1], *_shortfall_sentences(result), *sentences[1:]]
    said = [f"{reliability_clause(result)}.", *said] if is_bounded else [*said, _TAKEN_AS_KNOWN]
    said += [] if "target" in result else [ONE_LOAD, "No target was set."]
    return (
        verdict_html(result, f"Reliability {figures[0].value}", said)
        + _figures_html(figures)
        + warnings_html(result)
        + pictures_html(panels)
    )


def _bounds(result: Result) -> list[_KeyFigure]:
    least, most = result["lower_bound"], result["failure_upper_bound"]
    works = probability_text(result["reliability"], result["failure_probability"], 3)
    beta, least_beta = result["beta"], result["beta_lower_bound"]
    return [
        _KeyFigure(
            "Reliability",
            f"at least {probability_text(least, most, 4, ROUND_FLOOR)}",
            f"best estimate {works}",
        ),
        _KeyFigure(
            "Failure probability",
            f"at most {probability_text(most, least, 4, ROUND_CEILING)}",
            _odds(most, "at most ", ROUND_FLOOR),
        ),
        _KeyFigure(
            "Reliability index β",
            "no bound" if least_beta is None else f"at least {beta_text(least_beta, ROUND_FLOOR)}",
            "" if beta is None else f"best estimate {beta_text(beta)}",
        ),
    ]


def _values(result: Result, digits: int) -> list[_KeyFigure]:
    works, fails, beta = result["reliability"], result["failure_probability"], result["beta"]
    if "mcse" in result and not min(works, fails):
        names = "Reliability", "Failure probability", "Reliability index β"
        return [_KeyFigure(name, "not measured") for name in names]
    error = f"simulation error {result['mcse']:.2g}" if "mcse" in result else ""
    return [
        _KeyFigure("Reliability", probability_text(works, fails, digits), "not a confidence bound"),
        _KeyFigure(
            "Failure probability",
            probability_text(fails, works, digits),
            ", ".join(filter(None, [_odds(fails, "about ", ROUND_HALF_EVEN), error])),
        ),
        _KeyFigure("Reliability index β", "not finite" if beta is None else beta_text(beta)),
    ]


def _odds(chance: float, prefix: str, rounding: str) -> str:
    """Outside these chances, "1 in N" is no easier to read than the number."""
    if not 1e-12 < chance < 0.1:
        return ""
    return f"{prefix}1 in {int(Context(2, rounding).create_decimal(repr(1 / float(chance)))):,}"


def _shortfall_sentences(result: Result) -> list[str]:
    """Whether a miss is the design's fault, or may be that of too few tests."""
    if result.get("meets_target") is not False or "lower_bound" not in result:
        return []
    if result["reliability"] < result["target"]:
        return ["The best estimate falls short too."]
    return ["The best estimate would meet it, but these data are not enough to show that."]


def bound_note(result: Result) -> str:
    if result["credible"]:
        meaning = "It rests on the prior as well as the data, and promises no rate of being right."
    else:
        meaning = (
            f"If the tests were repeated many times, about {100 * result['level']:.6g} in 100 such "
            "bounds would hold, provided that the model is right."
        )
    return (
        f'"At least" and "at most" mark the bound, with {sureness(result)}. It allows for the '
        f"limited number of tests, so quote it and not the best estimate. {meaning}"
    )


def pictures_html(panels: Sequence[Panel]) -> str:
    if not panels:
        return ""
    if find_spec("matplotlib") is None:
        return paragraphs(['The pictures need matplotlib: pip install "withstand[plot]".'], "note")
    return box("".join(picture(figure_of([each]), each.description) for each in panels), "pictures")


def checks_html(result: Result, fits: Sequence[Result], papers: Sequence[Panel]) -> str:
    found = [
        f"{fit['name']}: the {test['name']} test of the {fit['family']} family gives "
        f"p = {test['p_value']:.2g}."
        if (test := fit["goodness"])
        else f"{fit['name']}: the family could not be tested on these data."
        for fit in fits
    ]
    verdict = "See the warnings at the top." if result["warnings"] else "No check gave a warning."
    summary = (
        f"{verdict} A small p speaks against a family, but a large one does not prove its tail."
        if fits
        else "There is no family to test."
    )
    return paragraphs([summary, *found]) + pictures_html(papers)


def sources_html(origin: Origin, populations: Sequence[Plotted]) -> str:
    sums = "".join(element("pre", f"SHA-256 of {name}: {own}") for name, own in origin.checksums)
    sizes = [f"{each.name}: {each.data.description}." for each in populations if each.data]
    return paragraphs([*origin.reading, *sizes]) + sums
