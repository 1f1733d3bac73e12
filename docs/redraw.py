"""Redraw the manual's pictures, and renew the output in its notebooks.

Run `python docs/redraw.py`, or name some pages or notebooks. A picture in `docs/pictures/` is the
file of the same name that the examples on its page write, so a page always shows what it does.

The tests run the examples with the same functions. On a page, a block with a file name is saved
under it, and the `python` blocks share their names. A `text` block is what the `python` block
before it prints. In a `console` block, each `$` line must print what follows it. In both, `...`
stands for a gap. `sh` blocks install things, and `py` blocks are code to add to the package.
"""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

from mml_opt.cli import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "models/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("docs/notebooks/*.ipynb"))
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def pictures_on(page):
    return re.findall(r"!\[[^]]*\]\([^)]*pictures/([^)]+)\)", page.read_text("utf-8"))


def printed_by(function, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        return function(*arguments), output.getvalue()


def require_output(expected, printed):
    is_same = doctest.OutputChecker().check_output(expected or "...", printed, doctest.ELLIPSIS)
    assert is_same, f"The page has:\n{expected}\nThe example prints:\n{printed}"


def run_page(page, folder):
    """Run a page's examples in an empty folder, and give the pictures that they drew by name."""
    shutil.copytree(ROOT / "models", folder / "models", ignore=shutil.ignore_patterns("*.png"))
    names, printed = {"__name__": "__main__"}, ""
    with contextlib.chdir(folder):
        for language, file_name, body in BLOCK.findall(page.read_text("utf-8")):
            if file_name:
                Path(file_name).write_text(body, "utf-8")
            elif language == "python":
                _, printed = printed_by(exec, compile(body, page.name, "exec"), names)
            elif language == "text":
                require_output(body, printed)
            elif language == "console":
                for command, expected in re.findall(r"^\$ mml-opt (.*)\n([^$]*)", body, re.M):
                    status, printed = printed_by(run, shlex.split(command))
                    assert status == 0, command
                    require_output(expected, printed)
            else:
                assert language in ("sh", "py"), language
    drawn = {path.name: path for path in folder.rglob("*.png")}
    return {name: drawn[name] for name in pictures_on(page)}


def run_notebook(path, folder):
    notebook = nbformat.read(path, as_version=4)
    return nbclient.execute(notebook, cwd=folder, record_timing=False)


if __name__ == "__main__":
    for source in map(Path, sys.argv[1:] or [*filter(pictures_on, PAGES), *NOTEBOOKS]):
        with tempfile.TemporaryDirectory() as scratch:
            if source.suffix == ".ipynb":
                nbformat.write(run_notebook(source, scratch), source)
            else:
                for name, picture in run_page(source.resolve(), Path(scratch)).items():
                    shutil.copy(picture, ROOT / "docs/pictures" / name)
        print(source.name)
