"""Which of our names a user may have meant. It is suggested, and never taken in place."""

import difflib
import re
from collections.abc import Iterable

# What other books and programs call things. Parameters are left out, as their letters mean
# something else in each book.
_ALSO_CALLED = {
    "assurance": ("power",),
    "family": ("dist", "distribution", "model"),
    "inputs": ("variables",),
    "latex": ("tex",),
    "level": ("alpha", "ci", "conf", "confidence", "confidence_level"),
    "markdown": ("md",),
    "output": ("report",),
    "proportion": ("basis", "content", "coverage", "reliability", "target"),
    "replications": ("iterations", "reps", "runs"),
    "report": ("html", "o", "out", "output"),
    "run": ("simulate",),
    "sample": ("column", "data", "strength", "stress"),
    "seed": ("random_state", "rng"),
    "sizes": ("n", "sample_size"),
    "strength": ("capacity", "resistance"),
    "stress": ("demand", "load"),
    "target": ("r", "reliability"),
}
# Other names of the very same functions.
_SAME_FUNCTION = {
    "abs": ("fabs",),
    "acos": ("arccos",),
    "asin": ("arcsin",),
    "atan": ("arctan",),
    "log": ("ln",),
    "max": ("maximum",),
    "min": ("minimum",),
    "normal_cdf": ("ndtr", "normcdf", "normsdist", "pnorm"),
}
# One slip in three letters leaves two thirds alike, but so does chance in report and records.
_SHORT, _ALIKE_IF_SHORT, _ALIKE = 4, 0.6, 0.7


def nearest(typed: str, names: Iterable[str]) -> str | None:
    by_key = {_key(name): name for name in names}
    word = _key(typed[:100])
    if word in by_key:
        return by_key[word]
    same_thing = [key for key in by_key if word in _ALSO_CALLED.get(key, ())]
    cutoff = _ALIKE_IF_SHORT if len(word) <= _SHORT else _ALIKE
    alike = difflib.get_close_matches(word, by_key, n=1, cutoff=cutoff)
    longer = sorted((key for key in by_key if len(word) > 2 and word in key), key=len)
    shorter = [key for key in re.split(r"[\W_]+", word) if len(key) > 2 and key in by_key]
    return next((by_key[key] for key in (*same_thing, *alike, *longer, *shorter)), None)


def same_function(typed: str, names: Iterable[str]) -> str | None:
    """Never one that is only spelt alike, as cos is to cosec: that would give another answer."""
    word = typed.lower()
    if word == "log":
        # A spreadsheet's LOG has base ten.
        return None
    return next((name for name in names if word in (name, *_SAME_FUNCTION.get(name, ()))), None)


def _key(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.lower()).strip("_")
