"""Every example in the README and the manual runs, and every link leads somewhere.

A block with a file name is saved under it. `python` blocks of a page share their names. In a
`console` block, each `$` line is run and must print what follows it, with `...` for a gap.
`sh` blocks install things, which `.ci/run` covers, and `py` blocks are code to add to the package.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT

import mml_opt as mml
from mml_opt.cli import run
from mml_opt.cli.parser import make_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [
    page for page in PAGES if re.search("```(python|console)", page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "models", "models")
    names = {"__name__": "__main__"}
    for language, file_name, body in BLOCK.findall(page.read_text("utf-8")):
        if file_name:
            Path(file_name).write_text(body, "utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)
        elif language == "console":
            for command, expected in re.findall(r"^\$ mml-opt (.*)\n([^$]*)", body, re.MULTILINE):
                capsys.readouterr()
                assert run(shlex.split(command)) == 0
                printed = capsys.readouterr().out
                assert doctest.OutputChecker().check_output(
                    expected or "...", printed, doctest.ELLIPSIS
                ), printed
        else:
            assert language in ("sh", "py")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs/reference/python.md").read_text("utf-8")
    assert [name for name in mml.__all__ if f"`{name}" not in reference] == []


def test_the_reference_has_every_flag():
    reference = (ROOT / "docs/reference/command-line.md").read_text("utf-8")
    commands = make_parser()._subparsers._group_actions[0].choices.values()
    flags = {
        flag for command in commands for flag in re.findall(r"--[a-z-]+", command.format_usage())
    }
    assert [flag for flag in flags if flag.replace("--bid-", "--") not in reference] == []
