"""The objects of a notebook go in and come out."""

import json
import math
import pickle
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
WORK = {
    "functions": [{"name": "f", "resources": {"cpu": 2}, "throughput": 100, "cost": 10}],
    "chains": [{"name": "c", "functions": ["f"]}],
}
PLAIN = WORK | {
    "sites": [{"name": "1"}, {"name": "2", "capacity": {"cpu": 8}, "tags": ["core", "eu"], "setup_cost": 5}],
    "links": [{"from": "1", "to": "2", "latency": 0.1, "bandwidth": 400}],
    "demands": [{"name": "d", "chain": "c", "from": "1", "traffic": 150}],
}
SITES = pd.DataFrame({"name": [1, 2], "cpu": [np.nan, 8], "tags": [None, ["core", "eu"]], "setup_cost": [None, 5]})
LINKS = pd.DataFrame({"source": [1], "target": [2.0], "Delay (us)": [100], "Capacity (Gbps)": [0.4]})


def graph(kind=nx.Graph, **edge):
    network = kind()
    network.add_node(np.int64(1))
    network.add_node(2, capacity={"cpu": np.int32(8)}, tags=["core", "eu"], setup_cost=5)
    network.add_edge(1, 2, **(edge or {"latency": np.float32(0.1), "bandwidth": "400Mbps"}))
    return network


def facts(scenario):
    links = [(one.source, one.target, pytest.approx(one.latency), one.bandwidth) for one in scenario.links]
    return [one.model_dump() for one in (*scenario.sites, *scenario.functions, *scenario.demands)], links


@pytest.mark.parametrize(
    "objects",
    [
        {"sites": SITES, "links": LINKS},
        {"sites": SITES.convert_dtypes().set_index("name"), "links": LINKS.set_index(["source", "target"])},
        {"sites": SITES.set_index(pd.Index(["1", "2"])).drop(columns="name")},
        {"sites": SITES.set_index(pd.Index([7, 3]))},
        {"sites": [SITES[:1], SITES[1:]]},
        {"sites": [PLAIN["sites"][0], SITES[1:]]},
        {"sites": {"table": SITES.rename(columns={"cpu": "Kerne"}), "columns": {"Kerne": "cpu"}}},
        {"demands": {"table": pd.DataFrame({"name": ["d"], "from": [1], "traffic": [150]}), "chain": "c"}},
        {"sites": pd.DataFrame(PLAIN["sites"])},
        {kind: pd.DataFrame(rows) for kind, rows in WORK.items()},
        {"deployments": pd.DataFrame()},
        {"sites": None, "links": None, "topology": graph()},
        {"sites": None, "links": None, "topology": graph(nx.MultiGraph)},
        {"sites": None, "links": None}
        | {"topology": {"source": graph(weight=0.1), "attributes": {"weight": "latency"}, "link": {"bandwidth": 400}}},
        {"demands": ({"name": np.str_("d"), "chain": "c", "from": np.int64(1), "traffic": np.float32(150)},)},
        {"demands": [PLAIN["demands"][0] | {"to": math.nan, "max_latency": pd.NA, "rate": np.float32("nan")}]},
        {"sites": nfvplan.load(PLAIN).sites, "demands": nfvplan.load(PLAIN).demands},
    ],
)
def test_objects_give_the_same_scenario_as_plain_data(objects):
    assert facts(nfvplan.load(PLAIN | objects, strict=True)) == facts(nfvplan.load(PLAIN))


def test_graphs_paths_matrices_and_arrays(tmp_path):
    assert [link.oneway for link in nfvplan.load(graph(nx.DiGraph)).links] == [True]
    nx.write_graphml(nx.path_graph(3), path := tmp_path / "n.graphml")
    assert len(nfvplan.load({"topology": {"source": path, "link": {"latency": 1}}}).links) == 2
    grid = nfvplan.load({"topology": {"source": nx.grid_2d_graph(2, 2), "link": {"latency": 1}}})
    assert grid.sites[1].name == "(0, 1)"
    matrix = nfvplan.load(PLAIN | {"demands": pd.DataFrame([[0, 5], [7, 0]], [1, 2], [1, 2])})
    assert [(one.source, one.target, one.traffic) for one in matrix.demands] == [("1", "2", 5), ("2", "1", 7)]
    series = {"periods": pd.Index(["am", "pm"]), "demands": [PLAIN["demands"][0] | {"traffic": np.array([1, 2])}]}
    assert nfvplan.load(PLAIN | series).demands[0].traffic == [1, 2]
    options = {"seed": np.int64(1), "time_limit": np.float32(5), "iterations": np.int64(50), "threads": np.int64(1)}
    assert nfvplan.solve(PLAIN, **options).cost == 25


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (SITES, "put it in a dict"),
        (None, "pass a path, a dict or a graph"),
        (PLAIN | {"sites": SITES.assign(cpu=[1, -8])}, "DataFrame of sites:2: capacity.cpu: .*negative"),
        (PLAIN | {"links": LINKS.assign(target=3)}, "DataFrame of links:1: .*unknown site '3'"),
        (PLAIN | {"demands": pd.DataFrame({"from": [1], "traffic": [[1, 2]]})}, "DataFrame of demands:1: traffic"),
        (PLAIN | {"sites": SITES.assign(**{"Cooling limit": 3})}, "'Cooling limit' is not read"),
        (PLAIN | {"series": LINKS}, "series: cannot be a DataFrame; write it to a CSV file"),
        (PLAIN | {"links": [{"from": 1, "to": 2, "latency": np.timedelta64(5, "ns")}]}, "latency"),
        (PLAIN | {"periods": ["a", "b"], "demands": [PLAIN["demands"][0] | {"traffic": [1, math.nan]}]}, "finite"),
        (nx.random_geometric_graph(4, 2, seed=0), "give a latency"),
        (PLAIN | {"sites": SITES.assign(hosts=[None, [{"name": "h"}]])}, "'hosts' is too nested"),
        (graph(latency=1, oneway=True), "use a DiGraph"),
        (graph(latency=1, bandwidth=0), "has a bandwidth of 0"),
    ],
)
def test_what_cannot_be_read_is_named(given, message):
    with pytest.raises(nfvplan.InputError, match=message):
        nfvplan.load(given, strict=True)


