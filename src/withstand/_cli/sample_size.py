"""Find how many specimens a test needs to show a reliability."""

from dataclasses import asdict

from .._families.names import cautions_about
from .._report.estimate_text import percent, probability_text
from .._studies.sample_size import sample_size
from .._systems.layout import arrange
from .arguments import (
    FAMILY_FILE,
    SYSTEM,
    parameters_flag,
    read_known_roles,
    read_parameters,
    role_flags,
)
from .flags import Options, flag
from .output import as_json, tell

PARAMETERS = [
    *role_flags(
        "DISTRIBUTION", 'what you expect, such as "normal(mu=500, sigma=20)", or a known number'
    ),
    SYSTEM,
    flag("--target", type=float, required=True, help="the reliability that the bound must reach"),
    flag("--level", type=float, default=0.95, help="confidence level (default 0.95)"),
    flag(
        "--assurance", type=float, default=0.8, help="the share of tests that succeed (default 0.8)"
    ),
    flag("--seed", type=int, default=1, help="for the simulated tests (default 1)"),
    parameters_flag("sigma=known: known, common or separate"),
    FAMILY_FILE,
]


def execute(options: Options) -> str:
    settings = {key: getattr(options, key) for key in ("target", "level", "assurance", "seed")}
    roles = read_known_roles(options)
    found = sample_size(**roles, parameters=read_parameters(options), **settings)
    laws = arrange(roles["strength"], roles["stress"], roles.get("upper"), roles["system"])[1]
    for caution in cautions_about(laws):
        tell(f"warning: {caution}")
    if options.format == "json":
        return as_json(asdict(found))
    each = " for each sample" if sum(not law._is_constant for law in laws) > 1 else ""
    return (
        f"Test {found.size:,} specimens{each}.\n"
        f"The {percent(found.level)} lower bound then reached {found.target!r} in "
        f"{found.assurance:.1%} of {found.campaigns:,} simulated tests "
        f"(standard error {found.assurance_mcse:.1%}, seed {found.seed}).\n"
        "That supposes the distributions given, whose reliability is "
        f"{probability_text(found.reliability, 1 - found.reliability)}.\n"
        "It also supposes that you will name the family when you estimate.\n"
    )
