"""Compares two commits on fresh cases of every family, in under 15 minutes. Exits with 1 if the newer is worse."""

import argparse
import json
import math
import random
import statistics
from pathlib import Path

from benchmarks.commits import environment_of
from benchmarks.measure import measure
from benchmarks.run import command, compile_everything
from nfvplan.generators.families import FAMILIES
from nfvplan.report.plain import table

SECONDS = 10
# Beyond these, a difference is more than runs of one commit show among themselves.
NOISE = {"objective": 0.01, "gap": 0.02, "first plan": 0.5}  # a share, a share of the objective, and seconds


def figures(row: dict) -> dict[str, float]:
    if row["objective"] is None:
        proven = row["status"] == "infeasible"
        return dict.fromkeys(NOISE, 0.0 if proven else math.inf)
    gap = 1 - (row["bound"] or 0) / row["objective"] if row["objective"] else 0.0
    first = next(seconds for seconds, objective, _ in row["progress"] if objective is not None)
    return {"objective": row["objective"], "gap": gap, "first plan": first}


def change(name: str, old: float, new: float) -> float:
    """Positive where the new commit is worse."""
    if old == new or math.isinf(old):
        return 0.0 if old == new else -1.0
    return (new - old) / (old or new) if name == "objective" else new - old


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", help="a commit")
    parser.add_argument("new", nargs="?", help="another; default: the working tree")
    parser.add_argument("--seed", type=int, default=random.randrange(1000, 10**6), help="default: a fresh one")
    parser.add_argument("--cases", type=int, default=3, help="of each family")
    parser.add_argument("--only", nargs="+", default=list(FAMILIES), choices=FAMILIES)
    parser.add_argument("--output", type=Path, default=Path("out/regression"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    commits = [environment_of(commit, options.output) for commit in (options.old, options.new)]
    for environment in commits:
        compile_everything(options.output, environment)
    lines, worse = [["family", *(f"{name}, change" for name in NOISE), ""]], False
    with (options.output / f"results-{options.seed}.jsonl").open("w") as results:
        for family in options.only:
            pairs = []
            for seed in range(options.seed, options.seed + options.cases):
                command(
                    "generate", family, "--seed", seed, "--output", case := options.output / f"{family}-{seed}.json"
                )
                rows = [measure(case, "auto", seed, SECONDS, environment) for environment in commits]
                print(json.dumps({"family": family, "old": rows[0], "new": rows[1]}), file=results, flush=True)
                if rows[0]["status"] != "error":  # an older commit may not know the family's keys
                    pairs.append([figures(row) for row in rows])
            changes = {
                name: statistics.median([change(name, old[name], new[name]) for old, new in pairs] or [0])
                for name in NOISE
            }
            verdict = (
                "WORSE" if any(changes[name] > NOISE[name] for name in NOISE) else "" if pairs else "only the new runs"
            )
            lines.append(
                [
                    family,
                    f"{changes['objective']:+.2%}",
                    f"{changes['gap']:+.2%}",
                    f"{changes['first plan']:+.2f} s",
                    verdict,
                ]
            )
            worse |= verdict == "WORSE"
    print(f"The median over {options.cases} cases from seed {options.seed}, in {SECONDS} s each. Lower is better.")
    print("\n".join(table(lines, indent="")))
    raise SystemExit(worse)


if __name__ == "__main__":
    main()
