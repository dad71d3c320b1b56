"""The engine against the independent replay, and the tools around it."""

import itertools
import json
import random
from pathlib import Path

import numpy as np
import pytest
from tiny import tiny_scenario

import nfvplan
from nfvplan.generators.traces import generate_trace
from nfvplan.model.request import Request
from nfvplan.model.resolved import Resolved
from nfvplan.online.engine import Engine
from nfvplan.online.policies import POLICIES, find_policy

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")


def write_lines(path, lines):
    Path(path).write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def mixed_trace(seed, scenario):
    dice = random.Random(seed)
    for line in generate_trace(
        scenario, interval=1, lifetime=2, duration=30, mix={"c": 3, "app": 1, "f": 0.3}, seed=seed
    ):
        if "demand" in line:
            line["demand"] |= {
                "traffic": dice.choice([0.5, 2, 4]),
                "max_latency": dice.choice([5, 9, 50]),
                "split": dice.random() < 0.3,
            }
        yield line


@pytest.mark.parametrize("policy", POLICIES)
def test_every_log_passes_the_replay(policy, tmp_path):
    accepted = refused = shrunk = 0
    for seed in range(120 if policy == "auto" else 20):
        scenario, log = nfvplan.load(tiny_scenario(seed)), []
        trace = write_lines(tmp_path / "trace.jsonl", mixed_trace(seed, scenario))
        result = nfvplan.simulate(scenario, trace, policy=policy, on_line=log.append)
        assert nfvplan.check_log(scenario, write_lines(tmp_path / "log.jsonl", log), trace).violations == [], seed
        accepted, refused = accepted + result["accepted"], refused + sum(result["reasons"].values())
        shrunk += sum("shrunk" in line for line in log)
    assert min(accepted, refused, shrunk) > 50


def test_a_refusal_and_a_departure_leave_no_trace():
    def snapshot(engine):
        arrays = [
            value.tolist()
            for part in (engine.state, engine.pooling)
            for value in vars(part).values()
            if isinstance(value, np.ndarray)
        ]
        return arrays, dict(engine.pooling.instances), dict(engine.deployed), dict(engine.carried)

    for seed in range(40):
        scenario = nfvplan.load(tiny_scenario(seed))
        engine = Engine(Resolved(scenario), find_policy("auto"))
        empty = snapshot(engine)
        for line in mixed_trace(seed, scenario):
            before = snapshot(engine)
            answer = engine.admit(
                Request.model_validate({key: line[key] for key in line.keys() - {"arrival", "lifetime"}})
            )
            assert answer["accepted"] or (answer["reason"] and snapshot(engine) == before)
        for name in [*engine.deployed, *engine.carried]:
            engine.release(name)
        assert snapshot(engine) == empty


SMALL = {
    "sites": [{"name": "a", "hosts": [{"name": "h", "count": 2, "capacity": {"cpu": 4}}]}],
    "functions": [{"name": "f", "resources": {"cpu": 4}, "throughput": 10}],
    "chains": [{"name": "c", "functions": ["f"]}],
}


def request(name, arrival, lifetime=10, **what):
    return {"name": name, "arrival": arrival, "lifetime": lifetime, **(what or {"function": "f"})}


def test_pools_grow_are_shared_and_shrink(tmp_path):
    demand, log = {"chain": "c", "from": "a", "traffic": 6}, []
    trace = write_lines(
        tmp_path / "t", [request(name, at, demand=demand) for name, at in zip("abcde", (0, 1, 2, 3, 11), strict=True)]
    )
    nfvplan.simulate(SMALL, trace, on_line=log.append)
    assert [line["accepted"] and line["pools"][0]["instances"] for line in log] == [1, 2, 2, False, 2]
    assert log[4]["shrunk"] == [{"time": 11, "function": "f", "site": "a", "instances": 1}]
    log[4]["shrunk"][0]["time"] = 10.5
    assert {found.rule for found in nfvplan.check_log(SMALL, write_lines(tmp_path / "l", log), trace).violations} == {
        "throughput"
    }


@pytest.mark.parametrize("arrival, rules", [(9.9, {"capacity"}), (10, set())])
def test_the_replay_lets_one_leave_before_the_next_comes(tmp_path, arrival, rules):
    trace = write_lines(tmp_path / "t", [request("x", 0), request("y", arrival)])
    log = [{"name": name, "accepted": True, "vms": [{"component": "f", "site": "a", "host": "h-1"}]} for name in "xy"]
    assert {
        found.rule for found in nfvplan.check_log(SMALL, write_lines(tmp_path / "l", log), trace).violations
    } == rules
    assert not nfvplan.check_log(SMALL, write_lines(tmp_path / "l", log[:1]), trace).valid


