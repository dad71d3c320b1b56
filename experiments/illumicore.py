"""Popokh, Su, Nair and Olinick: six functions on 18 hosts, with and without rules, against Nova's scheduler."""

from experiments.common import Experiment
from nfvplan.report.plots import draw_rows, figure_for

# cpu, memory and net. Where the paper's tables lack a figure, it is that of the neighbouring column.
FUNCTIONS = {
    "small": [(4, 1, 1), (4, 6, 1), (4, 1, 5), (4, 1, 1), (4, 6, 1), (8, 1, 1)],
    "medium": [(2, 1, 3), (2, 1, 1), (4, 2, 3)],
    "x-large": [(2, 2, 4), (4, 1, 5), (8, 16, 3)],
    "hss": [(8, 16, 3), (8, 32, 3)],
    "mcc": [(16, 62, 3), (20, 56, 3), (8, 16, 3)],
    "vpc": [(8, 16, 3), (8, 16, 3), (8, 16, 3)],
}
CPU = [24, 6, 32, 16, 8, 64, 16, 8, 64, 48, 48, 48, 48, 48, 48, 16, 8, 64]
MEMORY = [96, 4, 128, 64, 32, 256, 64, 32, 256, 256, 256, 256, 256, 256, 256, 64, 32, 256]
NET = [16, 6, 32, 16, 8, 8, 16, 8, 8, 16, 6, 32, 16, 6, 32, 16, 8, 8]
RULES = {"no rules": [], "affinity": [{"affinity": "all"}], "anti-affinity": [{"anti_affinity": "all"}]}


def resources(*amounts):
    return dict(zip(("cpu", "memory", "net"), amounts, strict=True))


def scenario(rules, count):
    hosts = [
        {"name": f"s{n + 1}", "rack": f"r{n // 3 + 1}", "capacity": resources(*amounts)}
        for n, amounts in enumerate(zip(CPU, MEMORY, NET, strict=True))
    ]
    return {
        "objective": "distance",
        "sites": [{"name": "dc1", "hosts": hosts[:9]}, {"name": "dc2", "hosts": hosts[9:]}],
        "links": [{"from": "dc1", "to": "dc2", "latency": 5}],
        "functions": [
            {
                "name": name,
                "components": [{"name": f"vm{n}", "resources": resources(*vm)} for n, vm in enumerate(vms, 1)],
                "rules": rules,
            }
            for name, vms in FUNCTIONS.items()
        ],
        "deployments": [{"name": name, "function": name, "count": count} for name in FUNCTIONS],
    }


def main():
    experiment = Experiment("illumicore", __doc__, time_limit=8)
    with figure_for(experiment.plot, 1, 3, (11, 3.5)) as panels:
        for panel, (name, rules) in zip(panels, RULES.items(), strict=True):
            rows = experiment.run(
                name, [({"instances of each": n}, scenario(rules, n)) for n in (1, 2, 3, 4)], ["nova"]
            )
            draw_rows(panel, rows, "instances of each", ["method"], "distance")
            panel.set(title=name, xticks=[1, 2, 3, 4])
    experiment.finish()


if __name__ == "__main__":
    main()
