"""The picture of an estimate or a fit: densities, tails, and a probability plot a role."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array
from .._files.files import PathLike
from .axes import Coloured, Limits, histogram, label_with_unit, legend, mark_limits, spaced
from .estimate_text import probability_text, sureness
from .figures import COLOURS, Panel, figure_of, finish
from .plotted import Plotted
from .probability_plot import paper_panels
from .tails_plot import draw_tails

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_estimate(
    populations: Sequence[Plotted], result: Mapping[str, Any], path: PathLike | None
) -> "Figure":
    works = probability_text(result["reliability"], result["failure_probability"], 4)
    least = probability_text(result["lower_bound"], result["failure_upper_bound"], 4, ROUND_FLOOR)
    answer = f"Reliability {works}, and at least {least} with {sureness(result)}"
    panels = [*overlap_panels(populations, result), *sample_panels(populations, result)]
    return finish(figure_of(panels, [result.get("title", ""), answer]), path)


def plot_known(
    populations: Sequence[Plotted], result: Mapping[str, Any], path: PathLike | None
) -> "Figure":
    works = probability_text(result["reliability"], result["failure_probability"], 4)
    heading = [result.get("title", ""), f"Reliability {works}, with the distributions as known"]
    return finish(figure_of(overlap_panels(populations, result), heading), path)


def plot_fit(population: Plotted, path: PathLike | None) -> "Figure":
    return finish(figure_of(fit_panels([population], None, {})), path)


def overlap_panels(populations: Sequence[Plotted], result: Mapping[str, Any]) -> list[Panel]:
    coloured, unit, fails = (
        _coloured(populations),
        result.get("unit"),
        result["failure_probability"],
    )
    return [
        Panel("Strength and stress", lambda axes: _draw_densities(axes, coloured, unit, {})),
        Panel(
            "Their tails, on a log scale",
            lambda axes: draw_tails(axes, coloured, fails, _extent(populations)[2], unit),
        ),
    ]


def sample_panels(populations: Sequence[Plotted], result: Mapping[str, Any]) -> list[Panel]:
    return paper_panels(populations, {each.name: result.get("unit") for each in populations})


def fit_panels(populations: Sequence[Plotted], unit: str | None, limits: Limits) -> list[Panel]:
    """Of one sample, or of each of its failure modes."""
    coloured = _coloured(populations)
    return [
        Panel("The distribution", lambda axes: _draw_densities(axes, coloured, unit, limits)),
        *paper_panels(populations, {each.name: unit for each in populations}, limits),
    ]


def _coloured(populations: Sequence[Plotted]) -> Coloured:
    return [(each, COLOURS[index % len(COLOURS)]) for index, each in enumerate(populations)]


def _quantiles(populations: Sequence[Plotted]) -> list[Array]:
    return [each.law.ppf(np.linspace(0.005, 0.995, 99)) for each in populations if each.law]


def _extent(populations: Sequence[Plotted]) -> tuple[float, float, bool]:
    """The least and the greatest value to show, and whether on a log scale."""
    quantiles = _quantiles(populations)
    marks = [*quantiles, *(np.array(each.data.span) for each in populations if each.data)]
    low, high = min(map(np.min, marks)), max(map(np.max, marks))
    # Skewed data would be a spike at the left edge of a straight axis.
    middle = np.median([np.median(each) for each in quantiles or marks])
    return low, high, bool(low > 0 and high > 8 * middle)


def _draw_densities(axes: Any, coloured: Coloured, unit: str | None, limits: Limits) -> None:
    populations = [each for each, _ in coloured]
    (low, high, in_logs), quantiles = _extent(populations), _quantiles(populations)
    low, high = min([low, *limits.values()]), max([high, *limits.values()])
    in_logs = in_logs and low > 0
    x = np.unique(np.concatenate([spaced(axes, low, high, in_logs), *quantiles[:20]]))
    heights: dict[bool, list[Array]] = {}
    for each, colour in coloured:
        label = each.name if each.data else f"{each.name}, known"
        if each.data and each.data.tally and (len(populations) <= 3 or not each.law):
            style = {"alpha": 0.14} if each.law else {"alpha": 0.4, "label": label}
            axes.stairs(*histogram(*each.data.tally, in_logs), color=colour, fill=True, **style)
        if each.constant is not None:
            axes.axvline(each.constant, color=colour, label=label)
        elif each.law:
            density = np.nan_to_num(each.law.pdf(x) * (x if in_logs else 1), posinf=0)
            heights.setdefault(each.role == "strength", []).append(density)
            axes.plot(x, density, color=colour, label=label)
    if len(heights) == 2:
        overlap = np.minimum(*(np.max(own, axis=0) for own in heights.values()))
        hatching = {"facecolor": "none", "edgecolor": "0.35", "hatch": "////", "linewidth": 0}
        axes.fill_between(x, overlap, label="overlap (not the failure probability)", **hatching)
    mark_limits(axes, limits)
    # The height of a density tells a reader nothing that its shape does not.
    axes.set(xlabel=label_with_unit("value", unit), ylabel="how common", yticks=[])
    axes.set_ylim(bottom=0)
    has_both = len({each.role for each in populations}) > 1
    axes.set_title("Strength and stress" if has_both else "The distribution", fontsize=10)
    legend(axes)
