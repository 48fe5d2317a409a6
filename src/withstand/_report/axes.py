"""What the panels of an estimate's picture share."""

import textwrap
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from .._arrays import Array, Indices
from .escape import for_plot, printable
from .figures import tidy
from .plotted import Band, Plotted

Coloured = list[tuple[Plotted, str]]
# Allowables, by their names.
Limits = Mapping[str, float]
_MOST_POINTS = 400
_MOST_IN_A_LEGEND = 8
# In characters: what fits across a panel, and the most of a user's name or unit that is shown.
_LINE, _LONGEST_NAME, _LONGEST_UNIT = 38, 28, 12


def label(name: str, most: int = _LONGEST_NAME) -> str:
    return for_plot(name if len(name) <= most else name[: most - 1] + "…")


def label_with_unit(name: str, unit: str | None) -> str:
    return f"{label(name)}, in {label(unit, _LONGEST_UNIT)}" if unit else label(name)


def thinned(heights: Array) -> Indices:
    """Even in the rising heights, so that the tails keep all their points."""
    finite = np.flatnonzero(np.isfinite(heights))
    if len(finite) <= _MOST_POINTS:
        return finite
    wanted = np.linspace(heights[finite[0]], heights[finite[-1]], _MOST_POINTS)
    places: Indices = np.searchsorted(heights[finite], wanted).clip(0, len(finite) - 1)
    return finite[np.unique(places)]


def spaced(axes: Any, low: float, high: float, in_logs: bool) -> Array:
    """Set the x axis a little wider than these ends, and return points across it."""
    ends = np.clip([low, high], -1e300, 1e300)
    ends = np.log(ends) if in_logs else ends
    margin = 0.05 * (ends[1] - ends[0]) or 0.2 * (1 if in_logs else abs(ends[0])) or 1.0
    x = np.linspace(ends[0] - margin, ends[1] + margin, 600)
    x = np.exp(x) if in_logs else x
    axes.set(xscale="log" if in_logs else "linear", xlim=x[[0, -1]])
    if not in_logs or x[-1] < 20 * x[0]:
        _plain_ticks(axes)
    return x


def histogram(values: Array, counts: Array, in_logs: bool) -> tuple[Array, Array]:
    scaled = np.log(values) if in_logs else values
    edges = np.histogram_bin_edges(scaled, min(int(2 * counts.sum() ** (1 / 3)) + 1, 60))
    if (
        1 < len(scaled) < counts.sum()
        and (step := np.diff(scaled).min()) > (edges[1] - edges[0]) / 8
    ):
        # Bars over rounded values need a whole number of steps each, or they would be ragged.
        width = step * np.ceil((edges[1] - edges[0]) / step)
        edges = np.arange(scaled[0] - step / 2, scaled[-1] + width, width)
    bars = np.histogram(scaled, edges, weights=counts, density=True)[0]
    return bars, np.exp(edges) if in_logs else edges


def shade(axes: Any, heights: Array, band: Band, colour: str) -> None:
    """Limits can be infinite. They are cut well outside the panel, where no kink shows."""
    left, right = axes.get_xlim()
    in_logs, width = axes.get_xscale() == "log", right - left
    outside = (left / 100, right * 100) if in_logs else (left - 20 * width, right + 20 * width)
    low, high = np.clip([band.low, band.high], *outside)
    axes.fill_betweenx(heights, low, high, color=colour, alpha=0.15, linewidth=0)


def mark_limits(axes: Any, limits: Limits) -> None:
    for (name, value), dashes in zip(limits.items(), cycle(("--", ":"))):
        axes.axvline(value, color="0.15", linestyle=dashes, linewidth=1.2, label=name)


def _plain_ticks(axes: Any) -> None:
    """Within a decade a log axis has too few ticks of its own, and writes them as powers."""
    from matplotlib import ticker

    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(ticker.ScalarFormatter())
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def _wrapped(text: str) -> str:
    lines = textwrap.wrap(printable(text), _LINE, max_lines=2, placeholder="…")
    return "\n".join(map(for_plot, lines))


def legend(axes: Any) -> None:
    """Under the panel, where it hides nothing. It escapes the labels, so give them as they are."""
    handles, labels = axes.get_legend_handles_labels()
    is_cut = len(labels) > _MOST_IN_A_LEGEND
    axes.legend(
        handles[:_MOST_IN_A_LEGEND],
        [_wrapped(each) for each in labels[:_MOST_IN_A_LEGEND]],
        loc="upper left",
        bbox_to_anchor=(0, 0),
        borderaxespad=0,
        borderpad=0,
        title=f"\n\n\nfirst {_MOST_IN_A_LEGEND} of {len(labels)}" if is_cut else "\n\n",
        frameon=False,
        fontsize=9,
        labelspacing=0.3,
        handlelength=1.5,
    )
    tidy(axes)
