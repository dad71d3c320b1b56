"""Families in which chains cross a network."""

import math
import random
from typing import Any

import numpy as np

from nfvplan.generators.geography import mesh, scatter

# name: cpu, memory, throughput, delay, scale, cost
FUNCTIONS = {
    "nat": (2, 4, 4000, 0.05, 1, 60),
    "firewall": (4, 8, 3000, 0.1, 0.95, 140),
    "monitor": (2, 8, 5000, 0.05, 1, 50),
    "wan-optimizer": (8, 16, 1500, 0.3, 0.7, 220),
    "ids": (8, 32, 1000, 0.4, 1, 260),
    "transcoder": (16, 16, 2000, 0.8, 0.6, 380),
}
# name: functions, weight in the mix, and ms allowed beyond the direct way
SERVICES = {
    "web": (["nat", "firewall", "monitor", "wan-optimizer", "ids"], 3, 5.0),
    "voice": (["nat", "firewall", "monitor"], 1, 1.0),
    "video": (["nat", "firewall", "transcoder", "ids"], 4, 4.0),
    "gaming": (["nat", "firewall", "ids"], 1, 1.6),
}
DEMANDS_PER_SITE = 14
SURVIVING_ROOM = 2  # times that of a backbone
SPIKE_CHANCE = 0.003  # for a demand in an hour
LEAST_LATENCY_FACTOR = 2.0
LONGEST_CHAIN = 1.4  # ms in its functions


def _services() -> dict[str, Any]:
    functions = [
        {
            "name": name,
            "resources": {"cpu": cpu, "memory": memory},
            "throughput": most,
            "delay": delay,
            "scale": scale,
            "cost": cost,
        }
        for name, (cpu, memory, most, delay, scale, cost) in FUNCTIONS.items()
    ]
    return {
        "functions": functions,
        "chains": [{"name": name, "functions": row[0]} for name, row in SERVICES.items()],
    }


def _service(dice: random.Random) -> str:
    return dice.choices(list(SERVICES), [row[1] for row in SERVICES.values()])[0]


def backbone(size: int, dice: random.Random, demands_per_site: int = DEMANDS_PER_SITE) -> dict[str, Any]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    points = scatter(size, 3.5 * math.sqrt(max(size, 25) / 50), dice)
    links = mesh(points, dice)
    sites = []
    for number in range(size):
        core = number % 5 == 0
        cpu = dice.choice([96, 128, 192] if core else [48, 64])
        site = {
            "name": f"s{number}",
            "tags": ["core" if core else "edge"],
            "capacity": {"cpu": cpu, "memory": 4 * cpu},
        }
        price = dice.uniform(0.85, 1.0) if core else dice.uniform(1.0, 1.25)
        sites.append(
            site | {"setup_cost": 50 * dice.randint(*(8, 15) if core else (3, 7)), "price_factor": round(price, 2)}
        )
    ends = tuple(np.array(list(links), np.int32).T)
    network = coo_array((list(links.values()), ends), shape=(size, size)).tocsr()
    demands: list[dict[str, Any]] = []
    for source in range(size):
        ways = dijkstra(network, directed=False, indices=source)
        near = np.argsort(ways, kind="stable")[1:50].tolist()
        for target in dice.choices(near, k=demands_per_site):
            service = _service(dice)
            traffic = min(800.0, dice.lognormvariate(3.9, 1.0)) * DEMANDS_PER_SITE / demands_per_site
            demand = {"name": f"d{len(demands)}", "chain": service, "from": f"s{source}", "to": f"s{target}"}
            limit = 1.2 * float(ways[target]) + SERVICES[service][2]
            demands.append(demand | {"traffic": round(traffic, 3), "max_latency": round(limit, 3)})
    rows = [{"from": f"s{a}", "to": f"s{b}", "latency": ms, "bandwidth": 400_000} for (a, b), ms in links.items()]
    return {"delay_penalty": 0.085, "sites": sites, "links": rows, **_services(), "demands": demands}


