"""A margin's result as one page for a design review, and as a notebook shows it."""

from collections.abc import Sequence
from importlib.util import find_spec

from .estimate_page import Origin, check_sentences, pictures_html, review_page, sources_html
from .estimate_text import fits_in
from .margin_plot import plot_margin
from .margin_text import (
    Result,
    governing_sentences,
    headline,
    inputs_table,
    next_test,
    probability_table,
    rule_sentence,
    sample_tables,
    verdict_sentences,
)
from .markup import fragment, paragraphs, picture, tables_html
from .plotted import Plotted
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
    inputs = tables_html([inputs_table(result)])
    advice = paragraphs([*governing_sentences(result), next_test(result)])
    return fragment(_answer(result) + inputs + advice + tables_html(sample_tables(result)))


def margin_page(
    result: Result,
    samples: Sequence[Plotted],
    model: Sequence[str],
    reach: Sequence[str],
    origin: Origin,
) -> str:
    sizes = [f"{each.name}: {each.data.description}." for each in samples if each.data]
    checks = check_sentences(fits_in(result), result["warnings"]) if samples else []
    sections = {
        "What governs": paragraphs(governing_sentences(result))
        + tables_html([inputs_table(result)])
        + paragraphs([_KEY, *[_KEY_TO_SAMPLES] * bool(samples)], "note"),
        "What to test next": paragraphs([next_test(result)]),
        "How far beyond the data": paragraphs(reach),
        "Sources": sources_html(origin) + paragraphs(sizes),
        "Model": paragraphs([rule_sentence(result), _independence(result), *model])
        + tables_html([*_known_tables(result), *sample_tables(result)]),
        "Checks": paragraphs(checks),
        "Pictures": _pictures(result, samples),
    }
    shown = {title: own for title, own in sections.items() if own}
    return review_page(
        result.get("name") or "Reliability of a part", _answer(result), shown, origin
    )


def _answer(result: Result) -> str:
    kind = "answer" + " missed" * (not result.get("meets_target", True))
    return (
        paragraphs([" ".join([headline(result), *verdict_sentences(result)])], kind)
        + paragraphs((f"Warning: {each}" for each in result["warnings"]), "warning")
        + tables_html([probability_table(result)])
    )


def _independence(result: Result) -> str:
    but = ", but for the correlations above, which are taken as exact" * bool(result["correlation"])
    units = " Units are labels, and nothing is converted." * bool(result.get("units"))
    return f"The inputs are independent{but}.{units}"


def _known_tables(result: Result) -> list[Table]:
    rows: list[list[Entry]] = [
        [name, own["distribution"] or f"{own['mean']:.15g}"]
        for name, own in result["inputs"].items()
        if name not in result.get("fits", ())
    ]
    return [Table("", ["known", "taken as, without error"], [rows])] * bool(rows)


def _pictures(result: Result, samples: Sequence[Plotted]) -> str:
    description = "Shares and the design point" + ", and probability plots" * bool(samples)
    # The usual caption is about probability plots.
    if samples or find_spec("matplotlib") is None:
        return pictures_html(lambda: plot_margin(result, samples, None), description)
    return picture(plot_margin(result, samples, None), description)
