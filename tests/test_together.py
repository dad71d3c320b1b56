"""Every command on every kind of scenario: an answer or a message, and never a crash."""

import json
from pathlib import Path

import pytest
import tiny

import nfvplan
from nfvplan import examples
from nfvplan.export import TARGETS
from nfvplan.online.plans import plan_of
from nfvplan.online.policies import POLICIES
from nfvplan.service.network import Network
from nfvplan.service.store import Store

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
SITE = {"name": "a", "capacity": "unlimited"}
SCENARIOS = {name: examples.text(name) for name in examples.descriptions() if name != "germany50"} | {
    "no work": json.dumps({"sites": [SITE]}),
    "no sizes": json.dumps(
        {"sites": [SITE], "functions": [{"name": "f"}], "deployments": [{"name": "d", "function": "f"}]}
    ),
    "no functions": json.dumps(
        {
            "sites": [{"name": "a"}, {"name": "b"}],
            "links": [{"from": "a", "to": "b", "latency": 0}],
            "chains": [{"name": "c", "functions": []}],
            "demands": [{"name": "d", "chain": "c", "from": "a", "to": "b", "traffic": 1}],
        }
    ),
}


def run_everything(cli, text):
    Path("s.yaml").write_text(text, encoding="utf-8")
    scenario, quickly = nfvplan.load("s.yaml"), ("--iterations", 300, "--time-limit", 60)
    if cli("solve", "s.yaml", "-o", "p.json", "--report", "p.html", *quickly).status:
        return
    assert cli("failures", "s.yaml", "p.json", "--workers", 1).status == 0
    assert cli("stress", "s.yaml", "p.json", "--time-limit", 0.2, "--load", 1.5).status == (
        0 if scenario.demands else 2
    )
    for target in TARGETS:
        assert cli("export", "s.yaml", "p.json", "--to", target, "-o", f"out.{target}").status == 0 or target == "osm"
    failing = ("--fail", f"site={scenario.sites[-1].name}", "--partial", "--move-cost", 1)
    if cli("solve", "s.yaml", "--from", "p.json", *failing, "-o", "q.json", "--report", "q.html", *quickly).status == 0:
        assert (
            cli("check", "s.yaml", "q.json", "--from", "p.json").status == cli("diff", "p.json", "q.json").status == 0
        )
    cli("select", "s.yaml", "--budget", 60, "-o", "chosen.yaml")
    arrivals = ("--interval", 1, "--lifetime", 5)
    cli("capacity", "s.yaml", *arrivals)
    if key := "periods" if scenario.periods else "survive" if scenario.survive else None:
        Path("t.jsonl").touch()
        refusal = cli("simulate", "s.yaml", "t.jsonl")
        assert refusal.status == 2 and key in refusal.err
        return
    if cli("trace", "s.yaml", *arrivals, "--duration", 20, "-o", "t.jsonl").status == 0:
        for policy in POLICIES:
            assert cli("simulate", "s.yaml", "t.jsonl", "--policy", policy, "-o", "l.jsonl").status == 0
            assert cli("check", "s.yaml", "l.jsonl", "--trace", "t.jsonl").status == 0
    plan, store = nfvplan.Plan.model_validate_json(Path("p.json").read_text(encoding="utf-8")), Store(Path("db"))
    Network(store).replace(scenario, plan, [])
    verdict = nfvplan.check(scenario, plan_of(Network(store).now.engine))
    store.close()
    assert verdict.valid and verdict.objective == pytest.approx(plan.objective)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_command_on_an_example(cli, name):
    run_everything(cli, SCENARIOS[name])
    assert Path("p.html").exists()


@pytest.mark.parametrize("seed", range(16))
def test_each_command_on_a_mix_of_features(cli, seed):
    run_everything(cli, json.dumps(tiny.tiny_scenario(seed)))
    assert Path("p.html").exists()
