"""Sphinx's settings, and what it takes to show plain Markdown and plain docstrings."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes
from sphinx.util import logging

import bandits
from docs.site.reference import MEMBERS, public

project = html_title = "ew-bandits"
release = bandits.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
highlight_language = "text"
smartquotes_action = "D"  # dashes only, since "exact" is a value to type
autodoc_typehints = "none"  # the docstrings have them in words
napoleon_custom_sections = [("Attributes", "params_style")]  # its own style garbles "a, b : type"
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_search_summary = False  # it needs a server, and the site is also opened from the disk
html_show_copyright = html_copy_source = False

_SHORT_CELL, _LONG_CELL = 16, 40  # characters
_NAMES = {name: name for name in public()}
# Without its package, a name such as `load` or `update` may be a parameter or a method.
_NAMES |= {
    short: name
    for name in _NAMES
    if ".toolkit." not in name and (short := name.rpartition(".")[2]) not in ("grid", "load", "moments")
}
_NAMES |= {name.removeprefix("bandits."): name for name in public() if ".toolkit." in name}
_NAMES |= {
    f"{owner.rpartition('.')[2]}.{member}": f"{owner}.{member}"
    for owner, members in MEMBERS.items()
    for member in members.split()
}


def write_mathml(writer, node):
    """Browsers draw MathML themselves, so the site needs no script or font for its formulas."""
    is_block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if is_block else "inline")
    if unknown := re.search(r">(\\[A-Za-z]+)<", formula):
        logging.getLogger(__name__).warning("unknown command %s in a formula", unknown[1], location=node)
    writer.body.append(f'<div class="math">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def keep_plain(app, what, name, value, options, lines):
    """Our docstrings are plain text: a bar is an absolute value, and "M. If" does not begin a list."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"^( *[A-Za-z])\. ", r"\1\\. ", line.replace("|", r"\|"))
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"  # or all before a colon of its own would be taken for its type


def hide_typing(app, what, name, value, options, signature, returns):
    """numba hands `typing` to the toolkit's `load` and `store`, so users do not."""
    return signature and signature.replace("(typing, ", "("), returns


def link_names(app, tree):
    """Make each public name in code font a link to the reference."""
    for code in list(tree.findall(nodes.literal)):
        name = _NAMES.get(code.astext().partition("(")[0])
        if name and not isinstance(code.parent, nodes.reference | nodes.title | addnodes.pending_xref):
            link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=name, refwarn=True)
            code.parent.replace(code, link)
            link += code


def mark_cells(app, tree):
    """A style sheet cannot tell a sentence from a number, and only the first needs a wide column."""
    for cell in tree.findall(nodes.entry):
        if len(cell.astext()) > _LONG_CELL:
            cell["classes"].append("long")
        elif len(cell.astext()) <= _SHORT_CELL:
            cell["classes"].append("short")


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("autodoc-process-docstring", keep_plain, priority=100)
    app.connect("autodoc-process-signature", hide_typing)
    app.connect("doctree-read", link_names)
    app.connect("doctree-read", mark_cells)
