"""The picture and the page that suit an answer: a margin's, an estimate's, or a known part's."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._files.files import PathLike
from .estimate_page import estimate_fragment, estimate_page, known_page
from .estimate_plots import plot_estimate, plot_known
from .margin_page import margin_fragment, margin_page
from .margin_plot import plot_margin
from .plotted import Origin, Plotted, Statements
from .review import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answer_plot(result: Result, populations: Sequence[Plotted], path: PathLike | None) -> "Figure":
    if "margin" in result:
        return plot_margin(result, populations, path)
    return (plot_estimate if "lower_bound" in result else plot_known)(populations, result, path)


def answer_page(
    result: Result, populations: Sequence[Plotted], statements: Statements, origin: Origin
) -> str:
    (model, reach, governing), is_estimated = statements, "lower_bound" in result
    if "margin" in result:
        return margin_page(result, populations, model, reach, origin)
    if is_estimated:
        return estimate_page({**governing, **result}, populations, model, reach, origin)
    return known_page({**governing, **result}, populations, model, origin)


def answer_fragment(result: Result) -> str:
    return margin_fragment(result) if "margin" in result else estimate_fragment(result)
