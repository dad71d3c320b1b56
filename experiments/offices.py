"""Fei, Liu, Xu and Jin: choosing offices within a budget, and assigning functions to offices and servers."""

import argparse
import json
import random
from pathlib import Path

import numpy as np

import nfvplan
from nfvplan.formats.table_text import write_table
from nfvplan.generators.traces import generate_trace
from nfvplan.parallel.workers import run_all
from nfvplan.report.plots import draw_rows, figure_for
from nfvplan.report.use_plot import draw_use

OFFICES = [(10, 42, 96), (10, 40, 96), (15, 26, 72), (20, 20, 8)]  # servers, cpu, memory
TYPES = [(6.7, 11.5), (5.2, 32.4), (2.6, 17), (4, 3.5), (1.3, 8.5), (1.6, 7.5), (0.8, 3.8), (1, 0.9)]
HOUR = 3600


def offices(count=4, chains=False):
    """With `chains`, a request is three functions in a line, whose traffic between servers is what takes bandwidth."""
    limit = {"internal_bandwidth": "100Gbps"} if chains else {"quota": {"bandwidth": "320Gbps"}}
    sites = [
        {
            "name": f"co{n + 1}",
            **limit,
            "hosts": [{"name": f"co{n + 1}-s", "count": servers, "capacity": {"cpu": cpu, "memory": memory}}],
        }
        for n in range(count)
        for servers, cpu, memory in [OFFICES[n % 4]]
    ]
    links = [{"from": "co1", "to": site["name"], "latency": 1} for site in sites[1:]]
    vms = [
        {"name": f"F{n}", "resources": {"cpu": cpu, "memory": memory} | ({} if chains else {"bandwidth": 2000})}
        for n, (cpu, memory) in enumerate(TYPES, 1)
    ]
    lines = [(vms * 2)[n : n + 3] for n in range(len(vms))]
    chained = [
        {
            "name": f"chain{n}",
            "components": line,
            "connections": [
                {"between": [a["name"], b["name"]], "bandwidth": 2000} for a, b in zip(line, line[1:], strict=False)
            ],
        }
        for n, line in enumerate(lines, 1)
    ]
    return {"sites": sites, "links": links, "functions": chained if chains else vms}


def diameters():
    """Twenty offices at random in an area like New York State's, as the paper's own places are not published."""
    dice = random.Random(0)
    sites = [
        {
            "name": f"co{n}",
            "lat": dice.uniform(41, 44),
            "lon": dice.uniform(-79, -73),
            "capacity": "unlimited",
            "setup_cost": dice.randint(10, 30),
        }
        for n in range(20)
    ]
    scenario = nfvplan.load(
        {
            "sites": sites,
            "links": [{"from": a["name"], "to": b["name"]} for n, a in enumerate(sites) for b in sites[:n]],
        }
    )
    for budget in range(100, 301, 50):
        choices = {
            method: nfvplan.select(scenario, budget, method=method)[-1] for method in ("approximation", "scf", "ccf")
        }
        choices["exact, as many as approximation"] = nfvplan.select(scenario, budget)[
            len(choices["approximation"].sites) - 1
        ]
        for method, choice in choices.items():
            yield {"budget": budget, "method": method, "diameter (ms)": choice.diameter, "sites": len(choice.sites)}


def simulate(job):
    path, scenario, arrivals, options = job
    lines = generate_trace(nfvplan.load(scenario), lifetime=1200, lifetimes="normal", **arrivals)
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return nfvplan.simulate(scenario, path, warm_up=arrivals["duration"] / 16, **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("out/experiments"))
    parser.add_argument("--quick", action="store_true", help="half an hour of each trace")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    hours = 0.5 if options.quick else 16
    steady, short = {"interval": 6, "duration": hours * HOUR}, {"interval": 6, "duration": hours * HOUR / 4}
    stepped = {"interval": 24, "duration": hours * HOUR, "steps": {hours * HOUR / 2: 12}}  # light, to leave shadow room
    runs = {f"shadow, ε {e}": (offices(), steady, {"policy": "shadow", "epsilon": e}) for e in (3, 5, 7)}
    runs |= {
        policy: (offices(), steady, {"policy": policy})
        for policy in ("auto", "shadow-no-bandwidth", "shadow-best-fit", "partition", "best-fit", "nova")
    }
    runs |= {f"{policy}, step": (offices(), stepped, {"policy": policy}) for policy in ("shadow", "auto")}
    runs |= {"shadow, steady at the later rate": (offices(), steady | {"interval": 12}, {"policy": "shadow"})}
    runs |= {
        f"{policy}, chains": (offices(chains=True), short | {"interval": 18}, {"policy": policy})
        for policy in ("shadow", "partition", "nova", "auto")
    }
    runs |= {
        f"{policy}, {n} offices": (offices(n), short, {"policy": policy})
        for policy in ("shadow", "auto")
        for n in (4, 8, 16)
    }
    jobs = [(options.output / f"offices-{number}.jsonl", *run) for number, run in enumerate(runs.values())]
    outcomes = dict(run_all(simulate, jobs, 2, None))
    results, rows = {name: outcomes[number] for number, name in enumerate(runs)}, []
    for name, result in results.items():
        if isinstance(result, Exception):
            raise result
        rows.append(
            {
                "run": name,
                **{key: result[key] for key in ("acceptance", "busiest", "static_optimum", "mean_decision_ms")},
            }
        )
        rows[-1]["bandwidth"] = max(site["bandwidth"] for site in result["sites"])
        if "step" in name or "later" in name:
            courses = np.mean([site["hosts_over_time"] for site in result["sites"]], axis=0)
            print(
                "busy hosts, by eighths of the trace:", *(f"{part.mean():.2f}" for part in np.array_split(courses, 8))
            )
        print(*(f"{value:.3f}" if isinstance(value, float) else value for value in rows[-1].values()), sep="\t")
    write_table(options.output / "offices.csv", rows)
    with figure_for(options.output / "offices.png", 2, 3, (14, 7)) as panels:
        draw_rows(panels[0], list(diameters()), "budget", ["method"], "diameter (ms)")
        for panel, name in zip(panels[1:5], ("shadow-best-fit", "auto", "shadow, step", "auto, step"), strict=True):
            draw_use(panel, results[name] | ({"static_optimum": None} if "step" in name else {}), "hosts")
            panel.set_title(name)
        more = [
            row | {"method": row["run"].split(",")[0], "offices": row["run"].split()[1]}
            for row in rows
            if "offices" in row["run"]
        ]
        draw_rows(panels[5], more, "offices", ["method"], "busiest")


if __name__ == "__main__":
    main()
