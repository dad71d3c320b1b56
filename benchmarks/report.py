"""Turns a benchmark's results into a table and a plot: python -m benchmarks.report FOLDER"""

import json
import math
import sys
from collections import defaultdict
from pathlib import Path
from statistics import median

import matplotlib.pyplot as plt

FAMILY_HEADER = ["family", "cases proven", "gap", "at 10 s", "proven gap", "first plan", "peer's gap"]
HEADER = [
    "case",
    "reference",
    "ours",
    "gap",
    "at 10 s",
    "proven gap",
    "first plan",
    "end",
    "MB",
    "peer's gap",
    "peer's end",
    "ours as good",
]


def best_at(row, seconds):
    return min(
        (value for when, value, _ in row["progress"] if value is not None and when <= seconds),
        default=math.inf,
    )


def time_to(row, target):
    reached = (when for when, value, _ in row["progress"] if value is not None and value <= target * (1 + 1e-4))
    return min(reached, default=math.inf)


def gap(value, reference):
    if math.isinf(value):
        return "no plan"
    return "-" if math.isnan(reference) else f"{(value - reference) / (reference or 1):+.2%}".replace("-0.00", "+0.00")


def seconds(value):
    return "-" if math.isinf(value) else f"{value:.1f}"


def middle(rows, figure):
    return median(figure(row) for row in rows)


def final(row):
    return best_at(row, math.inf) if row["objective"] is None else row["objective"]


def proven_gap(row):
    return 0 if row["status"] in ("optimal", "infeasible") else 1 - (row.get("bound") or 0) / final(row)


def family_row(family, cases):
    """Each figure is that of the family's worst case."""
    planned = [(ours, peers) for ours, peers in cases if ours[0]["objective"] is not None]
    proven = [middle(ours, proven_gap) for ours, _ in cases]

    def worst(pairs, figure):
        values = [(middle(rows, figure), ours[0]["reference"]) for rows, ours in pairs if rows]
        if lacking := sum(math.isinf(value) for value, _ in values):
            return f"no plan for {lacking}"
        return gap(*max(values, key=lambda one: (one[0] - one[1]) / (one[1] or 1))) if values else "-"

    own = [(ours, ours) for ours, _ in planned]
    first = max((middle(ours, lambda row: time_to(row, math.inf)) for ours, _ in planned), default=math.inf)
    cells = [family, f"{proven.count(0)} of {len(cases)}", worst(own, final), worst(own, lambda row: best_at(row, 10))]
    cells += [f"{max(proven):.1%}" if max(proven) else "proven", seconds(first)]
    return [*cells, worst([(peers, ours) for ours, peers in planned], final)]


def markdown(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] + ["--:"] * (len(header) - 1), *rows])


def table_row(name, ours, peers):
    reference, value = ours[0]["reference"], middle(ours, final)
    infeasible = all(row["status"] == "infeasible" for row in ours)
    proven = middle(ours, proven_gap)
    cells = [Path(name).stem, "-" if math.isnan(reference) else f"{reference:.7g}"]
    cells += (
        ["infeasible", "-", "-"]
        if infeasible
        else [
            f"{value:.7g}",
            gap(value, reference),
            gap(middle(ours, lambda row: best_at(row, 10)), reference),
        ]
    )
    cells += [
        f"{proven:.1%}" if proven else "proven",
        seconds(middle(ours, lambda row: time_to(row, math.inf))),
    ]
    cells += [
        seconds(middle(ours, lambda row: row["seconds"])),
        f"{max(row['megabytes'] for row in ours):.0f}",
    ]
    if not peers:
        return [*cells, "", "", ""]
    theirs = middle(peers, final)
    verdict = (
        "infeasible"
        if peers[0]["status"] == "infeasible"
        else gap(theirs, value if math.isnan(reference) else reference)
    )
    as_good = middle(ours, lambda row: time_to(row, theirs)) if math.isfinite(theirs) else math.inf
    return [*cells, verdict, seconds(middle(peers, lambda row: row["seconds"])), seconds(as_good)]


def plot(cases, path):
    """For each family, the case with the longest run in which the peer too has a plan, if there is one."""
    by_family = {}
    for name, (ours, peers) in cases.items():
        rank = (
            any(row["objective"] for row in peers),
            ours[0]["seconds"] + sum(row["seconds"] for row in peers[:1]),
        )
        if ours[0]["objective"] and rank > by_family.get(ours[0]["family"], ((False, 0), ""))[0]:
            by_family[ours[0]["family"]] = rank, name
    chosen = [name for _, name in sorted(by_family.values(), reverse=True)[:6]]
    figure, panels = plt.subplots(2, 3, figsize=(11, 6), layout="constrained", squeeze=False)
    for panel in panels.flat[len(chosen) :]:
        panel.set_visible(False)
    for panel, name in zip(panels.flat, chosen, strict=False):
        ours, peers = cases[name]
        for rows, column, label, style in (
            (ours, 1, "nfvplan", "C0-"),
            (ours, 2, "its bound", "C0:"),
            (peers, 1, "peer", "C1--"),
        ):
            points = [point for row in rows[:1] for point in row["progress"] if point[column]]
            points += [[rows[0]["time_limit"], *points[-1][1:]]] if points else []
            panel.plot(
                [point[0] for point in points],
                [point[column] for point in points],
                style,
                drawstyle="steps-post",
                label=label,
            )
        best = ours[0]["objective"]
        panel.set(
            title=Path(name).stem,
            xscale="log",
            xlim=(0.3, ours[0]["time_limit"]),
            ylim=(0.8 * best, 1.35 * best),
        )
    figure.supxlabel("seconds")
    figure.supylabel("objective")
    figure.legend(*panels.flat[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=90)


def main(folder):
    cases = defaultdict(lambda: ([], []))
    for line in (folder / "results.jsonl").read_text().splitlines():
        row = json.loads(line)
        cases[row["file"]][row["method"] != "auto"].append(row)
    families = defaultdict(list)
    for runs in cases.values():
        families[runs[0][0]["family"]].append(runs)
    text = markdown(FAMILY_HEADER, [family_row(*family) for family in families.items()])
    text += "\n" + markdown(HEADER, [table_row(name, *runs) for name, runs in cases.items()])
    (folder / "table.md").write_text(text, encoding="utf-8")
    plot(cases, folder / "benchmark.png")
    print(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
