"""What the headers and the cells of a column say about censoring."""

import difflib
import re
from collections.abc import Callable, Collection
from typing import Literal

from .._checks import show
from .._errors import InputError
from .._options import option
from .column import Column
from .names import plain, vocabulary, words
from .numbers import rough_number
from .sheets import Unusable

_CENSORED_HEADERS = vocabulary(
    "censored, is censored, right censored, suspended, suspension, runout, run out"
)
_FAILED_HEADERS = vocabulary("failed, failure, event, uncensored")
# Minitab and R write 0 for a censored value under these, and JMP and SAS write 1.
_CENSOR_HEADERS = vocabulary("censor, censoring, cens")
_OTHER_HEADERS = vocabulary("status, state, delta, δ, fustat, state f or s, f or s, f s")
_CENSORING_STEM = re.compile(r"censor|censur|zensi|zensur|цензур|\b(cens|cen|cnsr|csr)\d*\b")

_CENSORED = _CENSORED_HEADERS | vocabulary(
    "censor, cens, rightcensored, suspend, susp, survived, survivor, survival, survive, unfailed,"
    "not failed, non failed, no failure, non failure, no fail, did not fail, dnf, no break,"
    "not broken, unbroken, did not break, no fracture, intact, alive, running, still running,"
    "ran out, zensiert, durchläufer, durchlaeufer, kein bruch, kein ausfall, censuré, censurée,"
    "non rompu, censurado, censurada, suspendido, suspensão, censurato"
)
_FAILED = _FAILED_HEADERS | vocabulary(
    "fail, fails, broke, broken, break, fracture, fractured, rupture, ruptured, burst, dead, died,"
    "death, exact, observed, not censored, bruch, gebrochen, ausfall, ausgefallen, rompu,"
    "défaillance, falla, fallo, falha, rotura, rottura, guasto"
)
_OUTCOMES = dict.fromkeys([*_CENSORED, "c", "s"], True) | dict.fromkeys([*_FAILED, "f"], False)
_OUTCOME_HEADERS = _CENSORED | _FAILED | vocabulary("outcome, result, indicator, flag, status")
_INTERVAL_HEADERS = re.compile(r"\blast inspect|\b(interval (start|end)|state start time)\b")
# Outcomes only in a column that is known to hold them: R is also rear, and a pass may meet a spec.
_POSSIBLE_OUTCOMES = dict.fromkeys(
    vocabulary("r, ro, rc, p, right, pass, passed, ok, held, stopped, removed, withdrawn"), True
) | dict.fromkeys(("u", "e", "complete"), False)
_MENTIONS_CENSORING = re.compile(
    r"(?<!un)(?<!not )censor|suspen[ds]|\br[ua]n ?outs?\b|surviv|durchl(ä|ae)ufer|\bunbroken"
    r"|\b(no|not|without|didn t|never) (fail|break|broke|fracture|rupture)|\b(test )?stopped\b"
)
_OTHER_KIND = re.compile(r"\b(left|interval|links|intervall) ?(cens|zens)")
_BELOW = {"<", "≤", "<="}
_OTHER_KINDS = vocabulary("left, interval, l, i, lc, ic") | _BELOW
_YES, _NO = {"1", "true", "yes", "y", "x"}, {"0", "false", "no", "n"}
_SPELLINGS = dict.fromkeys(("ja", "oui", "sí", "si", "sim", "да"), "yes")
_SPELLINGS |= dict.fromkeys(("nein", "non", "não", "nee", "нет"), "no")
_SPELLINGS |= dict.fromkeys(("wahr", "vrai", "verdadero", "vero", "истина"), "true")
_SPELLINGS |= dict.fromkeys(("falsch", "faux", "falso", "ложь"), "false")
_SPELLINGS |= dict.fromkeys("*+>✓✔×", "x")
# What a column of failure modes has for a unit that did not fail.
_NO_MODE = vocabulary(
    "none, no mode, nil, in service, still working, end of test, kein, keine, keiner,"
    "ohne, aucun, aucune, ninguno, ninguna, nessuno, nessuna, nenhum, nenhuma, geen"
)
_MODE_HEADERS = re.compile(
    r"^caus[ea]|\b(mod(es?|o)\b|mechanism|fail|fault|defect|damage|fractur|ausfall|défaill"
    r"|fall[ao]\b|falha|guasto|(versagens|bruch|fehler|schadens)(art|bild|ursache))"
)
_DASHES = "-–—−/"
_MISSING = {"", "na", "n a", "nan", "null"}
# NF is no failure in one lab, and a net-section failure in another.
_UNCLEAR_MODES = {*_MISSING, *_NO, "nf"} - {"n"} | vocabulary(
    "unknown, not known, not recorded, unclear, undetermined, tbd, n d, n k, unbekannt, k a"
)
# Flags have few spellings. Among this many texts, those without letters are measurements.
_MANY_TEXTS = 12
# By difflib's ratio: one wrong letter in five is a slip of the pen.
_NEAR = 0.8

