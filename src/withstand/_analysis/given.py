"""From the arguments of `estimate` and `solve` to an analysis of their samples."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from .. import _limits
from .._cautions import Caution
from .._data.reading import check_indexes
from .._data.sample import Sample, as_sample, is_nested
from .._errors import InputError
from .._estimators.base import Method
from .._estimators.fittable import check_failures
from .._estimators.optimised import ML
from .._families.base import Distribution
from .._families.copulas import Dependence
from .._families.names import cautions_about
from .._intervals.base import Interval
from .._intervals.rules import AUTO
from .._margins.anchors import layout_of
from .._margins.margin import Margin
from .._model.populations import read_parameters
from .._model.specification import (
    CUSTOMARY,
    Specification,
    assumptions,
    is_harmed_from_above,
    specify,
)
from .._options import option
from .._probability.scipy_laws import as_distribution, is_a_law
from .._systems.layout import Layout
from .analysis import Analysis
from .procedure import Procedure
from .questions import MarginQuestion, Question, SystemQuestion
from .signs import sign_cautions


class Settings(NamedTuple):
    """The model's arguments. `family`, `shape` and `parameters` are still unchecked."""

    family: object
    shape: object
    parameters: object
    method: Method = ML
    interval: Interval = AUTO
    level: float = 0.95
    seed: int = 1

    def specification(
        self, layout: Layout, given: Sequence[Sample | Distribution], dependence: Dependence | None
    ) -> tuple[Specification, list[Caution]]:
        laws = [None if isinstance(each, Sample) else each for each in given]
        parameters = read_parameters(self.parameters, ("common", "separate"), numbers=True)
        sampled = [
            (role, sample)
            for role, sample in zip(layout.roles, given, strict=True)
            if isinstance(sample, Sample)
        ]
        family, cautions = self._with_default_families(layout, sampled, parameters)
        assumed = assumptions(layout, laws, family, self.shape)
        return specify(assumed, parameters, dependence), cautions

    def _with_default_families(
        self, layout: Layout, sampled: Sequence[tuple[str, Sample]], parameters: Collection[str]
    ) -> tuple[object, list[Caution]]:
        """A role with no family named takes the customary ones, unless only one can suit it."""
        given = {} if self.family is None else self.family
        if not isinstance(given, Mapping):
            return given, []
        families, cautions, roles = dict(given), [], dict.fromkeys(role for role, _ in sampled)
        for role in (role for role in roles if given.get(role) is None):
            shape = self.shape.get(role) if isinstance(self.shape, Mapping) else self.shape
            if any(sample._summary for its_role, sample in sampled if its_role == role):
                family, cause = "normal", "a summary can be fitted in no other"
            elif shape not in (None, "separate"):
                family, cause = "weibull", "a known or common shape needs one family"
            elif any(key.rpartition(".")[0] in ("", role) for key in parameters):
                family, cause = "weibull", "a setting of its parameters needs one family"
            elif not self.method._takes_any_family:
                family, cause = "weibull", f"the method {self.method._name!r} needs one family"
            else:
                families[role] = CUSTOMARY
                continue
            families[role] = family
            text = f"No family was named for {role}. It is taken to be {family}, since {cause}."
            # The Weibull is the customary choice for a lower tail, because it is cautious there.
            if family == "weibull" and not is_harmed_from_above(layout, role):
                cautions.append(Caution("weibull-assumed", text))
                continue
            is_one_of_several = len(roles) > 1 and layout.strength
            named = option("family", {role: family} if is_one_of_several else family)
            advice = f"Its tail may be too light. If you know it to be right, give {named}."
            cautions.append(Caution("family-assumed", f"{text} {advice}"))
        return families, cautions

    def analysis(
        self,
        specification: Specification,
        question: Question,
        given: Sequence[Sample | Distribution],
        cautions: Sequence[Caution],
    ) -> Analysis:
        procedure = Procedure(specification, question, self.method, self.interval, self.level)
        samples = [each if isinstance(each, Sample) else None for each in given]
        return Analysis.of(procedure, samples, self.seed, cautions)


