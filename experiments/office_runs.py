"""The offices of Fei, Liu, Xu and Jin, section VI-A, and what is measured in one simulation of them."""

import json
import tempfile
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import nfvplan
from nfvplan.generators.traces import generate_trace

OFFICES = [(10, 42, 96), (10, 40, 96), (15, 26, 72), (20, 20, 8)]  # servers, and table I's cpu and memory
TYPES = [(6.7, 11.5), (5.2, 32.4), (2.6, 17), (4, 3.5), (1.3, 8.5), (1.6, 7.5), (0.8, 3.8), (1, 0.9)]  # table II
OFFICE_MBPS, LIFETIME, HOUR = 320_000, 1200, 3600
FUNCTION_MBPS, CHAIN_LENGTH = 2000, 3  # ours
INTERVAL = 8.8  # seconds between arrivals: with an even mix, the static optimum is then the paper's 0.46
STEP = 1.5 / 2  # of the interval, halfway through
WARM_UP = HOUR
SETTLED = 10 * HOUR  # at the paper's size, the virtual queues have seen 4,000 arrivals by then
REPLAYED = 1_000_000  # requests times hosts: the checker looks at every host after each request


class Trial(NamedTuple):
    series: str
    policy: str
    epsilon: float | None = None
    seed: int = 0
    hours: float = 16
    scale: int = 1  # of each office's servers and bandwidth, and of the arrivals
    offices: int = 4
    interval: float = INTERVAL
    chains: bool = False
    step: bool = False


def scenario(trial):
    """A chain takes an office's bandwidth between servers, and a lone function always. Links have enough."""
    mbps = OFFICE_MBPS * trial.scale
    sites = [
        {"name": f"co{n + 1}"}
        | ({"internal_bandwidth": mbps} if trial.chains else {"quota": {"bandwidth": mbps}})
        | {
            "hosts": [
                {"name": f"co{n + 1}-s", "count": servers * trial.scale, "capacity": {"cpu": cpu, "memory": memory}}
            ]
        }
        for n in range(trial.offices)
        for servers, cpu, memory in [OFFICES[n % len(OFFICES)]]
    ]
    links = [{"from": a["name"], "to": b["name"], "latency": 1} for n, a in enumerate(sites) for b in sites[:n]]
    traffic = {} if trial.chains else {"bandwidth": FUNCTION_MBPS}
    vms = [
        {"name": f"F{n}", "resources": {"cpu": cpu, "memory": memory} | traffic}
        for n, (cpu, memory) in enumerate(TYPES, 1)
    ]
    lines = [(vms * 2)[n : n + CHAIN_LENGTH] for n in range(len(vms))]
    chained = [
        {"name": f"chain{n}", "components": line}
        | {"connections": [{"between": [a["name"], b["name"]], "bandwidth": FUNCTION_MBPS} for a, b in pairwise(line)]}
        for n, line in enumerate(lines, 1)
    ]
    return {"sites": sites, "links": links, "functions": chained if trial.chains else vms}


def needed_by_routing(data, trace, log, start, end):
    """What theorem 2 is about: the busiest office's static optimum, for the rates that were routed to it."""
    routed = defaultdict(Counter)
    for request, line in zip(trace, log, strict=True):
        if line["accepted"] and start <= request["arrival"] < end:
            routed[line["vms"][0]["site"]][request["function"]] += 1
    return max(
        nfvplan.capacity(
            data | {"sites": [site], "links": []}, interval=(end - start) / mix.total(), lifetime=LIFETIME, mix=mix
        )["utilization"]
        for site in data["sites"]
        if (mix := routed[site["name"]])
    )


def _written(path, lines):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def run_trial(trial):
    data, log, end = scenario(trial), [], trial.hours * HOUR
    interval = trial.interval / trial.scale * (CHAIN_LENGTH if trial.chains else 1)
    arrivals = {"interval": interval, "steps": {end / 2: STEP * interval} if trial.step else None, "seed": trial.seed}
    trace = list(generate_trace(nfvplan.load(data), lifetime=LIFETIME, lifetimes="normal", duration=end, **arrivals))
    options = {"policy": trial.policy, "epsilon": trial.epsilon, "warm_up": WARM_UP, "on_line": log.append}
    replayed = REPLAYED // sum(site["hosts"][0]["count"] for site in data["sites"])
    with tempfile.TemporaryDirectory() as folder:
        trace_file, log_file = Path(folder, "trace.jsonl"), Path(folder, "log.jsonl")
        result = nfvplan.simulate(data, _written(trace_file, trace), **options)
        verdict = nfvplan.check_log(data, _written(log_file, log[:replayed]), _written(trace_file, trace[:replayed]))
    if verdict.violations:
        raise RuntimeError(f"{trial} broke a rule: {verdict.violations[0]}")
    row = trial._asdict() | result | {"bandwidth": max(site["bandwidth"] for site in result["sites"])}
    if not trial.chains and end > SETTLED / trial.scale:
        row["routed"] = needed_by_routing(data, trace, log, SETTLED / trial.scale, end)
    if trial.step:
        row["optimum after"] = nfvplan.capacity(data, interval=STEP * interval, lifetime=LIFETIME)["utilization"]
    return row
