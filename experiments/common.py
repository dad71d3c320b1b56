"""Runs an experiment's points, saves its rows, and says whether any method beat the default."""

import argparse
import json
import time
import warnings
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import nfvplan
from nfvplan.formats.table_text import write_table
from nfvplan.parallel.workers import run_all

EQUAL = 1e-4  # objectives this close count as the same, as in a proof of optimality


class Point(NamedTuple):
    """A scenario, the first columns of its rows, and the methods that run beside the default."""

    labels: dict
    scenario: dict
    methods: tuple = ()
    seed: int = 0


class Experiment:
    def __init__(self, name, description, iterations=None, time_limit=600):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--output", type=Path, default=Path("out/experiments"))
        parser.add_argument("--iterations", type=int, default=iterations, help="for each solve")
        parser.add_argument(
            "--time-limit", type=float, default=time_limit, help="for each solve, beside its iterations"
        )
        parser.add_argument("--workers", type=int, default=1)
        parser.add_argument("--scheduler", help="the address of a Dask cluster")
        parser.add_argument("--quick", action="store_true", help="only a little of each series")
        parser.add_argument("--saved", action="store_true", help="report on the last run, and run nothing")
        self.name, self.options = name, parser.parse_args()
        self.options.output.mkdir(parents=True, exist_ok=True)

    def path(self, suffix):
        return self.options.output / f"{self.name}{suffix}"

    def measured(self, measure):
        """The rows that `measure(experiment)` gives, which are saved whole and as a table."""
        if not self.options.saved:
            rows = measure(self)
            self.path(".json").write_text(json.dumps(rows))
            plain = [{key: value for key, value in row.items() if not isinstance(value, dict | list)} for row in rows]
            columns = dict.fromkeys(key for row in plain for key in row)
            write_table(self.path(".csv"), [columns | row for row in plain])
        return json.loads(self.path(".json").read_text())

    def map(self, function, jobs):
        outcomes = {}
        for position, outcome in run_all(function, jobs, self.options.workers, self.options.scheduler):
            if isinstance(outcome, Exception):
                raise outcome
            outcomes[position] = outcome
        return [outcomes[position] for position in range(len(jobs))]

    def solve(self, points):
        """A row for each point and method. `ratio` is to the default, and `proven` says that this is the optimum."""
        if self.options.quick:
            by_series = grouped(points, lambda point: point.labels["series"]).values()
            points = [point for series in by_series for point in series[:: max(1, len(series) - 1)]]
        limits = {"iterations": self.options.iterations, "time_limit": self.options.time_limit, "threads": 1}
        return [row for rows in self.map(_solve, [(point, limits) for point in points]) for row in rows]

    def finish(self, rows):
        """Exits with 1 if a published method did better than the default anywhere."""
        compared = [row for row in rows if "beats_default" in row]
        losses = [row for row in compared if row["beats_default"]]
        for row in losses:
            print("Better than the default:", {key: row[key] for key in row if not isinstance(row[key], dict | list)})
        print(f"The default is at least as good in {len(compared) - len(losses)} of {len(compared)} comparisons.")
        print(f"Wrote {self.path('.png')} and {self.path('.csv')}.")
        raise SystemExit(bool(losses))


def _solve(job):
    point, limits = job
    warnings.simplefilter("ignore", nfvplan.InputWarning)
    scenario = nfvplan.load(point.scenario)
    default, *others = (
        point.labels | _checked_solve(scenario, method, point.seed, limits) for method in ("auto", *point.methods)
    )
    best = default["objective"]
    for row in (default, *others):
        row["ratio"] = row["objective"] / best if best and row["objective"] else None
        row["proven"] = default["status"] in ("optimal", "infeasible")
    for row in others:
        row["beats_default"] = row["objective"] is not None and (best is None or row["objective"] < best * (1 - EQUAL))
    return [default, *others]


def _checked_solve(scenario, method, seed, limits):
    started = time.process_time()
    plan = nfvplan.solve(scenario, method=method, seed=seed, **limits)
    row = {"method": method, "status": plan.status, "seconds": time.process_time() - started, "bound": plan.bound}
    if not plan.found:
        return row | dict.fromkeys(("objective", "cost", "latency", "distance", "instances", "plan"))
    verdict = nfvplan.check(scenario, plan)
    if not verdict.valid:
        raise RuntimeError(f"{method} broke a rule: {verdict.violations[0]}")
    figures = {name: getattr(verdict, name) for name in ("objective", "cost", "latency", "distance", "cost_by_kind")}
    instances = sum(pool.instances for pool in plan.pools)
    return row | figures | {"instances": instances, "plan": plan.model_dump(mode="json", exclude={"progress"})}


def where(rows, **wanted):
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]


def grouped(rows, key):
    """`key` is a column's name, or a function of a row."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row) if callable(key) else row[key]].append(row)
    return dict(groups)
