"""argparse, with errors of one line that say what to type."""

import re
from argparse import Action, ArgumentError, ArgumentParser, Namespace
from collections.abc import Sequence
from itertools import takewhile
from typing import Any, NoReturn

from .._checks import from_percentage, only_value, show, unknown_name
from .._errors import InputError
from .._spelling import nearest
from .quoting import command_line
from .wrong_file import is_file

# More flags than these are read more easily in the help.
_MOST_LISTED = 16
# Word processors put a dash in place of two hyphens.
_DASHES = "-–—−"
_FOR_A_FILE = "file", "files", "input", "in", "path"


class _StoreOnce(Action):
    """argparse's own action lets the last of a repeated flag win, without a word."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault("_given", {}).setdefault(self.dest, [])
        given.append(values)
        setattr(namespace, self.dest, only_value(option_string or self.dest, given))


class Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Abbreviations would become part of the interface, and block new flags.
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _StoreOnce)
        # Before Python 3.14, argparse takes -3e2 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def read(self, words: Sequence[str]) -> Namespace:
        options, left = self.parse_known_args(words)
        if left:
            self._refuse_left_over(words, left)
        return options

    def unknown_flag(self, words: Sequence[str]) -> str | None:
        """The advice for the first. It is the cause of whatever else then seems to be missing."""
        flags = [flag for flag in self._option_string_actions if flag.startswith("--")]
        for word in takewhile(lambda word: word != "--", words):
            name = word.partition("=")[0]
            bare = name.lstrip(_DASHES)
            if name not in (bare, f"--{bare}") and f"--{bare}" in flags:
                return f"{show(name)} is no flag; type two hyphens: --{bare}"
            is_known = {name, name[:2]} & self._option_string_actions.keys()
            if is_known or not re.fullmatch(r"--?[^\W\d][\w-]*", name):
                continue
            problem = f"{self.prog} has no flag {name}"
            if owners := [each for each in self._actions if bare in (each.choices or ())]:
                return f"{problem}; type {_name_of(owners[0])} {bare}"
            if bare in _FOR_A_FILE and not all(each.option_strings for each in self._actions):
                return f"{problem}; put the file straight after the command, with no flag"
            if meant := nearest(name, flags):
                return f"{problem}. Did you mean {self._usage_of(meant)}?"
            listed = f". It takes {', '.join(flags)}" if len(flags) <= _MOST_LISTED else ""
            return problem + listed + see_help(self.prog)
        return None

    def error(self, message: str) -> NoReturn:
        raise InputError(message + see_help(self.prog))

    def _get_value(self, action: Action, arg_string: str) -> Any:
        try:
            return super()._get_value(action, arg_string)
        except ArgumentError:
            name = _name_of(action)
            kind = "a number" if action.type is float else "a whole number"
            meant = _as_a_number(arg_string, action.type is float)
            advice = f"type {name} {meant}" if meant else "type it in digits alone"
            raise InputError(f"{name} takes {kind}, not {show(arg_string)}; {advice}") from None

    def _check_value(self, action: Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            raise unknown_name(_name_of(action), value, action.choices)

    def _match_argument(self, action: Action, arg_strings_pattern: str) -> int:
        try:
            return super()._match_argument(action, arg_strings_pattern)
        except ArgumentError:
            name = _name_of(action)
            raise InputError(f"{name} lacks a value; type {self._usage_of(name)}") from None

    def _usage_of(self, flag: str) -> str:
        """Such as `--plot FILE (draw a picture)`."""
        action = self._option_string_actions[flag]
        values = self._get_formatter()._format_args(action, action.dest.upper())
        return f"{flag} {values}".strip() + (f" ({action.help})" if action.help else "")

    def _refuse_left_over(self, words: Sequence[str], left: list[str]) -> NoReturn:
        problem = f"{show(left[0])} belongs to no flag"
        for at, flag in enumerate(words):
            action = self._option_string_actions.get(flag)
            run = list(takewhile(lambda word: not word.startswith("-"), words[at + 1 :]))
            if action and action.nargs is None and run[1:2] == left[:1] and not is_file(left[0]):
                raise InputError(f"{problem}, as {flag} takes one word. {_joined(action, run)}")
        if any(each.nargs in ("*", "+") for each in self._actions) and is_file(left[0]):
            self.error(f"{problem}. Put all files straight after the command")
        self.error(f"{problem}. Leave it out, or put its flag before it")


def see_help(program: str) -> str:
    return f" (see: {program} --help)"


def _name_of(action: Action) -> str:
    return next(iter(action.option_strings), action.dest)


def _as_a_number(text: str, may_have_decimals: bool) -> str | None:
    """What was meant by 95%, by 0,95, or in a count by 10,000."""
    if may_have_decimals:
        has_comma = re.fullmatch(r"\d*,\d+", text)
        return text.replace(",", ".") if has_comma else from_percentage(text)
    return re.sub(r"\D", "", text) if re.fullmatch(r"\d{1,3}([, ']\d{3})+", text) else None


def _joined(action: Action, run: list[str]) -> str:
    """The ways to give a flag several words. Its help shows whether it takes a list."""
    flag, text = _name_of(action), " ".join(run)
    quoted = f"Leave it out, or if it is part of the value use quotes: {command_line([flag, text])}"
    if "(" in text:
        return quoted
    if re.search(r"\w,[\w.]", f"{action.metavar} {action.help}"):
        listed = ",".join(word.strip(",") for word in run)
        return f"Part a list with commas and no spaces: {command_line([flag, listed])}"
    return f"{quoted}. For several, repeat {flag}" if "repeat" in (action.help or "") else quoted
