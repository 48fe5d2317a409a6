"""The commands. Each is a module of this package, which is loaded only if it is chosen."""

from typing import NamedTuple


class Command(NamedTuple):
    summary: str
    example: str  # its plainest use


_KNOWN = '--strength "normal(mu=500, sigma=20)" --stress 400'
COMMANDS = {
    "reproduce": Command("rerun the five papers' studies", "--replications 10000"),
    "run": Command("run the study in a TOML file", "FILE --output results.csv"),
    "new": Command("write a study or a part file to edit", "study.toml"),
    "estimate": Command(
        "estimate reliability from measured values", "FILE --strength COLUMN --stress COLUMN"
    ),
    "assess": Command("assess a part whose margin is a formula", "FILE --target 0.999"),
    "fit": Command("fit one sample, and find its allowables", "FILE --sample COLUMN"),
    "compare": Command("compare families on measured samples", "FILE --sample COLUMN"),
    "sample-size": Command("find how many specimens a test needs", f"{_KNOWN} --target 0.999"),
    "reliability": Command("compute the reliability of known distributions", _KNOWN),
    "info": Command("show the version, the kernel and the threads", "--format json"),
}


def example_of(name: str) -> str:
    return f"withstand {name} {COMMANDS[name].example}"
