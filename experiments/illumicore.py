"""Popokh, Su, Nair and Olinick, section IV: the hops within six functions on 18 hosts, against Nova's scheduler."""

from itertools import combinations, cycle

import nfvplan
from experiments.common import Experiment, Point, grouped, where
from experiments.drawing import panels_for
from nfvplan.report.plots import COLOURS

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
VIMS = ("vim1", "vim2", "vim3")  # we give each six hosts in a row
FUNCTION_LIMIT, VM_LIMIT = 25, 7  # in hops, from figure 4
SERIES = {
    "the paper's setting": {},
    "each function in one VIM": {"one_vim": True},
    "affinity": {"rules": [{"affinity": "all"}]},
    "anti-affinity": {"rules": [{"anti_affinity": "all"}]},
}
COUNTS = (1, 2, 3, 4)  # instances of each function; the paper has one


def resources(*amounts):
    return dict(zip(("cpu", "memory", "net"), amounts, strict=True))


def function(name, rules, limited):
    vms = [{"name": f"vm{n}", "resources": resources(*vm)} for n, vm in enumerate(FUNCTIONS[name], 1)]
    connections = [{"between": [a["name"], b["name"]], "max_distance": VM_LIMIT} for a, b in combinations(vms, 2)]
    limits = {"max_distance": FUNCTION_LIMIT, "connections": connections} if limited else {}
    return {"name": name, "components": vms, "rules": list(rules)} | limits


def scenario(count, limited, rules=(), one_vim=False):
    """With `one_vim`, an orchestrator hands the instances to the VIMs in turn."""
    hosts = [
        {"name": f"s{n + 1}", "rack": f"r{n // 3 + 1}", "capacity": resources(*amounts)}
        | {"vim": VIMS[n // 6], "tags": [VIMS[n // 6]]}
        for n, amounts in enumerate(zip(CPU, MEMORY, NET, strict=True))
    ]
    deployments = [{"name": name, "function": name, "count": count} for name in FUNCTIONS]
    if one_vim:
        deployments = [
            {"name": f"{name}-{n}", "function": name, "only": [vim]}
            for n in range(count)
            for name, vim in zip(FUNCTIONS, cycle(VIMS[n % 3 :] + VIMS[: n % 3]))
        ]
    return {
        "objective": "distance",
        "sites": [{"name": "dc1", "hosts": hosts[:9]}, {"name": "dc2", "hosts": hosts[9:]}],
        "links": [{"from": "dc1", "to": "dc2", "latency": 5}],
        "functions": [function(name, rules, limited) for name in FUNCTIONS],
        "deployments": deployments,
    }


def measure(experiment):
    """Nova knows nothing of hops, so it runs without the limits, and the checker counts those that it breaks."""
    points = [
        Point({"series": series, "count": count, "limited": limited}, scenario(count, limited, **setting), (method,))
        for series, setting in SERIES.items()
        for count in COUNTS
        for limited, method in ((False, "nova"), (True, "cp-sat"))
    ]
    rows = experiment.solve(points)
    for row in (row for row in where(rows, method="nova") if row["plan"]):
        row["over the limit"] = len(
            nfvplan.check(scenario(row["count"], True, **SERIES[row["series"]]), row["plan"]).violations
        )
    return rows


def name_of(row):
    return row["method"] + ", with limits" * row["limited"]


def report(rows):
    for (series, count), runs in grouped(rows, lambda row: (row["series"], row["count"])).items():
        print(f"{series}, {count} of each")
        for row in runs:
            broken = f", {row['over the limit']} over the limit" if "over the limit" in row else ""
            print(f"  {name_of(row)}: {row['status']}, {row['distance']} hops, {row['seconds']:.1f} s{broken}")


def draw(rows, path):
    """Bars have their figure on top, as many are 0."""
    with panels_for(path, 2, 2) as panels:
        for panel, (series, group) in zip(panels, grouped(rows, "series").items(), strict=True):
            for number, (name, runs) in enumerate(grouped(group, name_of).items()):
                places, heights = (
                    [run["count"] + 0.22 * (number - 1.5) for run in runs],
                    [run["distance"] or 0 for run in runs],
                )
                labels = [
                    f"{run['distance']:g}" if run["plan"] else run["status"].replace("unknown", "no plan found")
                    for run in runs
                ]
                bars = panel.bar(places, heights, 0.2, color=COLOURS[number], label=name)
                panel.bar_label(bars, labels, rotation=90, padding=2, fontsize="small", color=COLOURS[number])
            panel.set(title=f"Ours: {series}" if SERIES[series] else "As figure 6, which has one of each")
            panel.set(xlabel="instances of each function", ylabel="hops", xticks=COUNTS, axisbelow=True)
            panel.set_ylim(0, 1.2 * max(10, *(row["distance"] or 0 for row in group)))


def main():
    experiment = Experiment("illumicore", __doc__, iterations=10_000, time_limit=180)  # the paper's three minutes
    rows = experiment.measured(measure)
    report(rows)
    draw(rows, experiment.path(".png"))
    experiment.finish(rows)


if __name__ == "__main__":
    main()
