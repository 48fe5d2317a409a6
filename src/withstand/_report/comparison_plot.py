"""The picture of rival families: for each sample the densities, the CDFs and a P-P plot."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._families.base import Distribution
from .._files.files import PathLike
from .axes import histogram, spaced, thinned
from .escape import for_plot
from .figures import COLOURS, finish, new_figure, tidy
from .plotted import Data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SAMPLES = 12
# Black is kept for the data.
_COLOURS, _DASHES = COLOURS[:-1], ("-", "--", "-.", ":")


class Rivals(NamedTuple):
    """A sample, and its fits by the name of their family, best first."""

    name: str
    data: Data
    fits: Sequence[tuple[str, Distribution]]


def check_sample_count(count: int) -> None:
    if count > _MOST_SAMPLES:
        raise InputError(f"a picture holds up to {_MOST_SAMPLES} samples, and there are {count}")


def plot_comparison(samples: Sequence[Rivals], path: PathLike | None) -> "Figure":
    check_sample_count(len(samples))
    # A family looks the same in every sample.
    families = dict.fromkeys(family for each in samples for family, _ in each.fits)
    styles = {
        family: {
            "color": _COLOURS[index % len(_COLOURS)],
            "linestyle": _DASHES[index % len(_DASHES)],
            "linewidth": 1.4,
        }
        for index, family in enumerate(families)
    }
    figure = new_figure(13, 3.8 * len(samples))
    with np.errstate(all="ignore"):
        for part, each in zip(
            figure.subfigures(len(samples), squeeze=False)[:, 0], samples, strict=True
        ):
            name = each.name if len(each.name) < 64 else each.name[:62] + "…"
            part.suptitle(for_plot(f"{name}: {each.data.description}"))
            _draw(part.subplots(1, 3), each, styles)
    return finish(figure, path)


def _draw(panels: Sequence[Any], sample: Rivals, styles: Mapping[str, Mapping[str, Any]]) -> None:
    (densities, cdfs, pairs), data = panels, sample.data
    (low, high), shown = data.span, thinned(data.points.cdf)
    values, shares = data.points.x[shown], data.points.cdf[shown]
    # Skewed data would be a spike at the left edge of a straight axis.
    in_logs = bool(low > 0 and high > 8 * np.median(values if len(values) else data.span))
    x, _ = (spaced(each, low, high, in_logs) for each in (densities, cdfs))
    tallest = 0.0
    if data.tally:
        bars, edges = histogram(*data.tally, in_logs)
        densities.stairs(bars, edges, color="0.85", fill=True)
        tallest = bars.max()
    lines = cdfs.plot(values, shares, "o", color="0.15", markersize=2.5, zorder=3, label="data")
    if len(rug := data.suspensions[thinned(data.suspensions)]):
        on_the_axis = {"transform": cdfs.get_xaxis_transform(), "label": "censored here"}
        lines += cdfs.plot(rug, 0.02 + 0 * rug, "|", color="0.15", **on_the_axis)
    pairs.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
    for rank, (family, law) in enumerate(sample.fits, 1):
        density = np.nan_to_num(law.pdf(x) * (x if in_logs else 1), posinf=0)
        densities.plot(x, density, **styles[family])
        lines += cdfs.plot(x, law.cdf(x), label=for_plot(f"{rank}. {family}"), **styles[family])
        pairs.plot(shares, law.cdf(values), **styles[family])
        # A density without a bound must not flatten the others.
        tallest = max(tallest, np.quantile(density, 0.98))
    densities.set(ylabel="density of log value" if in_logs else "density", xlabel="value")
    densities.set_ylim(0, 1.15 * tallest or None)
    cdfs.set(xlabel="value", ylabel="share below")
    cdfs.set_ylim(bottom=0)
    pairs.set(xlabel="share below, in the data", ylabel="share below, in the fit")
    pairs.legend(handles=lines, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    for axes, title in zip(
        panels, ("Densities", "Distribution functions", "P-P plot"), strict=True
    ):
        axes.set_title(title, fontsize=10)
        tidy(axes)
