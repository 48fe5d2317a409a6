"""The picture of a margin: the shares, the design point, and a probability plot a sample."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files.files import PathLike
from .axes import label, legend
from .figures import COLOURS, Panel, figure_of, finish, tidy
from .margin_text import Result, headline, verdict_sentences
from .plotted import Plotted
from .probability_plot import paper_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INPUTS = 15


def plot_margin(result: Result, samples: Sequence[Plotted], path: PathLike | None) -> "Figure":
    heading = [result.get("title") or result.get("name") or "", headline(result)]
    heading += verdict_sentences(result)[:1]
    if result["warnings"]:
        heading.append("There are warnings: read them before relying on this.")
    panels = [*margin_panels(result), *sample_panels(result, samples)]
    return finish(figure_of(panels, heading), path)


def margin_panels(result: Result) -> list[Panel]:
    shares, unsure = result["importance"], result.get("uncertainty", {})
    varying = [name for name, own in result["inputs"].items() if own["distribution"]]
    varying.sort(key=lambda name: -max(shares[name], unsure.get(name, 0) if len(unsure) > 1 else 0))
    names = varying[:_MOST_INPUTS]
    cut = f": the greatest {len(names)} of {len(varying)}" if len(names) < len(varying) else ""
    height = 1.3 + 0.33 * len(names)
    return [
        Panel("Each input's share", partial(_draw_shares, result, names, cut), height),
        Panel("The design point", partial(_draw_design_point, result, names), height),
    ]


def sample_panels(result: Result, samples: Sequence[Plotted]) -> list[Panel]:
    """Those that matter most come first. One that fails the part by being high is a load."""
    scores = {name: each["design_score"] or 0 for name, each in result["inputs"].items()}
    samples = [replace(each, role="stress" if scores[each.name] > 0 else "") for each in samples]
    ordered = sorted(samples, key=lambda each: -result["uncertainty"][each.name])
    return paper_panels(ordered, result.get("units", {}))


def _name_rows(axes: Any, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [label(name, 14) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    tidy(axes)


def _draw_shares(result: Result, names: Sequence[str], cut: str, axes: Any) -> None:
    unsure = result.get("uncertainty", {})
    kinds = {"share of the scatter": result["importance"]}
    # One sample has all of the uncertainty, which needs no bar.
    kinds |= {"share of the uncertainty": unsure} if len(unsure) > 1 else {}
    height = 0.7 / len(kinds)
    for index, (kind, shares) in enumerate(kinds.items()):
        own = {at: 100 * shares[name] for at, name in enumerate(names) if name in shares}
        places = np.array([*own]) + (index - (len(kinds) - 1) / 2) * height
        bars = axes.barh(places, [*own.values()], height, color=COLOURS[index], label=kind)
        if any(own.values()):
            axes.bar_label(bars, fmt="%.0f%%", padding=3, fontsize=9)
    _name_rows(axes, names)
    axes.set_xlim(0, max(axes.get_xlim()[1] * 1.1, 1))
    axes.set_xlabel("per cent" if len(kinds) > 1 else "share, per cent")
    axes.set_title(f"What governs{cut}", fontsize=10)
    if len(kinds) > 1:
        legend(axes)


def _draw_design_point(result: Result, names: Sequence[str], axes: Any) -> None:
    reach = 1.0
    for at, name in enumerate(names):
        if (score := result["inputs"][name]["design_score"]) is None:
            continue
        axes.plot([0, score], [at, at], color=COLOURS[0], marker="o", markevery=[1])
        unit = label(result.get("units", {}).get(name, ""), 10)
        axes.annotate(
            f"{result['design_point'][name]:.5g} {unit}".strip(),
            # Across the axis from its bar, where there is always room.
            (0, at),
            (-math.copysign(5, score), 0),
            textcoords="offset points",
            ha="left" if math.copysign(1, score) < 0 else "right",
            va="center",
            fontsize=9,
        )
        reach = max(reach, abs(score))
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set(xlim=(-1.15 * reach, 1.15 * reach), xlabel="normal score (0 is the median)")
    found = (
        "The likeliest values at failure" if result["design_point"] else "No design point was found"
    )
    axes.set_title(found, fontsize=10)
    _name_rows(axes, names)
