"""Families in which VMs are packed on the hosts of data centres."""

import random
from itertools import pairwise
from typing import Any

HOSTS_PER_RACK = 10
RACKS_PER_SITE = 20


def _joined(sites: list[dict[str, Any]], latency: float) -> dict[str, Any]:
    links = [{"from": a["name"], "to": b["name"], "latency": latency} for a, b in pairwise(sites)]
    return {"objective": "distance", "sites": sites, "links": links}


def hosts(size: int, dice: random.Random, fill: float = 0.8) -> dict[str, Any]:
    """Two sites with racks of three unlike hosts, and six functions whose VMs all talk to each other."""
    cores = [dice.choice([8, 16, 24, 32, 48]) for _ in range(size)]
    servers = [
        {
            "name": f"s{n + 1}",
            "rack": f"r{n // 3 + 1}",
            "capacity": {"cpu": cpu, "memory": cpu * dice.choice([2, 4]), "net": max(16, cpu)},
        }
        for n, cpu in enumerate(cores)
    ]
    functions: list[dict[str, Any]] = [
        {
            "name": f"vnf{number}",
            "components": [
                {
                    "name": f"vm{n + 1}",
                    "resources": {
                        "cpu": dice.choice([2, 4, 4, 8]),
                        "memory": dice.choice([1, 2, 6]),
                        "net": dice.randint(1, 4),
                    },
                }
                for n in range(vms)
            ],
        }
        for number, vms in enumerate([6, 3, 5, 2, 3, 2], 1)
    ]
    counts, room = [0] * len(functions), fill * sum(cores)
    needs = [sum(vm["resources"]["cpu"] for vm in function["components"]) for function in functions]
    while room >= needs[turn := sum(counts) % len(functions)]:
        counts[turn], room = counts[turn] + 1, room - needs[turn]
    sites = [{"name": "dc1", "hosts": servers[: size // 2]}, {"name": "dc2", "hosts": servers[size // 2 :]}]
    deployments = [
        {"name": one["name"], "function": one["name"], "count": n} for one, n in zip(functions, counts, strict=True)
    ]
    return _joined(sites, 5) | {"functions": functions, "deployments": deployments}


def racks(size: int, dice: random.Random) -> dict[str, Any]:
    """Each function has two like halves, which must be on different hosts. The optimum is 2 for each function."""
    groups, halves = [], []
    for rack in range(1, size + 1):
        cpu = dice.choice([64, 96, 128])
        groups.append(
            {
                "name": f"r{rack}h",
                "rack": f"r{rack}",
                "count": HOSTS_PER_RACK,
                "capacity": {"cpu": cpu, "memory": 4 * cpu},
            }
        )
        free = [0.97 * cpu] * HOSTS_PER_RACK
        for _ in range(200):
            half = [dice.choice([2, 4, 8, 16]) for _ in range(dice.randint(2, 4))]
            pair = dice.sample(range(HOSTS_PER_RACK), 2)
            if all(free[host] >= sum(half) for host in pair) and sum(free) > 0.08 * cpu * HOSTS_PER_RACK:
                halves.append([{"cpu": cores, "memory": cores * dice.choice([2, 4])} for cores in half])
                for host in pair:
                    free[host] -= sum(half)
    dice.shuffle(halves)
    functions = [
        {
            "name": f"vnf{number}",
            "components": [{"name": f"{side}{n}", "resources": needs} for side in "ab" for n, needs in enumerate(vms)],
            "connections": [{"between": ["a0", "b0"]}]
            + [
                {"between": [f"{side}0", f"{side}{n}"], "weight": dice.randint(1, 4)}
                for side in "ab"
                for n in range(1, len(vms))
            ],
            "rules": [{"anti_affinity": ["a0", "b0"]}],
        }
        for number, vms in enumerate(halves)
    ]
    sites = [
        {"name": f"dc{n // RACKS_PER_SITE + 1}", "hosts": groups[n : n + RACKS_PER_SITE]}
        for n in range(0, size, RACKS_PER_SITE)
    ]
    deployments = [{"name": function["name"], "function": function["name"]} for function in functions]
    return _joined(sites, 2) | {"functions": functions, "deployments": deployments}
