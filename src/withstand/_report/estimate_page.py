"""An estimate, or the reliability of known distributions, as one page for a design review."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .estimate_plots import overlap_panels, sample_panels
from .estimate_text import (
    answer_table,
    bound_sentence,
    fits_in,
    known_target_sentences,
    model_tables,
    probability_text,
    ranking_tables,
    target_sentences,
)
from .markup import fragment, page_tables, paragraphs, tables_html
from .plotted import Origin, Plotted, moments_of
from .review import (
    BETA_NOTE,
    PAPER_NOTE,
    Result,
    bound_note,
    checks_html,
    first_screen,
    review_page,
    sources_html,
    warnings_html,
)
from .table import Entry, Number, Table, number_or_dash

_TITLE = "Stress-strength reliability"
_TAILS_NOTE = (
    "The picture of the tails magnifies what the first picture is too coarse to show: the share of "
    "strengths below each value, and of stresses above it."
)
_MOST_PARTS = 12
# Parts whose figures agree to this share of themselves govern equally.
_TIE = 0.02


def estimate_fragment(result: Result) -> str:
    tables = [_figures_table(result), *model_tables(result), *ranking_tables(fits_in(result))]
    return fragment(
        paragraphs([bound_sentence(result)]) + warnings_html(result) + tables_html(tables)
    )


def estimate_page(
    result: Result,
    populations: Sequence[Plotted],
    model: Sequence[str],
    reach: Sequence[str],
    origin: Origin,
) -> str:
    fits = fits_in(result)
    sections = {
        "Inputs": page_tables([inputs_table(populations, result.get("unit"))]),
        "What governs": _governing_html(result),
        "How far beyond the data": paragraphs(reach),
        "Does the model fit the data?": checks_html(
            result, fits, sample_panels(populations, result)
        )
        + page_tables(ranking_tables(fits)),
        "Method": paragraphs(model) + page_tables([_figures_table(result), *model_tables(result)]),
        "Sources": sources_html(origin, populations),
        "How to read this": paragraphs([bound_note(result), BETA_NOTE, _TAILS_NOTE, PAPER_NOTE]),
    }
    top = first_screen(result, target_sentences(result), overlap_panels(populations, result))
    return review_page(result.get("title", _TITLE), top, sections, origin)


def known_page(
    result: Result, populations: Sequence[Plotted], model: Sequence[str], origin: Origin
) -> str:
    laws: list[list[Entry]] = [[each.name, repr(each.law)] for each in populations]
    accuracy = "The probability is calculated, not simulated, to a relative error of 1e-8."
    sections = {
        "Inputs": page_tables([inputs_table(populations, result.get("unit"))]),
        "What governs": _governing_html(result),
        "Method": paragraphs([*model, accuracy])
        + page_tables([Table("", ["known", "taken as, without error"], [laws])]),
        "Sources": sources_html(origin, ()),
        "How to read this": paragraphs([BETA_NOTE, _TAILS_NOTE]),
    }
    top = first_screen(result, known_target_sentences(result), overlap_panels(populations, result))
    return review_page(result.get("title", _TITLE), top, sections, origin)


def _figures_table(result: Result) -> Table:
    table = answer_table(result)
    return replace(table, notes=table.notes[:1])


def inputs_table(populations: Sequence[Plotted], unit: str | None) -> Table:
    rows: list[list[Entry]] = []
    for each in populations:
        mean, sd = moments_of(each.law) if each.law else _measured(each)
        family = each.law._family if each.law else "none"
        rows.append(
            [
                each.name,
                *([unit] if unit else []),
                number_or_dash(mean, 5),
                number_or_dash(sd, 4),
                "fixed" if each.constant is not None else family,
                each.data.description if each.data else "taken as known",
            ]
        )
    notes = [
        f"The values of {each.name} have a mean of {own[0]:.5g} and an SD of {own[1]:.4g}."
        for each in populations
        if each.law and None not in (own := _measured(each))
    ]
    if any(each.law and each.data for each in populations):
        notes.insert(0, "A sample's mean and SD (standard deviation) are those of its fit.")
    if len(populations) > 1:
        notes.append(f"Nothing is converted: all are taken to be in {unit or 'the same unit'}.")
    header = ["input", *(["unit"] if unit else []), "mean", "SD", "family", "evidence"]
    return Table("", header, [rows], [" ".join(notes)] if notes else [])


def _measured(population: Plotted) -> tuple[float | None, float | None]:
    """The mean and the SD of a plain sample, as a spreadsheet gives them."""
    if not (population.data and population.data.tally and population.data.size > 1):
        return None, None
    values, counts = population.data.tally
    with np.errstate(all="ignore"):
        mean = np.average(values, weights=counts)
        sd = np.sqrt(counts @ (values - mean) ** 2 / (counts.sum() - 1))
    return (float(mean), float(sd)) if np.isfinite(sd) else (None, None)


def _governing_html(result: Result) -> str:
    fitted = " This is at the best estimate." if "lower_bound" in result else ""
    if parts := result.get("parts"):
        return paragraphs([result["system"], _part_sentence(parts) + fitted]) + page_tables(
            [_parts_table(parts)]
        )
    if not (shares := result.get("shares")):
        return paragraphs(filter(None, [result.get("no_shares")]))
    (first, most), (second, least) = sorted(shares.items(), key=lambda each: -each[1])
    if not least:
        return paragraphs([f"The scatter of {first} governs, since {second} is fixed."])
    governs = f" So {first} governs." if most >= 0.6 else ""
    return paragraphs(
        [
            f"Of the scatter that brings failure about, {most:.0%} is that of {first}, and "
            f"{least:.0%} that of {second}.{governs}{fitted}"
        ]
    )


def _part_sentence(parts: Sequence[Result]) -> str:
    """The parts come in the order in which they matter."""
    first = parts[0]

    def is_tied(part: Result, key: str) -> bool:
        return part[key] is not None and abs(part[key] - first[key]) <= _TIE * first[key]

    leaders = [
        each
        for each in parts
        if is_tied(each, "alone") and (each["avoided"] is None or is_tied(each, "avoided"))
    ]
    if len(leaders) == len(parts):
        return "No one part governs: they all matter about equally."
    if len(leaders) > 1:
        return f"These govern about equally: {_listed(leaders)}."
    if first["avoided"] is None:
        return f"The likeliest to fail on its own is {first['name']}."
    if len(tied := [each for each in parts if is_tied(each, "avoided")]) > 1:
        weakest = max(tied, key=lambda each: each["alone"])
        return (
            f"These govern together: {_listed(tied)}. The system would gain as much if any one "
            f"of them never failed. The likeliest of them to fail is {weakest['name']}."
        )
    return (
        f"The system is governed by {first['name']}: if that never failed, "
        f"{_percentage(first['avoided'])} of the system's failures would be avoided."
    )


def _listed(parts: Sequence[Result]) -> str:
    names = [each["name"] for each in parts[:_MOST_PARTS]]
    if len(parts) > _MOST_PARTS:
        names.append("and more")
    return ", ".join(names)


def _percentage(share: float) -> str:
    return "over 99%" if 0.99 < share < 1 else "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def _parts_table(parts: Sequence[Result]) -> Table:
    is_ranked = parts[0]["avoided"] is not None
    rows: list[list[Entry]] = []
    for each in parts[:_MOST_PARTS]:
        avoided = "-" if each["avoided"] is None else Number(_percentage(each["avoided"]))
        alone = Number(probability_text(each["alone"], 1 - each["alone"], 3))
        rows.append([each["name"], alone, avoided] if is_ranked else [each["name"], alone])
    header = ["part", "its own failure probability"]
    if is_ranked:
        header.append("failures avoided if it never failed")
    notes = []
    if len(parts) > _MOST_PARTS:
        notes.append(f"These are the first {_MOST_PARTS} of {len(parts)} parts.")
    return Table("", header, [rows], notes)
