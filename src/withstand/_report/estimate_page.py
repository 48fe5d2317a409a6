"""An estimate as one page for a design review, and as a notebook shows it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from importlib.util import find_spec
from typing import Any, NamedTuple

from .._version import VERSION
from .estimate_plots import plot_estimate
from .estimate_text import (
    answer_table,
    fits_in,
    model_tables,
    probability_text,
    ranking_tables,
    sureness,
    target_sentences,
)
from .markup import element, fragment, page, paragraphs, picture, tables_html
from .plotted import Plotted

_CAPTION = (
    "Points are the data, and lines the model. Points that bend away from their line speak against "
    "the family. A band holds each quantile on its own, in the family shown. It is exact for a "
    "location-scale family, or one in logs, tested to a set number of failures, and otherwise "
    "approximate. The bound above is not read from it."
)


class Origin(NamedTuple):
    """The sources with their SHA-256, how they were read, and what repeats the analysis."""

    checksums: Sequence[tuple[str, str]]
    reading: Sequence[str]
    command: str


def estimate_fragment(result: Mapping[str, Any]) -> str:
    tables = [*model_tables(result), *ranking_tables(fits_in(result))]
    return fragment(_answer(result) + tables_html(tables))


def estimate_page(
    result: Mapping[str, Any],
    populations: Sequence[Plotted],
    model: Sequence[str],
    reach: Sequence[str],
    origin: Origin,
) -> str:
    sizes = [f"{each.name}: {each.data.description}." for each in populations if each.data]
    fits = fits_in(result)
    sections = {
        "How far beyond the data": paragraphs(reach),
        "Data": sources_html(origin) + paragraphs(sizes),
        "Model": paragraphs(model) + tables_html(model_tables(result)),
        "Checks": paragraphs(check_sentences(fits, result["warnings"]))
        + tables_html(ranking_tables(fits)),
        "Pictures": pictures_html(
            lambda: plot_estimate(populations, result, None),
            "Densities, tails and probability plots",
        ),
    }
    return review_page("Stress-strength reliability", _answer(result), sections, origin)


def review_page(title: str, answer: str, sections: Mapping[str, str], origin: Origin) -> str:
    repeat = element("pre", origin.command) + paragraphs([f"Made by withstand {VERSION}."], "note")
    parts = {**sections, "To repeat this": repeat}
    return page(title, answer + "".join(f"{element('h2', k)}\n{own}" for k, own in parts.items()))


def sources_html(origin: Origin) -> str:
    sums = "".join(element("pre", f"SHA-256 of {name}: {own}") for name, own in origin.checksums)
    return sums + paragraphs(origin.reading)


def _answer(result: Mapping[str, Any]) -> str:
    least, most, table = result["lower_bound"], result["failure_upper_bound"], answer_table(result)
    sentence = (
        f"With {sureness(result)}, the reliability is at least "
        f"{probability_text(least, most, 4, ROUND_FLOOR)}: the probability of failure is at most "
        f"{probability_text(most, least, 4, ROUND_CEILING)}."
    )
    return (
        paragraphs(
            [" ".join([sentence, *target_sentences(result)])],
            "answer" + " missed" * (not result.get("meets_target", True)),
        )
        + paragraphs((f"Warning: {each}" for each in result["warnings"]), "warning")
        + tables_html([replace(table, notes=table.notes[:1])])
    )


def check_sentences(fits: Sequence[Mapping[str, Any]], warnings: Sequence[str]) -> list[str]:
    found = [
        f"{fit['name']}: the {test['name']} test of the {fit['family']} family gives "
        f"p = {test['p_value']:.2g}."
        if (test := fit["goodness"])
        else f"{fit['name']}: the family could not be tested on these data."
        for fit in fits
    ]
    if not found:
        return ["There is no family to test."]
    verdict = "See the warnings at the top." if warnings else "No check gave a warning."
    return [
        *found,
        f"{verdict} A small p speaks against a family, but a large one does not prove its tail.",
    ]


def pictures_html(draw: Callable[[], Any], description: str) -> str:
    if find_spec("matplotlib") is None:
        return paragraphs(['The pictures need matplotlib: pip install "withstand[plot]".'])
    return picture(draw(), description) + paragraphs([_CAPTION], "note")
