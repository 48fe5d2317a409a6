"""Pass or fail tests, where a row has a level and how many units were tested and failed there."""

import re
from collections.abc import Collection

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._options import option
from .._screening.order import is_a_response
from .companions import is_serial, named_owner, owners_of
from .counts import Counts, read_whole
from .hints import FLAGS
from .names import words
from .numbers import rough_number
from .table import Member, Table

_FILLERS = {"n", "no", "nr", "num", "number", "of", "count", "qty", "specimens", "units", "parts"}
_TESTED = "tested", "trials", "tests", "total", "total tested", "sample size", "shots", "geprüft"
_HOW_MANY = re.compile(r"n|number|count|qty|((n|no|number) (of )?)?(specimens|units|parts)")
_FAILED = re.compile(r"fail(ed|s|ures?)?|broken?|breaks|fracture[ds]|ruptured|ausfälle")
_SURVIVED = re.compile(r"pass(e[ds])?|surviv(ed|ors?|als?)|run ?outs?|unbroken|not failed|intact")
# No lab sets more levels, so a longer table is of measurements.
_MOST_LEVELS = 40
_FLAGS = {"count": "units tested", "failed": "failures", "censored": "survivors"}


def _rest(header: str) -> str:
    return " ".join(word for word in words(header).split() if word not in _FILLERS)


def flag_for(header: str) -> str | None:
    """The flag that would name a column with this header."""
    if "%" in header:
        return None
    if (rest := _rest(header)) in _TESTED or _HOW_MANY.fullmatch(words(header)):
        return "count"
    if _FAILED.fullmatch(rest):
        return "failed"
    return "censored" if _SURVIVED.fullmatch(rest) else None


def _header(table: Table, column: int) -> str:
    """With a sign of per cent, wherever that stands: a share is no count."""
    is_a_share = "%" in table.header[column] + table.unit_cell(column)
    return named_owner(table, column).rest + ("%" if is_a_share else "")


def _columns(table: Table, member: Member) -> dict[str, int]:
    """By flag: the column that the user names, or whole numbers under a fitting header."""
    free, found = table.spare_columns(table.settled() | table.conditions), dict[str, list[int]]()
    spare = {at: flag_for(_header(table, at)) for at in free}
    alike = {at for at, flag in spare.items() if flag}
    for at in sorted(alike):
        whole = [n for n in table.rough(at, member) if n % 1 == 0]
        is_numbering = not _rest(_header(table, at)) and is_serial(whole)
        if whole and not is_numbering and member in (owners_of(table, at, alike, alike) or ()):
            found.setdefault(spare[at] or "", []).append(at)
    said = {flag: member.stated[flag] for flag in _FLAGS if flag in member.stated}
    return {flag: own[0] for flag, own in found.items() if len(own) == 1} | said


def read_tallies(table: Table) -> tuple[dict[Member, tuple[Counts, Counts]], set[int]]:
    """By sample: how many were tested, and how many failed. Also the columns that say so."""
    tallies, used, hints = {}, set[int](), table.request.hints
    for member in table.members:
        columns = _columns(table, member)
        outcomes = [column for flag, column in columns.items() if flag != "count"]
        is_tested = "count" in columns and _rest(_header(table, columns["count"])) in _TESTED
        numbers = {*map(rough_number, {c for own in outcomes for c in table.distinct(own, member)})}
        are_flags = numbers <= {1, 2} or not any(each > 1 for each in numbers)
        is_said = not table.stated(*FLAGS).isdisjoint(outcomes)
        is_said |= are_flags and "count" in member.stated
        if len(columns) < 2 or (are_flags and not is_tested) or (is_said and not hints.trials):
            continue
        own = {f: read_whole(table, member, c, "counts") for f, c in columns.items()}
        tested = own["count"] if "count" in own else own["failed"] + own["censored"]
        failed = own["failed"] if "failed" in own else tested - own["censored"]
        names = " and ".join(f"{table.quoted(c)} as {_FLAGS[f]}" for f, c in columns.items())
        if not hints.trials and are_flags and tested.max() == 1:
            continue
        # A life table has such columns too, but its units go on from one row to the next.
        is_shrinking = (tested[1:] <= (tested - failed)[:-1]).all() and np.ptp(tested)
        if not hints.trials and (is_shrinking or (np.ptp(tested) and "count" not in own)):
            raise InputError(
                f"{table.place_of_header(outcomes[0])}: with {names}, this could be a life table, "
                "or pass or fail tests of fresh units at each level. Give "
                f"{option('trials', True)} for such tests. A life table needs one row for each "
                "time's failures and one for its survivors"
            )
        survived = own.get("censored", tested - failed)
        if (wrong := (survived < 0) | (failed < 0) | (failed + survived != tested)).any():
            place = table.places(outcomes[0], member)(int(np.argmax(wrong)))
            raise InputError(f"{place}: with {names}, this row does not add up; mend its counts")
        tallies[member] = tested, failed
        used |= set(columns.values())
        for flag in _FLAGS:
            member.stated.pop(flag, None)
        text = f"For {member.quoted}, {table.sheet.name} is read with {names}."
        table.say(text, "taken")
    return tallies, used


def state_outcomes(table: Table, tallied: Collection[Member]) -> None:
    """In a test that is known to be pass or fail, those words and headers need no confirming."""
    for column in table.spare_columns(table.settled() | table.conditions):
        flag = flag_for(_header(table, column))
        for member in owners_of(table, column, {column}, {column}) or ():
            cells = set(map(words, table.distinct(column, member)))
            is_worded = not cells.isdisjoint(("pass", "passed", "ok", "held", "p"))
            is_said = member in tallied or member.stated.keys() & FLAGS
            if not is_said and (flag in FLAGS or (is_worded and len(cells) == 2)):
                member.stated["failed" if flag == "failed" else "censored"] = column


def warn_of_tally(
    table: Table, member: Member, levels: Array, idle: list[int], counts: tuple[int, Counts] | None
) -> bool:
    """Under headers that say nothing, the numbers can still show a table of trials."""
    for column in idle if len(levels) <= _MOST_LEVELS and not member.ends else ():
        # Also 3 of `3/20`, and 15 of `15%`.
        cells = (re.split("[/%]", cell)[0] for cell in table.cells(column, member))
        tally = np.array([*map(rough_number, cells)])
        fits = tally <= counts[1] if counts else (tally == tally.round()) | (tally <= 1)
        is_numbering = is_serial(sorted(tally)) and len(set(tally)) == len(tally)
        if (fits & np.isfinite(tally)).all() and not is_numbering and is_a_response(levels, tally):
            name = table.title(column)
            text = (
                f"climbs or falls with {member.quoted}, as in pass or fail tests at set levels. "
                f"If so, these figures are wrong: give {option('trials', True)}, with "
                f"{option('count')} and {option('failed')} for the numbers tested and failed. If "
                f"not, give {option('ignore', name)}"
            )
            table.doubt(column, "unread-outcomes", text)
            return True
    return False
