"""A fit and its allowables as one page for a design review."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from .._files.files import PathLike
from . import fit_text
from .estimate_plots import fit_panels
from .figures import Panel, figure_of, finish
from .fit_text import limit_name, limit_text
from .page import Result, page
from .plotted import Origin, Plotted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit_page(fit: Result, populations: Sequence[Plotted], origin: Origin) -> str:
    """`populations` has the sample, or each of its failure modes."""
    return page(
        "fit.html",
        fit,
        populations,
        origin,
        {fit["name"]: fit["name"]},
        text=fit_text,
        limits=_limits(fit),
        governing=_governing_sentences(fit, populations),
        fits=[each for each in fit.get("modes", [fit]) if each["family"] != "nonparametric"],
        panels=_panels(fit, populations),
        papers=[],
        tables=[fit_text.limits_table(fit), *fit_text.model_tables(fit)],
    )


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
    role = "stress" if fit["side"] == "upper" else "strength"
    return fit_panels([replace(each, role=role) for each in populations], fit.get("unit"), marks)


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
