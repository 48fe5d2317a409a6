"""What a report says in words: the model, how far it is stretched, and where the data are from."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._data.sample import Sample
from .._families.base import Distribution
from .._families.names import definition_of
from .._report.plotted import Origin, Plotted, Statements
from .._systems.layout import Layout
from .governing import design_point, what_governs
from .safety_factors import system_factors

if TYPE_CHECKING:
    from .analysis import Analysis

# A large system would otherwise fill pages with them.
_MOST_STATEMENTS = 12


def system_statements(
    layout: Layout, populations: Sequence[Plotted], analysis: "Analysis | None"
) -> Statements:
    """With no analysis, every distribution is known."""
    rule = " and stays under the upper stress" if layout.upper else ""
    model = [f"A part works if its strength exceeds the stress{rule}. {_joining(layout, analysis)}"]
    if not layout.is_single:
        loads = " and ".join(sorted(layout.shared))
        shared = f" All components meet the same {loads}." if loads else ""
        model.append(f"The system is {layout.system!r}.{shared}")
    if analysis and analysis.procedure.is_counted:
        model.append("No family is assumed: the estimate counts the combinations that work.")
    else:
        model += definition_sentences(each.law for each in populations if each.law)
        model += given_sentences(analysis, layout) if analysis else []
    reach = reach_sentences(layout, populations) if analysis else []
    governing = what_governs(layout, populations)
    return Statements(model, reach, governing, system_factors(layout, populations))


def definition_sentences(laws: Iterable[Distribution]) -> list[str]:
    """The formulas of any user-defined families among these."""
    sentences = []
    for family, definition in {law._family: definition_of(law) for law in laws}.items():
        if definition:
            parts = [f"{key} = {value}" for key, value in definition.to_dict().items() if value]
            sentences.append(f"The family {family} has {', '.join(parts)}.")
    return sentences


def given_sentences(analysis: "Analysis", layout: Layout) -> list[str]:
    """Which parameters were given, and which are common to several samples."""
    model, sentences = analysis.model, []
    labels = [label for population in model.sampled for label in population.labels]
    by_population = zip(layout.names, model.populations, analysis.samples, strict=True)
    for name, population, sample in by_population:
        if sample and (given := [p for p in population.known if p not in population.facts.fixed]):
            sentences.append(f"Given for {name}, and not estimated: {', '.join(given)}.")
        pairs = zip(population.free, population.labels, strict=True)
        if common := [parameter for parameter, label in pairs if labels.count(label) > 1]:
            sentences.append(f"Common to {name} and other samples: {', '.join(common)}.")
    if analysis.method._has_posterior:
        sentences.append(f"The estimator is {analysis.method!r}.")
    return sentences


def _joining(layout: Layout, analysis: "Analysis | None") -> str:
    if (copula := layout.dependence) is None:
        return "Strengths and loads are independent."
    if not (analysis and analysis.model.dependence):
        return f"They are joined by the {copula.family} copula, with theta = {copula.theta}."
    source = "given" if analysis.model.dependence.is_known else "estimated from the pairs"
    return (
        f"Each strength and its stress are a pair, joined by the {copula.family} copula with theta "
        f"= {copula.theta:.4g}, {source}. A sample's own plot, intervals and allowables rest on "
        "that sample alone."
    )


def reach_sentences(layout: Layout, populations: Sequence[Plotted]) -> list[str]:
    """For each sample, whether its values reach the point where failure is decided."""
    by_tail: dict[tuple[int, bool], str] = {}
    for strength, stress, *upper in layout.units:
        for pair in [(strength, stress), *((each, strength) for each in upper)]:
            higher, lower = (populations[number].law for number in pair)
            if higher is None or lower is None:
                return ["No model is used, so the answer does not reach beyond the data."]
            for number, is_low_tail in zip(pair, (True, False), strict=True):
                is_new = (number, is_low_tail) not in by_tail and len(by_tail) < _MOST_STATEMENTS
                if is_new and (sampled := populations[number]).data:
                    point = design_point(higher, lower)[0]
                    by_tail[number, is_low_tail] = reach_sentence(sampled, point, is_low_tail)
    if layout.is_single:
        return [*by_tail.values()]
    scope = f"single components under their first load, and {_MOST_STATEMENTS} at most"
    return [*by_tail.values(), f"These are for {scope}."]


def reach_sentence(population: Plotted, point: float, is_low_tail: bool) -> str:
    data, law = population.data, population.law
    assert data is not None
    assert law is not None
    start = f"For {population.name}, failure is decided near {point:.4g}"
    if data.is_summary:
        return f"{start}. A summary cannot show whether the values reach that, or are normal."
    if not len(data.points.x):
        return f"{start}. No specimen failed, so the whole distribution rests on the given shape."
    side, extreme = ("below", "lowest") if is_low_tail else ("above", "highest")
    edge = data.points.x[0 if is_low_tail else -1]
    if (point >= edge) if is_low_tail else (point <= edge):
        return f"{start}. The data have values {side} that, so they reach this tail."
    share = float(law.cdf(point) if is_low_tail else law.sf(point))
    rarity = f"1 in {_round(1 / share)}" if share > 1e-300 else "none"
    times = 1 / max(share * data.size, 1e-300)
    needed = ""
    if 2 < times < 1e200:
        needed = f" To expect one there takes {_round(times)} times as many specimens."
    return (
        f"{start}, {side} the {extreme} value observed, {edge:.6g}. The fitted model puts {rarity} "
        f"of the population there, and the sample has {data.size:,}.{needed} The answer is an "
        f"extrapolation: it holds only if the {law._family} tail does, which these data "
        "cannot check."
    )


def _round(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.0f}" if number < 1e13 else f"{number:.1e}"


def python_origin(names: Sequence[str], samples: Sequence[Sample | None], seed: int) -> Origin:
    sums = []
    for name, sample in zip(names, samples, strict=True):
        if sample is not None:
            rows, summary = sample._rows, sample._summary
            columns = rows.x, rows.seen, rows.below, rows.above, rows.high, *rows.named.values()
            parts = summary or columns
            form = "n, mean and SD" if summary else "sorted values"
            content = b"".join(np.asarray(p, "<f8").tobytes() for p in parts if p is not None)
            sums.append((f"{name}, as {form}", hashlib.sha256(content).hexdigest()))
    repeat = f"withstand.estimate(..., seed={seed})  # with the same data and arguments"
    reading = dict.fromkeys(line for sample in samples if sample for line in sample.reading)
    return Origin(sums, [*reading] or ["The samples were given in Python."], repeat)