def chain(size: int, dice: random.Random, length: int = 4, traffic: float = 15) -> dict[str, Any]:
    """With the functions of Wang et al., "Joint Optimization of Service Function Chaining and Resource Allocation"."""
    links = mesh(scatter(size, 8, dice), dice, extra=0.3)
    figures = [(1, 1.1), (1, 1.2), (2, 1.5), (1.5, 1.3), (1.8, 2)][:length]
    functions = [
        {
            "name": f"f{number}",
            "resources_per_mbps": {"cpu": cpu},
            "scale": scale,
            "cost": 10,
            "cost_per_mbps": 1,
        }
        for number, (cpu, scale) in enumerate(figures, 1)
    ]
    source, target = dice.sample(range(size), 2)
    return {
        "delay_penalty": 1,
        "sites": [{"name": f"s{n}", "capacity": {"cpu": round(dice.uniform(20, 40), 1)}} for n in range(size)],
        "links": [{"from": f"s{a}", "to": f"s{b}", "latency": ms, "cost": 1} for (a, b), ms in links.items()],
        "functions": functions,
        "chains": [{"name": "service", "functions": [function["name"] for function in functions]}],
        "demands": [
            {
                "name": "request",
                "chain": "service",
                "from": f"s{source}",
                "to": f"s{target}",
                "traffic": traffic,
                "split": True,
            }
        ],
    }


def fat_tree(size: int, dice: random.Random) -> dict[str, Any]:
    """Each top-of-rack switch is a site, with its servers as one capacity."""
    half = (size + 1) // 2
    tops = [f"top-{pod}-{n}" for pod in range(size) for n in range(half)]
    sites: list[dict[str, Any]] = [
        {"name": name, "capacity": {"cpu": 64, "memory": 256}, "setup_cost": 150} for name in tops
    ]
    sites += [{"name": f"middle-{pod}-{n}"} for pod in range(size) for n in range(half)]
    sites += [{"name": f"core-{n}-{m}"} for n in range(half) for m in range(half)]
    links = [
        {"from": f"middle-{pod}-{n}", "to": other, "latency": 0.01, "bandwidth": 2500, "cost": 0.02}
        for pod in range(size)
        for n in range(half)
        for m in range(half)
        for other in (f"top-{pod}-{m}", f"core-{n}-{m}")
    ]
    demands = [
        {
            "name": f"{top}:{n}",
            "chain": _service(dice),
            "from": top,
            "to": dice.choice(tops),
            "traffic": dice.randint(20, 200),
        }
        for top in tops
        for n in range(10)
    ]
    return {"sites": sites, "links": links, **_services(), "demands": demands}


def survive(size: int, dice: random.Random, demands_per_site: int = DEMANDS_PER_SITE) -> dict[str, Any]:
    """A backbone with more room, and a latency factor that its longest detour needs."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    scenario = backbone(size, dice, demands_per_site)
    for site in scenario["sites"]:
        site["capacity"] = {resource: amount * SURVIVING_ROOM for resource, amount in site["capacity"].items()}
    links, demands = scenario["links"], scenario["demands"]
    ends, pairs = (
        np.array([[int(row[end][1:]) for row in rows] for end in ("from", "to")], np.int32) for rows in (links, demands)
    )
    latency, limits = np.array([link["latency"] for link in links]), np.array([one["max_latency"] for one in demands])
    factor = LEAST_LATENCY_FACTOR
    for up in [
        *(np.arange(len(links)) != link for link in range(len(links))),
        *((ends != site).all(axis=0) for site in range(size)),
    ]:
        network = coo_array((latency[up], tuple(ends[:, up])), shape=(size, size)).tocsr()
        detours = (dijkstra(network, directed=False)[*pairs] + LONGEST_CHAIN) / limits
        factor = max(factor, detours[np.isfinite(detours)].max(initial=0.0))
    return scenario | {
        "survive": {"failures": ["site", "compute", "link"], "latency_factor": math.ceil(11 * factor) / 10}
    }


def week(size: int, dice: random.Random) -> dict[str, Any]:
    """A backbone over the hours of a week. Each demand has its own busy hour, some noise, and now and then a spike."""
    scenario = backbone(size, dice)
    for demand in scenario["demands"]:
        busiest = dice.gauss(20 if demand["chain"] in ("video", "gaming") else 13, 2)
        shape = (0.6 + 0.4 * math.cos((hour - busiest) * math.pi / 12) for hour in range(7 * 24))
        spikes = (
            dice.lognormvariate(0, 0.1) * (dice.uniform(2, 5) if dice.random() < SPIKE_CHANCE else 1)
            for _ in range(7 * 24)
        )
        demand["traffic"] = [
            round(demand["traffic"] * level * spike, 2) for level, spike in zip(shape, spikes, strict=True)
        ]
    days = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
    return {"periods": [f"{day} {hour:02}h" for day in days for hour in range(24)]} | scenario
