"""Every example and notebook in the manual runs, and every link leads somewhere."""

import re

import pytest
from redraw import NOTEBOOKS, PAGES, ROOT, pictures_on, run_notebook, run_page

import mml_opt as mml
from mml_opt.cli.parser import make_parser
from mml_opt.route.stages import STAGES

WITH_EXAMPLES = [
    page for page in PAGES if re.search("```(python|console)", page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_print_and_draw_what_the_page_shows(page, tmp_path):
    assert set(run_page(page, tmp_path)) == set(pictures_on(page))


def test_an_example_that_prints_something_else_fails(tmp_path):
    (page := tmp_path / "page.md").write_text("```python\nprint(2)\n```\n\n```text\n3\n```\n")
    with pytest.raises(AssertionError, match="The example prints"):
        run_page(page, tmp_path)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_runs_without_a_warning(path, tmp_path):
    outputs = [
        out for cell in run_notebook(path, tmp_path).cells for out in cell.get("outputs", [])
    ]
    assert outputs
    assert [out.text for out in outputs if "Warning" in out.get("text", "")] == []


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
    assert [name for name in mml.__all__ if f"mml_opt.{name}\n" not in reference] == []


def test_the_reference_has_every_flag():
    reference = (ROOT / "docs/reference/command-line.md").read_text("utf-8")
    commands = make_parser()._subparsers._group_actions[0].choices.values()
    flags = {
        flag for command in commands for flag in re.findall(r"--[a-z-]+", command.format_usage())
    }
    assert [flag for flag in flags if flag.replace("--bid-", "--") not in reference] == []


def test_the_architecture_has_every_stage():
    page = (ROOT / "docs/how-it-works/architecture.md").read_text("utf-8")
    assert [stage.name for stage in STAGES if stage.name not in page] == []
