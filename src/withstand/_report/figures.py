"""Making and saving matplotlib figures, without pyplot and its global state."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import choice, import_extra
from .._files.files import PathLike, atomic_bytes, check_output
from .escape import for_plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The Okabe-Ito colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>PX*"
PICTURE_TYPES = ("png", "pdf", "svg", "eps", "jpg", "jpeg")
# In inches. At this width, 10 point type is still 12 pixels high on a phone.
_PANEL_WIDTH, _PANEL_HEIGHT, _LINE_HEIGHT = 3.8, 2.7, 0.17
# The characters of a heading that fit above each panel.
_HEADING_WIDTH = 48


class Panel(NamedTuple):
    """One plot. A page shows each as a picture of its own, so that a phone can stack them."""

    description: str
    draw: Callable[[Any], None]
    # Without its legend.
    height: float = _PANEL_HEIGHT


def check_picture(path: PathLike) -> str:
    """That a picture can be drawn and saved there. Returns its type."""
    import_extra("matplotlib", "plot")
    return choice("picture type", check_output(path).suffix[1:].lower(), PICTURE_TYPES)


def new_figure(width: float, height: float) -> Any:
    import_extra("matplotlib.figure", "plot")
    from .notebook import Figure

    return Figure((width, height), layout="constrained")


def figure_of(panels: Sequence[Panel], heading: Sequence[str] = ()) -> Any:
    """Two or three abreast, under these lines."""
    across = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    rows, figure = math.ceil(len(panels) / across), new_figure(across * _PANEL_WIDTH, 1)
    heights, legends = np.zeros((2, rows, across))
    grid = figure.add_gridspec(rows, across)
    for index, panel in enumerate(panels):
        place = divmod(index, across)
        axes = figure.add_subplot(grid[place])
        with np.errstate(all="ignore"):
            panel.draw(axes)
        texts = axes.get_legend().get_texts() if axes.get_legend() else ()
        heights[place] = panel.height
        legends[place] = sum(1 + each.get_text().count("\n") for each in texts)
    grid.set_height_ratios(heights.max(axis=1))
    lines = [
        for_plot(line) for text in heading for line in textwrap.wrap(text, across * _HEADING_WIDTH)
    ]
    if lines:
        figure.suptitle("\n".join(lines), fontsize=10.5)
    text_lines = legends.max(axis=1).sum() + 1.2 * len(lines)
    figure.set_figheight(heights.max(axis=1).sum() + _LINE_HEIGHT * text_lines)
    return figure


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)


def finish(figure: "Figure", path: PathLike | None) -> "Figure":
    if path is not None:
        kind = check_picture(path)
        with atomic_bytes(path) as file:
            figure.savefig(file, format=kind, dpi=130)
    return figure
