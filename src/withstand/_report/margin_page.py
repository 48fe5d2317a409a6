"""A margin's result as one page for a design review, and as a notebook shows it."""

from collections.abc import Sequence

from .estimate_text import fits_in
from .margin_plot import margin_panels, sample_panels
from .margin_text import (
    Result,
    governing_sentences,
    headline,
    inputs_table,
    next_test,
    probability_table,
    rule_sentence,
    sample_tables,
    solution_sentences,
    verdict_sentences,
)
from .markup import fragment, page_tables, paragraphs, tables_html
from .plotted import Origin, Plotted
from .review import (
    BETA_NOTE,
    PAPER_NOTE,
    bound_note,
    checks_html,
    first_screen,
    review_page,
    sources_html,
    warnings_html,
)
from .table import Entry, Table

_KEY = (
    "An input's share is its part in the scatter that brings failure about. The design point is "
    "the likeliest set of values at which the margin is zero. A dash stands for a figure that does "
    "not exist or does not apply."
)
_KEY_TO_SAMPLES = (
    "A sample's mean and SD are those of its fit, as are the shares and the design point. Its "
    "uncertainty is its part in how unsure the probability is."
)


def margin_fragment(result: Result) -> str:
    return fragment(
        paragraphs([headline(result)])
        + warnings_html(result)
        + tables_html([probability_table(result), inputs_table(result)])
        + paragraphs([*governing_sentences(result), next_test(result)])
        + tables_html(sample_tables(result))
    )


def margin_page(
    result: Result,
    samples: Sequence[Plotted],
    model: Sequence[str],
    reach: Sequence[str],
    origin: Origin,
) -> str:
    keys = [_KEY, _KEY_TO_SAMPLES] if samples else [_KEY]
    tables = [probability_table(result), *_known_tables(result), *sample_tables(result)]
    checks = checks_html(result, fits_in(result), sample_panels(result, samples)) if samples else ""
    notes = [bound_note(result), BETA_NOTE, PAPER_NOTE] if samples else [BETA_NOTE]
    sections = {
        "Inputs": paragraphs([rule_sentence(result)]) + page_tables([inputs_table(result)]),
        "What governs": paragraphs([*governing_sentences(result), next_test(result)]),
        "What would just meet the target": paragraphs(solution_sentences(result)),
        "How far beyond the data": paragraphs(reach),
        "Does the model fit the data?": checks,
        "Method": paragraphs([_independence(result), *model]) + page_tables(tables),
        "Sources": sources_html(origin, samples),
        "How to read this": paragraphs([*notes, " ".join(keys)]),
    }
    # If no case was found, that is all that there is to say of the probability.
    is_unmeasured = not (samples or min(result["reliability"], result["failure_probability"]))
    said = [*verdict_sentences(result)]
    if is_unmeasured:
        said.append(headline(result))
    # Beside the verdict, the bound of the solved part could be taken for this one's.
    said = [each for each in said if each not in solution_sentences(result)[1:]]
    title = result.get("title") or result.get("name") or "Reliability of a part"
    # The probability is simulated, so a fourth digit would be noise.
    return review_page(
        title, first_screen(result, said, margin_panels(result), 3), sections, origin
    )


def _independence(result: Result) -> str:
    text = "The inputs are independent"
    if result["correlation"]:
        text += ", but for the correlations above, which are taken as exact"
    units = " Units are labels, and nothing is converted." if result.get("units") else ""
    return f"{text}.{units}"


def _known_tables(result: Result) -> list[Table]:
    rows: list[list[Entry]] = [
        [name, own["distribution"] or f"{own['mean']:.15g}"]
        for name, own in result["inputs"].items()
        if name not in result.get("fits", ())
    ]
    return [Table("", ["known", "taken as, without error"], [rows])] if rows else []
