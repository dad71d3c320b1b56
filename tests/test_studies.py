import csv
import json
import os
import pickle
import signal
from pathlib import Path

import pytest

import nfvplan
from nfvplan.formats.scenario_file import plain_data
from nfvplan.study.runs import Run, Study
from nfvplan.study.sweep import sweep
from nfvplan.study.variation import parse_variation


def varied(path, text):
    data, variation = plain_data(nfvplan.load(path)), parse_variation(text)
    variation.apply(data, variation.values[0])
    return nfvplan.load(data)


@pytest.mark.parametrize(
    "values, expected",
    [
        ("1,2ms, none", ["1", "2ms", "none"]),
        ("1:2:0.5", ["1", "1.5", "2"]),
        ("1ms:3ms", ["1ms", "2ms", "3ms"]),
        ("x0.1:0.3:0.1", ["x0.1", "x0.2", "x0.3"]),
    ],
)
def test_lists_ranges_and_factors(values, expected):
    assert parse_variation(f"a.b={values}").values == expected


def test_a_path_picks_all_entries_or_named_ones(example):
    first, clouds = example("first"), example("multicloud")
    assert [demand.traffic for demand in varied(first, "demands.traffic=x2").demands] == [600, 1200, 3600]
    assert [demand.max_latency for demand in varied(first, "demands[o*,homes].max_latency=2s").demands] == [
        1,
        2000,
        2000,
    ]
    assert varied(first, "links[city>town].cost=3").links[0].cost == 3
    assert [site.capacity for site in varied(clouds, "sites[edge].capacity.cpu=x0.5").sites[:2]] == [
        {"cpu": 200},
        {"cpu": 24},
    ]
    assert [demand.rate for demand in varied(clouds, "demands.traffic=x2").demands] == [2800, 1800]
    assert [demand.max_latency for demand in varied(clouds, "demands.max_latency=x0.5").demands] == [10, 30]
    assert varied(clouds, "limits.budget=none").limits.budget is None


@pytest.mark.parametrize(
    "vary, message",
    [
        ("demand.traffic=1", "did you mean 'demands'?"),
        ("demands.trafic=1", "did you mean 'traffic'?"),
        ("demands[robot].traffic=1", "did you mean 'robots'?"),
        ("demands.traffic=1ms", "not a unit"),
        ("demands.traffic=x1,2", "mixes factors"),
        ("links.bandwith=x2", "no entry has a number"),
        ("deployments.count=2", "no such entries"),
        ("demands.traffic=1:1e9", "the limit is"),
        ("demands.traffic", "expected PATH=VALUES"),
    ],
)
def test_a_bad_variation_is_refused_before_any_run(cli, example, vary, message):
    result = cli("sweep", example("first"), "--vary", vary)
    assert result.status == 2 and message in result.err


def test_a_grid_gives_a_table_and_a_plot_and_resumes(cli, example):
    command = [
        "sweep",
        example("first"),
        "--vary",
        "demands[robots].max_latency=0.1,1",
        "--vary",
        "functions.cost=x1,x2",
        "-o",
        "t.csv",
    ]
    assert cli(*command).status == 0
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [(row["status"], row["objective"]) for row in rows] == [("infeasible", "")] * 2 + [
        ("optimal", "450.0"),
        ("optimal", "850.0"),
    ]
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")
    journal = Path("t.csv.runs.jsonl")
    journal.write_text(journal.read_text().replace('"objective": 450.0', '"objective": 451.0') + '\n{"key": "cut sh')
    assert json.loads(cli(*command, "--json").out)[2]["objective"] == 451


def test_a_sweep_reaches_into_the_topology(example):
    rows = sweep(example("chain"), ["topology.site.capacity.cpu=1,1000"], ["auto"], 1, Study(workers=1))
    assert [row["status"] for row in rows] == ["infeasible", "optimal"]


def test_compare_counts_failures_and_goes_on(cli, example):
    Path("own.py").write_text(
        "import os\ndef crash(*_):\n    os._exit(9)\ndef fail(*_):\n    raise ValueError('=oops')\n"
    )
    methods = "auto,coordvnf,nova,own.py:crash,own.py:fail"
    result = cli("compare", example("chain"), "--method", methods, "--seeds", 1, "--json")
    summary = {row["method"]: row for row in json.loads(result.out)["summary"]}
    assert [row["failures"] for row in summary.values()] == [0, 0, 1, 1, 1]
    assert summary["auto"]["gap"] == 0 <= summary["coordvnf"]["gap"]
    assert "cannot handle" in summary["nova"]["reason"] and "=oops" in summary["own.py:fail"]["reason"]


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(example):
    distributed = pytest.importorskip("distributed")
    data = pickle.dumps(plain_data(nfvplan.load(example("chain"))))
    runs = [Run({}, data, method, seed) for method in ("auto", "annealing") for seed in range(4)]
    local = Study(600, iterations=500).run(runs)
    addresses = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster:
        victim, killed = next(iter(cluster.workers.values())).pid, []

        def kill_midway(done, total):
            if done == 2:
                killed.append(os.kill(victim, signal.SIGKILL))

        remote = Study(600, iterations=500, scheduler=cluster.scheduler_address, on_progress=kill_midway).run(runs)
    assert killed
    assert [row | {"seconds": 0} for row in remote] == [row | {"seconds": 0} for row in local]


def test_one_sweep_gives_the_three_tier_costs(cli, shared):
    limits = "demands.max_latency=1.1,1.2,1.3,2.5,2.6,3.6,3.7,4.1,4.2"
    result = cli("sweep", shared / "scenarios" / "cord-3-tier.yaml", "--vary", limits, "--iterations", 3000, "--json")
    assert [row["objective"] for row in json.loads(result.out)] == [None, 12, 8, 8, 6, 6, 4, 4, 4]
