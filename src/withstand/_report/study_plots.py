"""A measure against the sample size or a grid parameter: a line a method, a panel a case."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._files.files import PathLike
from .escape import for_plot
from .figures import COLOURS, MARKERS, finish, new_figure, tidy
from .study_table import (
    OF_INTERVALS,
    Row,
    heading,
    is_by_role,
    label_keys,
    once_a_method,
    series_label,
    size_heading,
    size_keys,
    size_label,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 36
_ON_A_LOG_SCALE = ("mse", "rmse", "variance", "mape")
_ERRORS_IN_A_BAR = 2


def check_panels(count: int) -> None:
    if count > _MOST_PANELS:
        raise InputError(
            f"the plot would have {count} panels, and at most {_MOST_PANELS} stay readable; "
            "plot a smaller study, or use to_pandas()"
        )


def plot_study(
    rows: Sequence[Row], measure: str, against: str, level: float | None, path: PathLike | None
) -> "Figure":
    rows = rows if measure in OF_INTERVALS else once_a_method(rows)
    along = ("design", *size_keys(rows[0]), against)
    panels: dict[tuple[tuple[str, Any], ...], list[Row]] = {}
    for row in rows:
        labels = {key: row[key] for key in label_keys(row) if key not in along}
        labels |= {} if against == "size" else {size_heading(row): size_label(row)}
        panels.setdefault(tuple(labels.items()), []).append(row)
    check_panels(len(panels))
    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    lines = math.ceil(len(panels) / columns)
    figure = new_figure(4.0 * columns + 2.0, 3.4 * lines + 0.2)
    methods = list(dict.fromkeys(map(series_label, rows)))
    handles: dict[str, Any] = {}
    reference = {"bias": 0, "efficiency": 1, "coverage": level, "bound_coverage": level}.get(
        measure
    )
    for number, (case, own) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, columns, number)
        handles |= _draw_panel(axes, own, methods, measure, against)
        if reference is not None:
            axes.axhline(reference, color="0.3", linewidth=0.8, linestyle="--")
        axes.set_title(_title(case), fontsize=10)
    figure.legend(
        handles.values(),
        # matplotlib hides a label that starts with an underscore.
        [" " + for_plot(str(method)) for method in handles],
        loc="outside right center",
        frameon=False,
        title=f"bars: ±{_ERRORS_IN_A_BAR} Monte Carlo\nstandard errors",
        title_fontsize=8,
    )
    return finish(figure, path)


def _title(case: tuple[tuple[str, Any], ...]) -> str:
    parts = [str(value) if key == "scenario" else f"{key} = {value}" for key, value in case]
    shown = ", ".join(parts[1:] if parts[0] == "1" else parts)
    return "\n".join(map(for_plot, textwrap.wrap(shown, 46, max_lines=3)))


def _draw_panel(
    axes: Any, rows: list[Row], methods: list[str], measure: str, against: str
) -> dict[str, Any]:
    ticks = list(
        dict.fromkeys(size_label(row) if against == "size" else row[against] for row in rows)
    )
    is_numeric = against != "size" or all(tick.isdecimal() for tick in ticks)
    place = {tick: float(tick) if is_numeric else index for index, tick in enumerate(ticks)}
    handles = {}
    for index, method in enumerate(methods):
        points = sorted(
            (
                place[size_label(row) if against == "size" else row[against]],
                row[measure],
                _ERRORS_IN_A_BAR * (row[f"{measure}_mcse"] or 0),
            )
            for row in rows
            if series_label(row) == method and row[measure] is not None
        )
        if points:
            style = {
                "color": COLOURS[index % len(COLOURS)],
                "marker": MARKERS[index % len(MARKERS)],
            }
            handles[method] = axes.errorbar(
                *zip(*points, strict=True), **style, markersize=4, linewidth=1.2, capsize=2
            )
    if is_numeric and min(place.values()) > 0 and max(place.values()) >= 8 * min(place.values()):
        axes.set_xscale("log")
    has_designs = against == "size" and "design" in rows[0] and not is_numeric
    if has_designs:
        names = [for_plot(textwrap.shorten(tick, 70, placeholder=" ...")) for tick in ticks]
        if len(ticks) <= 4:
            names = [textwrap.fill(name, 36 // len(ticks)) for name in names]
        rotation = 90 if len(ticks) > 4 else 0
        axes.set_xticks(list(place.values()), names, fontsize=8, rotation=rotation)
        axes.margins(x=0.15)
    elif len(ticks) <= 10 and (against == "size" or axes.get_xscale() == "log"):
        names = ["\n".join(map(for_plot, str(tick).split(", "))) for tick in ticks]
        axes.set_xticks(list(place.values()), names)
        axes.set_xticks([], minor=True)
    values = [row[measure] for row in rows if row[measure] is not None]
    if measure in _ON_A_LOG_SCALE and values and 0 < 4 * min(values) < max(values):
        axes.set_yscale("log")
    order = " (strength, stress, upper)" if is_by_role(rows[0]) else ""
    sizes = "sample size" if is_numeric else f"sample sizes{order}"
    sizes = "design" if has_designs else sizes
    axes.set(xlabel=sizes if against == "size" else for_plot(against), ylabel=heading(measure))
    tidy(axes)
    return handles
