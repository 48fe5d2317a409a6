"""What every result that is a table of figures offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from .._checks import import_extra
from .._files.files import PathLike, saved_text
from .formats import as_latex, as_markdown, as_text, csv_lines
from .render import fragment
from .table import Table


class TableResult(ABC):
    @abstractmethod
    def _flat_rows(self) -> list[dict[str, Any]]:
        """The rows for programs: one value in each column, with all its digits."""

    @abstractmethod
    def _tables(self) -> list[Table]:
        """The tables for people."""

    def to_pandas(self) -> Any:
        """The rows as a DataFrame, with a column for each figure."""
        return import_extra("pandas", "pandas").DataFrame(self._flat_rows())

    def to_csv(self, path: PathLike | None = None) -> str:
        """CSV text with every digit, which is also written to `path` if given.

        It has the columns of `to_pandas`. A cell that a spreadsheet would run as a formula gets a
        leading apostrophe.
        """
        rows = self._flat_rows()
        return saved_text(path, "".join(csv_lines([rows[0], *map(dict.values, rows)])))

    def to_text(self, path: PathLike | None = None) -> str:
        """The tables as plain text, which is also written to `path` if given."""
        return write_tables(path, as_text, self._tables())

    def to_markdown(self, path: PathLike | None = None) -> str:
        """The tables as Markdown text, which is also written to `path` if given."""
        return write_tables(path, as_markdown, self._tables())

    def to_latex(self, path: PathLike | None = None) -> str:
        """The tables as LaTeX text for booktabs, which is also written to `path` if given."""
        return write_tables(path, as_latex, self._tables())

    def __repr__(self) -> str:
        return self.to_text().rstrip("\n")

    def _repr_html_(self) -> str:
        return fragment(*self._tables())


def write_tables(
    path: PathLike | None, render: Callable[[Table], str], tables: Iterable[Table]
) -> str:
    return saved_text(path, "\n".join(map(render, tables)))
