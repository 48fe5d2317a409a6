"""The templates. Jinja2 loads when the first is wanted."""

from functools import cache
from typing import TYPE_CHECKING, Any

from .escape import for_latex, printable
from .table import Entry, Number

if TYPE_CHECKING:
    from jinja2 import Environment


@cache
def _environment(is_latex: bool) -> "Environment":
    import jinja2

    html = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        finalize=_printable_unless_markup,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    html.filters["latex"] = _latex_entry
    # Braces are LaTeX's own.
    return html.overlay("<%", "%>", "<<", ">>", "<#", "#>", autoescape=False) if is_latex else html


def _printable_unless_markup(value: object) -> object:
    return value if hasattr(value, "__html__") else printable(str(value))


def _latex_entry(entry: Entry) -> str:
    if not isinstance(entry, Number):
        return for_latex(entry)
    power = "" if entry.exponent is None else rf"{{\times}}10^{{{entry.exponent}}}"
    digits = entry.digits.replace("-", "{-}") + power
    return rf"$\mathbf{{{digits}}}$" if entry.bold else f"${digits}$"


def render(template: str, **context: Any) -> str:
    return _environment(template.endswith(".tex")).get_template(template).render(context)


def fragment(*parts: object) -> str:
    """For a notebook. Each part is a table or a paragraph."""
    # A notebook typesets what stands between two dollars, unless they are in different elements.
    return render("fragment.html", parts=parts).replace("$", "<span>$</span>")
