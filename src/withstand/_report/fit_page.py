"""A fit and its allowables as one page for a design review."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._files.files import PathLike
from .estimate_page import inputs_table
from .estimate_plots import fit_panels
from .figures import Panel, figure_of, finish
from .fit_text import limit_meaning, limit_name, limit_text, limits_table, model_tables
from .markup import page_tables, paragraphs
from .plotted import Origin, Plotted
from .review import (
    PAPER_NOTE,
    Result,
    checks_html,
    pictures_html,
    review_page,
    sources_html,
    verdict_html,
    warnings_html,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAIL = (
    "A limit beyond the values that were measured is an extrapolation: it holds only if the "
    "family's tail does, which the data cannot check."
)


def fit_page(fit: Result, populations: Sequence[Plotted], origin: Origin) -> str:
    """`populations` has the sample, or each of its failure modes."""
    limits, panels = _limits(fit), _panels(fit, populations)
    sentences = [
        f"The {limit_name(fit, key)} of {fit['name']} is {text}: {limit_meaning(fit, key)}."
        for key, text in limits.items()
    ]
    headline = ", ".join(f"{limit_name(fit, key)} {text}" for key, text in limits.items())
    top = (
        verdict_html(
            fit, headline[:1].upper() + headline[1:] or "These data give no limit", sentences
        )
        + warnings_html(fit)
        + pictures_html(panels)
    )
    fits = [each for each in fit.get("modes", [fit]) if each["family"] != "nonparametric"]
    sections = {
        "Inputs": page_tables([inputs_table(populations, fit.get("unit"))]),
        "What governs": paragraphs(_governing_sentences(fit, populations)),
        "Does the model fit the data?": checks_html(fit, fits, ()),
        "Method": page_tables([limits_table(fit), *model_tables(fit)]),
        "Sources": sources_html(origin, populations),
        "How to read this": paragraphs([_TAIL, PAPER_NOTE] if fits else []),
    }
    title = "Allowables" if fit["side"] == "lower" else "Upper limits"
    return review_page(fit.get("title", title), top, sections, origin)


def plot_limits(fit: Result, populations: Sequence[Plotted], path: PathLike | None) -> "Figure":
    return finish(figure_of(_panels(fit, populations), [fit.get("title", "")]), path)


def _limits(fit: Result) -> dict[str, str]:
    """Those that were found, with their unit."""
    return {
        key: f"{limit_text(fit, value)} {fit.get('unit', '')}".strip()
        for key, value in fit["allowables"].items()
        if value is not None
    }


def _panels(fit: Result, populations: Sequence[Plotted]) -> list[Panel]:
    marks = {
        f"{limit_name(fit, key)}, {text}": fit["allowables"][key]
        for key, text in _limits(fit).items()
    }
    return fit_panels(populations, fit.get("unit"), marks)


def _governing_sentences(fit: Result, modes: Sequence[Plotted]) -> list[str]:
    found = []
    for key in _limits(fit) if len(modes) > 1 else ():
        chances = {m.name: float(m.law.cdf(fit["allowables"][key])) for m in modes if m.law}
        weakest = max(chances, key=chances.__getitem__)
        if total := sum(chances.values()):
            found.append(
                f"At the {limit_name(fit, key)}, the likeliest failure mode is {weakest}, with "
                f"about {chances[weakest] / total:.0%} of the failures by the fits."
            )
    return found
