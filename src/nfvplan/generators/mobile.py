"""A mobile operator's user plane: any peering point, return traffic, headroom, spares, and servers and links to buy."""

import random
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from nfvplan.generators.geography import mesh, scatter

WIDTH = 4.5  # ms across the country
SITES_PER_CORE = 8
# name: cores, throughput in Gbps, delay and yearly cost
FUNCTIONS = {
    "upf": (12, 35, 0.1, 18_000),
    "firewall": (8, 25, 0.2, 10_000),
    "nat": (4, 30, 0.05, 6_000),
    "cache": (20, 20, 1.5, 14_000),
}
# name: chain from the peering point on, downlink as a share of a site's weight, uplink as a share of that, and slack
SERVICES = {"web": (["nat", "firewall", "upf"], 1.0, 0.15, 2.5), "video": (["nat", "cache", "upf"], 1.7, 0.03, 5.0)}


def mobile(size: int, dice: random.Random) -> dict[str, Any]:
    links = mesh(scatter(size, WIDTH, dice), dice)
    cores = list(range(max(2, size // SITES_PER_CORE)))
    ends = np.array(list(links), np.int32).T
    matrix = coo_array((list(links.values()), tuple(ends)), shape=(size, size)).tocsr()
    to_core = dijkstra(matrix, directed=False, indices=cores, min_only=True)
    functions = [
        {"name": name, "resources": {"cpu": cpu, "memory": 4 * cpu}, "throughput": 1000 * gbps}
        | {"delay": delay, "cost": cost, **({"spare": 1} if name == "upf" else {})}
        for name, (cpu, gbps, delay, cost) in FUNCTIONS.items()
    ]
    demands: list[dict[str, Any]] = []
    for site in range(size):
        weight = min(40_000, 6000 * dice.lognormvariate(0, 0.7))
        for name, (_, down, up, slack) in SERVICES.items():
            demands.append(
                {"name": f"s{site} {name}", "chain": name, "from": ["peering"], "to": f"s{site}", "split": True}
                | {"traffic": round(weight * down), "return_traffic": round(weight * down * up)}
                | {"max_latency": round(float(to_core[site]) + slack, 1)}
            )
        if dice.random() < 0.15:
            demands.append(
                {"name": f"s{site} campus", "chain": "campus", "from": f"s{site}", "max_latency": 1.0}
                | {"traffic": dice.randint(500, 2500), "return_traffic": dice.randint(500, 2500)}
            )
    return {
        "currency": "EUR",
        "cost_period": "year",
        "limits": {"max_utilization": 0.75, "max_link_utilization": 0.8},
        "sites": [_site(number, number in cores, dice) for number in range(size)],
        "links": [
            {"from": f"s{a}", "to": f"s{b}", "latency": ms, "bandwidth": 100_000}
            | {"module": {"bandwidth": 100_000, "cost": round(7000 + 5000 * ms, -2)}}
            for (a, b), ms in links.items()
        ],
        "functions": functions,
        "chains": [
            *({"name": name, "functions": service[0]} for name, service in SERVICES.items()),
            {"name": "campus", "functions": ["upf", "firewall"]},
        ],
        "demands": demands,
    }


def _site(number: int, is_core: bool, dice: random.Random) -> dict[str, Any]:
    name, capacity = f"s{number}", {"cpu": 64, "memory": 384}
    hosts = [{"name": f"{name}-new", "count": 48 if is_core else 10, "cost": 4000, "capacity": capacity}]
    if not is_core:
        return {"name": name, "tags": ["edge"], "setup_cost": 5000 * dice.randint(3, 8), "hosts": hosts}
    owned = {"name": f"{name}-owned", "count": dice.randint(2, 6), "cost": 1000, "capacity": capacity}
    return {"name": name, "tags": ["core", "peering"], "setup_cost": 80_000, "hosts": [owned, *hosts]}
