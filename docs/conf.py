"""Sphinx builds the site from the Markdown pages, the notebooks and the docstrings.

Run `sphinx-build -W -c docs . build/site` at the top of the repository. The top is the source
folder so that the pages' links to the README, the models and the code work on the site too.
"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer

import mml_opt

project, release = "mml_opt", mml_opt.__version__
root_doc = "README"
include_patterns = ["*.md", "models/README.md", "docs/*.md", "docs/[a-z]*/**"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
# The path is absolute because autosummary would count it from the source folder.
templates_path = [str(Path(__file__).parent / "_templates")]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# The notebooks hold their output, which `docs/redraw.py` renews.
nb_execution_mode = "off"

# The docstrings give the types in words, which are easier to read than the annotations.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "code"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"mml_opt {release}"
html_show_copyright = False
html_math_renderer = "mathml"


def add_sidebar(app, name, source):
    """The sidebar follows docs/README.md, so that the contents are listed in one place."""
    if name != root_doc:
        return
    contents = (Path(app.confdir) / "README.md").read_text("utf-8")
    source[0] += "\n```{toctree}\n:hidden:\nContents <docs/README>\n```\n"
    for section in contents.split("\n## ")[1:]:
        caption, _, text = section.partition("\n")
        links = re.findall(r"\]\(([^)#]+)\.(?:md|ipynb)\)", text)
        pages = "\n".join(page[3:] if page.startswith("../") else f"docs/{page}" for page in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"


def as_mathml(writer, node):
    """Browsers draw MathML themselves, so the site needs no script from another host."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    # Without the padding, a tall formula gets a scroll bar.
    padded = '<math style="padding: 0.4em 0" ' if display == "block" else "<math "
    writer.body.append(convert(node.astext(), display=display).replace("<math ", padded))
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_sidebar)
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
    app.add_lexer("csv", TextLexer)
