"""Bhamare et al., section 5: delay against user clusters, load and the clouds allowed, and the cost of rented VMs."""

import math
import random
from collections import Counter
from statistics import fmean, median

from experiments.common import Experiment, Point, grouped, where
from experiments.drawing import panels_for
from nfvplan.report.plots import COLOURS, MARKERS, draw_rows

METHODS = ("affinity", "ffd")
# The paper's figures:
LINK_MBPS, PACKET_KILOBITS = (0.1, 1, 10, 100, 255, 1000), 4
FLAVORS = {  # table 9: compute units, memory, and dollars an hour
    "m1.small": (1, 1.7, 0.1),
    "m1.large": (4, 7.5, 0.4),
    "m1.xlarge": (8, 15, 0.8),
    "c1.medium": (5, 1.7, 0.2),
    "c1.xlarge": (20, 7, 0.8),
}
# Five chains of five functions. The last is that of figure 5, the first is from section 3, and the rest are ours.
CHAINS = [
    [(0.5, [1, 2, 3, 4]), (0.5, [1, 2, 3, 5])],
    [(0.5, [6, 7, 9, 10]), (0.5, [6, 8, 9, 10])],
    [(1, [11, 12, 13, 14, 15])],
    [(0.6, [16, 17, 20]), (0.4, [16, 18, 19, 20])],
    [(0.3, [24, 22, 25, 21]), (0.2, [24, 23, 21]), (0.5, [24, 25, 21])],
]
# As in table 4, a chain starts at an edge cloud and ends at a core cloud.
ONLY = {chain[0][1][end]: [tag] for chain in CHAINS for end, tag in ((0, "edge"), (-1, "core"))}
# Our choices:
CAPACITIES = {"loose": 10, "tight": 1.5}  # the clouds that may be used hold this many times what the instances need
USER_MBPS, THROUGHPUT = (0.01, 0.03), 0.04
FUNCTION_SIZES = (0.3, 4)  # compute units and memory
SEEDS = range(3)


def network(clouds, clusters, load, dice):
    """A link's delay is fixed beforehand by equation 2, at the given utilization. Nothing is added for distance."""

    def link(source, target, **keys):
        service_ms = PACKET_KILOBITS / dice.choice(LINK_MBPS)
        return {"from": source, "to": target, "latency": service_ms * (2 - load) / (2 * (1 - load))} | keys

    pairs = {(other, n) for n in range(clouds) for other in dice.sample(range(n), min(n, 2))}
    return [link(f"cloud-{a}", f"cloud-{b}") for a, b in sorted(pairs)] + [
        link(f"users-{user}", f"cloud-{n}", oneway=True)
        for user in range(clusters)
        for n in dice.sample(range(clouds), 2)
    ]


def scenario(clusters, seed=0, capacity="tight", load=0.6, cloud_share=0.2, allowed=0.75, rented=False):
    """With `rented`, the clouds list table 9's VMs as hosts, and the aim is cost."""
    dice, clouds = random.Random(f"{clusters} {seed}"), max(2, round(cloud_share * clusters))
    sizes = {n: {key: round(dice.uniform(*FUNCTION_SIZES), 1) for key in ("cpu", "memory")} for n in range(1, 26)}
    users, traffic = [(n % len(CHAINS), round(dice.uniform(*USER_MBPS), 3)) for n in range(clusters)], Counter()
    for chain, mbps in users:
        for share, functions in CHAINS[chain]:
            traffic.update(dict.fromkeys(functions, share * mbps))
    instances, most = {n: math.ceil(mbps / THROUGHPUT) for n, mbps in traffic.items()}, max(2, round(allowed * clouds))
    needed = {key: sum(count * sizes[n][key] for n, count in instances.items()) for key in ("cpu", "memory")}

    def room(cloud):
        if not rented:
            return {"capacity": {key: CAPACITIES[capacity] * amount / most for key, amount in needed.items()}}
        hosts = [
            {"name": f"{cloud}-{name}", "capacity": {"cpu": cpu, "memory": memory}, "cost": cost}
            for name, (cpu, memory, cost) in FLAVORS.items()
        ]
        return {"hosts": [host | {"count": sum(instances.values())} for host in hosts]}

    return {
        "objective": "cost" if rented else "latency",
        "limits": {"max_sites": most},
        "sites": [{"name": f"cloud-{n}", "tags": ["edge" if n % 2 else "core"]} | room(n) for n in range(clouds)]
        + [{"name": f"users-{n}"} for n in range(clusters)],
        "links": network(clouds, clusters, load, dice),
        # Equation 1 has no unit. We read it in ms.
        "functions": [
            {
                "name": f"f{n}",
                "resources": size,
                "throughput": THROUGHPUT,
                "delay": 1 / (1 - load),
                "only": ONLY.get(n, []),
            }
            for n, size in sizes.items()
        ],
        "chains": [
            {"name": f"c{n}", "branches": [{"share": s, "functions": [f"f{one}" for one in way]} for s, way in chain]}
            for n, chain in enumerate(CHAINS)
        ],
        "demands": [
            {"name": f"users-{n}", "chain": f"c{chain}", "from": f"users-{n}", "traffic": mbps}
            for n, (chain, mbps) in enumerate(users)
        ],
    }


