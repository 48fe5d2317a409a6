"""From an entry of a study's `sizes` to each population's design, and the labels of its rows."""

from collections.abc import Mapping
from typing import Any

from .._checks import table
from .._data.by_unit import ByUnit
from .._data.designs import Design, LifeTest
from .._data.sample import Sample
from .._errors import InputError
from .._model.model import Model
from .margins import all_sampled
from .study import Study

# A sample stands for the design that it implies.
Sizes = dict[str, Design | Sample]


def sizes_by_name(model: Model, entry: Any, censoring: float | Mapping[str, float]) -> Sizes:
    roles = list(dict.fromkeys(each.role for each in model.populations))
    drawn = list(dict.fromkeys(each.role for each in model.sampled))
    is_by_role, sizes = isinstance(entry, Mapping), Sizes()
    by_role = table("sizes", entry, roles, drawn) if is_by_role else dict.fromkeys(roles, entry)
    for role, given in by_role.items():
        populations = [each for each in model.populations if each.role == role]
        listed = given if isinstance(given, list) else [given] * len(populations)
        if len(listed) != len(populations):
            raise InputError(
                f"sizes lists {len(listed)} for {role}, which has {len(populations)} population(s)"
            )
        share = censoring.get(role, 0) if isinstance(censoring, Mapping) else censoring
        for population, size in zip(populations, listed, strict=True):
            if population.free:
                sizes[population.name] = _censored(population.name, size, share)
    return {each.name: sizes[each.name] for each in model.sampled}


def _censored(name: str, size: int | Design | Sample, share: float) -> Design | Sample:
    if not isinstance(size, int):
        if share:
            raise InputError(f"{name} has the design {size!r}, so censoring cannot apply to it too")
        return size
    if not (failures := size - int(size * share + 1e-9)):
        raise InputError(f"the sample of {name} needs at least 1 uncensored value, but has 0")
    return LifeTest(n=size, failures=failures if failures < size else None)


def designs_of(sizes: Sizes, are_pairs: bool) -> dict[str, Design]:
    def design(size: Design | Sample) -> Design:
        if isinstance(size, Sample):
            return (size._in_pairs if are_pairs else size)._design
        if are_pairs and isinstance(size, LifeTest):
            return ByUnit.of_test(size) or size
        return size

    return {name: design(size) for name, size in sizes.items()}


def design_labels(study: Study, model: Model, sizes: Sizes) -> dict[str, object]:
    labels: dict[str, object] = {}
    if _has_a_design([study._sizes_of(each) for each in study.scenarios]):
        texts = [f"{name}: {x}" if study._is_of_margins else str(x) for name, x in sizes.items()]
        labels["design"] = texts[0] if len(set(texts)) == 1 else "; ".join(texts)
    for role in all_sampled(study) if study._is_of_margins else study._roles:
        units = [each.sampling._units for each in model.sampled if each.role == role]
        are_alike = len(set(units)) <= 1
        labels[f"n_{role}"] = next(iter(units), None) if are_alike else "/".join(map(str, units))
    return labels


def _has_a_design(entry: object) -> bool:
    parts = [*entry.values()] if isinstance(entry, Mapping) else entry
    if isinstance(parts, list | tuple):
        return any(map(_has_a_design, parts))
    return not isinstance(entry, int)
