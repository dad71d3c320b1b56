"""How the time to a first plan and the peak memory grow with ten times the size: python -m benchmarks.growth"""

import tempfile
from pathlib import Path

from benchmarks.measure import measure
from benchmarks.report import time_to
from benchmarks.run import command, compile_everything

SIZES = {"backbone": 50, "cord": 400, "multicloud": 100, "racks": 40, "hosts": 200}


def main():
    with tempfile.TemporaryDirectory() as folder:
        compile_everything(Path(folder))
        path = Path(folder, "case.json")
        for family, size in SIZES.items():
            figures = []
            for factor in (1, 10):
                command("generate", family, "--size", size * factor, "--output", path)
                row = measure(path, "auto", 0, 8 if factor > 1 else 3)
                figures.append((time_to(row, float("inf")), row["megabytes"]))
            (small_time, small_memory), (time, memory) = figures
            print(
                f"{family} {size} to {10 * size}: first plan {small_time:.1f} to {time:.1f} s, "
                f"{small_memory:.0f} to {memory:.0f} MB"
            )


if __name__ == "__main__":
    main()
