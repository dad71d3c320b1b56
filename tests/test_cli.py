import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import nfvplan
from nfvplan import examples
from nfvplan.cli import app
from nfvplan.generators.families import FAMILIES, generate


@pytest.mark.parametrize("name", examples.descriptions())
def test_each_example_solves_and_checks(cli, name):
    assert cli("example", name).status == 0
    solved = cli("solve", f"{name}.yaml", "-o", "plan.json", "--iterations", 1000, "--time-limit", 300)
    assert solved.status == 0
    assert len(solved.out.splitlines()) <= 40 and "\x1b" not in solved.out
    verdict = json.loads(cli("check", f"{name}.yaml", "plan.json", "--json").out)
    assert verdict["valid"] and verdict["violations"] == []
    assert verdict["objective"] == json.loads(Path("plan.json").read_text())["objective"]


def test_no_plan_exits_with_1_and_still_writes_the_file(cli, example):
    path = example("first")
    path.write_text(path.read_text().replace("max_latency: 1ms", "max_latency: 0.1ms"))
    result = cli("solve", path, "-o", "plan.json", "--json")
    assert result.status == 1
    assert json.loads(result.out) == json.loads(Path("plan.json").read_text())
    assert json.loads(result.out)["status"] == "infeasible" and "robots" in json.loads(result.out)["reason"]
    assert cli("check", path, "plan.json").status == 1


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["solve", "frist.yaml"], "did you mean 'first.yaml'?"),
        (["solve", "first.yaml", "-o", "first.yaml"], "would be lost"),
        (["solve", "first.yaml", "-o", "no/plan.json"], "does not exist"),
        (["solve", "first.yaml", "--time-limit", "0"], "above 0"),
        (["solve", "first.yaml", "--method", "magic"], "auto"),
        (["check", "first.yaml", "first.yaml"], "is a scenario, not a plan"),
        (["example", "first"], "--force"),
        (["ui", "--port", "70000"], "0 to 65535"),
        (["generate", "racks", "--size", "0"], "out of range"),
    ],
)
def test_bad_usage_exits_with_2_and_loses_nothing(cli, example, arguments, message):
    path = example("first")
    result = cli(*arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert path.read_text() == examples.text("first")


def test_help_and_check_load_no_solver():
    script = "import sys, nfvplan.cli; a = set(sys.modules); import nfvplan.api.plans; "
    script += "print('pydantic' in a, 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False False\n"


@pytest.mark.parametrize("family", FAMILIES)
def test_a_generated_scenario_is_seeded_and_has_a_plan(cli, family):
    size = max(FAMILIES[family].sizes[0], 4)
    assert cli("generate", family, "--size", size, "--seed", 5, "-o", "made.yaml").status == 0
    assert (
        nfvplan.load("made.yaml") == nfvplan.load(generate(family, size, 5)) != nfvplan.load(generate(family, size, 6))
    )
    assert nfvplan.solve("made.yaml", iterations=1000, time_limit=300).found


def test_piped_json_is_utf8_in_any_locale(tmp_path):
    (tmp_path / "s.yaml").write_text("sites: [{name: Zürich, capacity: unlimited}]", encoding="utf-8")
    command = [sys.executable, "-m", "nfvplan", "convert", tmp_path / "s.yaml", "--json"]
    printed = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout
    assert json.loads(printed)["sites"][0]["name"] == "Zürich"


@pytest.mark.parametrize("words", [["solve"], ["solve", "--json"], ["roadmap", "--growth", "10%", "--stages", "2"]])
def test_files_are_written_though_the_reader_of_the_output_has_gone(example, tmp_path, words):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-u", "-m", "nfvplan", *words, example("first"), "--report", tmp_path / "page.html"]
    with os.fdopen(writer, "wb") as pipe:
        assert subprocess.run(command, stdout=pipe, stderr=pipe).returncode == 0
    assert "</html>" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_dependencies_print_nothing_of_their_own(example):
    """With `make test-lowest`, this tests the floors of typer and highspy."""

    def run(*words):
        return subprocess.run([sys.executable, "-m", "nfvplan", *words], capture_output=True, text=True)

    assert json.loads(run("solve", example("first"), "--threads", "1", "--json").stdout)["status"] == "optimal"
    helped, lacking = run("--help"), run("solve")
    assert (helped.returncode, helped.stderr) == (0, "")
    assert lacking.returncode == 2 and "SCENARIO" in lacking.stderr


def test_help_begins_with_how_to_get_started_and_shows_no_python_types(cli):
    first = cli("--help").out
    assert first.split("\n")[3].strip().startswith("Get started") and first.index("nfvplan ui") < first.index(
        "--version"
    )
    for page in (first, *(cli(name, "--help").out for name in typer.main.get_command(app).commands)):
        assert "Usage: nfvplan" in page and not re.search(r"<\w+( range)?>|<=x|x>=|Usage.*(\{|\[\[)", page), page
