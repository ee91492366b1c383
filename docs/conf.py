"""Sphinx's settings for `make site`."""

project = "frpot"
extensions = ["myst_parser"]
root_doc = "contents"
myst_heading_anchors = 3
highlight_language = "none"
html_theme = "furo"
html_title = "frpot"
html_show_copyright = html_show_sphinx = html_copy_source = False
