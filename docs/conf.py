"""Sphinx's settings."""

from lk_fourierfold import __version__

project = "lk-fourierfold"
author = "The lk-fourierfold developers"
copyright = f"2026, {author}"
release = __version__

extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
default_role = "py:obj"
html_theme = "furo"
myst_enable_extensions = ["dollarmath"]
# The notebooks hold their output, as running them needs the network.
nb_execution_mode = "off"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
