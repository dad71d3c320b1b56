"""Wang, Lin, Wu, Lin and Hwang: tiers, delay limits, load, request size and two kinds of function."""

from itertools import pairwise

import nfvplan
from experiments.common import Experiment
from nfvplan.generators.clouds import SUBSCRIBERS, tree
from nfvplan.report.plots import draw_rows, figure_for

TIERS = {1: ([], 0), 2: ([4], 2.5), 3: ([2, 2], 1.25)}
SETTINGS = {
    "μ 1000, 750/s, 0.64 Mbit": ({}, [1.1, 1.2, 1.3, 2.5, 2.6, 3.6, 3.7, 4.1, 4.2]),
    "μ 200, 750/s, 0.064 Mbit": (
        {"service_rate": 200, "megabits": 0.064},
        [5.1, 5.2, 5.5, 6, 6.7, 7, 8, 9, 12],
    ),
    "μ 1000, 200/s, 0.064 Mbit": ({"rate": 200, "megabits": 0.064}, [1.2, 1.4, 3, 3.1, 3.7, 4, 7.7]),
}


def subscribers(chain, limit, rate, megabits):
    return [
        {
            "name": f"{chain}-r{region}s{n}",
            "chain": chain,
            "from": f"region-{region}",
            "rate": rate / SUBSCRIBERS,
        }
        | {"request_size": f"{megabits}Mbit", "max_latency": limit}
        for region in range(4)
        for n in range(SUBSCRIBERS)
    ]


def scenario(tiers=3, limit=100, service_rate=1000, rate=750, megabits=0.64):
    data = tree(4, *TIERS[tiers], bandwidth=1000)
    data["functions"][0]["service_rate"] = service_rate
    return data | {"demands": subscribers("service", limit, rate, megabits)}


def two_kinds(limit):
    data = scenario(limit=30)
    data["functions"].append({"name": "slow", "service_rate": 200, "cost": 1})
    data["chains"].append({"name": "slow", "functions": ["slow"]})
    data["demands"] += subscribers("slow", limit, 150, 0.064)
    return data


def latency_parts(rows):
    """The mean time on links, and the rest of the checker's latency, which is spent in servers."""
    for row in (row for row in rows if row["method"] == "auto" and row["tiers"] == 3 and row["objective"]):
        links = {(link["from"], link["to"]): link["latency"] for link in row["scenario"]["links"]}
        routes = row["plan"]["routes"]
        network = sum(links[hop] for route in routes for hop in pairwise(route["legs"][0])) / len(routes)
        total = nfvplan.check(row["scenario"], row["plan"]).latency
        yield row | {"method": "network", "ms": network}
        yield row | {"method": "server", "ms": total - network}


def main():
    experiment = Experiment("cord", __doc__, time_limit=2)
    tiers = {
        name: experiment.run(
            name,
            [({"limit (ms)": limit, "tiers": n}, scenario(n, limit, **setting)) for n in TIERS for limit in limits],
            ["pso"],
        )
        for name, (setting, limits) in SETTINGS.items()
    }
    others = {
        "requests/s a region": [(rate, scenario(rate=rate)) for rate in range(250, 2001, 250)],
        "Mbit a request": [(size, scenario(service_rate=40, rate=200, megabits=size)) for size in (1, 2, 3, 4, 5, 6)],
        "second function's limit (ms)": [(limit, two_kinds(limit)) for limit in (5.5, 6, 7, 8, 10, 30)],
    }
    results = {
        name: experiment.run(name, [({name: x}, data) for x, data in points], ["pso"])
        for name, points in others.items()
    }
    with figure_for(experiment.plot, 2, 4, (14, 6.5)) as panels:
        for panel, (name, rows) in zip(panels, tiers.items(), strict=False):
            draw_rows(panel, [row for row in rows if row["method"] == "auto"], "limit (ms)", ["tiers"], "cost")
            panel.set_title(name)
        first = next(iter(tiers.values()))
        draw_rows(panels[3], list(latency_parts(first)), "limit (ms)", ["method"], "ms")
        draw_rows(panels[4], [row for row in first if row["tiers"] == 3], "limit (ms)", ["method"], "cost")
        for panel, (name, rows) in zip(panels[5:], results.items(), strict=True):
            draw_rows(panel, rows, name, ["method"], "cost")
    experiment.finish()


if __name__ == "__main__":
    main()
