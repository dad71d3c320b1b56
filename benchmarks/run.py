"""Runs the default solver and a peer on each case of a folder with a references.csv.

Results are saved as they come, and a run that was interrupted goes on where it stopped.
"""

import argparse
import csv
import json
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import measure

DEFAULT_CASES = Path(__file__).parents[2] / "shared" / "scenarios"
SECONDS = {"backbone": 60, "survive": 60, "racks": 60, "joint-200.json": 60}  # by file or family; otherwise 30
CP_SAT_FAMILIES = {"hosts", "racks", "vmp", "vbp", "qap", "gqap", "openb"}
QUICK = {
    "backbone": 12,
    "chain": 25,
    "cord": 64,
    "multicloud": 10,
    "hosts": 18,
    "racks": 4,
    "fat-tree": 4,
    "joint": 20,
    "mobile": 16,
    "survive": 12,
    "week": 8,
}
QUICK_SECONDS = 7


def command(*words: object, environment: dict | None = None) -> None:
    subprocess.run(
        [sys.executable, "-m", "nfvplan", *map(str, words)], stdout=subprocess.DEVNULL, check=False, env=environment
    )


def generated_cases(folder: Path) -> list[dict]:
    cases = [{"file": f"{family}-{size}.json", "family": family, "reference": ""} for family, size in QUICK.items()]
    for case, (family, size) in zip(cases, QUICK.items(), strict=True):
        command("generate", family, "--size", size, "--output", folder / case["file"])
    return cases


def listed_cases(folder: Path) -> list[dict]:
    if not (folder / "references.csv").is_file():
        sys.exit(f"{folder} has no references.csv. Name a folder that has one (CASES=...), or run make bench-quick.")
    with (folder / "references.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def compile_everything(folder: Path, environment: dict | None = None) -> None:
    for family, size in (("backbone", 30), ("racks", 10), ("survive", 12)):
        command("generate", family, "--size", size, "--output", folder / "warm-up.json")
        command("solve", folder / "warm-up.json", "--time-limit", 2, environment=environment)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=Path, default=DEFAULT_CASES)
    parser.add_argument("--output", type=Path, default=Path("out/bench"))
    parser.add_argument("--quick", action="store_true", help="generated cases, five minutes")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of file names")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer-seeds", type=int, help="default: as many")
    parser.add_argument("--time-limit", type=float, help="for every case")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    folder = options.output if options.quick else options.cases
    cases = generated_cases(folder) if options.quick else listed_cases(folder)
    compile_everything(options.output)
    results = options.output / "results.jsonl"
    earlier = [json.loads(line) for line in results.read_text().splitlines()] if results.exists() else []
    done = {(row["file"], row["method"], row["seed"]) for row in earlier}
    peer_seeds = options.seeds if options.peer_seeds is None else options.peer_seeds
    for seed in range(options.seeds):
        for case in (case for case in cases if any(part in case["file"] for part in options.only)):
            seconds = options.time_limit or (
                QUICK_SECONDS if options.quick else SECONDS.get(case["file"], SECONDS.get(case["family"], 30))
            )
            has_peer = seed < peer_seeds and case["family"] not in ("survive", "week")  # the direct models refuse these
            peer = "cp-sat" if case["family"] in CP_SAT_FAMILIES else "milp"
            for method in ("auto", peer)[: 1 + has_peer]:
                if (case["file"], method, seed) not in done:
                    row = {
                        "file": case["file"],
                        "family": case["family"],
                        "reference": float(case["reference"] or "nan"),
                    }
                    row |= measure(folder / case["file"], method, seed, seconds)
                    with results.open("a") as file:
                        print(json.dumps(row), file=file)
                    print(
                        *(row.get(key) for key in ("file", "method", "seed", "status", "objective", "bound")),
                        flush=True,
                    )
    subprocess.run([sys.executable, "-m", "benchmarks.report", options.output], check=True)


if __name__ == "__main__":
    main()
