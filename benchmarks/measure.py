"""Runs one solve in a process of its own, as a user would, and checks its plan."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nfvplan

MOST_STOLEN = 0.04  # of a run's processor time
ATTEMPTS = 3


def stolen_seconds() -> float:
    """For how long, per core, a hypervisor has run other machines in place of this one. Only Linux tells."""
    if not (counters := Path("/proc/stat")).exists():
        return 0.0
    return int(counters.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") / os.cpu_count()


def measure(path: Path, method: str, seed: int, time_limit: float, environment: dict | None = None) -> dict:
    """A run that other machines disturbed is repeated, whatever its result, and the least disturbed one counts."""
    rows = []
    while len(rows) < ATTEMPTS and all(row["stolen"] > MOST_STOLEN for row in rows):
        rows.append(_measure_once(path, method, seed, time_limit, environment))
    return min(rows, key=lambda row: row["stolen"])


def _measure_once(path: Path, method: str, seed: int, time_limit: float, environment: dict | None) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        output, errors = Path(folder, "plan.json"), Path(folder, "errors.txt")
        options = {"--method": method, "--seed": seed, "--time-limit": time_limit, "--output": output}
        command = [
            sys.executable,
            "-m",
            "nfvplan",
            "solve",
            path,
            *(word for pair in options.items() for word in pair),
        ]
        start, stolen = time.monotonic(), stolen_seconds()
        with errors.open("w") as stderr:
            process = subprocess.Popen(
                list(map(str, command)), stdout=subprocess.DEVNULL, stderr=stderr, env=environment
            )
            usage = os.wait4(process.pid, 0)[2]
        row = {"method": method, "seed": seed, "time_limit": time_limit, "seconds": time.monotonic() - start}
        row["stolen"] = (stolen_seconds() - stolen) / row["seconds"]
        row["megabytes"] = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        if not output.exists():
            return row | {
                "status": "error",
                "reason": errors.read_text()[-500:],
                "objective": None,
                "progress": [],
            }
        # A process inherits its parent's peak memory, so the parent must never hold a large plan or scenario.
        checked = subprocess.run([sys.executable, "-m", __name__, path, output], capture_output=True, check=True)
        return row | json.loads(checked.stdout)


def _summarise(scenario: str, output: str) -> dict:
    plan = json.loads(Path(output).read_text(encoding="utf-8"))
    row = {key: plan.get(key) for key in ("status", "objective", "bound", "reason")}
    if plan["objective"] is not None and not nfvplan.check(scenario, plan).valid:
        row |= {"status": "invalid", "objective": None}
    return row | {"progress": plan["progress"]}


if __name__ == "__main__":
    print(json.dumps(_summarise(*sys.argv[1:])))
