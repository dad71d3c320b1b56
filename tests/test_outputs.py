"""An output never replaces an input, and never holds another format than its name promises."""

import json
from pathlib import Path

import pytest

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
PARTS = {
    "demands.csv": "name,chain,from,traffic\nd,c,a,5\n",
    "net.json": json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}),
    "s.yaml": "topology: {source: net.json, site: {capacity: unlimited}, link: {latency: 1}}\ndemands: demands.csv\n"
    "functions: [{name: f, cost: 1}]\nchains: [{name: c, functions: [f]}]\n",
}


@pytest.fixture
def planned(cli):
    for name, text in PARTS.items():
        Path(name).write_text(text)
    assert cli("solve", "s.yaml", "-o", "plan.json").status == 0


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "command",
    [
        "solve s.yaml -o net.json",
        "export s.yaml plan.json --to csv -o demands.csv",
        "export s.yaml plan.json --to nova -o plan.json",
        "convert s.yaml -o net.json",
        "select s.yaml --budget 1 -o net.json",
        "compare s.yaml -o demands.csv",
        "sweep s.yaml --vary demands.traffic=1,2 -o demands.csv",
        "solve s.yaml -o linked.json",
    ],
)
def test_a_file_that_the_scenario_names_is_an_input(planned, refusal, command):
    Path("linked.json").symlink_to("net.json")
    before = contents()
    assert "is also an input" in refusal(*command.split())
    assert contents() == before


def test_an_export_does_not_replace_the_planner_s_workbook(cli, refusal):
    cli("example", "workbook")
    Path("s.yaml").write_text("include: [workbook.xlsx]")
    assert cli("solve", "s.yaml", "-o", "plan.json").status == 0
    before = contents()
    assert "is also an input" in refusal("export", "s.yaml", "plan.json", "--to", "xlsx", "-o", "workbook.xlsx")
    for scenario in ("s.yaml", nfvplan.load("s.yaml"), {"include": ["workbook.xlsx"]}):
        with pytest.raises(nfvplan.InputError, match="is also an input"):
            nfvplan.export_plan(scenario, "plan.json", "xlsx", "workbook.xlsx")
    assert contents() == before


def test_a_new_plan_may_replace_the_one_that_it_starts_from(planned, cli):
    assert cli("solve", "s.yaml", "--from", "plan.json", "-o", "plan.json").status == 0


@pytest.mark.parametrize(
    "command, advice",
    [
        ("solve s.yaml -o out.xlsx", "nfvplan export"),
        ("solve s.yaml -o out.HTML", "--report"),
        ("solve s.yaml --report out.pdf", ".html"),
        ("report s.yaml plan.json -o out.png", ".html"),
        ("failures s.yaml plan.json --report out.csv", ".html"),
        ("export s.yaml plan.json --to csv -o out.xlsx", ".csv"),
        ("export s.yaml plan.json --to xlsx -o out.csv", ".xlsx"),
        ("export s.yaml plan.json --to kubernetes -o out.json", ".yaml"),
        ("generate racks -o out.xlsx", ".yaml"),
        ("select s.yaml --budget 1 -o out.csv", ".yaml"),
        ("example first -o out.xlsx", ".yaml"),
        ("example workbook -o out.yaml", ".xlsx"),
        ("trace s.yaml --interval 1 --lifetime 1 --duration 5 -o out.csv", ".jsonl"),
    ],
)
def test_a_name_that_promises_another_format_is_refused(planned, refusal, command, advice):
    before = contents()
    assert advice in refusal(*command.split())
    assert contents() == before


@pytest.mark.parametrize("name", ["plan", "plan.txt", "plan.v2", "plan.yaml"])
def test_a_name_that_promises_nothing_else_is_written(planned, cli, name):
    assert cli("solve", "s.yaml", "-o", name).status == 0 and nfvplan.check("s.yaml", name).valid


def test_a_scenario_with_nothing_to_plan_says_so(cli):
    Path("sites.csv").write_text("Site,Cores\nMadrid,64\n")
    assert "nothing to plan" in cli("solve", "sites.csv").out.splitlines()[1]
    assert "nothing to plan" in json.loads(cli("solve", "sites.csv", "--json").out)["warnings"][0]
