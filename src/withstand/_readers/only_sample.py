"""The name of a file's sample, where it has only one."""

from collections.abc import Sequence
from itertools import islice, zip_longest

from .._checks import show
from .._errors import InputError
from .._files.files import PathLike
from .._options import option
from .aligned import SPACES, Placed
from .arrangement import GROUP_HEADERS, is_under_a_header, stated_in
from .censoring import is_about_censoring
from .companions import is_serial, is_surely_serial
from .counts import COUNT_HEADERS
from .end_headers import end_pairs
from .formats import read_content, read_sheets
from .hints import Hints, SampleLocation
from .layouts import UNNAMED, holds_values, rows_by_label, titles_and_body
from .names import as_typed, plain, words
from .numbers import is_a_value, rough_number, stands_for_a_value
from .sheets import HEAD_ROWS, Sheet, column_letters, filled
from .trials import flag_for


def only_sample(path: PathLike, hints: Hints) -> SampleLocation:
    content = read_content(path)
    sheets = read_sheets(path, content, hints.encoding, [])
    if sheets[0].tab is None:
        ways = (own for own in sheets if own.delimiter != hints.decimal)
        names = next(filter(None, (_names_in(sheet, hints) for sheet in ways)), [])
    else:
        asked = [own for own in sheets if plain(own.tab or "") in map(plain, hints.sheet)]
        shown = asked or [own for own in sheets if not own.marks.hidden]
        names = [name for sheet in shown for name in _names_in(sheet, hints)]
    if len(set(names)) > 1:
        raise InputError(
            f"{sheets[0].name} could hold {show(names)}; name one with {option('sample')}"
        )
    if not names:
        cells = ((row, cell) for row, own in sheets[0].head() for cell in own)
        spoilt = ((row, c) for row, c in cells if stands_for_a_value(c) and not is_a_value(c))
        why = next((f", as {show(c)} in row {row} is not a number" for row, c in spoilt), "")
        raise InputError(
            f"{sheets[0].name}: cannot tell where the sample is{why}; put a header above it, or "
            f"name it or its column's letter with {option('sample')}. For decimal commas, add "
            f"{option('decimal', 'comma')}"
        )
    return SampleLocation(path, names[0], "sample", content)


def _names_in(sheet: Sheet, hints: Hints) -> list[str]:
    if labelled := rows_by_label(sheet):
        rows = [cells for _, cells in labelled]
        # Parted only at wide gaps, `force 318.1 301.5` would lose a value to its name.
        is_joined = sheet.delimiter == SPACES and any(map(_has_swallowed_a_value, rows))
        return [] if is_joined else _measured(rows, hints)
    titles, body = titles_and_body(sheet)
    head = list(islice(body, HEAD_ROWS))
    texts = [at for at, row in enumerate(head) if not any(map(stands_for_a_value, row[1]))]
    if (first := min({*range(len(head))} - {*texts}, default=None)) is None:
        return []
    if first == 0:
        width = max(len(filled(cells)) for _, cells in head)
        named = [row[1] for row in titles if not is_under_a_header(row)]
        named = named or [row[1] for row in titles[:1] if width == 1 and row[1][0].isalpha()]
        has_commas = width == 2 and sheet.delimiter == "," and named and len(named[-1]) == 1
        if not holds_values(sheet, head[0][1]) or (width == 2 and not has_commas):
            return []
        leading = [rough_number(filled(cells)[0]) for _, cells in head]
        if width == 1 and is_surely_serial(leading):
            return []
        if named and width < 3:
            return filled(named[-1])
        is_a_header = named and not sheet.tab and len(" ".join(named[-1]).split()) >= width
        return [] if is_a_header else [UNNAMED]
    # Lines such as `Operator, Ann` may stand above the table, so the widest text is the header.
    texts = [at for at in texts if not is_under_a_header(head[at])] or texts
    widest = max(texts, key=lambda at: (len(filled(head[at][1])), -abs(first - at)))
    columns = list(zip_longest(*(cells for _, cells in head[widest:]), fillvalue=""))
    names, header = _measured(columns, hints), head[widest][1]
    chosen = stated_in(header, hints)
    for at, cell in enumerate(header):
        if len(names) == 1 and at not in chosen and plain(cell) in (*GROUP_HEADERS, hints.group):
            below = (cells for number, cells in sheet.rows() if number > head[widest][0])
            labels = [as_typed(label) for cells in below for label in filled(cells[at : at + 1])]
            if 1 < len(set(labels)) < len(labels):
                return list(dict.fromkeys(labels))
    return names


def _has_swallowed_a_value(cells: Sequence[str]) -> bool:
    name, first = cells[0], cells[:2][-1]
    assert isinstance(name, Placed) and isinstance(first, Placed)
    return any(map(is_a_value, name.split())) and first.span.start <= name.span.stop + 1


def _measured(columns: Sequence[Sequence[str]], hints: Hints) -> list[str]:
    """The headers of those with numbers that are no specimen numbers, flags or counts."""
    header, names = [cells[0] for cells in columns], []
    taken = stated_in(header, hints) | {pair.high for pair in end_pairs(header)}
    for at, (name, *cells) in enumerate(columns):
        numbers = [rough_number(cell) for cell in cells if is_a_value(cell)]
        is_flags = is_about_censoring(name) and set(numbers) <= {0, 1, 2}
        is_tally = len({*map(flag_for, header)} - {None}) > 1 and bool(flag_for(name))
        is_other = is_flags or is_tally or is_serial(numbers) or words(name) in COUNT_HEADERS
        # A setting of the test is the same in each row, and batch numbers go up from 1 in runs.
        is_label = numbers == sorted(numbers) and set(numbers) <= set(range(len(numbers) // 3 + 1))
        is_other |= len(columns) > 1 and len(numbers) > 2 and (is_label or len(set(numbers)) == 1)
        if numbers and at not in taken and not is_other:
            names.append(as_typed(name) or column_letters(at))
    return names