Content = Literal["outcomes", "words", "marks"]


def is_about_censoring(header: str) -> bool:
    name = words(header)
    known = name in _CENSORED_HEADERS or name in _FAILED_HEADERS or name in _OTHER_HEADERS
    return known or bool(_CENSORING_STEM.search(name) or _INTERVAL_HEADERS.search(name))


def is_about_outcomes(header: str) -> bool:
    """Whether the header alone says that its column tells failures from survivors."""
    name = words(header)
    if is_about_censoring(header) or _MENTIONS_CENSORING.search(name):
        return True
    return not is_of_modes(header) and not _OUTCOME_HEADERS.isdisjoint(name.split())


def is_of_modes(header: str) -> bool:
    return bool(_MODE_HEADERS.search(words(header))) and "censor" not in words(header)


def spelling(cell: str) -> str:
    if (number := rough_number(cell)) == number:
        return f"{number:g}"
    return _SPELLINGS.get(plain(cell)) or words(cell) or plain(cell)


def content_of(header: str, texts: Collection[str]) -> Content | None:
    """Clear `outcomes`; `words` that may be outcomes; `marks` such as 0 and 1; or none of these."""
    are_few = len(texts) < _MANY_TEXTS
    used = {spelling(text) for text in texts if are_few or any(map(str.isalpha, text))}
    is_whole, has_blanks = are_few or len(used) == len(texts), "" in used
    used -= {""}
    if is_whole and used <= _OUTCOMES.keys():
        meanings = {_OUTCOMES[each] for each in used}
        if any(len(each) > 1 for each in used):
            return "words" if has_blanks and meanings == {False} else "outcomes"
        # F and S are also flexure and shear, or fast and slow. `reliability` has its `category`.
        is_said = is_about_outcomes(header) or words(header) == "category"
        if len(meanings) == len(used) == 2 and is_said:
            return "outcomes"
        return "words" if used and (has_blanks or len(used) > 1) else None
    if any(each in _CENSORED or _MENTIONS_CENSORING.search(each) for each in used):
        return "words"
    if not is_whole:
        return None
    if used & _BELOW and used <= _BELOW | {"x", "="}:  # signs in a column of their own
        return "words"
    letters = set("fcsrliupe")
    if used <= letters and len(used) > 1 and ("f" in used or used in ({"u", "c"}, {"e", "c"})):
        return "words"
    if used & _FAILED and (len(used - _FAILED) == 1 or used & _POSSIBLE_OUTCOMES.keys()):
        return "words"
    if used & (_FAILED | {"f"}) and used & {"left", "interval"}:
        return "words"
    # One slip does not make F and S something else.
    if {"f"} < used & {"f", "s", "c"} and not used - letters - _MISSING - {"?", "-"}:
        return "words"
    marks = used - _MISSING - {".", "-", "?"}
    are_codes = marks <= {"0", "1", "2"} and not _OUTCOME_HEADERS.isdisjoint(words(header).split())
    are_answers = marks <= _YES | _NO | {"-1"} or marks == {"t", "f"}
    return "marks" if marks and (are_codes or are_answers) else None


def outcome_of(text: str) -> bool | None:
    """Whether a cell on its own says censored, in words."""
    own = spelling(text)
    if own in _CENSORED or own in _FAILED:
        return own in _CENSORED
    return True if _MENTIONS_CENSORING.search(own) else None


def mode_of(text: str) -> str | None:
    """Blank for a unit that did not fail, and None if the cell could mean either."""
    own = spelling(text)
    if not own or own in _NO_MODE or own in _CENSORED or (own[1:] and _POSSIBLE_OUTCOMES.get(own)):
        return ""
    # A dash or a dot also stands for a mode that nobody wrote down.
    is_unclear = own in _UNCLEAR_MODES or not words(own) or isinstance(text, Unusable)
    is_near = difflib.get_close_matches(own, _CENSORED_HEADERS, cutoff=_NEAR)
    return None if is_unclear or is_near or _MENTIONS_CENSORING.search(own) else text.strip()


