"""What every page for a design review is given.

A result is plain data, as from `to_dict`. It may also have a `target` with `meets_target`, and the
user's `title`, `unit` or `units`, `descriptions`, `sources`, `author`, `checker` and `revision`.
"""

import base64
import datetime
import io
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from .._version import VERSION
from .figures import Panel, figure_of
from .inputs import inputs_table, listed_rows
from .labels import by_input
from .plotted import Origin, Plotted
from .render import render

Result = Mapping[str, Any]


def page(
    template: str,
    result: Result,
    populations: Sequence[Plotted],
    origin: Origin,
    names: Mapping[str, str],
    **context: Any,
) -> str:
    """`names` has the name that is shown for each key of `descriptions` and `sources`."""
    files = {
        p.name: p.sample._reading.citation for p in populations if p.sample and p.sample._reading
    }
    sources = {key: files[name] for key, name in names.items() if name in files}
    return render(
        template,
        result=result,
        origin=origin,
        names=names,
        descriptions=by_input("descriptions", result.get("descriptions"), names),
        sources=sources | by_input("sources", result.get("sources"), names),
        inputs=inputs_table(result, populations),
        samples=[each for each in populations if each.sample],
        listed_rows=listed_rows,
        picture=_png if find_spec("matplotlib") else None,
        date=datetime.date.today(),
        version=VERSION,
        ord=ord,
        **context,
    )


def _png(panel: Panel) -> str:
    content = io.BytesIO()
    figure_of([panel]).savefig(content, format="png", dpi=220, metadata={"Software": None})
    return base64.b64encode(content.getvalue()).decode()
