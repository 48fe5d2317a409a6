"""The answer for a part or a system whose distributions are all known."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._families.base import Distribution
from .._files.documents import json_number
from .._margins.assessment import beta_of
from .._report.plotted import Plotted, Statements
from .._systems.layout import Layout
from .answer import Answer
from .statements import system_statements


@dataclass(frozen=True)
class Known(Answer):
    layout: Layout
    laws: Sequence[Distribution]
    reliability: float
    failure_probability: float

    def to_dict(self) -> dict[str, Any]:
        figures = {"reliability": self.reliability, "failure_probability": self.failure_probability}
        return figures | {"beta": json_number(beta_of(*figures.values()))}

    def _plotted(self) -> list[Plotted]:
        return [*map(Plotted, self.layout.names, self.layout.roles, self.laws)]

    def _statements(self, populations: list[Plotted]) -> Statements:
        return system_statements(self.layout, populations, None)
