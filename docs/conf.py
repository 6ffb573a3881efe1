"""Sphinx's settings. The source is the whole repository, so that links work here and on GitHub."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import tensornorms

project, release = "tensornorms", tensornorms.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md"]

NAVIGATION = {
    "Getting started": ["installing", "usage", "../CHANGELOG"],
    "Tasks": ["completion", "entanglement", "chains", "loops", "long-runs", "plots"],
    "Reference": ["reference", "command-line", "formats", "certificates", "limits"],
    "Measurements": [
        "performance",
        "completion-performance",
        "entanglement-performance",
        "reproduction",
    ],
    "Theory": ["methods", "proofs", "paper"],
    "Development": ["contributing"],
}

myst_heading_anchors = 3
myst_fence_as_directive = ["math"]
highlight_language = "text"
smartquotes_action = "D"  # Dashes only: quotes are often those of a Python string.

default_role = "code"
autodoc_member_order = "bysource"
autodoc_mock_imports = ["torch"]
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]  # Allows "lower, upper: …".
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False


def add_navigation(app, name, source):
    if name == root_doc:
        for caption, pages in NAVIGATION.items():
            entries = "\n".join(f"docs/{page}" for page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def escape_bars(app, what, name, obj, options, lines):
    """In a docstring |x| is a modulus, which reStructuredText would take for a substitution."""
    lines[:] = [re.sub(r"(`[^`]*`)|\|", lambda m: m[1] or r"\|", line) for line in lines]


def write_formula(writer, node):
    """Browsers typeset MathML themselves, with no script and no network."""
    formula = convert(node.astext(), display="block")
    # The bars of a modulus would be spaced like a relation.
    formula = re.sub(r"<mo[^>]*>(\||&#x0007C;)</mo>", "<mtext>|</mtext>", formula)
    style = "overflow-x: auto; padding: 0.5em 0; font-size: 110%"
    writer.body.append(f'<div style="{style}">{formula}</div>')
    raise nodes.SkipNode


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("build-finished", add_index)
