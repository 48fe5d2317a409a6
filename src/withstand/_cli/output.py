"""What all commands print with."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._checks import own_warnings
from .._report.escape import printable
from .._report.progress import progress_erased


def tell(message: str) -> None:
    with progress_erased():
        print(f"withstand: {printable(message)}", file=sys.stderr)


def as_json(content: object) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def as_lines(facts: Mapping[str, Any]) -> str:
    width = max(map(len, facts))
    return "".join(f"{key.replace('_', ' '):{width}}  {value}\n" for key, value in facts.items())


@contextmanager
def warnings_as_messages() -> Iterator[None]:
    """matplotlib warns once for each letter that its font lacks, with a line of source."""
    with own_warnings() as texts, own_warnings(category=DeprecationWarning):
        yield
    for message in list(dict.fromkeys(texts))[:3]:
        tell(f"warning: {message}")
