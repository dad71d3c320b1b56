"""Sets a roadmap beside unrelated plans for its stages, and beside planning one stage at a time."""

import argparse
import time
from pathlib import Path

import nfvplan
from nfvplan.checker.plan import audit_plan
from nfvplan.checker.roadmap import Stage
from nfvplan.model.resolved import Resolved
from nfvplan.model.traffic import grown
from nfvplan.planning.roadmap.between import solve_between
from nfvplan.solver.incumbent import Settings

FACTORS = (0.5, 0.65, 0.85, 1.1)
SECONDS = 90  # for each of the three


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path)
    base = nfvplan.load(parser.parse_args().scenario)
    stages = [base.model_copy(update={"demands": [grown(one, factor) for one in base.demands]}) for factor in FACTORS]
    each, start = SECONDS / len(stages), time.monotonic()
    found = nfvplan.roadmap(stages, time_limit=SECONDS)
    print(f"roadmap {found.objective:.0f}, bound {found.bound:.0f}, in {time.monotonic() - start:.0f} s", flush=True)
    apart = [nfvplan.solve(stage, time_limit=each) for stage in stages]
    print(f"unrelated plans {sum(plan.objective for plan in apart):.0f}", flush=True)
    done = [Stage(*audit_plan(Resolved(stages[0]), apart[0]), {})]
    for stage in stages[1:]:
        done.append(Stage(*audit_plan(Resolved(stage), solve_between(stage, done, None, Settings(each), [])[0]), {}))
    print(f"one at a time {nfvplan.check_roadmap(stages, {'stages': [one.plan for one in done]}).objective:.0f}")


if __name__ == "__main__":
    main()
