"""The tails that meet in a failure, on a logarithmic scale."""

from typing import Any

import numpy as np

from .axes import Coloured, legend, spaced, thinned
from .escape import for_plot
from .plotted import Plotted


def draw_tails(axes: Any, coloured: Coloured, failure_probability: float, in_logs: bool) -> None:
    middles = [_middle(each) for each, _ in coloured]
    low, high = np.min(middles), np.max(middles)
    x = spaced(axes, low, high, in_logs and low > 0)
    has_upper = any(each.role == "upper" for each, _ in coloured)
    for each, colour in coloured:
        if each.constant is not None:
            axes.axvline(each.constant, color=colour, label=for_plot(f"{each.name}, known"))
            continue
        if each.role != "stress":
            _draw_tail(axes, each, colour, x, 0)
        if each.role == "stress" or (each.role == "strength" and has_upper):
            _draw_tail(axes, each, colour, x, 1)
    if any(each.law and each.data for each, _ in coloured):
        axes.plot([], [], "--", color="0.3", linewidth=1.2, label="the model, beyond the data")
    if any(each.band for each, _ in coloured):
        axes.fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label="band, as below")
    floor = min(max(failure_probability / 100, 1e-80), 1e-3) if failure_probability else 1e-6
    axes.set(yscale="log", ylim=(floor, 1.5), xlabel="value", ylabel="probability")
    axes.minorticks_off()
    axes.set_title("The tails, on a log scale", fontsize=10)
    legend(axes)


def _middle(each: Plotted) -> tuple[float, float]:
    if each.law is not None:
        return tuple(each.law.ppf([0.2, 0.8]))
    assert each.data is not None
    return each.data.span


def _draw_tail(axes: Any, each: Plotted, colour: str, x: Any, side: int) -> None:
    """Side 0 is the share below each value, and 1 the share above."""
    label = for_plot(f"{each.name}: share {('below', 'above')[side]} the value")
    seen = x[:0]
    if each.data:
        seen, tail = each.data.points.x, each.data.points[1 + side]
        shown = thinned(np.log(tail) * (1 - 2 * side))
        own = {} if each.law else {"label": label}
        axes.plot(seen[shown], tail[shown], "o", color=colour, markersize=2.5, **own)
    if each.law:
        tail = each.law._tails(x)[side]
        inside = (x >= seen.min(initial=np.inf)) & (x <= seen.max(initial=-np.inf))
        axes.plot(x, tail, "--", color=colour, linewidth=1.2)
        axes.plot(x, np.where(inside | (not each.data), tail, np.nan), color=colour, label=label)
    if band := each.band:
        low, high = np.clip([band.low, band.high], x[0], x[-1])
        axes.fill_betweenx(band[2 + side], low, high, color=colour, alpha=0.15, linewidth=0)
