"""The picture of an estimate: densities with their overlap, and a probability plot a role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Values
from .._families.base import Distribution, log_hazard_of
from .._families.location_scale import Normal
from .._files.files import PathLike
from .escape import for_plot
from .estimate_text import percent, probability_text
from .figures import COLOURS, MARKERS, finish, new_figure, tidy

_MOST_POINTS = 400
_MOST_IN_A_LEGEND = 8
_PERCENT_TICKS = np.array([1e-4, 0.001, 0.01, 0.1, 1, 5, 20, 50, 80, 95, 99, 99.9, 99.999])


@dataclass(frozen=True)
class PlottedSample:
    name: str
    role: str
    values: Array  # sorted
    censored: NDArray[np.bool_]
    survival: Array  # just after each value
    fitted: Distribution | None


def plot_estimate(
    samples: Sequence[PlottedSample], result: Mapping[str, Any], path: PathLike | None
) -> Any:
    roles = list(dict.fromkeys(sample.role for sample in samples))
    figure = new_figure(max(9, 4 * len(roles)), 7.2)
    grid = figure.add_gridspec(2, len(roles))
    coloured = [(sample, COLOURS[index % len(COLOURS)]) for index, sample in enumerate(samples)]
    with np.errstate(all="ignore"):
        top = figure.add_subplot(grid[0, :])
        _draw_densities(top, coloured)
        for column, role in enumerate(roles):
            own = [each for each in coloured if each[0].role == role]
            _draw_probabilities(figure.add_subplot(grid[1, column]), own)
    works = probability_text(result["reliability"], result["failure_probability"], 4)
    least = probability_text(result["lower_bound"], result["failure_upper_bound"], 4, ROUND_FLOOR)
    top.set_title(
        f"Reliability {works}, and at least {least} with {percent(result['level'])} confidence"
    )
    return finish(figure, path)


def _draw_densities(axes: Any, coloured: list[tuple[PlottedSample, str]]) -> None:
    samples = [sample for sample, _ in coloured]
    ends = [s.values[[0, -1]] for s in samples] + [
        s.fitted.ppf([0.005, 0.995]) for s in samples if s.fitted
    ]
    low, high = np.clip([np.min(ends), np.max(ends)], -1e300, 1e300)
    # Skewed data would be a spike at the left edge of a straight axis.
    middle = np.median([np.median(s.values) for s in samples])
    in_logs = low > 0 and high > 8 * middle
    spaced = np.geomspace if in_logs else np.linspace
    x = spaced(low, high, 800)
    x = np.unique(
        [*x, *(q for s in samples if s.fitted for q in s.fitted.ppf(np.linspace(0.005, 0.995, 99)))]
    )
    heights: dict[str, list[Array]] = {}
    for sample, colour in coloured:
        label = for_plot(sample.name)
        if not sample.censored.any() and (len(samples) <= 3 or not sample.fitted):
            scaled = np.log(sample.values) if in_logs else sample.values
            bars, edges = np.histogram(
                scaled, min(int(2 * len(scaled) ** (1 / 3)) + 1, 60), density=True
            )
            own = {} if sample.fitted else {"label": label}
            axes.stairs(
                bars,
                np.exp(edges) if in_logs else edges,
                color=colour,
                fill=True,
                alpha=0.14 if sample.fitted else 0.4,
                **own,
            )
        if sample.fitted:
            density = np.nan_to_num(sample.fitted.pdf(x) * (x if in_logs else 1), posinf=0)
            heights.setdefault(sample.role, []).append(density)
            axes.plot(x, density, color=colour, label=label)
    if heights:
        strength = np.max(heights.pop("strength"), axis=0)
        overlap = np.minimum(
            strength, np.max([each for own in heights.values() for each in own], axis=0)
        )
        axes.fill_between(
            x,
            overlap,
            facecolor="none",
            edgecolor="0.35",
            hatch="////",
            linewidth=0,
            label="overlap (its area is not 1 − R)",
        )
    axes.set(
        xscale="log" if in_logs else "linear",
        xlabel="value",
        ylabel="density of log value" if in_logs else "density",
    )
    axes.set_ylim(bottom=0)
    _legend(axes)


def _height(fitted: Distribution | None, cdf: Values, sf: Values) -> Values:
    """The probability scale on which the family's CDF is straight, or nearly."""
    if fitted is not None and fitted._rising is not None:
        return log_hazard_of(cdf, sf, fitted._rising) * (1 if fitted._rising else -1)
    return Normal(mu=0, sigma=1)._quantile(cdf, sf)


def _draw_probabilities(axes: Any, coloured: list[tuple[PlottedSample, str]]) -> None:
    paper = coloured[0][0].fitted
    reached = []
    for index, (sample, colour) in enumerate(coloured):
        sf = ((np.append(1, sample.survival[:-1]) + sample.survival) / 2)[~sample.censored]
        x, heights = sample.values[~sample.censored], _height(paper, 1 - sf, sf)
        shown = np.arange(len(x))
        if len(x) > _MOST_POINTS:
            # Even in height, so that the tails keep all their points.
            wanted = np.linspace(heights[0], heights[-1], _MOST_POINTS)
            shown = np.unique(np.searchsorted(heights, wanted))
        hidden = f", {sample.censored.sum()} censored" if sample.censored.any() else ""
        label = f"{for_plot(sample.name)}, n = {len(sample.values)}{hidden}"
        axes.plot(
            x[shown],
            heights[shown],
            MARKERS[index % len(MARKERS)],
            color=colour,
            markersize=3.5,
            label=label,
        )
        reached += [heights[0] - 0.4, heights[-1] + 0.4]
        if sample.fitted:
            line = (np.geomspace if x[0] > 0 else np.linspace)(x[0], sample.values[-1], 200)
            axes.plot(line, _height(paper, *sample.fitted._tails(line)), color=colour, linewidth=1)
    least, most = min(s.values[0] for s, _ in coloured), max(s.values[-1] for s, _ in coloured)
    if paper and paper._support()[0] >= 0 and least > 0:
        axes.set_xscale("log")
        if most < 10 * least:
            _plain_ticks(axes)
    axes.set_yticks(
        _height(paper, _PERCENT_TICKS / 100, 1 - _PERCENT_TICKS / 100),
        [f"{tick:g}" for tick in _PERCENT_TICKS],
    )
    kind = paper._family.replace("_", " ").capitalize() if paper else "Normal"
    axes.set(ylim=(min(reached), max(reached)), xlabel=coloured[0][0].role, ylabel="per cent below")
    axes.set_title(for_plot(f"{kind} probability plot"), fontsize=10)
    _legend(axes)


def _plain_ticks(axes: Any) -> None:
    """Within a decade a log axis has too few ticks of its own, and writes them as powers."""
    from matplotlib import ticker

    axes.xaxis.set_major_locator(ticker.MaxNLocator(6))
    axes.xaxis.set_major_formatter(ticker.ScalarFormatter())
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def _legend(axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    title = (
        f"first {_MOST_IN_A_LEGEND} of {len(labels)}" if len(labels) > _MOST_IN_A_LEGEND else None
    )
    axes.legend(
        handles[:_MOST_IN_A_LEGEND],
        labels[:_MOST_IN_A_LEGEND],
        framealpha=0.9,
        fontsize=9,
        title=title,
    )
    tidy(axes)
