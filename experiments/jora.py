"""Wang, Lu, Wen, Knopp and Gupta, section V: the ratio to the optimum on three kinds of network, and run time."""

import math
import random
import warnings
from itertools import combinations, cycle, product
from statistics import mean, median

import numpy as np
from scipy.sparse.csgraph import connected_components

import nfvplan
from experiments.common import Experiment, Point, grouped, where
from experiments.drawing import panels_for
from nfvplan.report.plots import COLOURS, draw_rows

METHODS = ("jora", "annealing", "coordvnf")
CLAIMED = 1.25
# Table 3 gives a mean and a variance for each uniform distribution.
LINK_DELAY, NODE_RESOURCES = (1.5, 0.34), (30, 31.8)
TRAFFICS, LENGTHS = (5, 10, 20), (3, 4, 5)
FUNCTIONS = [(1, 1.1), (1, 1.2), (2, 1.5), (1.5, 1.3), (1.8, 2)]  # table 4: resources for a unit of traffic, and scale
WAXMAN_DENSITY, WAXMAN_REACH = 0.6, 0.2  # ours
RUNS = 36  # on each kind of network, so that each of its networks meets each traffic and length
PODS = 4


def zoo(name, dice):
    with warnings.catch_warnings(action="ignore", category=nfvplan.InputWarning):  # only the shape is used
        links = nfvplan.load({"topology": {"source": f"topozoo/{name}"}}).links
    return [(link.source, link.target) for link in links]


def waxman(size, dice):
    """Near nodes are likelier to be joined. It is drawn again until it is connected."""
    while True:
        places, joined = [(dice.random(), dice.random()) for _ in range(size)], np.zeros((size, size))
        for a, b in combinations(range(size), 2):
            apart = math.dist(places[a], places[b]) / math.sqrt(2)
            joined[a, b] = dice.random() < WAXMAN_DENSITY * math.exp(-apart / WAXMAN_REACH)
        if connected_components(joined, directed=False)[0] == 1:
            return [(f"n{a}", f"n{b}") for a, b in np.argwhere(joined)]


def fat_tree(size, dice):
    """Four pods make 20 switches. Any further nodes are servers, spread over the edge switches."""
    links = [
        (f"middle-{pod}-{n}", other)
        for pod, n, m in product(range(PODS), range(2), range(2))
        for other in (f"edge-{pod}-{m}", f"core-{n}-{m}")
    ]
    return links + [(f"edge-{n % PODS}-{n // PODS % 2}", f"server-{n}") for n in range(size - 20)]


NETWORKS = {
    "Topology Zoo": (zoo, ("Abvt", "Agis", "Chinanet", "Cernet")),
    "Waxman": (waxman, (20, 30, 40, 50)),
    "fat tree": (fat_tree, (20, 40, 60)),
}


def scenario(links, length, traffic, dice):
    """The costs are table 5's."""

    def drawn(middle, variance):
        return round(middle + math.sqrt(3 * variance) * dice.uniform(-1, 1), 2)

    nodes = sorted({node for link in links for node in link})
    source, target = dice.sample(nodes, 2)
    functions = [
        {"name": f"f{number}", "resources_per_mbps": {"cpu": cpu}, "scale": scale, "cost": 10, "cost_per_mbps": 1}
        for number, (cpu, scale) in enumerate(FUNCTIONS[:length], 1)
    ]
    return {
        "delay_penalty": 1,
        "sites": [{"name": node, "capacity": {"cpu": drawn(*NODE_RESOURCES)}} for node in nodes],
        "links": [{"from": a, "to": b, "latency": drawn(*LINK_DELAY), "cost": 1} for a, b in links],
        "functions": functions,
        "chains": [{"name": "c", "functions": [function["name"] for function in functions]}],
        "demands": [{"name": "d", "chain": "c", "from": source, "to": target, "traffic": traffic, "split": True}],
    }


def point(series, build, network, length, traffic, seed):
    dice = random.Random(f"{series} {seed}")
    labels = {"series": series, "network": network, "length": length, "traffic": traffic}
    return Point(labels, scenario(build(network, dice), length, traffic, dice), METHODS)