def measure(experiment):
    cases = [
        (capacity, clusters, scenario(clusters, seed, capacity))
        for capacity in CAPACITIES
        for clusters in (10, 20, 40, 70, 100)
        for seed in SEEDS
    ]
    cases += [("load", load, scenario(40, load=load / 100)) for load in (40, 60, 80, 90)]
    cases += [("clouds", n, scenario(40, capacity="loose", allowed=n / 8)) for n in (2, 4, 6, 8)]
    cases += [("large", clusters, scenario(clusters, cloud_share=0.05)) for clusters in (200, 500, 1000)]
    cases += [("rented", n, scenario(n, seed, cloud_share=0.05, rented=True)) for n in (20, 50, 100) for seed in SEEDS]
    return experiment.solve(
        [Point({"series": series, "x": x, "computing": computing(data)}, data, METHODS) for series, x, data in cases]
    )


def computing(data):
    """The part of the mean delay that is spent in functions, which is the same in every plan."""
    lengths = {
        chain["name"]: sum(branch["share"] * len(branch["functions"]) for branch in chain["branches"])
        for chain in data["chains"]
    }
    demands = data["demands"]
    passed = fmean([lengths[demand["chain"]] for demand in demands], [demand["traffic"] for demand in demands])
    return passed * data["functions"][0]["delay"]


def gap_on_links(row):
    return (row["latency"] - row["computing"]) / (row["latency"] / row["ratio"] - row["computing"]) - 1


def report(rows):
    for series, group in grouped(rows, "series").items():
        default = where(group, method="auto")
        print(f"{series}: the default is proven on {len(where(default, proven=True))} of {len(default)}")
        for method in METHODS:
            runs = where(group, method=method)
            gaps = [row["ratio"] - 1 for row in runs if row["ratio"]]
            print(f"  {method}: {len(gaps)} plans, at most {max(row['seconds'] for row in runs):.1f} s;", end=" ")
            print(
                f"median gap {median(gaps):.1%}, {sum(gap < 0.1 for gap in gaps)} under 10%:",
                *(f"{g:.0%}" for g in gaps),
            )
            if series in CAPACITIES:
                on_links = median(gap_on_links(row) for row in runs if row["plan"])
                print(f"    on links alone, the median gap is {on_links:.0%}")
        pairs = zip(*(where(group, method=method) for method in METHODS), strict=True)
        shares = [ours["objective"] / other["objective"] for ours, other in pairs if ours["plan"] and other["plan"]]
        print(f"  affinity over ffd: median {median(shares):.2f}:", *(f"{share:.2f}" for share in shares))


def draw(rows, path):
    rows = sorted(rows, key=lambda row: [*METHODS, "auto"].index(row["method"]))
    with panels_for(path, 2, 3) as panels:
        for panel, capacity in zip(panels, CAPACITIES, strict=False):
            for method, colour, marker in zip(METHODS, COLOURS, MARKERS, strict=False):
                runs = [row for row in where(rows, series=capacity, method=method) if row["ratio"]]
                places, gaps = [row["x"] for row in runs], [100 * (row["ratio"] - 1) for row in runs]
                panel.plot(places, gaps, marker, color=colour, fillstyle="none", label=method)
            panel.axhline(10, color="grey", linestyle=":")
            panel.set(title=f"As tables 10 and 11: {capacity} capacity", xlabel="user clusters")
            panel.set(ylabel="delay above the default's (%)")
        lines = [
            ("load", "As figures 10 and 13: 40 clusters, tight", "utilization (%)", "mean delay (ms)"),
            ("clouds", "The limit on clouds: 40 clusters, loose", "clouds allowed, of 8", "mean delay on links (ms)"),
            ("large", "As figure 17: tight", "user clusters", "mean delay (ms)"),
            ("rented", "As figure 19: median of three seeds", "user clusters", "dollars an hour"),
        ]
        for panel, (series, title, across, up) in zip(panels[2:], lines, strict=True):
            group = [row | {up: row["objective"]} for row in where(rows, series=series)]
            if series == "clouds":
                group = [row | {up: row["latency"] - row["computing"]} for row in group]
            draw_rows(panel, group, "x", ["method"], up)
            panel.set(title=title, xlabel=across, ylim=(0, 1.08 * max(row[up] for row in group)))


def main():
    experiment = Experiment("multicloud", __doc__, iterations=5_000)
    rows = experiment.measured(measure)
    report(rows)
    draw(rows, experiment.path(".png"))
    experiment.finish(rows)


if __name__ == "__main__":
    main()
