"""Sphinx's settings for the manual. `make docs` builds it."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

import entries

import argand

project = "argand"
release = argand.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "formulas",
    "entries",
    "layout",
    "links",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 4  # the same anchors as on GitHub
smartquotes_action = "D"  # dashes, but not the curly quotes that would spoil values such as "auto"

autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "bysource"
autosummary_ignore_module_all = False
napoleon_google_docstring = False
napoleon_use_param = False  # so that "x, y" can share a description
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = entries.SETTINGS

copybutton_exclude = ".linenos, .gp, .go"

html_theme = "furo"
html_title = f"argand {release}"
html_static_path = ["_static"]
html_css_files = ["argand.css"]
html_favicon = "_static/favicon.svg"
html_math_renderer = "svg"
html_copy_source = False
html_show_copyright = False
html_theme_options = {"top_of_page_buttons": []}
