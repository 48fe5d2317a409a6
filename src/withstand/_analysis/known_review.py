"""The picture and the page of a part or a system whose distributions are all known."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._families.base import Distribution
from .._files.documents import json_number
from .._files.files import PathLike
from .._margins.assessment import beta_of
from .._report.estimate_page import known_page
from .._report.estimate_plots import plot_known
from .._report.plotted import Origin, Plotted
from .._systems.layout import Layout
from .definitions import definition_sentences, system_sentences
from .governing import what_governs


def plot_of_known(
    layout: Layout, laws: Sequence[Distribution], result: Mapping[str, Any], path: PathLike
) -> Any:
    return plot_known([*map(Plotted, layout.names, layout.roles, laws)], result, path)


def page_of_known(
    layout: Layout, laws: Sequence[Distribution], result: Mapping[str, Any], origin: Origin
) -> str:
    populations = [*map(Plotted, layout.names, layout.roles, laws)]
    beta = json_number(beta_of(result["reliability"], result["failure_probability"]))
    figures = {**result, "beta": beta, **what_governs(layout, populations)}
    joined = None
    if copula := layout.dependence:
        joined = f"They are joined by the {copula.family} copula, with theta = {copula.theta}."
    model = [*system_sentences(layout, joined), *definition_sentences(laws)]
    return known_page(figures, populations, model, origin)
