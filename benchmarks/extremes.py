"""A first run with an empty cache, and 100,000 demands on 500 sites: python -m benchmarks.extremes"""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measure import measure
from benchmarks.report import proven_gap, time_to
from benchmarks.run import command, compile_everything
from nfvplan.generators.networks import backbone

SEEDS = range(3)
BRIEF = 2  # seconds; a limit that the reading uses up would compile nothing


def first_run(scenario, cache):
    """The seconds from the command to a valid plan, and to its end."""
    words = [sys.executable, "-m", "nfvplan", "solve", scenario, "--time-limit", str(BRIEF)]
    start, environment, planned = time.monotonic(), os.environ | {"NFVPLAN_CACHE": str(cache)}, math.inf
    with subprocess.Popen(
        words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=environment
    ) as solve:
        for line in solve.stderr:
            planned = time.monotonic() - start if "first plan" in line else planned
    return planned, time.monotonic() - start


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command("example", "germany50", "--output", example := folder / "germany50.yaml")
        planned, ended = zip(*(first_run(example, folder / f"cache-{seed}") for seed in SEEDS), strict=True)
        print(f"An empty cache: a plan after {median(planned):.1f} s, the end after {median(ended):.1f} s")
        compile_everything(folder)
        (large := folder / "large.json").write_text(json.dumps(backbone(500, random.Random(1), 200)))
        rows = [measure(large, "auto", seed, 120) for seed in SEEDS]
        print(
            f"100,000 demands: a plan after {median(time_to(row, math.inf) for row in rows):.1f} s, proven within "
            f"{median(map(proven_gap, rows)):.1%} after 120 s, in {max(row['megabytes'] for row in rows):,.0f} MB"
        )


if __name__ == "__main__":
    main()
