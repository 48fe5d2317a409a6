"""A table before it has a format, and numbers rounded to what their error supports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Number:
    """Digits of our own making, which unlike text need no escaping."""

    digits: str
    exponent: int | None = None
    bold: bool = False

    def __str__(self) -> str:
        return self.digits if self.exponent is None else f"{self.digits}e{self.exponent}"


Entry = str | Number


@dataclass(frozen=True)
class Table:
    """`groups` holds runs of rows that belong together, each under its entry in `headings`.

    After the first `side` columns, the names in `spans` stand over equal shares of the rest.
    """

    title: str
    header: Sequence[str]
    groups: Sequence[Sequence[Sequence[Entry]]]
    notes: Sequence[str] = ()
    spans: Sequence[str] = ()
    side: int = 0
    headings: Sequence[str] = ()

    @property
    def spanned(self) -> list[tuple[str, range]]:
        """Each span's name and columns."""
        step = (len(self.header) - self.side) // (len(self.spans) or 1)
        starts = (self.side + number * step for number in range(len(self.spans)))
        return [(name, range(i, i + step)) for name, i in zip(self.spans, starts, strict=True)]

    @property
    def headed_groups(self) -> list[tuple[str, Sequence[Sequence[Entry]]]]:
        return list(zip(self.headings or [""] * len(self.groups), self.groups, strict=True))

    @property
    def rows(self) -> list[Sequence[Entry]]:
        return [row for group in self.groups for row in group]

    def columns(self, kept: Sequence[int]) -> "Table":
        groups = [[[row[index] for index in kept] for row in group] for group in self.groups]
        return replace(self, header=[self.header[index] for index in kept], groups=groups)

    @property
    def numeric(self) -> list[bool]:
        columns = zip(self.header, *self.rows, strict=True)
        return [any(isinstance(entry, Number) for entry in column) for column in columns]


def plain_number(value: float, digits: int = 6) -> Number:
    if isinstance(value, int):
        return Number(str(value))
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return Number(mantissa, int(exponent) if exponent else None)


def number_or_dash(value: float | None, digits: int = 6) -> Entry:
    return "-" if value is None else plain_number(value, digits)


def with_error(value: float, error: float | None, bold: bool = False) -> Number:
    """0.2203(5) for 0.22031 with error 0.00047. An error that starts with 1 keeps two digits."""
    if not error or not math.isfinite(value + error) or error < 1e-15 * abs(value):
        plain = plain_number(value, 15 if error else 6)
        return Number(plain.digits, plain.exponent, bold)
    leading, _, power = f"{error:.1e}".partition("e")
    place = int(power) - (leading[0] == "1")
    magnitude = max(math.floor(math.log10(abs(value) or error)), int(power))
    exponent = 0 if magnitude >= -4 and place <= 0 else magnitude
    last = f"{round(float(leading) * 10 ** (int(power) - place))}"
    digits, _, own_power = f"{value:.17e}".partition("e")
    scaled = float(f"{digits}e{int(own_power) - exponent}")
    return Number(f"{scaled:z.{exponent - place}f}({last})", exponent or None, bold)
