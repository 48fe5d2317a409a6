"""The commands. Each is a module of this package, which is loaded only if it is chosen."""

from typing import NamedTuple


class Command(NamedTuple):
    """`example` is its plainest use, and `reads` the kind of file that stands for FILE there."""

    summary: str
    example: str
    reads: str | None = None


_KNOWN = '--strength "normal(mu=500, sigma=20)" --stress 400'
# For each kind of file, the first command that reads it is the one to suggest.
COMMANDS = {
    "reproduce": Command("rerun the five papers' studies", "--replications 10000"),
    "run": Command("run the study in a TOML file", "FILE --output results.csv", "study"),
    "new": Command("write a study or a part file to edit", "study.toml"),
    "estimate": Command(
        "estimate reliability from measured values",
        "FILE --strength COLUMN --stress COLUMN",
        "data",
    ),
    "assess": Command("assess a part whose margin is a formula", "FILE --target 0.999", "part"),
    "fit": Command("fit one sample, and find its allowables", "FILE --sample COLUMN", "data"),
    "compare": Command("compare families on measured samples", "FILE --sample COLUMN", "data"),
    "sample-size": Command("find how many specimens a test needs", f"{_KNOWN} --target 0.999"),
    "reliability": Command("compute the reliability of known distributions", _KNOWN),
    "info": Command("show the version, the kernel and the threads", "--format json"),
}
TO_START = {"study": "withstand new FILE", "part": "withstand new FILE --example margin"}


def example_of(name: str, file: str = "FILE") -> str:
    return f"withstand {name} {COMMANDS[name].example.replace('FILE', file)}"
