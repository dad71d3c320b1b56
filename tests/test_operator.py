"""An operator's terms in all that surrounds a solve. test_tiny.py sets the solve itself against brute force."""

import json
from pathlib import Path

import openpyxl
import pytest
from server import Server
from tiny import operator_scenario

import nfvplan
from nfvplan.model.resolved import Resolved
from nfvplan.online.engine import Engine
from nfvplan.online.plans import adopt, plan_of
from nfvplan.online.policies import find_policy

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
OPERATOR = """
currency: EUR
cost_period: year
limits: {max_utilization: 70%}
ignore: [Subscribers]
sites: {table: sites.csv, columns: {Tier: tags, Region: tags, Peering: {tag: peering}}}
links: links.csv
demands: traffic.csv
functions:
  - {name: UPF, throughput: 100G, license_cost: 30000, spare: 1, resources: {cpu: 16, memory: 64, power: 300}}
  - {name: Firewall, throughput: 40G, license_cost: 12000, resources: {cpu: 8, memory: 32, power: 150}}
  - {name: CGNAT, throughput: 60G, license_cost: 8000, resources: {cpu: 8, memory: 32, power: 150}}
chains:
  - {name: Internet, functions: [UPF, Firewall, CGNAT]}
  - {name: Video, functions: [UPF, CGNAT]}
  - {name: Enterprise MEC, functions: [UPF, Firewall]}
"""


def network(**changes):
    hosts = [{"name": "h", "count": 4, "capacity": {"cpu": 8}, "cost": 7}]
    return {
        "currency": "EUR",
        "cost_period": "month",
        "sites": [{"name": "a"}, {"name": "b", "tags": ["peering"], "hosts": hosts, "quota": {"power": 900}}],
        "links": [{"from": "a", "to": "b", "latency": 1, "module": {"bandwidth": 100, "cost": 3}}],
        "functions": [
            {"name": "f", "throughput": 100, "resources": {"cpu": 4, "power": 100}, "spare": 1}
            | {"cost": 10, "license_cost": "24/yr"}
        ],
        "chains": [{"name": "c", "functions": ["f"]}],
        "running": [{"function": "f", "site": "b", "instances": 1, "cost": 1}],
        "demands": [demand("d", 120)],
    } | changes


def demand(name, back):
    return {"name": name, "chain": "c", "from": "a", "to": ["peering"], "traffic": 30, "return_traffic": back}


def test_the_operators_sheets_plan_as_they_are(shared, cli):
    for sheet in (shared / "faults" / "operator").glob("*.csv"):
        Path(sheet.name).write_bytes(sheet.read_bytes())
    Path("network.yaml").write_text(OPERATOR)
    scenario = nfvplan.load("network.yaml", strict=True)
    first = scenario.demands[0]
    assert (first.source, first.target, first.traffic, first.return_traffic) == ("VAL-R1", ["peering"], 2500, 20500)
    plan = nfvplan.solve(scenario, iterations=300)
    assert plan.found and nfvplan.check(scenario, plan).valid
    assert {route.legs[-1][-1] for route in plan.routes if len(route.legs) > len(route.sites)} <= {
        *("MAD-C1", "MAD-C2", "BCN-C1", "BIO-R1")
    }
    for site in plan.bill["sites"]:
        assert 0 < site["power"]["used"] <= site["power"]["quota"]
        assert all(one["spare"] == (one["function"] == "UPF") for one in site["instances"])


def test_the_bill_counts_what_to_have_and_what_to_add(cli):
    old = nfvplan.solve(network())
    assert old.bill == {
        "currency": "EUR",
        "cost_period": "month",
        "cost": {"hosts": 14, "instances": 21, "licenses": 4, "modules": 6},
        "sites": [
            {
                "site": "b",
                "servers": [{"kind": "h", "capacity": {"cpu": 8}, "price": 7, "count": 2}],
                "instances": [{"function": "f", "working": 2, "spare": 1, "running": 1}],
                "cost": {"hosts": 14, "instances": 21, "licenses": 4},
                "power": {"used": 300, "quota": 900},
            }
        ],
        "links": [{"from": "a", "to": "b", "modules": 2, "bandwidth": 100, "price": 3}],
    }
    Path("s.json").write_text(json.dumps(network(demands=[demand("d", 350)])))
    Path("old.json").write_text(old.to_json())
    added = "To add: 1 server, 2 instances, 2 modules"
    solved = cli("solve", "s.json", "--from", "old.json", "-o", "new.json").out
    assert added in solved and "1. resize the link a–b to 4 modules" in solved and "EUR per month" in solved
    assert cli("check", "s.json", "new.json", "--from", "old.json").status == 0
    assert added in cli("bill", "s.json", "new.json").out
    assert "To add: 0 servers, 0 instances" in cli("bill", "s.json", "new.json", "--from", "new.json").out
    assert nfvplan.diff("old.json", "new.json")["links"] == [{"from": "a", "to": "b", "old": 2, "new": 4}]
    assert cli("export", "s.json", "new.json", "--to", "xlsx", "-o", "p.xlsx").status == 0
    book = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook("p.xlsx")}
    assert ("b", "server", "h", 3, "8 cpu", 1, 7) in book["bill"]
    assert ("b", "a", 1, 4, 350, 400, 0.875) in book["links"] and len(book["hosts"]) == 5 and len(book["sites"]) == 3