def test_a_scenario_changes_into_a_new_one():
    old = nfvplan.load(PLAIN | {"sites": SITES.assign(**{"Cooling limit": 3})})
    changes = {"demands.traffic": "x2", "sites[core].capacity.cpu": np.int64(6), "links[2>1].bandwidth": None}
    new = nfvplan.change(old, changes | {"limits": {"max_sites": 1}, "functions.cost": "1k"})
    assert (new.demands[0].traffic, new.sites[1].capacity, new.links[0].bandwidth) == (300, {"cpu": 6}, None)
    assert (new.limits.max_sites, old.demands[0].traffic) == (1, 150)
    plan = nfvplan.solve(new)
    assert plan.cost == 3005 and "Cooling limit" in plan.warnings[0]
    assert len(nfvplan.change(old, {"demands": [*old.demands, PLAIN["demands"][0] | {"name": "e"}]}).demands) == 2
    for path, message in [
        ("demands.trafic", "did you mean 'traffic'"),
        ("sites[x].lat", r"^sites\[x\].lat: none of the sites"),
        ("deployments.count", "no such entries"),
        ("sites[", "is no path"),
        ("cost_period", "prices are converted"),
    ]:
        with pytest.raises(nfvplan.InputError, match=message):
            nfvplan.change(old, {path: 1})
    with pytest.raises(nfvplan.InputError, match="nfvplan.change"):
        old.demands[0].traffic = 3


def test_a_plan_comes_out_as_dataframes():
    hosts = [{"name": "h", "count": 3, "capacity": {"cpu": 2}, "cost": 1}]
    scenario = nfvplan.change(PLAIN, {"sites[2].capacity": None, "sites[2].hosts": hosts})
    tables = nfvplan.dataframes(scenario, plan := nfvplan.solve(scenario))
    assert tables["pools"].values.tolist() == [["f", "2", 2, 0, 150, 12_500, 0.75, 0]]
    assert tables["routes"].loc[0, ["path", "latency", "max_latency"]].tolist() == [("1", "2"), 0.1, math.inf]
    assert tables["links"].set_index(["source", "target"]).utilization.to_dict() == {("1", "2"): 0.375, ("2", "1"): 0}
    assert tables["sites"].cost.sum() == plan.cost == 27
    assert tables["sites"][["hosts_used", "cpu_used", "cpu_capacity"]].values.tolist() == [[0, 0, 0], [2, 4, 6]]
    assert sorted(tables["hosts"].query("used").host) == sorted(tables["vms"].host) and len(tables["hosts"]) == 3
    pinned = json.loads((Path(__file__).parent / "stored" / "dataframes-1.json").read_text())
    for frames in (tables, nfvplan.dataframes(PLAIN, nfvplan.solve(PLAIN))):  # the second has no hosts
        assert [name for key, names in pinned.items() for name in names if name not in frames[key]] == []


def test_what_a_notebook_shows_changes_neither_equality_nor_pickling():
    plan = nfvplan.solve(PLAIN)
    assert (
        plan == nfvplan.Plan.model_validate(dict(plan))
        and "nfvplanMap" in pickle.loads(pickle.dumps(plan))._repr_html_()
    )


def test_there_is_a_version_and_pandas_and_networkx_are_optional():
    script = f"""
import sys
sys.modules["pandas"] = sys.modules["networkx"] = None
import nfvplan
print(nfvplan.__version__, "<script>" in nfvplan.draw({PLAIN})._repr_html_())
nfvplan.dataframes({PLAIN}, {{}})
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.split() == [version("nfvplan"), "True"] and "pip install pandas" in result.stderr
