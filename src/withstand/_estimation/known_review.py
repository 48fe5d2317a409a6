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
from .assessment import definition_sentences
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
    model = [*_system_sentences(layout), *definition_sentences(laws)]
    return known_page(figures, populations, model, origin)


def _system_sentences(layout: Layout) -> list[str]:
    rule = "exceeds the stress" + " and stays under the upper stress" * bool(layout.upper)
    found = [f"A part works if its strength {rule}."]
    if copula := layout.dependence:
        found.append(f"They are joined by the {copula.family} copula, with theta = {copula.theta}.")
    else:
        found.append("Strengths and loads are independent.")
    if not layout.is_single:
        shared = f" All components meet the same {' and '.join(sorted(layout.shared))}."
        found.append(f"The system is {layout.system!r}.{shared * bool(layout.shared)}")
    return found
