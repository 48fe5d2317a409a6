"""Comparing headers and labels as the eye does."""

import re
import unicodedata
from functools import lru_cache

INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u061c\ufeff"))
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")


def as_seen(text: str) -> str:
    """In one Unicode form, and without invisible marks."""
    return unicodedata.normalize("NFKC", text).translate(INVISIBLE)


def as_typed(text: str) -> str:
    """For advice that can be pasted: without line breaks, odd spaces and invisible marks."""
    return " ".join(text.translate(INVISIBLE).split())


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """A name without what the eye does not see: case, stray spaces and Unicode forms."""
    return " ".join(as_seen(text).casefold().split())


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Also without punctuation, so that `Run-out?`, `run_out` and `RunOut` are the same."""
    return re.sub(r"[\W_]+", " ", plain(_CAMEL_HUMP.sub(" ", text))).strip()


def vocabulary(listed: str) -> frozenset[str]:
    """Phrases that commas part, in the form that `words` gives."""
    return frozenset(filter(None, map(words, listed.split(","))))


def without(header: str, name: str) -> str | None:
    """What is left of `strength_censored` or `censored (strength)` without the sample's name."""
    text, own = words(header), words(name)
    if text.startswith(own + " "):
        return text.removeprefix(own + " ")
    return text.removesuffix(" " + own) if text.endswith(" " + own) else None
