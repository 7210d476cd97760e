"""Builds the manual: sphinx-build -W docs build/manual"""

import scakit

project, release = "scakit", scakit.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings say what each argument takes, in words
autodoc_member_order = "bysource"
napoleon_use_ivar = True
default_role = "literal"  # a docstring's `name` is code, as in Markdown
html_theme = "furo"
html_title = "scakit"
html_show_copyright = False
html_static_path, html_css_files = ["style"], ["manual.css"]
napoleon_attr_annotations = False
