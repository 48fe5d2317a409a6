"""Making and saving matplotlib figures, without pyplot and its global state."""

from typing import Any

from .._checks import choice, import_extra
from .._files.files import PathLike, atomic_bytes, check_output

# The Okabe-Ito colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>PX*"
PICTURE_TYPES = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def check_picture(path: PathLike) -> str:
    """That a picture can be drawn and saved there. Returns its type."""
    import_extra("matplotlib", "plot")
    return choice("picture type", check_output(path).suffix[1:].lower(), PICTURE_TYPES)


def new_figure(width: float, height: float) -> Any:
    import_extra("matplotlib.figure", "plot")
    from .notebook import Figure

    return Figure((width, height), layout="constrained")


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)


def finish(figure: Any, path: PathLike | None) -> Any:
    if path is not None:
        kind = check_picture(path)
        with atomic_bytes(path) as file:
            figure.savefig(file, format=kind, dpi=130)
    return figure
