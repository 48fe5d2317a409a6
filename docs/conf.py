"""Sphinx's settings. From the top folder: sphinx-build -W -c docs . build/site

That folder is the source, so that links to the README and the changelog work as they do in a clone.
"""

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer

import withstand

project = "withstand"
author = copyright = "The withstand developers"
release = withstand.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["README.md", "CHANGELOG.md", "docs/**"]
root_doc = "docs/contents"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
# Members are inherited up to these classes, so that what families share is shown once.
bases = "Distribution, FormulaFamily, TransformFamily, Estimate, BaseException, str"
autodoc_default_options = {"members": True, "inherited-members": bases}
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False

html_theme = "furo"
html_extra_path = ["index.html"]
html_math_renderer = "mathml"


def write_mathml(writer, node):
    """Browsers draw MathML themselves, so the site needs no script from the network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    markup = convert(node.astext(), display=display)
    writer.body.append(f"<p>{markup}</p>" if display == "block" else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.add_lexer("csv", TextLexer)
