"""The two promises. Add to what is pinned here and in stored/, but never change or remove any of it."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer
import yaml
from server import Server

import nfvplan
from nfvplan.cli import app
from nfvplan.methods.registry import BUILT_IN
from nfvplan.online.policies import POLICIES

STORED = Path(__file__).parent / "stored"
PINNED = json.loads((STORED / "public.json").read_text(encoding="utf-8"))
for later in sorted(STORED.glob("public-*.json")):  # each adds to the lists of the first release
    for section, entries in json.loads(later.read_text(encoding="utf-8")).items():
        for name, added in entries.items():
            PINNED[section][name] = PINNED[section].get(name, []) + added


@pytest.fixture
def server(tmp_path):
    with Server(STORED / "scenario-1.yaml", shutil.copy(STORED / "database-1.sqlite", tmp_path)) as running:
        yield running


def arguments(function):
    return [str(one.replace(annotation=one.empty)) for one in inspect.signature(function).parameters.values()]


def flags(command):
    return [name for one in command.params for name in (one.opts if one.opts[0][0] == "-" else [one.metavar])]


def test_every_public_name_is_pinned_and_documented():
    assert set(nfvplan.__all__) == {*PINNED["functions"], *PINNED["classes"]}
    manual = (STORED.parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    for name in nfvplan.__all__:
        assert getattr(nfvplan, name).__doc__ and f"| `{name}" in manual


@pytest.mark.parametrize("name", PINNED["functions"])
def test_a_function_keeps_its_arguments(name):
    assert arguments(getattr(nfvplan, name)) == PINNED["functions"][name]


def test_results_keep_their_attributes():
    scenario, plan = nfvplan.load(STORED / "scenario-1.yaml"), nfvplan.Plan()
    verdict = nfvplan.check(scenario, plan)
    for one in (scenario, plan, verdict, verdict.violations[0], nfvplan.Progress(0, None, 0), nfvplan.Roadmap()):
        assert [name for name in PINNED["classes"][type(one).__name__] if not hasattr(one, name)] == []


def test_the_commands_keep_their_flags_and_each_shows_an_example():
    commands = typer.main.get_command(app).commands
    assert {name: flags(command) for name, command in commands.items()} == PINNED["commands"]
    for name, command in commands.items():
        assert f"Example: nfvplan {name}" in command.help
        assert name in ("serve", "ui") or "--json" in flags(command)
    assert [method.name for method in BUILT_IN] == PINNED["methods"] and list(POLICIES) == PINNED["policies"]


def test_the_service_keeps_its_routes(server):
    paths = server.client.get("/openapi.json").json()["paths"]
    assert [f"{method.upper()} {path}" for path in paths for method in paths[path]] == PINNED["routes"]


def test_a_stored_scenario_and_plan_open_whole():
    stored = json.loads((STORED / "plan-1.json").read_text(encoding="utf-8"))
    verdict = nfvplan.check(STORED / "scenario-1.yaml", STORED / "plan-1.json")
    assert verdict.valid and verdict.objective == pytest.approx(stored["objective"])
    assert json.loads(nfvplan.Plan.model_validate(stored).to_json()) == stored


@pytest.mark.parametrize("name", ["operator", "survive", "periods", "rules"])
def test_a_stored_plan_with_later_keys_opens_whole(name):
    stored = json.loads((STORED / f"{name}-plan-1.json").read_text(encoding="utf-8"))
    verdict = nfvplan.check(STORED / f"{name}-scenario-1.yaml", stored)
    assert verdict.valid and verdict.objective == pytest.approx(stored["objective"])
    assert json.loads(nfvplan.Plan.model_validate(stored).to_json()) == stored


def test_a_stored_scenario_keeps_its_rules_and_the_keys_of_its_hosts_and_functions():
    stored = yaml.safe_load((STORED / "rules-scenario-1.yaml").read_text(encoding="utf-8"))
    opened = nfvplan.load(STORED / "rules-scenario-1.yaml").model_dump(by_alias=True, exclude_unset=True, mode="json")
    assert opened["rules"] == stored["rules"] and opened["functions"] == stored["functions"]
    assert opened["sites"] == stored["sites"]


def test_a_stored_roadmap_opens_whole():
    stored = json.loads((STORED / "roadmap-1.json").read_text(encoding="utf-8"))
    verdict = nfvplan.check_roadmap(STORED / "periods-scenario-1.yaml", stored, growth=0.5, stages=2)
    assert verdict.valid and verdict.objective == pytest.approx(stored["objective"])
    assert json.loads(nfvplan.Roadmap.model_validate(stored).to_json()) == stored


def test_a_stored_replan_opens_with_its_steps():
    stored = json.loads((STORED / "replan-1.json").read_text(encoding="utf-8"))
    assert stored["steps"] and json.loads(nfvplan.Plan.model_validate(stored).to_json()) == stored
    assert nfvplan.check(STORED / "scenario-1.yaml", stored, from_plan=STORED / "plan-1.json").valid


def test_a_stored_trace_and_log_replay():
    verdict = nfvplan.check_log(STORED / "scenario-1.yaml", STORED / "log-1.jsonl", STORED / "trace-1.jsonl")
    assert (verdict.valid, verdict.requests, verdict.accepted) == (True, 5, 4)


def test_a_stored_database_opens_whole(server):
    scenario, plan = (server.client.get(f"/v1/{what}").json() for what in ("scenario", "plan"))
    assert plan == json.loads((STORED / "database-1.plan.json").read_text(encoding="utf-8"))
    assert nfvplan.check(scenario, plan).valid
    assert server.client.put("/v1/hosts/core-3/state", json={"state": "down"}).json()["changed"] is False


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_the_shell_completes_a_command(cli, monkeypatch, shell):
    words = {"COMP_WORDS": "nfvplan sw", "COMP_CWORD": "1", "_TYPER_COMPLETE_ARGS": "nfvplan sw"}
    for name, value in (words | {"_TYPER_COMPLETE_FISH_ACTION": "get-args"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("_NFVPLAN_COMPLETE", f"complete_{shell}")
    assert "sweep" in cli().out
