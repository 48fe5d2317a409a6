"""Finding and reading each sample's censoring flags."""

import numpy as np

from .._arrays import Flags
from .._checks import show
from .._errors import InputError
from .._options import option
from .censoring import (
    Content,
    check_kind,
    content_of,
    flag_meanings,
    is_about_censoring,
    is_about_outcomes,
    is_of_modes,
    outcome_of,
    spelling,
    unclear_flag,
)
from .companions import named_owner, owners_of, whose
from .hints import FLAGS
from .names import words
from .sheets import Unusable, filled
from .table import Member, Table


def flag_candidates(table: Table, columns: list[int]) -> dict[int, Content | None]:
    """Those whose header or cells speak of censoring, with what their cells are."""
    candidates: dict[int, Content | None] = {}
    for column in columns:
        owners, rest = named_owner(table, column)
        # pandas writes its index so, and the first two rows could pass for flags.
        counts_from_zero = table.columns[column].first(3) == ["0", "1", "2"]
        if owners == [] or (counts_from_zero and not table.header[column]):
            continue
        texts = [table.distinct(column, member) for member in owners or table.members]
        used = set().union(*texts)
        content = content_of(rest, used)
        # Such as `valid` under `status`, which --where has chosen.
        is_a_label = not content and all(len(spelling(each)) > 2 for each in used)
        if is_a_label and column in table.conditions and "cens" not in words(rest):
            continue
        if is_about_censoring(rest):
            if filled(used) or flag_meanings(rest, used, None):
                candidates[column] = content
        # A mark that is the same for a whole sample tells none of its values from another.
        elif content == "outcomes" or (content and any(len(own) > 1 for own in texts)):
            candidates[column] = content
    return candidates


def read_flags(
    table: Table, candidates: dict[int, Content | None], companions: set[int]
) -> dict[Member, tuple[int, Flags]]:
    """By sample: the column that is taken, and its flags."""
    said = {m: m.stated[flag] for m in table.members for flag in FLAGS if flag in m.stated}
    alike = {*candidates, *said.values()}
    owners = {column: owners_of(table, column, alike, companions) for column in candidates}
    offered = {m: [at for at, own in owners.items() if m in (own or ())] for m in table.members}
    for column in (column for column in owners if owners[column] is None):
        cells, place = table.cells(column, *table.members), table.places(column, *table.members)
        if all(outcome_of(text) is False for text in set(cells)):
            continue
        if not all(each in said or offered[each] for each in table.members):
            check_kind(table.title(column), cells, place)
            raise whose(
                table,
                column,
                "possible censoring flags",
                f"{option('censored')} or {option('failed')}",
            )
        _warn_unused(table, column)

    result = {}
    for member in (each for each in table.members if each in said or offered[each]):
        columns = sorted(offered[member], key=lambda at: _rank(table, at, candidates[at]))
        column = said[member] if member in said else columns[0]
        one = "censored" in member.stated if member in said else None
        sharing = [m for m in table.members if column in ([said[m]] if m in said else offered[m])]
        flags = _read(table, member, sharing, column, one, candidates.get(column))
        for other in columns:
            if other != column:
                _compare(table, member, other, column, flags, is_stated=one is not None)
        result[member] = column, flags
    return result


def _rank(table: Table, column: int, content: Content | None) -> tuple[bool, bool]:
    """The clearest first."""
    texts, header = table.distinct(column), named_owner(table, column).rest
    is_clear = content == "outcomes" or (
        is_about_censoring(header) and len(flag_meanings(header, texts, None)) == len(texts)
    )
    return not is_clear, not is_about_censoring(header)


def _read(
    table: Table,
    member: Member,
    sharing: list[Member],
    column: int,
    one: bool | None,
    content: Content | None,
) -> Flags:
    title, header = table.title(column), named_owner(table, column).rest
    shared, place = table.cells(column, *sharing), table.places(column, *sharing)
    check_kind(title, shared, place)
    texts = dict.fromkeys(shared)
    meanings = flag_meanings(header, texts, one)
    if unclear := [text for text in texts if text not in meanings]:
        # A blank is seldom the cause.
        text = next((each for each in unclear if each.strip()), unclear[0])
        raise unclear_flag(title, text, place(shared.index(text)), one is not None)
    if one is None and content == "words" and not is_about_censoring(header):
        advice = f"confirm that with {option('censored', title)}, or give {option('ignore', title)}"
        if is_of_modes(header):
            advice += f". If they are ways of failing, give {option('mode', title)}"
        raise table.refusal(column, f"{show(sorted(filled(texts)))} may be outcomes; {advice}")
    cells = table.cells(column, member)
    flags = np.fromiter(map(meanings.__getitem__, cells), bool, len(cells))
    sides = []
    for meaning, name in ((True, "censored"), (False, "failed")):
        own = {text.strip() for text in meanings if meanings[text] is meaning}
        listed = " or ".join(show(text) if text else "a blank" for text in sorted(own)[:6])
        sides.append(f"{listed} means {name}" if own else f"no cell says {name}")
    text = (
        f"Censoring of {member.quoted} is from column {show(title)} of "
        f"{table.sheet.name}: {', '.join(sides)} ({flags.sum()} of {len(flags)} rows censored)."
    )
    table.say(text, "taken")
    return flags


def _compare(
    table: Table, member: Member, other: int, column: int, flags: Flags, is_stated: bool
) -> None:
    """A second column about censoring must not tell another story."""
    header = named_owner(table, other).rest
    cells, place = table.cells(other, member), table.places(other, member)
    texts, content = set(cells), content_of(header, table.distinct(other))
    if content != "marks" or is_about_censoring(header):
        check_kind(table.title(other), cells, place)
    meanings: dict[str, bool | None] = {text: outcome_of(text) for text in texts}
    if content == "outcomes" or not is_stated:
        meanings |= flag_meanings(header, texts, None)
    clash = next(
        (at for at, cell in enumerate(cells) if meanings[cell] not in (None, flags[at])), None
    )
    if clash is None and content not in ("outcomes", "words"):
        pairs = set(zip(map(spelling, cells), flags.tolist(), strict=True))
        if len(pairs) == len({own for own, _ in pairs}) == len({flag for _, flag in pairs}):
            return
        # Other marks, such as yes and no under `coated`, are tested like any unused column.
        if not (is_about_outcomes(header) or isinstance(cells[0], Unusable)):
            return
        if is_stated or not is_about_censoring(header) or isinstance(cells[0], Unusable):
            return _warn_unused(table, other)
        clash = 0
    if clash is not None:
        raise InputError(
            f"{place(clash)}: more than one column is about censoring, and {table.quoted(other)} "
            f"does not agree with {table.quoted(column)}; name the right one with "
            f"{option('censored')} or {option('failed')}, and the other with {option('ignore')}"
        )


def _warn_unused(table: Table, column: int) -> None:
    advice = (
        f"give {option('censored')} or {option('failed')} to use it, or "
        f"{option('ignore', table.title(column))}"
    )
    text = f"looks like flags, but censoring is from another column; {advice}"
    table.doubt(column, "unread-outcomes", text)
