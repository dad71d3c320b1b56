"""One plan for many periods: the checker, the solver against brute force, and the back-test."""

import json
import math
from pathlib import Path

import pytest
from brute_failures import best_surviving
from brute_force import best_objective
from tiny import COMPARED, periodic_scenario

import nfvplan
from nfvplan.generators.families import generate
from nfvplan.model.volumes import in_period

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
TOO_SLOW = (2, 22, 30, 56, 57, 64, 74, 96, 97, 98, 112, 138, 178, 180, 190, 214)  # for brute force
SEEDS = [seed for seed in range(200 + len(TOO_SLOW)) if seed not in TOO_SLOW][:COMPARED]


def shifts(day=(8, 2), night=(1, 7), **function):
    """Two demands that peak at different times."""
    return {
        "periods": ["noon", "midnight"],
        "sites": [{"name": "a"}, {"name": "b", "capacity": {"cpu": 9}}],
        "links": [{"from": "a", "to": "b", "latency": 1, "cost": 1, "bandwidth": 20}],
        "functions": [{"name": "f", "resources": {"cpu": 1}, "throughput": 10, "cost": 100} | function],
        "chains": [{"name": "c", "functions": ["f"]}],
        "demands": [
            {"name": name, "chain": "c", "from": "a", "traffic": list(traffic)}
            for name, traffic in (("day", day), ("night", night))
        ],
    }


def test_peaks_size_the_plan_and_means_price_it():
    plan = nfvplan.solve(shifts(day=(8.5, 2)))
    assert (plan.status, plan.objective, plan.binding_periods) == ("optimal", 100 + 9.25, ["noon"])
    (violation,) = nfvplan.check(shifts(night=(1, 9)), plan).violations
    assert (violation.rule, violation.value, violation.period) == ("throughput", 11, "midnight")


def test_latency_holds_in_each_period_and_is_the_mean_over_all_requests():
    """The link is busy at noon and the pool at midnight, so their waits never add up."""
    scenario = shifts(service_rate=1000)
    scenario["links"][0] |= {"bandwidth": 12, "queue": "mm1"}
    scenario["demands"] = [scenario["demands"][0] | {"traffic": [9, 0], "rate": [0.001, 750], "max_latency": 6.1}]
    plan = nfvplan.solve(scenario)
    assert (plan.status, plan.pools[0].instances) == ("optimal", 1) and plan.latency == pytest.approx(6, rel=1e-4)
    scenario["demands"][0]["rate"][1] = 800
    assert [(one.rule, one.period) for one in nfvplan.check(scenario, plan).violations] == [("latency", "midnight")]


@pytest.mark.parametrize("part", range(2))
def test_solve_finds_what_brute_force_finds(part):
    proven = 0
    for seed in SEEDS[part::2]:
        scenario = nfvplan.load(periodic_scenario(seed))
        best = (best_surviving if scenario.survive else best_objective)(scenario)
        splits = any(demand.split for demand in scenario.demands)
        plan = nfvplan.solve(scenario, time_limit=1 if splits else 5)
        found = plan.objective if plan.found else math.inf
        assert found <= best * (1 + 1e-4) + 1e-9 and (splits or found >= best * (1 - 1e-6)), seed
        proven += plan.status in ("optimal", "infeasible")
        if plan.found:  # the checker's peaks against each period on its own
            verdicts = [nfvplan.check(in_period(scenario, n), plan._decisions()) for n in range(len(scenario.periods))]
            assert all(one.rule == "budget" for verdict in verdicts for one in verdict.violations), seed
            assert sum(verdict.cost for verdict in verdicts) / len(verdicts) == pytest.approx(plan.cost), seed
    assert proven >= 0.9 * len(SEEDS[part::2])


def test_a_week_is_planned_for_less_than_its_peaks_and_replanned_in_valid_steps():
    week = generate("week", 6, 1) | {"survive": {"failures": ["compute"], "latency_factor": 5}}
    for site in week["sites"]:
        site["capacity"] = {"cpu": 500, "memory": 2000}
    plan = nfvplan.solve(week, iterations=4000)
    peaks = week | {"periods": [], "demands": [one | {"traffic": max(one["traffic"])} for one in week["demands"]]}
    assert 0 < len(plan.binding_periods) < 40 and plan.objective < 0.9 * nfvplan.solve(peaks, iterations=4000).objective
    week["demands"][0]["traffic"] = [30 * value for value in week["demands"][0]["traffic"]]
    new = nfvplan.solve(week, from_plan=plan, iterations=1000)
    assert new.steps and nfvplan.check(week, new, from_plan=plan).valid


