"""Fei, Liu, Xu and Jin, section VI-B: how many offices each method chooses within a budget, and how far apart."""

import random
from statistics import mean

import nfvplan
from experiments.common import EQUAL, grouped, where
from nfvplan.report.plots import draw_rows

METHODS = ("approximation", "scf", "ccf")
BUDGETS = range(100, 301, 50)
MAPS = 20


def state_map(seed):
    """Twenty offices at random in an area like New York State's, as the paper does not list its own."""
    dice = random.Random(seed)
    sites = [
        {"name": f"co{n}", "lat": dice.uniform(41, 44), "lon": dice.uniform(-79, -73)}
        | {"capacity": "unlimited", "setup_cost": dice.randint(10, 30)}
        for n in range(20)
    ]
    links = [{"from": a["name"], "to": b["name"]} for n, a in enumerate(sites) for b in sites[:n]]
    return nfvplan.load({"sites": sites, "links": links})


def choices(seed):
    """`ratio` is to the least diameter of as many offices, which the default method finds."""
    scenario, rows = state_map(seed), []
    for budget in BUDGETS:
        exact = nfvplan.select(scenario, budget)
        for method in METHODS:
            choice = nfvplan.select(scenario, budget, method=method)[-1]
            ratio = choice.diameter / exact[len(choice.sites) - 1].diameter
            rows.append(
                {"series": "choice", "seed": seed, "budget": budget, "method": method, "offices": len(choice.sites)}
                | {"diameter (ms)": choice.diameter, "ratio": ratio, "beats_default": ratio < 1 - EQUAL}
            )
    return rows


def report_choices(rows):
    for method, runs in grouped(rows, "method").items():
        means = [f"{key} {mean(run[key] for run in runs):.2f}" for key in ("diameter (ms)", "offices", "ratio")]
        print(f"{method}: mean {', '.join(means)}; worst ratio {max(run['ratio'] for run in runs):.2f}")
    for method in METHODS[1:]:
        pairs = zip(where(rows, method="approximation"), where(rows, method=method), strict=True)
        ratios = [other["diameter (ms)"] / ours["diameter (ms)"] for ours, other in pairs]
        print(f"{method}'s diameter is {min(ratios):.2f} to {max(ratios):.2f} times the approximation's")


def draw_choices(panels, rows):
    titles = {"diameter (ms)": f"As figure 3: median of {MAPS} maps", "offices": "The offices that they choose"}
    for panel, (figure, title) in zip(panels, titles.items(), strict=True):
        draw_rows(panel, rows, "budget", ["method"], figure)
        panel.set(title=title, ylim=(0, None))
