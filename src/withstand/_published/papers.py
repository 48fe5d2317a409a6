"""The papers, as data: a study file, the printed figures, and what we found."""

import csv
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from .._studies.description import build_study
from .._studies.study import Study


@dataclass(frozen=True)
class Paper:
    """`facts` is the paper's table in papers.toml. `printed` has a row for each printed figure."""

    name: str
    study: Study
    facts: dict[str, Any]
    printed: list[dict[str, str]]


def _read(file: str) -> str:
    return (
        files("withstand._published").joinpath("studies").joinpath(file).read_text(encoding="utf-8")
    )


def paper_names() -> list[str]:
    return list(tomllib.loads(_read("papers.toml")))


def study_text(name: str) -> str:
    return _read(f"{name}.toml")


def load_paper(name: str) -> Paper:
    lines = [line for line in _read(f"{name}.csv").splitlines() if not line.startswith("#")]
    study = build_study(tomllib.loads(study_text(name)))
    return Paper(
        name, study, tomllib.loads(_read("papers.toml"))[name], list(csv.DictReader(lines))
    )
