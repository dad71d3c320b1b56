"""Fei, Liu, Xu and Jin, section VI: choosing offices, and assigning functions to offices and servers."""

from statistics import mean, pstdev

import numpy as np

import nfvplan
from experiments.common import Experiment, grouped, where
from experiments.drawing import panels_for
from experiments.office_choice import MAPS, choices, draw_choices, report_choices
from experiments.office_runs import HOUR, INTERVAL, LIFETIME, STEP, Trial, run_trial, scenario
from nfvplan.report.plots import COLOURS, MARKERS

EPSILONS = (3, 5, 7)
PAPER_INTERVAL = 2
SMALL, LARGE = "the paper's size", "ten times the servers"


def trials():
    """Each series has `auto` on the same requests."""
    for series, setting in ((SMALL, {}), (LARGE, {"scale": 10, "hours": 8})):
        yield from (Trial(series, "shadow", epsilon, **setting) for epsilon in EPSILONS)
        yield from (Trial(series, policy, **setting) for policy in ("shadow-best-fit", "auto"))
    yield Trial(SMALL, "shadow-no-bandwidth")
    yield from (Trial("chains", policy, hours=10, chains=True) for policy in ("shadow", "partition", "auto"))
    for policy in ("shadow", "auto"):
        yield Trial("step", policy, step=True)
        for offices, faster in ((8, 2), (16, 2), (16, 4)):
            yield Trial("more offices", policy, hours=2, offices=offices, interval=INTERVAL / faster)


def measure(experiment):
    quick = experiment.options.quick
    rows = experiment.map(run_trial, [trial._replace(hours=1.25) if quick else trial for trial in trials()])
    for runs in grouped(rows, lambda row: (row["series"], row["offices"], row["interval"])).values():
        (default,) = where(runs, policy="auto")
        for row in (row for row in runs if row is not default):
            row["beats_default"] = row["acceptance"] > default["acceptance"] or fullest(row) < fullest(default)
    return rows + [row for part in experiment.map(choices, range(2 if quick else MAPS)) for row in part]


def fullest(row):
    """The paper's objective: the greatest mean use of any office's servers or bandwidth."""
    return max(row["busiest"], row["bandwidth"])


def hours_of(row):
    buckets = np.arange(len(row["sites"][0]["hosts_over_time"]))
    return (row["start"] + (buckets + 0.5) * row["bucket_seconds"]) / HOUR


def hourly_bandwidth(row):
    """In the first office, at the end of each hour."""
    return np.interp(np.arange(1, row["hours"] + 1), hours_of(row), row["sites"][0]["bandwidth_over_time"])


def report(rows):
    stated = nfvplan.capacity(scenario(Trial("", "")), interval=PAPER_INTERVAL, lifetime=LIFETIME)["utilization"]
    print(f"With an arrival every {PAPER_INTERVAL} s, the static optimum is {stated:.2f}.")
    for row in rows:
        figures = {key: row.get(key) for key in ("acceptance", "busiest", "bandwidth", "routed", "static_optimum")}
        figures["mean office"] = mean(site["hosts"] for site in row["sites"])
        figures["first office"] = row["sites"][0]["hosts"]
        if row["chains"]:
            hourly = hourly_bandwidth(row)
            figures |= {"hourly from": min(hourly), "to": max(hourly), "deviation": pstdev(hourly), "of": mean(hourly)}
        if row["step"]:
            figures["optimum after"] = row["optimum after"]
        name = f"{row['series']}, {row['policy']}" + (f", ε {row['epsilon']}" if row["epsilon"] else "")
        name += f", {row['offices']} offices, every {row['interval']} s" * (row["series"] == "more offices")
        print(f"{name}:", ", ".join(f"{key} {value:.3f}" for key, value in figures.items() if value is not None))


def draw_course(panel, row, title):
    for site, colour in zip(row["sites"], COLOURS, strict=False):
        panel.plot(hours_of(row), site["hosts_over_time"], color=colour, linewidth=0.9, label=site["site"])
    levels = [row["optimum after"] * STEP, row["optimum after"]] if row["step"] else [row["static_optimum"]] * 2
    edges = [0, row["hours"] / 2, row["hours"]]
    panel.stairs(levels, edges, baseline=None, color="black", linewidth=1.5, label="static optimum", zorder=3)
    panel.set(title=title, xlabel="hours", ylabel="share of servers busy", ylim=(0, 1.03))


def draw(rows, chosen, path):
    with panels_for(path, 4, 3) as panels:
        for first, series in ((0, SMALL), (3, LARGE)):
            for panel, row in zip(panels[first:], where(rows, series=series, policy="shadow"), strict=False):
                draw_course(panel, row, f"As figure 4: ε = {row['epsilon']}, {series}")
        draw_course(panels[6], *where(rows, series=LARGE, policy="shadow-best-fit"), f"shadow-best-fit, {LARGE}")
        draw_course(panels[7], *where(rows, series="step", policy="shadow"), "As figure 7: a step in the rate")
        for row, colour, marker in zip(where(rows, series="chains"), COLOURS, MARKERS, strict=False):
            hourly = hourly_bandwidth(row)
            panels[8].plot(range(1, len(hourly) + 1), hourly, color=colour, marker=marker, label=row["policy"])
        panels[8].set(title="As figure 8: chains, in co1", xlabel="hours", ylabel="share of bandwidth used")
        panels[8].set_ylim(bottom=0)
        draw_course(panels[9], *where(rows, series=SMALL, policy="auto"), f"auto, {SMALL}")
        draw_choices(panels[10:], chosen)


def main():
    experiment = Experiment("offices", __doc__)
    rows = experiment.measured(measure)
    chosen, simulated = where(rows, series="choice"), [row for row in rows if row["series"] != "choice"]
    report_choices(chosen)
    report(simulated)
    draw(simulated, chosen, experiment.path(".png"))
    experiment.finish(rows)


if __name__ == "__main__":
    main()
