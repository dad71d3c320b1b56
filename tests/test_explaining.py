"""The cause of no plan, and plans for the part that fits."""

import copy
import re

import pytest

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
BASE = {
    "sites": [
        {"name": "town"},
        {"name": "city", "hosts": [{"name": f"h{n}", "capacity": {"cpu": 8, "disk": 80 * n}} for n in (1, 2)]},
        {"name": "port", "capacity": {"cpu": 2}, "setup_cost": 7},
    ],
    "links": [{"from": "town", "to": "city", "latency": 3.1}, {"from": "city", "to": "port", "latency": 4}],
    "functions": [
        {"name": "fw", "resources": {"cpu": 2}, "delay": 1.1, "throughput": 100, "cost": 10},
        {"name": "db", "components": [{"name": name, "resources": {"cpu": 3}} for name in "xyz"]},
    ],
    "chains": [{"name": "voice", "functions": ["fw"]}],
    "demands": [{"name": f"voice-{n}", "chain": "voice", "from": "town", "traffic": 60} for n in (6, 7)],
    "deployments": [{"name": "store", "function": "db"}],
    "limits": {},
}


def edited(scenario, edits):
    scenario = copy.deepcopy(scenario)
    for path, value in edits.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        holder = scenario
        for key in parents:
            holder = holder[key]
        holder[last] = value
    return scenario


# What breaks it, the cause to be named, the advice, and how a user would follow that.
CASES = {
    "latency": (
        {"demands.1.max_latency": 3},
        "voice-7 needs 3 ms, but its fastest route takes 4.2 ms (3.1 on links, 1.1 in functions)",
        r"raise the latency limit of voice-7 to (4.2) ms",
        lambda value: {"demands.1.max_latency": value},
    ),
    "anti-affinity": (
        {"functions.1.rules": [{"anti_affinity": "all"}]},
        "3 VMs of db must be on different hosts, but only 2 hosts fit them",
        r"drop the host anti-affinity of all VMs in db|add (1) cpu to port",
        lambda value: {"sites.2.capacity.cpu": 2 + value} if value else {"functions.1.rules": []},
    ),
    "size": (
        {"functions.1.components.0.resources.disk": 200},
        "No host has 200 GiB of disk for x of db; the largest has 160",
        r"add (40) GiB of disk to the host h2",
        lambda value: {"sites.1.hosts.1.capacity.disk": 160 + value},
    ),
    "bandwidth": (
        {"links.0.bandwidth": 100},
        "voice-6 (60 Mbps); the demand voice-7 (60 Mbps); and the bandwidth of the link town–city (100 Mbps)",
        r"raise the bandwidth of the link town–city to (120) Mbps",
        lambda value: {"links.0.bandwidth": value},
    ),
    "budget": (
        {"limits.budget": 15},
        "the budget (15)",
        r"raise the budget to (20)\b",
        lambda value: {"limits.budget": value},
    ),
    "only": (
        {"functions.0.only": ["town"]},
        "leave no host for fw",
        r"drop 'only: town' of fw",
        lambda _: {"functions.0.only": []},
    ),
    "max_sites": (
        {"functions.0.only": ["port"], "functions.0.throughput": 200, "limits.max_sites": 1},
        "the max_sites (1)",
        r"raise the max_sites to (2)\b",
        lambda value: {"limits.max_sites": value},
    ),
    "spread": (
        {"functions.0.spread": "site", "functions.0.throughput": 60, "functions.0.never": ["port"]},
        "'spread: site' of fw",
        r"drop 'spread: site' of fw",
        lambda _: {"functions.0.spread": None},
    ),
    "quota": (
        {"sites.1.quota": {"cpu": 8}},
        "The work needs 13 cpu in all, but the sites have 10",
        r"add (3) cpu to port",
        lambda value: {"sites.2.capacity.cpu": 2 + value},
    ),
    "queue": (
        {"links.0.bandwidth": 125, "links.0.queue": "mm1", "demands.0.max_latency": 5},
        "the bandwidth of the link town–city (125 Mbps); and the latency limit of voice-6 (5 ms)",
        r"raise the latency limit of voice-6 to (6.6) ms",
        lambda value: {"demands.0.max_latency": value},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_true_cause_is_named_and_the_advice_gives_a_plan(name):
    fault, cause, advice, follow = CASES[name]
    plan = nfvplan.solve(broken := edited(BASE, fault))
    assert plan.status == "infeasible" and cause in plan.reason
    assert (found := re.search(f"It fits if you (?:{advice})\\.", plan.reason)), plan.reason
    assert nfvplan.solve(edited(broken, follow(float(found[1]) if found.lastindex else None))).found


def test_the_overfull_hosts_lack_cores_and_ports_together(shared):
    scenario = nfvplan.load(shared / "scenarios" / "hosts-18-overfull.yaml").model_dump(
        by_alias=True, exclude_none=True
    )
    reason = nfvplan.solve(scenario).reason
    assert "the cpu that" in reason and "the net that" in reason, reason
    advice = re.findall(r"add ([\d.]+) (?:GiB of )?(\w+) to (?:the host (\w+)|each host at (\w+) but (\w+))", reason)
    for amount, resource, name, place, exception in advice:
        for site, host in [(one, host) for one in scenario["sites"] for host in one["hosts"]]:
            if host["name"] == name or (site["name"] == place and host["name"] != exception):
                host["capacity"][resource] += float(amount)
    assert advice and nfvplan.solve(scenario, time_limit=5).found
