"""Values beyond the gauge, typed as >100 or <5."""

import numpy as np

from .._arrays import Array, Flags
from .._errors import InputError
from .._options import option
from .column import Column
from .numbers import ABOVE, BELOW, split_sign
from .summaries import row_doubt
from .table import Member, Table


def take_signs(table: Table, member: Member) -> Array | None:
    """1 for each row with >, -1 with <, and else 0. The table keeps only the numbers."""
    texts = table.cells(member.column, member).texts()
    if member.ends or not any(sign in text for text in texts for sign in ABOVE + BELOW):
        return None
    cells, signs = [*table.columns[member.column]], np.zeros(len(member.rows))
    for index, row in enumerate(member.rows.tolist()):
        signs[index], cells[row] = split_sign(cells[row])
    table.columns[member.column] = Column(cells)
    return signs


def censor_by_signs(
    table: Table, member: Member, signs: Array, values: Array, flags: Flags | None
) -> tuple[Flags, Array | None]:
    """The flags of right censoring, and the ends too if a value is left censored."""
    above, below = signs > 0, signs < 0
    if flags is not None and (wrong := (above & ~flags) | (below & flags)).any():
        raise InputError(
            f"{table.place(member.rows[int(np.argmax(wrong))], member.column)}: the sign does not "
            "agree with the row's censoring flag; mend it, or name the column of flags with "
            f"{option('ignore')}"
        )
    # `>450` above or below a column of larger values is more often what they must meet.
    # Of three values or fewer, it is the least or the greatest too often by chance.
    for at in (0, -1) if len(values) > 3 and np.count_nonzero(signs) == 1 and flags is None else ():
        number, is_met = table.numbers[member.rows[at]], signs[at] * (values - values[at]) >= 0
        if signs[at] and is_met.all() and number not in member.kept:
            why = "all the other values meet this limit, so it may be a requirement"
            raise row_doubt(table, member, [member.rows[at]], member.column, why)
    text = (
        f"Of {member.quoted} in {table.sheet.name}, {above.sum()} value(s) with > are "
        f"right censored, and {below.sum()} with < are left censored."
    )
    table.say(text, "taken")
    above = above if flags is None else flags
    ends = np.array([np.where(below, -np.inf, values), np.where(above, np.inf, values)])
    return above, ends if below.any() else None
