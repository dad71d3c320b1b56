"""Wang, Lin, Wu, Lin and Hwang, section V: tiers, delay limits, load, request size and two kinds of function."""

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from experiments.common import Experiment, Point, grouped, where
from experiments.cord_optimum import least_cost
from experiments.drawing import panels_for
from nfvplan.generators.clouds import SUBSCRIBERS, tree
from nfvplan.report.plots import COLOURS, draw_rows

TIERS = {1: ([], 0), 2: ([4], 2.5), 3: ([2, 2], 1.25)}
FUNCTIONS = ("first", "second")
LOOSE = 100  # ms: the limit of section V-D. Section V-E gives none.
FAST = {"megabits": 10, "bandwidth": 40_000}
LIMITS = [1.1, 1.2, 1.3, 2.5, 2.6, 3.6, 3.7, 4.1, 4.2, 4.6, 4.7]
SLOW_LIMITS = [5.1, 5.2, 5.5, 6, 6.7, 7, 8, 9, 12]
LIGHT_LIMITS = [1.2, 1.4, 3, 3.1, 3.7, 4, 7.7]
AGAINST_LIMIT = {
    "figure 4a": ({}, LIMITS),
    "figure 4b": ({"megabits": 0.064}, LIMITS),
    "figure 5": ({"service_rate": 200, "megabits": 0.064}, SLOW_LIMITS),
    "figure 6": ({"rate": 200, "megabits": 0.064}, LIGHT_LIMITS),
    "figure 4 at 40 Gbps": (FAST, LIMITS),
    "figure 5 at 40 Gbps": ({"service_rate": 200} | FAST, SLOW_LIMITS),
    "figure 6 at 40 Gbps": ({"rate": 200} | FAST, LIGHT_LIMITS),
}


def subscribers(chain, setting):
    request = {"chain": chain, "rate": setting.rate / SUBSCRIBERS, "max_latency": setting.limit}
    request["request_size"] = f"{setting.megabits}Mbit"
    return [
        {"name": f"{chain}-r{region}s{n}", "from": f"region-{region}"} | request
        for region in range(4)
        for n in range(SUBSCRIBERS)
    ]


class Setting(NamedTuple):
    """The defaults are table III's."""

    tiers: int = 3
    limit: float = LOOSE
    service_rate: float = 1000
    rate: float = 750
    megabits: float = 0.64
    bandwidth: float = 1000


def scenario(*settings):
    """Each setting is a function with subscribers of its own. The first one gives the tree."""
    first, functions = settings[0], dict(zip(FUNCTIONS, settings, strict=False))
    data = tree(4, *TIERS[first.tiers], bandwidth=first.bandwidth)
    for link in data["links"]:
        link["bandwidth"] = max(link["bandwidth"], first.bandwidth)  # at 40 Gbps, the subscribers' links too
    return data | {
        "functions": [{"name": name, "service_rate": one.service_rate, "cost": 1} for name, one in functions.items()],
        "chains": [{"name": name, "functions": [name]} for name in functions],
        "demands": [demand for name, one in functions.items() for demand in subscribers(name, one)],
    }


def point(series, x, *settings):
    """With two functions, `optimum` is a lower bound, as it leaves out that they share links."""
    optimum = sum(least_cost(hop_ms=TIERS[one.tiers][1], **one._asdict()) for one in settings)
    labels = {"series": series, "tiers": settings[0].tiers, "x": x, "optimum": optimum if optimum < math.inf else None}
    return Point(labels, scenario(*settings), ("pso",))


def measure(experiment):
    points = [
        point(series, limit, Setting(tiers, limit, **changes))
        for series, (changes, limits) in AGAINST_LIMIT.items()
        for tiers in TIERS
        for limit in limits
    ]
    points += [point("figure 9", rate, Setting(rate=rate)) for rate in range(250, 2001, 250)]
    points += [point("figure 9 at 40 Gbps", rate, Setting(rate=rate, **FAST)) for rate in range(500, 4001, 500)]
    points += [point("figure 10", size, Setting(service_rate=40, rate=200, megabits=size)) for size in range(1, 7)]
    points += [
        point("figure 12", limit, Setting(limit=30), Setting(3, limit, service_rate=200, rate=150, megabits=0.064))
        for limit in (5.5, 6, 7, 8, 10, 15, 30)
    ]
    return experiment.solve(points)


