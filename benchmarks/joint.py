"""Sets the joint search beside a stand-in, on generated cases with other sizes, hosts and rules.

The stand-in is what one would do with a solver that searches routes and hosts apart, as the first release does. It adds
the price of one host, or of two, to each site's setup cost, and bars the sites where a function's rules cannot hold.
"""

import argparse
import copy
import json
import subprocess
import sys
from pathlib import Path

import nfvplan
from benchmarks.commits import environment_of
from benchmarks.measure import measure
from benchmarks.run import compile_everything
from nfvplan.generators.families import generate

FIRST_RELEASE = "30966d9"
SIZES = (20, 25, 30, 35, 45, 50, 70, 80, 100, 120)
SECONDS, STAND_IN_SECONDS = 30, 10


def stand_in(scenario: dict, hosts: int) -> dict:
    changed = copy.deepcopy(scenario)
    for site in changed["sites"]:
        site["setup_cost"] += hosts * min(host["cost"] for host in site["hosts"])
    lone = [site["name"] for site in changed["sites"] if sum(host["count"] for host in site["hosts"]) < 2]
    for function in changed["functions"]:
        function |= {"never": lone} if "rules" in function and function["name"] != "ims" else {}
    return changed


def stand_in_cost(scenario: dict, folder: Path, environment: dict[str, str]) -> float | None:
    """The better of its two plans, priced in the true scenario."""
    costs, case, plan = [], folder / "stand-in.json", folder / "stand-in.plan.json"
    for hosts in (1, 2):
        case.write_text(json.dumps(stand_in(scenario, hosts)))
        words = ["-m", "nfvplan", "solve", case, "--time-limit", str(STAND_IN_SECONDS), "-o", plan]
        if subprocess.run([sys.executable, *words], env=environment, capture_output=True).returncode == 0:
            costs += [verdict.objective] if (verdict := nfvplan.check(scenario, plan)).valid else []
    return min(costs, default=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100, help="of the first case")
    parser.add_argument("--output", type=Path, default=Path("out/joint"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    compile_everything(options.output, release := environment_of(FIRST_RELEASE, options.output))
    compile_everything(options.output)
    print("sites | seed | stand-in | ours | change | proven gap | first plan")
    for seed, size in enumerate(SIZES, options.seed):
        scenario, case = generate("joint", size, seed), options.output / f"joint-{size}-{seed}.json"
        case.write_text(json.dumps(scenario))
        theirs, ours = stand_in_cost(scenario, options.output, release), measure(case, "auto", 0, SECONDS)
        if (cost := ours["objective"]) is None:
            print(size, seed, theirs, ours["status"], sep=" | ", flush=True)
            continue
        first = next(seconds for seconds, objective, _ in ours["progress"] if objective is not None)
        against = (
            [f"{theirs:.1f}", f"{cost:.1f}", f"{cost / theirs - 1:+.1%}"] if theirs else ["no plan", f"{cost:.1f}", "-"]
        )
        print(size, seed, *against, f"{1 - ours['bound'] / cost:.1%}", f"{first:.1f}", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
