"""Text such as `cascade(active=3, spares=1)`, as a name and its settings."""

import ast
import re
from collections.abc import Callable
from typing import Any

from .._checks import own_warnings, show
from .._errors import InputError

_LONGEST_TEXT = 200_000
# Such as the no-break space, in text copied from a page.
_UNUSUAL_SPACE = re.compile(r"[^\S\x00-\x7f]")
_WORDS = {"true": True, "false": False}


def parse_call(
    text: str, what: str, examples: str, positional: Callable[[str], list[str]]
) -> tuple[str, dict[str, Any]]:
    """Python's grammar reads the call, and only literals and bare words are taken from it."""
    problem = InputError(f"cannot read the {what} {show(text)}; write it as {examples}")
    name, _, arguments = _UNUSUAL_SPACE.sub(" ", text).strip().partition("(")
    name = name.strip().lower().replace("-", "_")
    if len(text) > _LONGEST_TEXT:
        raise problem
    try:
        # Text such as `1if` is a mistake here, not something for Python to warn about.
        with own_warnings("error"):
            call = ast.parse(f"call({arguments}", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise problem
        needed = positional(name)
        keywords = [
            *zip(needed, call.args, strict=False),
            *((k.arg, k.value) for k in call.keywords),
        ]
        settings = {
            str(key): _WORDS.get(node.id, node.id)
            if isinstance(node, ast.Name)
            else ast.literal_eval(node)
            for key, node in keywords
        }
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise problem from None
    if len(settings) != len(call.args) + len(call.keywords) or "type" in settings:
        raise problem
    return name, settings
