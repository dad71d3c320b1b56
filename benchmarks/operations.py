"""Measures running a network: re-planning, healing, failures, the report and the service."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import httpx
import numpy as np

import nfvplan
from benchmarks.run import DEFAULT_CASES


def timed(function, *arguments, **options):
    start = time.monotonic()
    return function(*arguments, **options), time.monotonic() - start


def replan(cases: Path) -> None:
    data, dice = json.loads((cases / "backbone-germany50.json").read_text()), random.Random(0)
    old = nfvplan.solve(data)
    print(f"failures: {timed(nfvplan.failures, data, old)[1]:.1f} s")
    for demand in data["demands"]:
        demand["traffic"] *= dice.uniform(0.9, 1.1)
    instances, fresh = sum(pool.instances for pool in old.pools), nfvplan.solve(data, time_limit=60)
    for limit in (instances // 10, None):
        new = nfvplan.solve(data, time_limit=10, from_plan=old, max_moves=limit)
        above, risky = new.objective / fresh.objective - 1, sum(bool(step.needs) for step in new.steps)
        print(f"re-plan, limit {limit}: {above:+.2%} on a fresh solve, {new.moves} of {instances} instances moved")
        print(f"  {len(new.steps)} steps, {risky} need room; replay: {nfvplan.check(data, new, from_plan=old).valid}")


def heal(cases: Path) -> None:
    scenario = nfvplan.load(cases / "racks-40.json")
    old = nfvplan.solve(scenario)
    for host, vms in random.Random(0).sample(sorted(Counter(vm.host for vm in old.vms).items()), 5):
        options = {"from_plan": old, "fail": [f"host={host}"], "max_moves": vms, "time_limit": 1}
        new, seconds = timed(nfvplan.solve, scenario, **options)
        first = next((point.seconds for point in new.progress if point.objective), None)
        print(f"heal {host}: {new.status}, {new.moves} moves for {vms} VMs; first plan {first} s, all {seconds:.1f} s")


def deploy(cases: Path) -> None:
    """Fills the hosts to 80% of their cores, and then deploys and undeploys in turn."""
    data, dice = json.loads((cases / "racks-400.json").read_text()), random.Random(0)
    cores = sum(host["count"] * host["capacity"]["cpu"] for site in data["sites"] for host in site["hosts"])
    sizes = {one["name"]: sum(vm["resources"]["cpu"] for vm in one["components"]) for one in data["functions"]}
    while sum(sizes[one["function"]] * one.get("count", 1) for one in data["deployments"]) > 0.8 * cores:
        del data["deployments"][-10:]
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "racks.json")).write_text(json.dumps(data))
        command = [sys.executable, "-m", "nfvplan", "serve", scenario, "--db", Path(folder, "db"), "--port", "0"]
        for restart in (False, True):
            start, server = time.monotonic(), subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            try:
                address = next(line for line in server.stderr if line.startswith("Listening")).split()[-1]
                client = httpx.Client(base_url=address, trust_env=False, timeout=60)
                client.get("/health")
                if restart:
                    print(f"restart: {time.monotonic() - start:.1f} s")
                    continue
                times, names = [], [one["name"] for one in data["deployments"]]
                for number, name in enumerate(dice.sample(names, 1000)):
                    body = {"name": f"new-{number}", "function": dice.choice(list(sizes))}
                    answer, seconds = timed(client.post, "/v1/deployments", json=body)
                    times.append(1000 * seconds)
                    answer.raise_for_status()
                    client.delete(f"/v1/deployments/{name}").raise_for_status()
                print("deploy: median {:.1f} ms, 99th percentile {:.1f} ms".format(*np.percentile(times, [50, 99])))
            finally:
                server.kill()
                server.wait()


def report(cases: Path) -> None:
    for name in ("backbone-brain", "racks-400"):
        plan = nfvplan.solve(cases / f"{name}.json", time_limit=15)
        (output := Path("out")).mkdir(exist_ok=True)
        (output / f"{name}.plan.json").write_text(plan.to_json())
        page = output / f"{name}.html"
        arguments = ["report", cases / f"{name}.json", output / f"{name}.plan.json", "-o", page]
        seconds = timed(subprocess.run, [sys.executable, "-m", "nfvplan", *arguments], check=True)[1]
        print(f"report of {name}: {seconds:.1f} s, {page.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (replan, heal, deploy, report)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=Path, default=DEFAULT_CASES)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    warnings.simplefilter("ignore", nfvplan.InputWarning)
    for name in options.only:
        parts[name](options.cases)
