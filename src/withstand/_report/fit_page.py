"""A fit and its allowables as one page for a design review."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._files.files import PathLike
from .estimate_page import Origin, check_sentences, pictures_html, review_page, sources_html
from .figures import COLOURS, finish, new_figure
from .fit_text import limit_meaning, limit_name, limit_text, limits_table, model_tables
from .markup import paragraphs, tables_html
from .plotted import Plotted
from .probability_plot import draw_probabilities

_TAIL = (
    "A limit beyond the values that were measured is an extrapolation: it holds only if the "
    "family's tail does, which the data cannot check."
)


def fit_page(fit: Mapping[str, Any], draw: Callable[[], Any], origin: Origin) -> str:
    sentences = [
        f"The {limit_name(fit, key)} of {fit['name']} is {limit_text(fit, value)}: "
        f"{limit_meaning(fit, key)}."
        for key, value in fit["allowables"].items()
        if value is not None
    ]
    answer = (
        paragraphs([" ".join(sentences) or "These data give no limit."], "answer")
        + paragraphs((f"Warning: {each}" for each in fit["warnings"]), "warning")
        + tables_html([limits_table(fit)])
    )
    fits = [each for each in fit.get("modes", [fit]) if each["family"] != "nonparametric"]
    sections = {
        "Data": sources_html(origin),
        "Model": tables_html(model_tables(fit)) + paragraphs([_TAIL] * bool(fits)),
        "Checks": paragraphs(check_sentences(fits, fit["warnings"])),
        "Pictures": pictures_html(draw, "The data, and a probability plot"),
    }
    return review_page(
        "Allowables" if fit["side"] == "lower" else "Upper limits", answer, sections, origin
    )


def plot_modes(modes: Sequence[Plotted], path: PathLike | None) -> Any:
    figure = new_figure(9.5, 5.5)
    coloured = [(each, COLOURS[at % len(COLOURS)]) for at, each in enumerate(modes)]
    with np.errstate(all="ignore"):
        draw_probabilities(figure.subplots(), coloured)
    return finish(figure, path)
