"""The default method."""

import time
from contextlib import suppress
from functools import partial

from nfvplan.solver import driver
from nfvplan.solver.incumbent import Incumbent

FIRST_PLAN_SECONDS = 10.0  # by then most of the compiling is done


def solve(incumbent: Incumbent) -> None:
    if not incumbent.problem.has_states:
        incumbent.meanwhile = partial(_admit_one_by_one, incumbent)
        driver.solve_auto(incumbent)
        return
    from nfvplan.survival.driver import solve_surviving  # a plain solve does not load the engine

    solve_surviving(incumbent)


def _admit_one_by_one(incumbent: Incumbent) -> None:
    """A first run need not wait for the compiler, as the engine is plain Python."""
    from nfvplan.online.engine import Engine
    from nfvplan.online.plans import plan_of
    from nfvplan.online.policies import find_policy
    from nfvplan.online.state import Refusal

    problem, end = incumbent.problem, time.monotonic() + FIRST_PLAN_SECONDS
    if incumbent.plan is not None or problem.old_plan or incumbent.settings.iterations is not None:
        return
    engine, resolved = Engine(problem.resolved, find_policy("auto")), problem.resolved
    steps = [partial(engine.deploy_instance, one, n) for one in resolved.deployments.values() for n in range(one.count)]
    demands = sorted(resolved.scenario.demands, key=lambda demand: -resolved.traffic_of([demand.name]))
    with suppress(Refusal):
        with engine.state.attempt():
            engine.pooling.start_running()
        for step in (*steps, *(partial(engine.carry, demand) for demand in demands)):
            if time.monotonic() > end or incumbent.remaining() <= 0:
                return
            step()
        if incumbent.offer_plan(plan_of(engine)):
            incumbent.settings.on_note(
                f"A first plan has the objective {incumbent.objective:.6g}. The search will improve it."
            )
