"""The library's messages name Python's keywords. The command line has flags in their place."""

import re
from argparse import Namespace

# A keyword and its text, but not in a call or in the quotes round a user's own words.
_SETTING = re.compile(r"""(?<!\S)([a-z_]+)=(["'])(\w+)\2""")
_BY_ROLE = re.compile(r'(?<!\S)([a-z_]+)=\{"(\w+)": "(\w+)"\}')
_SUBJECT = re.compile(r"^[a-z_]+(?= (must|lists) )")
# `fit` has no flag for this, and shows it wherever it applies.
_HANDBOOK = 'method="cmh17"', "the handbook's method"


def in_flags(message: str, options: Namespace) -> str:
    """Only for flags that this command has. Elsewhere the words are keys of its file."""

    def flag(keyword: str) -> str | None:
        return f"--{keyword.replace('_', '-')}" if keyword in options else None

    message = message.replace(*_HANDBOOK)
    message = _SETTING.sub(lambda m: f"{flag(m[1])} {m[3]}" if flag(m[1]) else m[0], message)
    message = _BY_ROLE.sub(lambda m: f"{flag(m[1])} {m[2]}={m[3]}" if flag(m[1]) else m[0], message)
    return _SUBJECT.sub(lambda m: flag(m[0]) or m[0], message)
