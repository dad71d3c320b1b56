import json
import os
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest

import nfvplan
from nfvplan import examples
from nfvplan.cli import run
from nfvplan.formats.scenario_file import plain_data

SHARED = Path(os.environ.get("NFVPLAN_TEST_DATA", Path(__file__).parents[2] / "shared"))


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return invoke


@pytest.fixture
def example(tmp_path):
    def copy(name):
        path = tmp_path / f"{name}.yaml"
        path.write_text(examples.text(name), encoding="utf-8")
        return path

    return copy


@pytest.fixture
def data():
    return Path(__file__).parent / "data"


@pytest.fixture
def convert(cli):
    """The scenario that some files make, as plain data. Its description holds the notes."""

    def run_convert(*arguments):
        result = cli("convert", *arguments, "--json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    return run_convert


@pytest.fixture
def refusal(cli):
    def run_refused(*arguments):
        result = cli(*arguments)
        assert result.status == 2, result.out
        return result.err

    return run_refused


@pytest.fixture
def public(shared):
    return shared / "public" / "formats"


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the outside test data is absent; set NFVPLAN_TEST_DATA")
    return SHARED


@pytest.fixture
def read(cli):
    """Saves files by name, and loads the first. Returns the scenario as plain data, with its notes and warnings."""

    def save_and_load(files):
        for name, content in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        with warnings.catch_warnings(action="ignore", category=nfvplan.InputWarning):
            scenario = nfvplan.load(next(iter(files)))
        remarks = scenario._origin.remarks
        return plain_data(scenario, False) | {
            "notes": "\n".join(remarks.notes),
            "warnings": "\n".join(remarks.warnings),
        }

    return save_and_load