def by_tier(row, function="first"):
    """A function's instances in tiers 1, 2 and 3. A site's name starts with its tier."""
    counts = Counter()
    for pool in row["plan"]["pools"] if row["plan"] else ():
        counts[int(pool["site"][1])] += pool["instances"] * (pool["function"] == function)
    return [counts[tier] for tier in TIERS]


def latency_parts(rows):
    """The mean propagation delay, and the rest of the checker's latency, which is nearly all spent in servers."""
    links = {(link["from"], link["to"]): link["latency"] for link in scenario(Setting())["links"]}
    for row in (row for row in rows if row["plan"]):
        routes = row["plan"]["routes"]
        network = sum(links[hop] for route in routes for hop in pairwise(route["legs"][0])) / len(routes)
        yield row | {"method": "network", "ms": network}
        yield row | {"method": "server", "ms": row["latency"] - network}


def report(rows):
    swarm = where(rows, method="pso")
    for series, group in grouped(swarm, "series").items():
        print(f"{series}: cost with each number of tiers, and instances by tier with three")
        for x, runs in grouped(group, "x").items():
            second = by_tier(runs[-1], "second") if series == "figure 12" else ""
            print(f"  {x}:", *(run["cost"] for run in runs), by_tier(runs[-1]), second)
    for method, runs in grouped(rows, "method").items():
        missed = [row for row in runs if row["cost"] != row["optimum"]]
        planned = sum(row["optimum"] is not None for row in runs)
        print(f"Of {len(runs)} points, {planned} have a plan. {method} misses the optimum on {len(missed)}.")
        for row in missed:
            print(" ", {key: row[key] for key in ("series", "tiers", "x", "cost", "optimum")})


def draw_tiers(panel, rows, function="first"):
    places, below = [f"{row['x']:g}" for row in rows], [0] * len(rows)
    for tier, heights in zip(TIERS, zip(*(by_tier(row, function) for row in rows), strict=True), strict=True):
        panel.bar(places, heights, bottom=below, color=COLOURS[tier - 1], label=f"tier {tier}")
        below = [low + height for low, height in zip(below, heights, strict=True)]
    for place in (place for place, row in zip(places, rows, strict=True) if not row["plan"]):
        panel.text(place, 0.3, "no plan", rotation=90, ha="center", fontsize="small")
    panel.set(ylabel="instances", axisbelow=True, ylim=(0, 1.05 * max(*below, 1)))
    panel.locator_params(axis="y", integer=True)


def draw(rows, path):
    swarm, limit, load = where(rows, method="pso"), "delay limit (ms)", "requests/s from a region"
    with panels_for(path, 3, 3) as panels:
        settings = {"figure 4a": "defaults", "figure 5": "μ = 200", "figure 6": "200 requests/s"}
        for panel, (series, setting) in zip(panels, settings.items(), strict=False):
            draw_rows(panel, [row for row in where(swarm, series=series) if row["plan"]], "x", ["tiers"], "cost")
            panel.set(title=f"As {series}: {setting}", xlabel=limit, ylim=(0, None))
        draw_rows(panels[4], list(latency_parts(where(swarm, series="figure 4a", tiers=3))), "x", ["method"], "ms")
        panels[4].set(title="As figure 8: where the time goes", xlabel=limit)
        bars = [
            (3, "figure 4a", "As figure 7: tiers by delay limit", limit, "first"),
            (5, "figure 12", "As figure 12: the second function", f"its {limit}", "second"),
            (6, "figure 9", "As figure 9: tiers by load", load, "first"),
            (7, "figure 9 at 40 Gbps", "As figure 11: tiers by load, at 40 Gbps", load, "first"),
            (8, "figure 10", "As figure 10: tiers by request size", "Mbit a request", "first"),
        ]
        for number, series, title, across, function in bars:
            draw_tiers(panels[number], where(swarm, series=series, tiers=3), function)
            panels[number].set(title=title, xlabel=across)


def main():
    experiment = Experiment("cord", __doc__, iterations=5_000, time_limit=2)
    rows = experiment.measured(measure)
    report(rows)
    draw(rows, experiment.path(".png"))
    experiment.finish(rows)


if __name__ == "__main__":
    main()
