"""Each sample against its fitted line, on its family's probability paper.

The height of a probability is the fit's own quantile, on the scale of the x axis. So any family's
line is straight, and a location-scale family, or one in logs, gets its classical paper. A load
whose own paper would squeeze its upper tail goes on Gumbel paper, where its fit is a curve.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._families.base import Distribution
from .._families.location_scale import Gumbel, Normal
from .._families.names import is_ours
from .._formulas.functions import special
from .axes import Limits, label, label_with_unit, legend, mark_limits, shade, spaced, thinned
from .figures import COLOURS, Panel
from .plotted import BAND_LABEL, Plotted

_MOST_PAPERS = 12
_CLASSICAL = {
    **dict.fromkeys(("weibull", "exponential", "rayleigh"), "Weibull"),
    **dict.fromkeys(("frechet", "inverse_rayleigh"), "Fréchet"),
    **{name: name.capitalize() for name in ("normal", "lognormal", "gumbel", "uniform")},
    "gumbel_min": "Smallest extreme value",
}
_SHOW_AN_UPPER_TAIL = "normal", "lognormal", "gumbel", "frechet", "inverse_rayleigh"
# In per cent. Where two would crowd each other, the earlier is kept.
_TICKS = np.array(
    [50, 10, 90, 1, 99, 99.9, 99.99, 99.999, *10.0 ** -np.arange(1, 9), 5, 95, 20, 80, 2]
)
# The share of the axis that a tick's label needs.
_TICK_ROOM = 1 / 13
# As normal scores: the room above and below the points, and the furthest that the axis goes.
_ROOM, _FURTHEST = 0.3, 7.0
# A load's line goes on to where this many of the sample would be expected above it.
_BEYOND_A_LOAD = 0.05


class _Paper(NamedTuple):
    law: Distribution
    in_logs: bool

    @classmethod
    def of(cls, law: Distribution | None, is_load: bool) -> "_Paper":
        if is_load and not (law and is_ours(law) and law._family in _SHOW_AN_UPPER_TAIL):
            law = Gumbel(loc=0, scale=1)
        law = law or Normal(mu=0, sigma=1)
        return cls(law, tuple(law._support()) == (0, np.inf))

    @property
    def name(self) -> str:
        family = self.law._family
        if is_ours(self.law) and family in _CLASSICAL:
            return f"{_CLASSICAL[family]} probability paper"
        return f"Paper of the fitted {label(family.replace('_', ' '))}"

    def scaled(self, x: Array) -> Array:
        return np.log(x) if self.in_logs else x

    def height(self, cdf: Array, sf: Array) -> Array:
        return self.scaled(self.law._quantile(cdf, sf))


def paper_panels(
    populations: Sequence[Plotted], units: Mapping[str, str | None], limits: Limits | None = None
) -> list[Panel]:
    """One for each of the first samples, in the colour of its place among the populations."""
    samples = [(place, each) for place, each in enumerate(populations) if each.data]
    panels = []
    for number, (place, each) in enumerate(samples[:_MOST_PAPERS], 1):
        which = f", {number} of {len(samples)}" if len(samples) > _MOST_PAPERS else ""
        style = COLOURS[place % len(COLOURS)], units.get(each.name), limits or {}, which
        panels.append(Panel(f"{each.name} on probability paper", partial(_draw, each, *style)))
    return panels


def _draw(
    sample: Plotted, colour: str, unit: str | None, limits: Limits, which: str, axes: Any
) -> None:
    law, data, is_load = sample.law, sample.data, sample.role == "stress"
    paper = _Paper.of(law, is_load)
    assert data is not None
    marks = [*limits.values()]
    if is_load and law:
        marks.append(float(law.isf(_BEYOND_A_LOAD / data.size)))
    reach = np.array([*data.span, *marks, *data.points.x[:1]])
    reach = reach[np.isfinite(paper.scaled(reach))]
    low, high = (reach.min(), reach.max()) if len(reach) else (1.0, 1.0)
    line = spaced(axes, low, high, paper.in_logs)
    x, cdf, sf = data.points
    scores = np.where(cdf < sf, special().ndtri(cdf), -special().ndtri(sf))
    shown = thinned(scores)
    heights = paper.height(cdf[shown], sf[shown])
    axes.plot(x[shown], heights, "o", color=colour, markersize=3.5, label=data.description)
    if law:
        fitted = paper.scaled(line) if paper.law is law else paper.height(*law._tails(line))
        axes.plot(line, fitted, color=colour, linewidth=1)
    if len(rug := data.suspensions[thinned(data.suspensions)]):
        on_the_axis = {"transform": axes.get_xaxis_transform(), "label": "censored here"}
        axes.plot(rug, 0.02 + 0 * rug, "|", color=colour, **on_the_axis)
    if band := sample.band:
        shade(axes, paper.height(band.cdf, band.sf), band, colour)
        axes.fill_between([], [], color=colour, alpha=0.15, linewidth=0, label=BAND_LABEL)
    mark_limits(axes, limits)
    _set_ticks(axes, paper, _score_range(sample, scores[shown], marks), is_load)
    axes.set_xlabel(label_with_unit(sample.name, unit))
    axes.set_ylabel("per cent above" if is_load else "per cent below")
    axes.set_title(paper.name + which, fontsize=10)
    legend(axes)


def _score_range(sample: Plotted, scores: Array, marks: Sequence[float]) -> Array:
    """Room for the points, and for the line where it passes them and the marks."""
    assert sample.data is not None
    if not len(scores):
        scores = special().ndtri([0.01, 0.99 if sample.data.is_summary else 0.5])
    low, high = scores.min(), scores.max()
    if sample.law:
        passed = [*sample.data.points.x[:1], *sample.data.points.x[-1:], *marks]
        # A wild value must not flatten the rest, so the line is followed only so far.
        on_line = special().ndtri(sample.law.cdf(passed)).clip(low - 1, high + 1)
        low, high = on_line.min(initial=low), on_line.max(initial=high)
    return np.array([low - _ROOM, high + _ROOM]).clip(-_FURTHEST, _FURTHEST)


def _set_ticks(axes: Any, paper: _Paper, scores: Array, is_load: bool) -> None:
    ends = paper.height(special().ndtr(scores), special().ndtr(-scores))
    # The quantiles of a very wide or very narrow fit can leave the range of a double.
    bottom, top = axes.yaxis.get_major_locator().nonsingular(*ends)
    ticks: dict[float, str] = {}
    tails = _TICKS / 100, 1 - _TICKS / 100
    heights = paper.height(*reversed(tails)) if is_load else paper.height(*tails)
    for tick, height in zip(_TICKS, heights, strict=True):
        is_clear = all(abs(height - other) > _TICK_ROOM * (top - bottom) for other in ticks)
        if bottom <= height <= top and is_clear:
            ticks[height] = np.format_float_positional(tick, 9, trim="-")
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(bottom, top)
