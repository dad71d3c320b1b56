"""Runs an experiment's points, saves its table, and says whether any method beat the default."""

import argparse
import pickle
from collections import defaultdict
from pathlib import Path

from nfvplan.formats.table_text import write_table
from nfvplan.study.runs import Run, Study


class Experiment:
    def __init__(self, name, description, time_limit):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--output", type=Path, default=Path("out/experiments"))
        parser.add_argument("--time-limit", type=float, default=time_limit, help="for the default solver")
        parser.add_argument("--workers", type=int)
        parser.add_argument("--scheduler", help="the address of a Dask cluster")
        parser.add_argument("--quick", action="store_true", help="only two points of each series")
        self.name, self.options = name, parser.parse_args()
        self.options.output.mkdir(parents=True, exist_ok=True)
        self.plot = self.options.output / f"{name}.png"
        self.rows = []

    def run(self, series, points, methods):
        """`points` pairs each point's labels with its scenario. The published methods get time to finish."""
        points, options, rows = list(points), self.options, []
        points = [points[0], points[-1]] if options.quick else points
        for names, limit in ((["auto"], options.time_limit), (methods, max(60, options.time_limit))):
            journal = options.output / f"{self.name}.runs.jsonl"
            study = Study(limit, workers=options.workers, scheduler=options.scheduler, journal=journal, keep_plans=True)
            runs = [
                Run({"series": series, "point": number, **labels}, pickle.dumps(scenario), method)
                for number, (labels, scenario) in enumerate(points)
                for method in names
            ]
            rows += study.run(runs)
        ours = {row["point"]: row for row in rows if row["method"] == "auto"}
        for row in rows:
            best = ours[row["point"]]["objective"]
            row["ratio"] = row["objective"] / best if best and row["objective"] else None
            row["beats_default"] = row["objective"] is not None and (
                best is None or row["objective"] < best * (1 - 1e-4)
            )
            row["scenario"] = points[row["point"]][1]
        self.rows += rows
        return rows

    def finish(self):
        kept = [{key: value for key, value in row.items() if key not in ("plan", "scenario")} for row in self.rows]
        write_table(self.options.output / f"{self.name}.csv", kept)
        by_method = defaultdict(list)
        for row in kept:
            by_method[row["method"]].append(row)
        for method, rows in by_method.items():
            ratios, found = (
                [row["ratio"] for row in rows if row["ratio"]],
                sum(row["objective"] is not None for row in rows),
            )
            spread = (
                f"{sum(ratios) / len(ratios):.3f} × the default on average, {max(ratios):.3f} at most" if ratios else ""
            )
            proven = sum(row["status"] in ("optimal", "infeasible") for row in rows)
            print(f"{method}: plans at {found} of {len(rows)} points, {proven} proven; {spread}")
        losses = [row for row in kept if row["beats_default"] or row["status"] in ("failed", "refused")]
        for row in losses:
            print("look at:", row)
        print(f"Wrote {self.plot} and its table.")
        raise SystemExit(bool(losses))
