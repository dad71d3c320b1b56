"""Plans for the first week of some measurements, and tests that on the second: without headroom, and as advised."""

import argparse
from pathlib import Path

import nfvplan
from nfvplan.formats.scenario_file import plain_data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="with the first week")
    parser.add_argument("measurements")
    parser.add_argument("--start", help="of the second week")
    parser.add_argument("--factor", type=float, default=1.0)
    options = parser.parse_args()
    scenario, limits = plain_data(nfvplan.load(options.scenario)), {}
    for _ in range(2):
        planned = scenario | {"limits": scenario["limits"] | limits}
        plan = nfvplan.solve(planned)
        result = nfvplan.backtest(
            planned, plan, {"file": options.measurements, "start": options.start, "factor": options.factor}
        )
        worst = max((place["worst"] for place in result["places"]), default=0.0)
        broken = f"{len(result['broken_periods'])} of {result['periods']}"
        print(f"{limits}: cost {plan.cost:.0f}, bound {plan.bound:.0f}, {broken} periods break, worst {worst:.0%}")
        limits = result["advice"]


if __name__ == "__main__":
    main()
