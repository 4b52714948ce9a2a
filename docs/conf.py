"""The site is the README, the pages, the docstrings and the notebooks, each from where it lives."""

import re
from pathlib import Path

import exactperc

ROOT = Path(__file__).parents[1]

project, release, author = "exactperc", exactperc.__version__, "The exactperc developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "derivations/README.md", "notebooks/*.ipynb"]
html_theme, html_title, html_show_copyright = "furo", "exactperc", False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 600, True
nb_merge_streams = True
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
autodoc_typehints, autodoc_member_order, napoleon_use_ivar = "none", "bysource", True
toc_object_entries_show_parents = "hide"


def contents():
    """The README's own table of pages gives their order."""
    manual = (ROOT / "README.md").read_text("utf-8").partition("## Manual")[2]
    pages = re.findall(r"\]\((\S+)\.md\)", manual)
    notebooks = [f"notebooks/{path.stem}" for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n" + "\n".join(names) + "\n```\n"
        for caption, names in (("Manual", pages), ("Notebooks", notebooks))
    )


REFERENCE = """
## Reference

```{eval-rst}
.. automodule:: exactperc
   :members:
   :undoc-members:
   :inherited-members: BaseException
```
"""


def extend(app, name, source):
    source[0] += {"README": contents(), "docs/api": REFERENCE}.get(name, "")


def setup(app):
    app.connect("source-read", extend)
