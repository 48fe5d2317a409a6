"""The picture of an estimate or a fit: densities, tails, and a probability plot a role."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR
from typing import Any

import numpy as np

from .._arrays import Array
from .._files.files import PathLike
from .axes import Coloured, histogram, legend, spaced
from .escape import for_plot
from .estimate_text import probability_text, sureness
from .figures import COLOURS, finish, new_figure
from .plotted import Plotted
from .probability_plot import draw_probabilities
from .tails_plot import draw_tails


def plot_estimate(
    populations: Sequence[Plotted], result: Mapping[str, Any], path: PathLike | None
) -> Any:
    roles = list(dict.fromkeys(each.role for each in populations if each.data))
    figure = new_figure(max(9.5, 4.4 * len(roles)), 8.2)
    top, bottom = figure.subfigures(2, 1)
    coloured = [(each, COLOURS[index % len(COLOURS)]) for index, each in enumerate(populations)]
    with np.errstate(all="ignore"):
        densities, tails = top.subplots(1, 2)
        in_logs = _draw_densities(densities, coloured)
        draw_tails(tails, coloured, result["failure_probability"], in_logs)
        for axes, role in zip(bottom.subplots(1, len(roles), squeeze=False)[0], roles, strict=True):
            draw_probabilities(
                axes, [one for one in coloured if one[0].role == role and one[0].data]
            )
    works = probability_text(result["reliability"], result["failure_probability"], 4)
    least = probability_text(result["lower_bound"], result["failure_upper_bound"], 4, ROUND_FLOOR)
    figure.suptitle(f"Reliability {works}, and at least {least} with {sureness(result)}")
    return finish(figure, path)


def plot_fit(population: Plotted, path: PathLike | None) -> Any:
    figure = new_figure(9.5, 4.4)
    densities, probabilities = figure.subplots(1, 2)
    with np.errstate(all="ignore"):
        _draw_densities(densities, [(population, COLOURS[0])])
        draw_probabilities(probabilities, [(population, COLOURS[0])])
    probabilities.set_xlabel("value")
    return finish(figure, path)


def _draw_densities(axes: Any, coloured: Coloured) -> bool:
    """Returns whether the values are on a log scale."""
    populations = [each for each, _ in coloured]
    quantiles = [each.law.ppf(np.linspace(0.005, 0.995, 99)) for each in populations if each.law]
    marks = [*quantiles, *(np.array(each.data.span) for each in populations if each.data)]
    low, high = min(map(np.min, marks)), max(map(np.max, marks))
    # Skewed data would be a spike at the left edge of a straight axis.
    in_logs = bool(
        low > 0 and high > 8 * np.median([np.median(each) for each in quantiles or marks])
    )
    x = np.unique(np.concatenate([spaced(axes, low, high, in_logs), *quantiles[:20]]))
    heights: dict[bool, list[Array]] = {}
    for each, colour in coloured:
        label = for_plot(each.name + ", known" * (not each.data))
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
        axes.fill_between(x, overlap, label="overlap (its area is not 1 − R)", **hatching)
    axes.set(xlabel="value", ylabel="density of log value" if in_logs else "density")
    axes.set_ylim(bottom=0)
    axes.set_title("Densities", fontsize=10)
    legend(axes)
    return in_logs
