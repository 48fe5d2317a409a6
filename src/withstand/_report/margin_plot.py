"""The picture of a margin: the shares, the design point, and a probability plot a sample."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._files.files import PathLike
from .escape import for_plot
from .figures import COLOURS, finish, new_figure, tidy
from .margin_text import Result, headline, verdict_sentences
from .plotted import Plotted
from .probability_plot import draw_probabilities

_MOST_INPUTS, _MOST_SAMPLES, _ACROSS = 15, 6, 2
_LONGEST_LABEL = 24


def plot_margin(result: Result, samples: Sequence[Plotted], path: PathLike | None) -> Any:
    shares, unsure = result["importance"], result.get("uncertainty", {})
    varying = [name for name, own in result["inputs"].items() if own["distribution"]]
    names = sorted(varying, key=lambda n: -max(shares[n], unsure.get(n, 0) * (len(unsure) > 1)))[
        :_MOST_INPUTS
    ]
    shown = sorted(samples, key=lambda each: -unsure[each.name])[:_MOST_SAMPLES]
    rows = math.ceil(len(shown) / _ACROSS)
    heights = [2.0 + 0.33 * len(names), *[3.6 * rows] * bool(rows)]
    figure = new_figure(9.5, sum(heights) + 0.7)
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    left, right = parts[0].subplots(1, 2, sharey=True)
    _draw_shares(left, result, names)
    _draw_design_point(right, result, names)
    if len(names) < len(varying):
        left.set_title(f"What governs: the greatest {len(names)} of {len(varying)}", fontsize=10)
    for index, each in enumerate(shown):
        axes = parts[1].add_subplot(rows, min(len(shown), _ACROSS), index + 1)
        with np.errstate(all="ignore"):
            draw_probabilities(axes, [(each, COLOURS[0])])
        unit = result.get("units", {}).get(each.name)
        axes.set_xlabel(_label(each.name) + f" ({_label(unit or '')})" * bool(unit))
    if len(shown) < len(samples):
        parts[1].suptitle(f"The {len(shown)} of {len(samples)} samples that matter most", size=10)
    said = [headline(result), *verdict_sentences(result)[:1]]
    said += ["There are warnings: read them before relying on this."] * bool(result["warnings"])
    title = [_label(result.get("name") or "", 90), *(textwrap.fill(each, 118) for each in said)]
    figure.suptitle("\n".join(filter(None, title)), fontsize=10.5)
    return finish(figure, path)


def _label(text: str, most: int = _LONGEST_LABEL) -> str:
    return for_plot(text if len(text) <= most else text[: most - 1] + "…")


def _draw_shares(axes: Any, result: Result, names: Sequence[str]) -> None:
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
            axes.bar_label(bars, fmt="%.0f%%", padding=3, fontsize=8)
    axes.set_yticks(range(len(names)), [_label(name) for name in names])
    axes.set(xlim=(0, max(axes.get_xlim()[1] * 1.1, 1)), ylim=(len(names) - 0.4, -0.6))
    axes.set_xlabel("per cent" if len(kinds) > 1 else "share, per cent")
    axes.set_title("What governs", fontsize=10)
    if len(kinds) > 1:
        axes.legend(fontsize=8, frameon=False)
    tidy(axes)


def _draw_design_point(axes: Any, result: Result, names: Sequence[str]) -> None:
    reach = 1.0
    for at, name in enumerate(names):
        if (score := result["inputs"][name]["design_score"]) is None:
            continue
        axes.plot([0, score], [at, at], color=COLOURS[0], marker="o", markevery=[1])
        unit = _label(result.get("units", {}).get(name, ""), 10)
        axes.annotate(
            f"{result['design_point'][name]:.5g} {unit}".strip(),
            (score, at),
            (math.copysign(7, score), 0),
            textcoords="offset points",
            ha="right" if math.copysign(1, score) < 0 else "left",
            va="center",
            fontsize=8,
        )
        reach = max(reach, abs(score))
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set(xlim=(-1.6 * reach, 1.6 * reach), xlabel="normal score (0 is the input's median)")
    found = "The design point" if result["design_point"] else "No design point was found"
    axes.set_title(found, fontsize=10)
    tidy(axes)
