"""Wang, Lu, Wen, Knopp and Gupta: cost against traffic, chain length and network size, and run time."""

import random
import warnings
from itertools import pairwise

import nfvplan
from experiments.common import Experiment
from nfvplan.generators.networks import chain
from nfvplan.report.plots import draw_rows, figure_for

METHODS = ["jora", "coordvnf", "annealing"]
NETWORKS = ["topozoo/Abvt", "topozoo/Agis", "topozoo/Chinanet", "topozoo/Cernet"]


def scenario(sites=25, length=4, traffic=10, seed=0):
    return chain(sites, random.Random(seed), length, traffic)


def on_zoo(network, traffic):
    """The paper draws each link's delay and each node's resources at random."""
    dice, real = random.Random(traffic), nfvplan.load({"topology": {"source": network}})
    data = scenario(len(real.sites), traffic=traffic, seed=traffic)
    names = {site.name: drawn["name"] for site, drawn in zip(real.sites, data["sites"], strict=True)}
    links = [
        {
            "from": names[link.source],
            "to": names[link.target],
            "latency": round(dice.uniform(0.5, 2.5), 2),
            "cost": 1,
        }
        for link in real.links
    ]
    return data | {"links": links}


def add_use(row):
    routes = row["plan"]["routes"] if row["objective"] else None
    row["links"] = routes and len({hop for route in routes for leg in route["legs"] for hop in pairwise(leg)})


def main():
    warnings.simplefilter("ignore", nfvplan.InputWarning)  # of the real networks, only the shape is used
    experiment = Experiment("jora", __doc__, time_limit=8)
    series = {
        "traffic (Mbps)": [(traffic, scenario(traffic=traffic)) for traffic in (5, 10, 15, 20)],
        "functions": [(length, scenario(length=length)) for length in (2, 3, 4, 5)],
        "network's sites": [(sites, scenario(sites, 5)) for sites in (20, 40, 60, 80, 100)],
        "network": [(name.split("/")[1], on_zoo(name, traffic)) for name in NETWORKS for traffic in (5, 10, 20)],
    }
    results = {
        name: experiment.run(name, [({name: x}, data) for x, data in points], METHODS)
        for name, points in series.items()
    }
    for row in experiment.rows:
        add_use(row)
    drawn = [
        ("traffic (Mbps)", "cost"),
        ("functions", "cost"),
        ("network's sites", "cost"),
        ("network", "ratio"),
    ]
    drawn += [
        ("network's sites", "seconds"),
        ("traffic (Mbps)", "instances"),
        ("traffic (Mbps)", "sites"),
        ("traffic (Mbps)", "links"),
    ]
    with figure_for(experiment.plot, 2, 4, (14, 6.5)) as panels:
        for panel, (name, figure) in zip(panels, drawn, strict=True):
            draw_rows(panel, results[name], name, ["method"], figure)
    experiment.finish()


if __name__ == "__main__":
    main()
