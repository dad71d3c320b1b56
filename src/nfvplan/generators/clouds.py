"""Families in which queues decide: a tree of data centres, and clouds around their users."""

import random
from typing import Any

from nfvplan.generators.geography import mesh, scatter

SUBSCRIBERS = 5  # in a region
# name: cpu, memory, cost, service rate, and where it may run
APPLICATION = {
    "logic": (8, 15, 0.8, 1500, ["core"]),
    "dpi": (20, 7, 0.8, 2000, []),
    "firewall": (5, 1.7, 0.2, 2500, []),
    "nat": (1, 1.7, 0.1, 2000, ["edge"]),
    "database": (4, 7.5, 0.4, 1200, []),
}
BRANCHES = {
    0.3: ["nat", "dpi", "database", "logic"],
    0.2: ["nat", "firewall", "logic"],
    0.5: ["nat", "database", "logic"],
}


def tree(regions: int, fan_in: list[int], latency: float, bandwidth: float) -> dict[str, Any]:
    """A data centre for each region, and one more tier for each entry of `fan_in`."""

    def link(source: str, target: str, ms: float, mbps: float) -> dict[str, Any]:
        return {
            "from": source,
            "to": target,
            "latency": ms,
            "bandwidth": mbps,
            "queue": "mm1",
            "oneway": True,
        }

    widths = [regions]
    links = [link(f"region-{n}", f"t1-{n}", 0.1, 10_000) for n in range(regions)]
    for tier, fan in enumerate(fan_in, 1):
        links += [link(f"t{tier}-{n}", f"t{tier + 1}-{n // fan}", latency, bandwidth) for n in range(widths[-1])]
        widths.append(-(-widths[-1] // fan))
    sites: list[dict[str, Any]] = [
        {"name": f"t{tier}-{n}", "tags": [f"tier{tier}"], "capacity": "unlimited"}
        for tier, width in enumerate(widths, 1)
        for n in range(width)
    ]
    return {
        "sites": sites + [{"name": f"region-{n}"} for n in range(regions)],
        "links": links,
        "functions": [{"name": "vnf", "service_rate": 1000, "cost": 1}],
        "chains": [{"name": "service", "functions": ["vnf"]}],
    }


def cord(size: int, dice: random.Random) -> dict[str, Any]:
    fan_in = [8] * sum(8**tier < size for tier in range(6))
    demands = [
        {
            "name": f"r{region}s{n}",
            "chain": "service",
            "from": f"region-{region}",
            "rate": dice.randint(50, 250),
        }
        | {"request_size": 80_000, "max_latency": dice.choice([1.5, 3, 4.5, 8])}
        for region in range(size)
        for n in range(SUBSCRIBERS)
    ]
    return tree(size, fan_in, 1.25, 10_000) | {"demands": demands}


def multicloud(size: int, dice: random.Random, clouds: int | None = None, load: float = 1.0) -> dict[str, Any]:
    count = clouds or max(3, size // 10)
    points, users = scatter(count, 12, dice), scatter(size, 12, dice)
    cores = 120 * size // count
    sites: list[dict[str, Any]] = [
        {"name": f"cloud-{n}", "tags": ["edge" if n % 3 else "core"], "setup_cost": 1}
        | {"capacity": {"cpu": cores // (3 if n % 3 else 1), "memory": 3 * cores}}
        for n in range(count)
    ]
    links: list[dict[str, Any]] = [
        {"from": f"cloud-{a}", "to": f"cloud-{b}", "latency": ms, "bandwidth": 1000, "queue": "md1"}
        for (a, b), ms in mesh(points, dice).items()
    ]
    for user, place in enumerate(users):
        ways = ((points - place) ** 2).sum(axis=1) ** 0.5
        links += [
            {
                "from": f"users-{user}",
                "to": f"cloud-{n}",
                "latency": round(float(ways[n]), 2),
                "bandwidth": 100,
                "queue": "md1",
                "oneway": True,
            }
            for n in ways.argsort()[:2].tolist()
        ]
    classes = {"gold": 35, "silver": 50, "bronze": 80}
    return {
        "packet_size": 500,
        "objective": "latency",
        "limits": {"budget": round(1.9 * size + 6, 1)},
        "classes": classes,
        "sites": sites + [{"name": f"users-{n}"} for n in range(size)],
        "links": links,
        "functions": [
            {
                "name": name,
                "resources": {"cpu": cpu, "memory": memory},
                "cost": cost,
                "service_rate": rate,
                "queue": "per_instance",
                "only": only,
            }
            for name, (cpu, memory, cost, rate, only) in APPLICATION.items()
        ],
        "chains": [
            {
                "name": "app",
                "branches": [{"share": share, "functions": names} for share, names in BRANCHES.items()],
            }
        ],
        "demands": [
            {
                "name": f"users-{n}",
                "chain": "app",
                "from": f"users-{n}",
                "rate": round(50 * dice.randint(6, 30) * load, 3),
                "class": dice.choice(list(classes)),
            }
            for n in range(size)
        ],
    }