def test_the_cause_names_the_period():
    reason = nfvplan.solve(shifts(night=(1, 99)) | {"links": [{"from": "a", "to": "b", "latency": 1}]}).reason
    assert reason.startswith("In the period midnight, the work needs 11 cpu in all") and "add 2 cpu to b" in reason


def test_a_backtest_says_what_breaks_and_its_advice_holds(cli):
    Path("s.json").write_text(json.dumps(shifts()))
    assert cli("solve", "s.json", "-o", "p.json").status == 0
    Path("t.csv").write_text("time,day,night\n2025-03-01 00:00,8,1\n2025-03-01 01:00,8,4\n2025-03-01 02:00,9,9\n")
    result = nfvplan.backtest("s.json", "p.json", "t.csv")
    assert result["share"] == pytest.approx(2 / 3) and result["advice"] == {"max_utilization": 0.5}
    assert result["places"] == [
        {"object": "pool f at b", "limit": "throughput", "periods": 2, "worst_period": "2025-03-01 02:00", "worst": 1.8}
    ]
    assert cli("backtest", "s.json", "p.json", "t.csv").status == 1
    assert cli("backtest", "s.json", "p.json", "t.csv", "--end", "2025-03-01 00:30").status == 0
    roomier = shifts() | {"limits": result["advice"]}
    assert nfvplan.backtest(roomier, nfvplan.solve(roomier), "t.csv")["places"] == []


@pytest.mark.parametrize("command", ["solve s.json --partial", "solve s.json --method milp", "serve s.json --db s.db"])
def test_what_cannot_keep_them_refuses_by_name(refusal, command):
    Path("s.json").write_text(json.dumps(shifts()))
    assert "periods" in refusal(*command.split())


def test_a_backtest_reads_as_the_scenario_does_and_takes_an_unmeasured_demand_at_its_peak(cli):
    Path("old.csv").write_text("time,day,night\n2025-03-01,0.008,0.001\n2025-03-02,0.002,0.007\n")
    Path("new.csv").write_text("time,day\n2025-04-01,0.008\n2025-04-02,0.002\n")
    scenario = shifts() | {"series": {"file": "old.csv", "unit": "Gbps"}}
    (place,) = nfvplan.backtest(scenario, nfvplan.solve(scenario), "new.csv")["places"]
    assert (place["periods"], place["worst"]) == (1, pytest.approx(1.5))


def test_an_idle_pool_needs_no_spares():
    scenario = shifts(spare=1) | {"running": [{"function": "f", "site": "c", "instances": 1}]}
    scenario["sites"].append({"name": "c", "capacity": {"cpu": 1}})
    plan = nfvplan.solve(scenario)
    assert (plan.status, plan.objective) == ("optimal", 209)


def test_a_list_needs_a_value_for_each_period():
    with pytest.raises(nfvplan.InputError, match=r"demands\[0\].traffic: has 3 values for 2 periods"):
        nfvplan.load(shifts(day=(1, 2, 3)))
    with pytest.raises(nfvplan.InputError, match="value 2 of the list"):
        nfvplan.load(shifts(day=(1, None)))


def test_a_request_has_no_periods(tmp_path):
    request = {"name": "r", "arrival": 0, "lifetime": 1, "demand": shifts()["demands"][0]}
    (trace := tmp_path / "t.jsonl").write_text(json.dumps(request))
    with pytest.raises(nfvplan.InputError, match="a request has no periods"):
        nfvplan.simulate(shifts() | {"periods": [], "demands": []}, trace)


def test_a_measured_week_has_a_plan_at_once(shared):
    plan = nfvplan.solve(shared / "scenarios" / "week-abilene.json", iterations=2000)
    assert plan.found and plan.bound > 0.7 * plan.objective
