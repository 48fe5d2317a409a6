"""What every answer can be shown as: text, a picture and a page. Those load only when wanted."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._files.files import PathLike, write_text
from .._report.plotted import Origin, Plotted, Statements

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer:
    """A probability, and what it rests on."""

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the result, with a probability plot of each sample.

        It shows the densities and their tails or, for a margin, the shares and the design point.

        Parameters
        ----------
        path : str or path, optional
            A file to save it in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._picture({}, path)

    def to_html(
        self,
        path: PathLike | None = None,
        *,
        title: str | None = None,
        units: str | Mapping[str, str] | None = None,
        descriptions: Mapping[str, str] | None = None,
        sources: Mapping[str, str] | None = None,
        author: str | None = None,
        checker: str | None = None,
        revision: str | None = None,
    ) -> str:
        """Write one self-contained page for a design review.

        Parameters
        ----------
        path : str or path, optional
            A file to save it in.
        title : str, optional
            The page's heading.
        units : str or dict, optional
            The unit of strength and stress, or for a margin each input's by name. It is only a
            label.
        descriptions, sources : dict, optional
            Text by input, such as ``"stress"``, ``"strength[1]"`` or a margin's ``"F"``. A sample
            that was read from a file has that as its source.
        author, checker, revision : str, optional
            Text in place of a line to fill in.

        Returns
        -------
        str
            The page.
        """
        from .._report.labels import read_labels

        texts = {"title": title, "author": author, "checker": checker, "revision": revision}
        labels = read_labels(texts, units, self.to_dict().get("inputs"))
        page = self._page(
            self._origin(), labels | {"descriptions": descriptions, "sources": sources}
        )
        if path is not None:
            write_text(path, page)
        return page

    def _plotted(self) -> list[Plotted]:
        return []

    def _statements(self, populations: list[Plotted]) -> Statements:
        raise NotImplementedError

    def _origin(self) -> Origin:
        raise NotImplementedError

    def _picture(self, more: Mapping[str, Any], path: PathLike | None) -> "Figure":
        """`more` has extra entries for `to_dict`, such as a target."""
        from .._report.answers import answer_plot

        return answer_plot(self.to_dict() | dict(more), self._plotted(), path)

    def _page(self, origin: Origin, more: Mapping[str, Any]) -> str:
        from .._report.answers import answer_page

        populations = self._plotted()
        statements = self._statements(populations)
        return answer_page(self.to_dict() | dict(more), populations, statements, origin)

    def _repr_html_(self) -> str:
        from .._report.answers import answer_fragment

        return answer_fragment(self.to_dict())
