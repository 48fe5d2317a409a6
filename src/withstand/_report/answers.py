"""The picture and the page that suit an answer: a margin's, an estimate's, or a known part's."""

import decimal
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from .._files.files import PathLike
from . import estimate_plots, estimate_text, margin_plot, margin_text
from .page import Result, page
from .plotted import Origin, Plotted, Statements
from .render import fragment
from .table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Parts whose figures agree to this share of themselves govern equally.
_TIE = 0.02


def answer_plot(result: Result, populations: Sequence[Plotted], path: PathLike | None) -> "Figure":
    if "margin" in result:
        return margin_plot.plot_margin(result, populations, path)
    if "lower_bound" in result:
        return estimate_plots.plot_estimate(populations, result, path)
    return estimate_plots.plot_known(populations, result, path)


def answer_page(
    result: Result, populations: Sequence[Plotted], statements: Statements, origin: Origin
) -> str:
    fits = estimate_text.fits_in(result) if "fits" in result else []
    factors = statements.safety_factors
    has_a_factor = factors and all(math.isfinite(each.ratio) for each in factors)
    context: dict[str, object] = {
        "statements": statements,
        "fits": fits,
        "factor": min(factors, key=lambda each: each.ratio) if has_a_factor else None,
        "text": estimate_text,
        "decimal": decimal,
    }
    if "margin" in result:
        template, names = "margin.html", {name: name for name in result["inputs"]}
        context |= {
            "margin_text": margin_text,
            "panels": margin_plot.margin_panels(result),
            "papers": margin_plot.sample_panels(result, populations),
            "tables": _margin_tables(result),
        }
    else:
        # A command adds the column's name to the role's.
        names = {each.name.partition(" (")[0]: each.name for each in populations}
        template = "system.html"
        context |= {
            "tied": _tied,
            "panels": estimate_plots.overlap_panels(populations, result),
            "papers": estimate_plots.sample_panels(populations, result),
            "tables": _estimate_tables(result) if "fits" in result else _known_tables(populations),
        }
    return page(template, result, populations, origin, names, **context)


def answer_fragment(result: Result) -> str:
    warnings = [f"Warning: {each}" for each in result["warnings"]]
    if "margin" not in result:
        rankings = estimate_text.ranking_tables(estimate_text.fits_in(result))
        headline = estimate_text.bound_sentence(result)
        return fragment(headline, *warnings, *_estimate_tables(result), *rankings)
    return fragment(
        margin_text.headline(result),
        *warnings,
        margin_text.probability_table(result),
        margin_text.inputs_table(result),
        *margin_text.governing_sentences(result),
        margin_text.next_test(result),
        *margin_text.sample_tables(result),
    )


def _tied(parts: Sequence[Result], key: str) -> list[Result]:
    """Those that tie with the first."""
    first, known = parts[0][key], [part for part in parts if part[key] is not None]
    return [part for part in known if abs(part[key] - first) <= _TIE * first]


def _estimate_tables(result: Result) -> list[Table]:
    answer = estimate_text.answer_table(result)
    return [replace(answer, notes=answer.notes[:1]), *estimate_text.model_tables(result)]


def _known_tables(populations: Sequence[Plotted]) -> list[Table]:
    return estimate_text.known_tables({each.name: repr(each.law) for each in populations})


def _margin_tables(result: Result) -> list[Table]:
    known = {
        name: each["distribution"] or f"{each['mean']:.15g}"
        for name, each in result["inputs"].items()
        if name not in result.get("fits", ())
    }
    fitted = margin_text.sample_tables(result)[:1]
    return [margin_text.probability_table(result), *fitted, *estimate_text.known_tables(known)]
