"""Whether a workbook's formula gives a measurement, or a statistic of other rows."""

import re
from enum import Enum, auto

_STATISTIC = re.compile(
    r"\b(AVERAGE|AVEDEV|SUM|STDEV|VAR|MIN|MAX|MEDIAN|MODE|COUNT|SUBTOTAL|AGGREGATE|GEOMEAN|HARMEAN"
    r"|TRIMMEAN|PERCENTILE|QUARTILE|LARGE|SMALL|SKEW|KURT|DEVSQ|CONFIDENCE|ROWS)[\w.]*\("
)
_TEXT = re.compile(r'"[^"]*"')
_SHEET = r"('(?:[^']|'')*'|(?<![\w.])[\w.]+)!"
_CELLS = re.compile(
    r"(?<![\w.])(?:([A-Z]{1,3})(\d{1,7})(?::([A-Z]{1,3})(\d{1,7}))?|([A-Z]{1,3}):([A-Z]{1,3}))"
    r"(?![\w(\[])"
)
_LAST_ROW = 2**20


class Reach(Enum):
    STATISTIC = auto()  # of its own column
    DOUBTFUL = auto()  # a statistic of other cells, or a mix of several from its own column
    STEP = auto()  # from one other cell of its own column, as in =A2+5


def column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def reach_of(formula: str, row: int, column: int, tab: str = "") -> Reach | None:
    """None for a formula such as =B2*9.81, which works on its own row or on another sheet."""
    text, own = _TEXT.sub("", formula).upper(), (tab.upper(), tab.upper().replace("'", "''"))
    text = re.sub(_SHEET, lambda name: "" if name[1].strip("'") in own else name[0], text)
    text, elsewhere = re.subn(_SHEET + r"[$\w:]+", "", text)
    own_cells, in_own_row, across_rows = 0, "[@" in text or "#THIS ROW" in text, False
    references = _CELLS.findall(text.replace("$", ""))
    for left, top, right, bottom, whole_left, whole_right in references:
        first, last = sorted((int(top or 1), int(bottom or top or _LAST_ROW)))
        start, end = sorted(map(column_index, (left or whole_left, right or whole_right or left)))
        if first == last == row:
            in_own_row = True
        elif start <= column <= end:
            own_cells += last - first + 1
        across_rows |= first < last
    if in_own_row:
        return None
    if _STATISTIC.search(text):
        if own_cells > 1:
            return Reach.STATISTIC
        # With no reference to be seen, it is over a named range or a table's column.
        if across_rows or not (references or elsewhere or re.search(r"\(\s*[\d.,; ]+\)", text)):
            return Reach.DOUBTFUL
    return Reach.DOUBTFUL if own_cells > 1 else Reach.STEP if own_cells else None