def check_kind(header: str, cells: Column, place: Callable[[int], str]) -> None:
    """Left and interval censoring must never pass for right censoring."""
    in_header = _OTHER_KIND.search(words(header)) or _INTERVAL_HEADERS.search(words(header))
    for text in dict.fromkeys(cells):
        own = spelling(text)
        if own in _OTHER_KINDS or _OTHER_KIND.search(own) or (in_header and own not in {"", *_NO}):
            raise InputError(
                f"{place(cells.index(text))}: {show(str(text))} under {show(header)} looks like "
                "left or interval censoring, and flags can mark only right censoring; give each "
                f"value's ends in a low and a high column ({option('low')}, {option('high')}). If "
                f"the ends are there, or it is something else, give {option('ignore', header)}"
            )


def flag_meanings(header: str, texts: Collection[str], one: bool | None) -> dict[str, bool]:
    """For each text that is clear, whether it means censored. `one` is the user's word for 1."""
    spellings = {text: spelling(text) for text in texts if not isinstance(text, Unusable)}
    used, name = set(spellings.values()), words(header)
    # F is "false" beside T, and "failed" beside S.
    yes, no = _YES | {"t"}, _NO | ({"f"} if "t" in used else set())
    meanings: dict[str, bool] = {}
    is_stated = one is not None
    if not used & (yes | no | {"2"}):
        meanings = _OUTCOMES | (_POSSIBLE_OUTCOMES if is_stated else {})
    if one is not None and "2" in used and used <= {"1", "2"}:
        no = {"2"}
    if one is not None and "o" in used and used <= {"x", "o"}:
        no = {"o"}
    # Under another header, the words could as well mark the survivors.
    if is_stated and is_of_modes(header) and not used & (_CENSORED | yes | no):
        modes = {each: mode_of(each) for each in used - meanings.keys() | used & {"ok"}}
        # The user says that some survived, so with no other mark for that, a dash is theirs.
        dashes = [each for each in modes if each and not each.strip(_DASHES)]
        if "" not in modes.values():
            modes |= dict.fromkeys(dashes, "")
        if "" in modes.values() and any(map(_is_failure_mode, filter(None, modes.values()))):
            meanings |= {each: not mode for each, mode in modes.items() if mode is not None}
    if one is None and "2" not in used:
        is_answer = name in _CENSOR_HEADERS and used <= {"yes", "y", "x", "no", "n", ""}
        if name in _CENSORED_HEADERS or name in _FAILED_HEADERS or is_answer:
            one = name not in _FAILED_HEADERS
    # Marking one kind and leaving the other blank is clear. Blanks among both are not.
    if marked := {meanings[each] for each in used if each in meanings}:
        if marked == {True} and (one is not None or used & _CENSORED or is_about_censoring(header)):
            meanings[""] = False
        if is_stated and used & _CENSORED:
            meanings |= dict.fromkeys(filter(_is_failure_mode, used - meanings.keys()), False)
    elif one is not None:
        meanings = dict.fromkeys(yes, one) | dict.fromkeys(no, not one)
        if not used & no:
            meanings[""] = not one
    return {text: meanings[own] for text, own in spellings.items() if own in meanings}


def _is_failure_mode(text: str) -> bool:
    """Such as `shear` or `mode 2` beside `censored`, but no slip of the pen for that word."""
    if text in {*_MISSING, "unknown"} or not text[:1].isalpha() or len(text) < 3:
        return False
    return not (
        _MENTIONS_CENSORING.search(text) or difflib.get_close_matches(text, _CENSORED, cutoff=_NEAR)
    )


def unclear_flag(header: str, cell: str, place: str, is_stated: bool) -> InputError:
    if isinstance(cell, Unusable):
        return InputError(f"{place}: the flag {show(str(cell))} is {cell.what}; mend it")
    name, advice = show(header), "write 1 or 0, true or false, or censored or failed in each row"
    if not is_stated:
        advice = (
            f"say what it means with {option('censored')} or {option('failed')}: "
            f"{option('censored', header)} if 1 or true is censored, or if the words are "
            f"outcomes; {option('failed', header)} if 1 or true is a failure"
        )
    return InputError(
        f"{place}: cannot tell if {show(str(cell))} under {name} means censored; {advice}. Pass "
        f"or fail tests at set levels, as in a staircase, take {option('trials', True)}, and "
        f"{option('count')} for the number tested. If the column is not about censoring, give "
        f"{option('ignore', header)}"
    )