def test_a_stale_bill_is_made_anew():
    plan = nfvplan.solve(network())
    assert nfvplan.bill(network(currency="CHF"), plan)["currency"] == "CHF"


def test_a_remedy_may_raise_the_most_modules():
    scenario = network()
    scenario["links"][0]["module"]["max"] = 1
    assert "raise the most modules of the link a–b to 2" in nfvplan.solve(scenario).reason


def test_running_instances_do_not_outlive_the_room_for_them():
    scenario = network(demands=[], running=[{"function": "f", "site": "b", "instances": 7}])
    assert nfvplan.solve(scenario, fail=["host=h-1"]).pools[0].instances == 6


def test_a_spare_takes_over_from_a_failed_host():
    scenario = network(running=[])
    scenario["functions"][0]["spread"] = "host"
    rows = nfvplan.failures(scenario, nfvplan.solve(scenario), workers=1)
    hosts = [row for row in rows if row["failure"].startswith("host") and row["pool_instances"]]
    assert len(hosts) == 3 and not any(row["lost"]["demands"] for row in hosts)


def test_the_service_buys_modules_and_keeps_them_over_a_restart(tmp_path):
    (path := tmp_path / "network.json").write_text(json.dumps(network()))
    with Server(path, tmp_path / "state.db") as server:
        tried = server.client.post("/v1/demands?dry_run=true", json=demand("e", 300)).json()
        assert tried["links"] == [{"from": "a", "to": "b", "modules": 5}]
        assert server.client.post("/v1/demands", json=demand("e", 100)).json()["links"][0]["modules"] == 3
        scaled = server.client.post("/v1/demands/e/scale", json={"traffic": 60}).json()
        assert scaled["demand"]["return_traffic"] == 200
        for name in "de":
            server.client.delete(f"/v1/demands/{name}")
    with Server(path, tmp_path / "state.db") as server:
        scenario, plan = (server.client.get(f"/v1/{what}").json() for what in ("scenario", "plan"))
    assert plan["links"][0]["modules"] == 4 and plan["pools"] == [{"function": "f", "site": "b", "instances": 1}]
    assert nfvplan.check(scenario, plan).valid


@pytest.mark.parametrize("seed", range(600, 680))
def test_every_command_honours_a_mixture(seed, tmp_path):
    data = operator_scenario(seed)
    scenario, plan = nfvplan.load(data), nfvplan.solve(data, partial=True, time_limit=5)
    if not plan.found:
        assert scenario.running  # nothing else has to be in a part
        return
    verdict = nfvplan.check(scenario, plan)
    assert verdict.valid and sum(plan.bill["cost"].values()) == pytest.approx(verdict.cost)
    nfvplan.write_report(scenario, plan, tmp_path / "p.html", failures=nfvplan.failures(scenario, plan, workers=1))
    nfvplan.export_plan(scenario, plan, "xlsx", tmp_path / "p.xlsx")
    if not plan.partial:
        adopt(engine := Engine(Resolved(scenario), find_policy("auto")), Resolved(scenario), plan)
        assert engine.state.cost() == pytest.approx(verdict.cost) and nfvplan.check(scenario, plan_of(engine)).valid
    other = data | {"demands": [one | {"traffic": 1.5, "return_traffic": 3} for one in data["demands"]]}
    if (new := nfvplan.solve(other, from_plan=plan, time_limit=5)).found:
        assert nfvplan.check(other, new, from_plan=plan).valid
    requests = [
        {"name": f"r{n}", "arrival": n, "lifetime": 2.5, "demand": one | {"name": f"r{n}"}}
        for n, one in enumerate(data["demands"] * 5)
    ]
    lines = []
    (trace := tmp_path / "t.jsonl").write_text("".join(f"{json.dumps(one)}\n" for one in requests))
    if requests:
        nfvplan.simulate(scenario, trace, on_line=lines.append)
        (log := tmp_path / "l.jsonl").write_text("".join(f"{json.dumps(one)}\n" for one in lines))
        assert nfvplan.check_log(scenario, log, trace).violations == []


