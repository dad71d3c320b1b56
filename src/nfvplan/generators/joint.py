"""The family in which routes and hosts must be planned together. Each seed draws other hosts and rules."""

import random
from typing import Any

from nfvplan.generators.geography import mesh, scatter

DEMANDS_PER_SITE = 4
PRICE_PER_CORE = 3.3
# name: throughput, cost, cores of each VM, and whether it has a standby
FUNCTIONS = {"firewall": (1000, 5, (4, 6), True), "nat": (2000, 3, (2, 3), True), "dpi": (500, 8, (6, 10), False)}
# The kinds of host at a core site and at an edge site, each as its cores and how many there are.
FLEETS = [
    ([(128, 6)], [(128, 6)]),
    ([(32, 8)], [(32, 8)]),
    ([(32, 12)], [(32, 1)]),
    ([(24, 6), (96, 3)], [(24, 3)]),
    ([(64, 6)], [(16, 4)]),
]


def joint(size: int, dice: random.Random) -> dict[str, Any]:
    fleet, scope = dice.choice(FLEETS), dice.choice(["host", "host", "rack"])
    setup, sites = dice.choice([0, 0, 150]), []
    for number in range(size):
        price = PRICE_PER_CORE * dice.uniform(0.8, 1.2)
        hosts = [
            {"name": f"s{number}-{cores}{rack}", "count": share, "rack": rack}
            | {"capacity": {"cpu": cores, "memory": 4 * cores}, "cost": round(price * cores * (32 / cores) ** 0.1)}
            for cores, count in fleet[number % 4 > 0]
            for rack, share in (("a", count - count // 2), ("b", count // 2))
            if share
        ]
        sites.append({"name": f"s{number}", "setup_cost": setup, "hosts": hosts})
    functions = [
        {"name": name, "throughput": throughput, "cost": cost}
        | _machines(dice.choice(cores), scope if standby else None)
        for name, (throughput, cost, cores, standby) in FUNCTIONS.items()
    ]
    functions[-1] |= {"spread": "host"} if dice.random() < 0.3 else {}
    links = mesh(scatter(size, 12, dice), dice)
    demands = [
        {"name": f"d{number}", "chain": dice.choice(["plain", "inspected"]), "max_latency": 30}
        | {"from": f"s{dice.randrange(size)}", "to": f"s{dice.randrange(size)}", "traffic": dice.randint(10, 120)}
        for number in range(DEMANDS_PER_SITE * size)
    ]
    return {
        "sites": sites,
        "links": [{"from": f"s{a}", "to": f"s{b}", "latency": ms, "cost": 0.02} for (a, b), ms in links.items()],
        "functions": [*functions, {"name": "ims", "cost": 4} | _machines(4, scope)],
        "chains": [
            {"name": "plain", "functions": ["firewall", "nat"]},
            {"name": "inspected", "functions": ["firewall", "dpi", "nat"]},
        ],
        "demands": demands,
        "deployments": [{"name": "ims", "function": "ims", "count": 2 + size // 10}],
    }


def _machines(cores: int, apart: str | None) -> dict[str, Any]:
    """One VM, or an active and a standby one that share no host or rack."""
    resources = {"cpu": cores, "memory": 2 * cores}
    if apart is None:
        return {"resources": resources}
    components = [{"name": name, "resources": resources} for name in ("active", "standby")]
    return {"components": components, "rules": [{"anti_affinity": "all", "scope": apart}]}