@pytest.mark.parametrize(
    "line, message",
    [
        (json.dumps(request("y", 1)), "t.jsonl:2: arrives at 1, before"),
        ('{"name": "y", "arr', "t.jsonl:2: is broken"),
        (json.dumps(request("x", 6)), "t.jsonl:2: 'x' has not left yet"),
        (json.dumps(request("y", 6, function="ff")), "t.jsonl:2: function: unknown function 'ff'; did you mean 'f'?"),
        (
            json.dumps(request("y", 6, demand={"chain": "c", "from": "b", "rate": 1})),
            "t.jsonl:2: demand.from: unknown site",
        ),
        (json.dumps(request("y", 6, function={"resources": {"cpu": -1}})), "t.jsonl:2: function.resources.cpu"),
    ],
)
def test_a_bad_trace_names_its_line_and_writes_no_log(cli, line, message):
    Path("s.json").write_text(json.dumps(SMALL))
    Path("t.jsonl").write_text(json.dumps(request("x", 5)) + "\n" + line)
    result = cli("simulate", "s.json", "t.jsonl", "-o", "log.jsonl")
    assert result.status == 2 and message in result.err
    assert not Path("log.jsonl").exists()


def test_an_unknown_resource_is_not_taken_for_nothing(tmp_path):
    trace = write_lines(tmp_path / "t", [request("x", 0, function={"resources": {"gpu": 1}})])
    assert nfvplan.simulate(SMALL, trace)["accepted"] == 0


def test_a_graph_goes_round_a_full_link(tmp_path):
    scenario = {
        "sites": [{"name": "a", "capacity": {"cpu": 9}}, {"name": "b", "capacity": {"cpu": 9}}, {"name": "via"}],
        "links": [
            {"from": x, "to": y, "latency": 1, "bandwidth": 10} for x, y in (("a", "b"), ("a", "via"), ("via", "b"))
        ],
    }
    pair = {"components": [{"name": "x"}, {"name": "y"}], "connections": [{"between": ["x", "y"], "bandwidth": 7}]}
    pair["rules"] = [{"anti_affinity": "all", "scope": "site"}]
    trace, log = write_lines(tmp_path / "t", [request(name, 0, function=pair) for name in "pqr"]), []
    nfvplan.simulate(scenario, trace, on_line=log.append)
    assert [line["accepted"] and len(line["connections"][0]["path"]) for line in log] == [2, 3, False]


def test_the_static_plan_of_a_case_on_paper():
    """A host holds a big and a small VM, or three small. Four big and seven small take 4 + 1 of ten hosts."""
    scenario = {
        "sites": [{"name": "a", "hosts": [{"name": "h", "count": 10, "capacity": {"cpu": 10}}]}],
        "functions": [{"name": "big", "resources": {"cpu": 7}}, {"name": "small", "resources": {"cpu": 3}}],
    }
    arrivals = {"interval": 1, "lifetime": 11, "mix": {"big": 4, "small": 7}}
    assert nfvplan.capacity(scenario, **arrivals)["utilization"] == pytest.approx(0.5)
    scenario["sites"][0]["quota"], scenario["functions"][0]["resources"]["bandwidth"] = {"bandwidth": 5}, 1
    assert nfvplan.capacity(scenario, **arrivals)["utilization"] == pytest.approx(0.8)


def test_the_papers_offices(shared):
    folder = shared / "traces"
    assert nfvplan.capacity(folder / "offices.yaml", interval=6, lifetime=1200)["utilization"] == pytest.approx(
        0.6743, abs=5e-5
    )
    result = nfvplan.simulate(folder / "offices.yaml", folder / "offices.trace.jsonl", warm_up=3600)
    assert result["acceptance"] == 1 and result["busiest"] <= 0.78


@pytest.mark.parametrize("seed", range(20))
def test_selection_against_brute_force(seed):
    dice = random.Random(seed)
    places, costs = [complex(dice.random(), dice.random()) for _ in range(9)], [dice.randint(10, 30) for _ in range(9)]
    scenario = nfvplan.load(
        {
            "sites": [{"name": n, "setup_cost": cost, "capacity": "unlimited"} for n, cost in enumerate(costs)],
            "links": [
                {"from": a, "to": b, "latency": abs(places[a] - places[b])}
                for a, b in itertools.combinations(range(9), 2)
            ],
        }
    )
    budget, least = dice.randint(40, 140), []
    for size in range(1, 10):
        fitting = [group for group in itertools.combinations(range(9), size) if sum(costs[n] for n in group) <= budget]
        least += (
            [min(max(abs(places[a] - places[b]) for a in group for b in group) for group in fitting)] if fitting else []
        )
    assert [choice.diameter for choice in nfvplan.select(scenario, budget)] == pytest.approx(least)
    for method in ("approximation", "scf", "ccf"):
        (choice,) = nfvplan.select(scenario, budget, method=method)
        assert choice.cost <= budget and choice.diameter >= least[len(choice.sites) - 1] - 1e-12
