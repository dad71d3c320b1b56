"""Bhamare et al.: latency, cost and run time against the user clusters, the load and the clouds allowed."""

import random

from experiments.common import Experiment
from nfvplan.generators.clouds import multicloud
from nfvplan.report.plots import draw_rows, figure_for


def scenario(clusters=100, load=100, clouds=None):
    data = multicloud(clusters, random.Random(0), load=load / 100)
    return data | {"limits": data["limits"] | ({} if clouds is None else {"max_sites": clouds})}


def main():
    experiment = Experiment("multicloud", __doc__, time_limit=6)
    series = {
        "clusters": [(clusters, scenario(clusters)) for clusters in (10, 30, 100, 300, 1000)],
        "load (%)": [(load, scenario(load=load)) for load in (40, 60, 80, 100)],
        "clouds allowed": [(clouds, scenario(load=60, clouds=clouds)) for clouds in (2, 3, 5, 10)],
    }
    with figure_for(experiment.plot, 3, 3, (11, 8.5)) as panels:
        for column, (name, points) in enumerate(series.items()):
            rows = experiment.run(name, [({name: x}, data) for x, data in points], ["affinity", "ffd"])
            for panel, figure in zip(panels[column::3], ("latency", "cost", "seconds"), strict=True):
                draw_rows(panel, rows, name, ["method"], figure)
    experiment.finish()


if __name__ == "__main__":
    main()
