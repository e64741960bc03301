"""The site that `make docs` builds. Its source is the repository, so links work in both."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx

from warmasv import __version__

project = html_title = "warmasv"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/**",
    "vignettes/*",
    "tests/reference/README.md",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks carry the output of `make vignettes`
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "imported-members": True, "inherited-members": "tuple"}
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False  # our types are words, and not names to link
default_role = "code"

html_theme = "furo"
html_show_copyright = html_show_sourcelink = False


def _add_contents(_: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += Path(__file__).with_name("contents.txt").read_text(encoding="utf-8")


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