def measure(experiment):
    points = [
        point(kind, build, *case, seed)
        for kind, (build, networks) in NETWORKS.items()
        for seed, case in zip(range(RUNS), cycle(product(networks, LENGTHS, TRAFFICS)))
    ]
    points += [point("size", waxman, size, 5, traffic, size) for size in (20, 60, 100) for traffic in TRAFFICS]
    return experiment.solve(points)


def against_traffic(rows):
    for (method, traffic), runs in grouped(rows, lambda row: (row["method"], row["traffic"])).items():
        yield {"method": method, "traffic": traffic, "instances": mean(run["instances"] for run in runs)} | {
            "link cost": mean(run["cost_by_kind"]["links"] for run in runs)
        }


def report(rows, timed):
    by_traffic = {f"traffic {traffic}": group for traffic, group in grouped(rows, "traffic").items()}
    for kind, group in (grouped(rows, "series") | by_traffic | {"all": rows}).items():
        default = where(group, method="auto")
        widest = max(row["objective"] / row["bound"] - 1 for row in default)
        print(f"{kind}: {len(where(default, proven=True))} of {len(default)} proven, and the rest within {widest:.1%}")
        for method in METHODS:
            ratios = [row["ratio"] for row in where(group, method=method)]
            above = sum(ratio > CLAIMED for ratio in ratios)
            print(f"  {method}: mean {mean(ratios):.3f}, median {median(ratios):.3f}, worst {max(ratios):.3f},", end="")
            print(f" {above} above {CLAIMED}")
    pairs = zip(where(rows, method="jora"), where(rows, method="auto"), strict=True)
    fewer = sum(row["ratio"] > CLAIMED and row["instances"] < default["instances"] for row, default in pairs)
    print(f"Where jora is above {CLAIMED}, it has fewer instances than the default {fewer} times.")
    for row in against_traffic(rows):
        print("{method}, traffic {traffic}: {instances:.1f} instances, link cost {link cost:.0f}".format(**row))
    for (method, traffic), runs in grouped(timed, lambda row: (row["method"], row["traffic"])).items():
        print(f"{method}, traffic {traffic}:", *(f"{run['seconds']:.3f} s at {run['network']} nodes," for run in runs))


def draw(rows, timed, path):
    with panels_for(path, 2, 3) as panels:
        widest = max(row["ratio"] for row in rows)
        for panel, (kind, group) in zip(panels, grouped(rows, "series").items(), strict=False):
            for method, colour in zip(METHODS, COLOURS, strict=False):
                panel.ecdf([row["ratio"] for row in where(group, method=method)], color=colour, label=method)
            panel.axvline(CLAIMED, color="grey", linestyle=":")
            panel.set(title=f"As figure 5: {kind}", xlim=(0.98, widest + 0.02), ylabel="share of runs")
            panel.set_xlabel("cost over the default's")
        order = [*METHODS, "auto"]
        means = sorted(against_traffic(rows), key=lambda row: order.index(row["method"]))
        draw_rows(
            panels[3],
            [row for row in where(timed, traffic=20) if row["method"] != "auto"],
            "network",
            ["method"],
            "seconds",
        )
        panels[3].set(title="As figure 6: five functions, traffic 20", xlabel="nodes", yscale="log")
        panels[3].yaxis.set_major_formatter("{x:g}")
        for panel, figure in zip(panels[4:], ("instances", "link cost"), strict=True):
            draw_rows(panel, means, "traffic", ["method"], figure)
            panel.set(title=f"As figure 7: mean {figure}", xticks=TRAFFICS)


def main():
    experiment = Experiment("jora", __doc__, iterations=3_000)
    rows = experiment.measured(measure)
    timed, costed = where(rows, series="size"), [row for row in rows if row["series"] in NETWORKS]
    report(costed, timed)
    draw(costed, timed, experiment.path(".png"))
    experiment.finish(rows)


if __name__ == "__main__":
    main()
