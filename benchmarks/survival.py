"""How the time to a first surviving plan, and the memory, grow with the demands and with the sites."""

import json
import math
import random
import tempfile
from pathlib import Path

from benchmarks.measure import measure
from benchmarks.run import compile_everything
from nfvplan.generators.networks import survive

CASES = [(30, 14), (30, 140), (60, 14), (120, 14), (240, 14)]  # sites, and demands from each
SECONDS = 15


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        compile_everything(folder := Path(name))
        for sites, each in CASES:
            (path := folder / "case.json").write_text(json.dumps(survive(sites, random.Random(1), each)))
            row = measure(path, "auto", 0, SECONDS)
            first = next((seconds for seconds, objective, _ in row["progress"] if objective is not None), math.nan)
            print(f"| {sites} | {sites * each:,} | {first:.1f} | {row['megabytes']:.0f} |", flush=True)


if __name__ == "__main__":
    main()
