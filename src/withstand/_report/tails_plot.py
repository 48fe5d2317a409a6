"""The tails that meet in a failure, on a logarithmic scale."""

from typing import Any

import numpy as np

from .._arrays import Array
from .axes import Coloured, label_with_unit, legend, shade, spaced, thinned
from .plotted import BAND_LABEL, Plotted


def draw_tails(
    axes: Any, coloured: Coloured, failure_probability: float, in_logs: bool, unit: str | None
) -> None:
    middles = [_middle(each) for each, _ in coloured]
    low, high = np.min(middles), np.max(middles)
    x = spaced(axes, low, high, in_logs and low > 0)
    has_upper = any(each.role == "upper" for each, _ in coloured)
    for each, colour in coloured:
        if each.constant is not None:
            axes.axvline(each.constant, color=colour, label=f"{each.name}, known")
            continue
        sides = (
            [1]
            if each.role == "stress"
            else [0, 1]
            if has_upper and each.role == "strength"
            else [0]
        )
        for side in sides:
            _draw_tail(axes, each, colour, x, side)
        share = " or ".join(("below", "above")[side] for side in sides)
        label = f"{each.name}: share {share}"
        axes.plot([], [], "-" if each.law else ".", color=colour, label=label)
    if any(each.law and each.data for each, _ in coloured):
        axes.plot([], [], "--", color="0.3", linewidth=1.2, label="the model, beyond the data")
    if any(each.band for each, _ in coloured):
        axes.fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label=BAND_LABEL)
    floor = min(max(failure_probability / 100, 1e-80), 1e-3)
    floor = floor if all(each.law for each, _ in coloured) else 1e-3
    axes.set(yscale="log", ylim=(floor, 1.5), ylabel="share beyond the value")
    axes.set_xlabel(label_with_unit("value", unit))
    axes.minorticks_off()
    axes.set_title("The tails, where failure is decided", fontsize=10)
    legend(axes)


def _middle(each: Plotted) -> tuple[float, float]:
    if each.law is not None:
        return tuple(each.law.ppf([0.2, 0.8]))
    assert each.data is not None
    return each.data.span


def _draw_tail(axes: Any, each: Plotted, colour: str, x: Array, side: int) -> None:
    """Side 0 is the share below each value, and 1 the share above."""
    seen = x[:0]
    if each.data:
        seen, tail = each.data.points.x, each.data.points[1 + side]
        shown = thinned(np.log(tail) * (1 - 2 * side))
        axes.plot(seen[shown], tail[shown], "o", color=colour, markersize=2.5)
    if each.law:
        tail = each.law._tails(x)[side]
        inside = (x >= seen.min(initial=np.inf)) & (x <= seen.max(initial=-np.inf))
        axes.plot(x, tail, "--", color=colour, linewidth=1.2)
        axes.plot(x, np.where(inside | (not each.data), tail, np.nan), color=colour)
    if band := each.band:
        shade(axes, band.sf if side else band.cdf, band, colour)
