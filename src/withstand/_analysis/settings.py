"""What `estimate` and `solve` are told to fit, and the families that they take where none is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._cautions import Caution
from .._data.sample import Sample
from .._estimators.base import Method
from .._estimators.names import ML
from .._families.base import Distribution
from .._families.copulas import Dependence
from .._model.assumptions import (
    CUSTOMARY,
    assume,
    assumptions,
    check_contestants,
    is_harmed_from_above,
)
from .._model.model import read_parameters
from .._systems.layout import Layout
from .analysis import Analysis, as_compared


class Settings(NamedTuple):
    """The first three are as the user gave them. A family of None is one that was not named."""

    family: object
    shape: object
    parameters: object
    method: Method = ML
    offset: float = 0.0
    seed: int = 1

    @property
    def is_plain(self) -> bool:
        """Whether nothing is asked that needs a fit."""
        return self.method == ML and self.shape in ("separate", "common") and not self.parameters

    def analysis(
        self,
        layout: Layout,
        samples: Sequence[Sample | None],
        laws: Sequence[Distribution | None],
        dependence: Dependence | None = None,
    ) -> Analysis:
        """With its families chosen, but not yet fitted by the method."""
        parameters = read_parameters(self.parameters, ("common", "separate"), numbers=True)
        family, cautions = self._with_defaults(layout, samples, [*parameters])
        wanted = assumptions(layout, laws, family, self.shape)
        assumed = replace(assume(wanted, parameters), dependence=dependence)
        check_contestants(assumed, [self.method])
        families = (getattr(each, "family", None) for each in wanted)
        compared = [s and as_compared(f, s) for f, s in zip(families, samples, strict=True)]
        chosen = Analysis.of(assumed, compared, self.method, self.offset, self.seed)
        return replace(chosen, cautions=tuple(cautions))

    def _with_defaults(
        self, layout: Layout, samples: Sequence[Sample | None], parameters: Sequence[str]
    ) -> tuple[object, list[Caution]]:
        """A role takes its customary families, unless what was given suits one family alone."""
        sampled = [(role, each) for role, each in zip(layout.roles, samples, strict=True) if each]
        given = {} if self.family is None else self.family
        if not isinstance(given, Mapping):
            return given, []
        families, cautions, roles = dict(given), [], dict.fromkeys(role for role, _ in sampled)
        for role in (role for role in roles if given.get(role) is None):
            if any(each._summary for own, each in sampled if own == role):
                families[role], cause = "normal", "a summary can be fitted in no other"
            elif setting := self._needs_one_family(role, parameters):
                families[role], cause = "weibull", f"{setting} needs one family"
            else:
                families[role] = CUSTOMARY
                continue
            # The Weibull is the customary choice for a lower tail, because it is cautious there.
            is_cautious = families[role] == "weibull" and not is_harmed_from_above(layout, role)
            is_one_of_several = len(roles) > 1 and bool(layout.strength)
            cautions.append(_assumed(role, families[role], cause, is_cautious, is_one_of_several))
        return families, cautions

    def _needs_one_family(self, role: str, parameters: Sequence[str]) -> str | None:
        shape = self.shape.get(role) if isinstance(self.shape, Mapping) else self.shape
        if shape not in (None, "separate"):
            return "a known or common shape"
        if any(key.rpartition(".")[0] in ("", role) for key in parameters):
            return "a setting of its parameters"
        return None if self.method._takes_any_family else f"the method {self.method._name!r}"


def _assumed(role: str, family: str, cause: str, is_cautious: bool, by_role: bool) -> Caution:
    text = f"No family was named for {role}. It is taken to be {family}, since {cause}."
    if is_cautious:
        return Caution("weibull-assumed", text)
    named = f'{{"{role}": "{family}"}}' if by_role else f'"{family}"'
    advice = f"Its tail may be too light. If you know it to be right, give family={named}."
    return Caution("family-assumed", f"{text} {advice}")
