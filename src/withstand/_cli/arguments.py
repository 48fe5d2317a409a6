"""Arguments that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._backends.choose import BACKENDS
from .._errors import InputError
from .._systems.layout import ROLES
from .._systems.names import build_system


def add_roles(parser: ArgumentParser, metavar: str, what: str) -> None:
    for role in ROLES:
        parser.add_argument(
            f"--{role}",
            action="append",
            required=role != "upper",
            metavar=metavar,
            help=f"{what}; repeat it to give each component its own",
        )
    parser.add_argument(
        "--system",
        help='such as "cascade(active=3, spares=1, stress_factor=1.1)", "k_of_n(k=2, n=4)", '
        '"series(n=3)" or "coherent(paths=[[1, 2], [1, 3]], window=system)"',
    )


def read_roles(options: Namespace, read: Callable[[str], Any]) -> dict[str, Any]:
    """The keyword arguments of a verb."""
    roles: dict[str, Any] = {
        "system": None if options.system is None else build_system(options.system)
    }
    for role in ROLES:
        if given := getattr(options, role):
            roles[role] = read(given[0]) if len(given) == 1 else [read(each) for each in given]
    return roles


def add_engine(parser: ArgumentParser) -> None:
    parser.add_argument("--replications", type=count, help="instead of the study's")
    parser.add_argument("--seed", type=int, help="instead of the study's")
    parser.add_argument("--threads", type=int, help="default: all that this process may use")
    parser.add_argument("--backend", choices=BACKENDS, default="auto")


def count(text: str) -> int | float:
    """Also 1e6. Whether it is whole is checked where it is used."""
    return int(text) if text.isdecimal() else float(text)


def overrides(options: Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in ("replications", "seed")}
    return {name: value for name, value in given.items() if value is not None}


def check_distinct(*paths: str | None) -> None:
    """No output may take the place of an input, or of another output."""
    seen = set()
    for path in filter(None, paths):
        if (resolved := Path(path).resolve()) in seen:
            raise InputError(f"{path} is given for two purposes, and one would overwrite the other")
        seen.add(resolved)
