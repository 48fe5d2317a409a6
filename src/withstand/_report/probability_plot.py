"""Samples against their fitted lines, on the family's probability paper."""

from typing import Any

import numpy as np

from .._arrays import Values
from .._families.base import Distribution, log_hazard_of
from .._families.location_scale import Normal
from .axes import Coloured, legend, shade, spaced, thinned
from .escape import for_plot
from .estimate_text import percent
from .figures import MARKERS
from .plotted import BAND_LEVEL

BAND_LABEL = f"{percent(BAND_LEVEL)} pointwise band for this family, by resampling"
_TICKS = np.array(
    [50, 1, 99, 10, 90, 0.1, 99.9, 0.01, 1e-3, 1e-4, 99.999, 1e-6, 1e-8, 25, 75, 5, 2]
)


def _height(paper: Distribution | None, cdf: Values, sf: Values) -> Values:
    """The probability scale on which the family's CDF is straight, or nearly."""
    if paper is not None and paper._rate_transform.exists:
        return log_hazard_of(cdf, sf, paper._rate_transform.rises) * (
            1 if paper._rate_transform.rises else -1
        )
    return Normal(mu=0, sigma=1)._quantile(cdf, sf)


def draw_probabilities(axes: Any, coloured: Coloured) -> None:
    paper = coloured[0][0].law
    spans = np.array([each.data.span for each, _ in coloured if each.data])
    is_positive = paper is not None and paper._support()[0] >= 0 and spans.max() > 0
    least = spans[spans > 0].min() if is_positive else spans.min()
    line = spaced(axes, least, spans.max(), is_positive)
    reached: list[float] = []
    for index, (each, colour) in enumerate(coloured):
        assert each.data is not None
        x, cdf, sf = each.data.points
        heights = _height(paper, cdf, sf)
        shown, marker = thinned(heights), MARKERS[index % len(MARKERS)]
        label = for_plot(f"{each.name}, {each.data.description}")
        axes.plot(x[shown], heights[shown], marker, color=colour, markersize=3.5, label=label)
        reached += list(heights[shown])
        if each.law:
            axes.plot(line, _height(paper, *each.law._tails(line)), color=colour, linewidth=1)
        if band := each.band:
            shade(axes, _height(paper, band.cdf, band.sf), band, colour)
        rug = each.data.suspensions[thinned(each.data.suspensions)]
        axes.plot(rug, 0.02 + 0 * rug, "|", color=colour, transform=axes.get_xaxis_transform())
    if any(each.data and len(each.data.suspensions) for each, _ in coloured):
        axes.plot([], [], "|", color="0.3", label="censored here")
    if any(each.band for each, _ in coloured):
        axes.fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label=BAND_LABEL)
    top = 0.99 if any(each.data and each.data.is_summary for each, _ in coloured) else 0.5
    reached = reached or [_height(paper, 0.01, 0.99), _height(paper, top, 1 - top)]
    _set_ticks(axes, paper, min(reached) - 0.4, max(reached) + 0.4)
    kind = paper._family.replace("_", " ").capitalize() if paper else "Normal"
    axes.set(xlabel=coloured[0][0].role, ylabel="per cent below")
    axes.set_title(for_plot(f"{kind} probability plot"), fontsize=10)
    legend(axes)


def _set_ticks(axes: Any, paper: Distribution | None, bottom: float, top: float) -> None:
    ticks: dict[float, str] = {}
    for tick, height in zip(_TICKS, _height(paper, _TICKS / 100, 1 - _TICKS / 100), strict=True):
        if all(abs(height - other) > (top - bottom) / 16 for other in ticks):
            ticks[height] = f"{tick:g}"
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(bottom, top)
