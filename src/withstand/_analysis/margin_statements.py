"""What a margin's report says in words of its samples."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._report.plotted import Plotted
from .analysis import Analysis
from .statements import _reach


def given_sentences(analysis: Analysis | None) -> list[str]:
    """On parameters that a sample does not estimate, or not alone."""
    populations = analysis.populations if analysis else ()
    labels, found = [label for each in populations for label in each.labels], []
    for each in populations:
        own = {*each.free, *each.member._naming.fixed}
        if given := [name for name in each.chart.parameters if name not in own]:
            found.append(f"Given for {each.name}, and not estimated: {', '.join(given)}.")
        pairs = zip(each.free, each.labels, strict=True)
        if common := [name for name, label in pairs if labels.count(label) > 1]:
            found.append(f"Common to {each.name} and other samples: {', '.join(common)}.")
    return found


def reach_sentences(result: Mapping[str, Any], samples: Sequence[Plotted]) -> list[str]:
    """For each sample: its value at the design point, against where it has values."""
    point = result["design_point"]
    return [
        _reach(each, point[each.name], bool(each.law.cdf(point[each.name]) < 0.5))
        for each in samples
        if point and each.law
    ]
