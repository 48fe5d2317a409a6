"""What a report says in words: the model, how far it is stretched, and where the data are from."""

import hashlib
from collections.abc import Sequence

import numpy as np

from .._data.sample import Sample
from .._families.base import Distribution
from .._report.plotted import Origin, Plotted
from .._systems.layout import Layout
from .analysis import Analysis
from .definitions import definition_sentences, system_sentences

# A large system would otherwise fill pages with them.
_MOST_STATEMENTS = 12


def model_sentences(layout: Layout, analysis: Analysis) -> list[str]:
    sentences = system_sentences(layout, _pairing(layout, analysis))
    if analysis.procedure.is_counted:
        return [*sentences, "No family is assumed: the estimate counts the combinations that work."]
    sentences += definition_sentences(each.member for each in analysis.model.populations)
    return sentences + given_sentences(analysis, layout)


def given_sentences(analysis: Analysis, layout: Layout) -> list[str]:
    """On what a sample does not estimate, or not alone."""
    model, sentences = analysis.model, []
    labels = [label for each in model.sampled for label in each.labels]
    for name, each, sample in zip(layout.names, model.populations, analysis.samples, strict=True):
        if sample and (given := [p for p in each.known if p not in each.facts.fixed]):
            sentences.append(f"Given for {name}, and not estimated: {', '.join(given)}.")
        pairs = zip(each.free, each.labels, strict=True)
        if common := [parameter for parameter, label in pairs if labels.count(label) > 1]:
            sentences.append(f"Common to {name} and other samples: {', '.join(common)}.")
    if analysis.method._has_posterior:
        sentences.append(f"The estimator is {analysis.method!r}.")
    return sentences


def _pairing(layout: Layout, analysis: Analysis) -> str | None:
    if not (layout.dependence and analysis.model.dependence):
        return None
    source = "given" if analysis.model.dependence.is_known else "estimated from the pairs"
    return (
        f"Each strength and its stress are a pair, joined by the {layout.dependence.family} copula "
        f"with theta = {layout.dependence.theta:.4g}, {source}. A sample's own plot, intervals and "
        "allowables rest on that sample alone."
    )


def reach_sentences(layout: Layout, populations: Sequence[Plotted]) -> list[str]:
    """For each sample: where failures are decided, against where it has values."""
    found: dict[tuple[int, bool], str] = {}
    for strength, stress, *upper in layout.units:
        for pair in [(strength, stress), *((each, strength) for each in upper)]:
            higher, lower = (populations[number].law for number in pair)
            if higher is None or lower is None:
                return ["No model is used, so the answer does not reach beyond the data."]
            for number, is_low_tail in zip(pair, (True, False), strict=True):
                is_new = (number, is_low_tail) not in found and len(found) < _MOST_STATEMENTS
                if is_new and populations[number].data:
                    with np.errstate(all="ignore"):
                        point = _deciding_value(higher, lower)
                    found[number, is_low_tail] = reach_sentence(
                        populations[number], point, is_low_tail
                    )
    scope = (
        f"These are for single components under their first load, and {_MOST_STATEMENTS} at most."
    )
    return [*found.values(), *[scope] * (not layout.is_single)]


def _deciding_value(higher: Distribution, lower: Distribution) -> float:
    """The x that makes `higher < x < lower`, and so a failure, most probable."""
    for law in (higher, lower):
        if law._is_constant:
            return float(law._support()[0])
    tails = np.geomspace(1e-100, 0.5, 3000)
    x = np.concatenate([higher._quantile(tails, 1 - tails), lower._quantile(1 - tails, tails)])
    chances = np.log(higher._tails(x)[0]) + np.log(lower._tails(x)[1])
    return float(x[np.argmax(np.nan_to_num(chances, nan=-np.inf))])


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
    needed = f" To expect one there takes {_round(times)} times as many specimens." * (
        2 < times < 1e200
    )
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
            rows, own = sample._rows, sample._summary
            parts = own or (
                rows.x,
                rows.seen,
                rows.below,
                rows.above,
                rows.high,
                *rows.named.values(),
            )
            form = "n, mean and SD" if own else "sorted values"
            content = b"".join(np.asarray(p, "<f8").tobytes() for p in parts if p is not None)
            sums.append((f"{name}, as {form}", hashlib.sha256(content).hexdigest()))
    repeat = f"withstand.estimate(..., seed={seed})  # with the same data and arguments"
    return Origin(sums, ["The samples were given in Python, not read from a file."], repeat)