def read_one(read, kind, content, **around):
    sites = [{"name": "A", "capacity": {"cpu": 8}, "tags": ["Peering"]}, {"name": "B"}, {"name": "Any Town"}]
    base = {"sites": sites, "functions": [{"name": "f"}], "cost_period": "month"}
    return read({"s.json": base | around | {kind: "t.csv"}, "t.csv": content})[kind][0]


@pytest.mark.parametrize(
    ("kind", "content", "expected"),
    [
        ("demands", "From,To,DL (Gbps),UL (Gbps)\nB,any peering point,9,1", {"traffic": 1000, "to": ["Peering"]}),
        ("demands", "From,To,Downlink,Uplink\n[peering],B,9,1", {"traffic": 9, "return_traffic": 1}),
        ("demands", "From,To,DL,UL\nB,A or Any Town,9,", {"traffic": 0, "to": ["A", "Any Town"]}),
        ("demands", "From,To,Traffic,Return\nB,Any Town,9,2", {"return_traffic": 2, "to": "Any Town"}),
        ("demands", "From,Traffic,Latency,Percentile,Only\nB,9,2,p99,Peering", {"percentile": 99}),
        ("functions", "VNF,Redundancy,Licence (k€/yr)\nf,N+2,12", {"spare": 2, "license_cost": 1000}),
        ("functions", "VNF,Cost (EUR over 5y)\nf,6000", {"cost": 100}),
        ("functions", "VNF,Cost (k€)\nf,12/yr", {"cost": 1000}),
        ("functions", "VNF,Cost\nf,12k per year", {"cost": 1000}),
        ("functions", "VNF,Cost\nf,6000 over 5y", {"cost": 100}),
        ("demands", "From,Traffic,Excluded sites\nB,9,A or B", {"never": ["A", "B"]}),
        ("running", "VNF,Site,Qty,Status\nf,A,2,retired\nf,A,1,live", {"instances": 1}),
        ("links", "From,To,Latency,Cost ($/GB)\nA,B,1,0.02", {"cost": pytest.approx(0.02 * 328.5)}),
        (
            "links",
            "From,To,Latency,Capacity,Lease cost (EUR/yr)\nA,B,1,10G,1200\nA,B,1,10G,1200",
            {"bandwidth": None, "module": {"bandwidth": 10_000, "cost": 100, "max": 2}},
        ),
        ("running", "VNF,Site,Qty\nf,A,2", {"function": "f", "site": "A", "instances": 2}),
    ],
)
def test_a_table_reads_them(read, kind, content, expected):
    row = read_one(read, kind, content)
    assert {key: row.get(key) for key in expected} == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [("VNF,Cost (k€)\nf,€2500", "may or may not be in k€"), ("VNF,Spare (%)\nf,20", "no number of")],
)
def test_a_cell_that_could_be_misread_is_refused(read, content, cause):
    with pytest.raises(nfvplan.InputError, match=cause):
        read_one(read, "functions", content)


def test_a_rule_that_gives_a_period_keeps_the_thousands_of_the_header(read):
    functions = {"table": "t.csv", "columns": {"Cost": {"unit": "over 5y"}}}
    files = {"s.json": {"cost_period": "year", "functions": functions}, "t.csv": "VNF,Cost (k€)\nf,10"}
    assert read(files)["functions"][0]["cost"] == 2000


def test_a_price_that_is_likely_for_the_whole_gets_a_warning(read):
    links = [{"from": "a", "to": "b", "latency": 1, "cost": "2500/month"}]
    assert "belongs in its 'module'" in read({"s.json": network(links=links)})["warnings"]
    sheet = "Site,Servers,vCPU per server,Total server cost (EUR)\nA,4,64,8000"
    assert "'Total server cost (EUR)' is not read" in read({"sites.csv": sheet})["warnings"]
