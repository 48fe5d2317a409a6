"""The arguments that say which model is fitted, and how."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

from .._checks import number_or_word, only_value, show
from .._errors import InputError
from .._estimators.bayes import Bayes
from .._estimators.of_a_rate import SHRINKAGE_METHODS, Shrinkage
from .._estimators.positions import OFFSETS
from .._families.names import FAMILIES, Families, family_name, parse_distribution
from .arguments import FAMILY_FILE, parameters_flag, read_families, read_parameters, read_settings
from .flags import Options, choice_flag, flag


def model_flags(families: str, shapes: str) -> list[click.Option]:
    losses = "squared", "linex", "entropy"
    return [
        flag("--family", repeats=True, help=families),
        FAMILY_FILE,
        flag("--shape", repeats=True, help=shapes),
        parameters_flag("alpha=common,scale=1: common, separate or a known value"),
        flag("--method", default="ml", help="ml (default), regression, mps, bayes and others"),
        flag(
            "--prior",
            repeats=True,
            help='for bayes, such as "shape=gamma(shape=2, scale=1)", repeated for each parameter; '
            "for a shrinkage method the prior rate, as a number or by role",
        ),
        choice_flag("--loss", losses, help="for bayes (default squared)"),
        flag("--loss-c", "--c", type=float, help="the constant of linex or entropy loss"),
        choice_flag("--positions", OFFSETS, default="mean_rank", help="plotting positions"),
    ]


def read_model(options: Options, default: str | None = None) -> dict[str, Any]:
    """Keyword arguments of `fit` and `estimate`."""
    families = read_families(options)
    read = partial(read_family, families)
    return {
        "family": _by_role("family", options.family, read) if options.family else default,
        "shape": _by_role("shape", options.shape or ["separate"], number_or_word),
        "parameters": read_parameters(options),
        "method": _method(options, families),
        "positions": options.positions,
    }


def read_family(families: Families, text: str) -> Any:
    """One family, or a list of those that commas part."""
    if "," in text:
        return [read_family(families, each.strip()) for each in text.split(",")]
    name = family_name(text, families)
    return families[name] if families is not FAMILIES and name in families else text.lower()


def _by_role(key: str, texts: Sequence[str], read: Callable[[str], Any]) -> Any:
    """One value for all roles, or `ROLE=VALUE` for each, in one flag or in several."""
    if key == "family" and (called := [text for text in texts if "(" in text]):
        raise InputError(
            f"--family takes a name alone, not {show(called[0])}; give any known values as in "
            "--family weibull --parameters shape=2"
        )
    if all("=" in text for text in texts):
        return read_settings(key, dict.fromkeys(texts), read, "role", key == "family")
    return read(str(only_value(f"--{key}", map(str.strip, texts))))


def _method(options: Options, families: Families) -> str | Shrinkage | Bayes:
    name = options.method.lower()
    if name == "bayes":
        for text in options.prior:
            if "=" not in text.partition("(")[0]:
                raise InputError(
                    f'write a prior as in --prior "shape=gamma(shape=2, scale=1)", not {show(text)}'
                )
        prior = read_settings(
            "prior", options.prior, lambda text: parse_distribution(text, families)
        )
        return Bayes(prior=prior, loss=options.loss or "squared", c=options.loss_c)
    if options.loss is not None or options.loss_c is not None:
        raise InputError("--loss and --loss-c are for --method bayes")
    if name == "cmh17":
        raise InputError(
            "leave out --method cmh17: fit adds the handbook's figure where it applies"
        )
    if (name in SHRINKAGE_METHODS) != bool(options.prior):
        advice = "add --method bayes" if options.prior else "add --prior RATE"
        raise InputError(f"--prior and a shrinkage or bayes --method go together; {advice}")
    if not options.prior:
        return str(name)
    rate = _by_role("prior", options.prior, number_or_word)
    return Shrinkage(weight=name.removeprefix("shrinkage_"), prior=rate)
