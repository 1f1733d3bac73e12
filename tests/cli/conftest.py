import json
import shlex
from types import SimpleNamespace

import pytest

from mml_opt.cli import run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with values.csv, and with `files` as name.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "values.csv").write_text("value,quantity\n92,50\n88,30\n80,20\n")

    def call(line, status=0, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        assert run(shlex.split(line)) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if out[:1] == "{" else None)

    return call