def is_several(given: object) -> bool:
    """Whether this is a list of populations. A list of numbers is one sample."""
    if not isinstance(given, list | tuple) or not given:
        return False
    return any(is_nested(each) or hasattr(each, "cdf") for each in given[:201])


def of_roles(
    layout: Layout, given: Sequence[object], dependence: Dependence | None, settings: Settings
) -> tuple[Analysis, tuple[int, ...]]:
    """The analysis, and the index in it of each of `given`. Repeats of a test share an index."""
    # One object that stands for several parts stays one object, and so one test.
    read = {
        id(each): as_distribution(name, each) if is_a_law(each) else as_sample(name, each)
        for name, each in reversed([*zip(layout.names, given, strict=True)])
    }
    populations = [read[id(each)] for each in given]
    if not any(isinstance(each, Sample) for each in populations):
        raise InputError("no role is a sample, so there is nothing to estimate; use reliability")
    if readings := [s._reading for s in populations if isinstance(s, Sample) and s._reading]:
        from .._readers.together import check_roles

        check_roles(readings, bool(dependence))
    if dependence:
        layout = layout.joined_by(dependence.copula)
        check_indexes(strength=given[0], stress=given[1])
    firsts = _first_of_each_test(layout.roles, populations)
    cautions, kept = cautions_about(populations) + _repeats(layout, firsts), sorted(set(firsts))
    numbers, populations = tuple(map(kept.index, firsts)), [populations[n] for n in kept]
    layout = layout.merged(numbers)
    specification, on_families = settings.specification(layout, populations, dependence)
    cautions += sign_cautions(layout, populations) + on_families
    return settings.analysis(specification, SystemQuestion(layout), populations, cautions), numbers


def of_margin(margin: Margin, settings: Settings) -> Analysis:
    if not (samples := margin._samples):
        raise InputError("no input is a sample, so there is nothing to estimate; use assess")
    if readings := {name: each._reading for name, each in samples.items() if each._reading}:
        from .._readers.together import check_inputs

        check_inputs(readings)
    layout = layout_of(sorted(samples))
    given = [samples[name] for name in layout.names]
    for number, first in enumerate(_first_of_each_test(["input"] * len(given), given)):
        if first != number:
            raise InputError(
                f"{layout.names[first]} and {layout.names[number]} have the same sample. One test "
                "would count as two, and the bound would be too hopeful. Use one input for both "
                "if they are one quantity, or else give each its own specimens"
            )
    specification, cautions = settings.specification(layout, given, None)
    if (count := sum(c.customary > 0 for c in specification.selections)) > _limits.UNNAMED_INPUTS:
        raise InputError(
            f"a margin may have {_limits.UNNAMED_INPUTS} samples with no family named, and this "
            f"has {count}. Name the families of those that matter least"
        )
    for population, sample in zip(specification.model.populations, given, strict=True):
        if not population.free:
            name = population.name
            raise InputError(f"every parameter of {name} is known; give it as a distribution")
        check_failures(population, sample._rows)
    return settings.analysis(specification, MarginQuestion(margin), given, cautions)


def _first_of_each_test(roles: Sequence[str], given: Sequence[Sample | Distribution]) -> list[int]:
    """For each population, the first in its role that has the same test."""
    first: dict[object, int] = {}
    return [
        first.setdefault((role, each._test), number)
        if isinstance(each, Sample) and roles.count(role) > 1
        else number
        for number, (role, each) in enumerate(zip(roles, given, strict=True))
    ]


def _repeats(layout: Layout, firsts: Sequence[int]) -> list[Caution]:
    names: dict[int, list[str]] = {}
    for name, first in zip(layout.names, firsts, strict=True):
        names.setdefault(first, []).append(name)
    return [
        Caution(
            "one-test",
            f"{', '.join(alike[:-1])} and {alike[-1]} have the same sample. It counts as one test, "
            "of one population that these parts are drawn from.",
        )
        for alike in names.values()
        if len(alike) > 1
    ]
