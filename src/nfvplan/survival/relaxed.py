"""Solves the scenario as if nothing failed and traffic never changed. That gives a bound, and a plan to start from."""

import time
from collections.abc import Sequence
from dataclasses import replace

from nfvplan.core.problem import Problem
from nfvplan.model.plan import Plan, Progress
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted, without_failures
from nfvplan.model.traffic import VOLUMES, mean_of
from nfvplan.solver.driver import solve_auto
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.supervisor import supervise
from nfvplan.solver.timer import Timer


def plain_problem(problem: Problem, withheld: Sequence[str] = ()) -> Problem:
    """Nothing fails, and each demand has its mean. A link's wait at its mean load is no bound on its mean wait."""
    scenario = restricted(without_failures(problem.scenario), withheld)
    if scenario.periods:
        demands = [
            one.model_copy(
                update={key: mean_of(volume) for key in VOLUMES if isinstance(volume := getattr(one, key), list)}
            )
            for one in scenario.demands
        ]
        links = (
            [link.model_copy(update={"queue": "none"}) for link in scenario.links]
            if scenario.objective.latency
            else scenario.links
        )
        scenario = scenario.model_copy(update={"periods": [], "demands": demands, "links": links})
    return Problem(Resolved(scenario), problem.old_plan.baseline)


def solve_aside(
    incumbent: Incumbent, problem: Problem, seconds: float, seed: int, first: bool, patient: bool
) -> Incumbent:
    """On one core, for so many seconds or, if `patient`, until it has a plan. With `first`, any plan will do."""

    def watch(_: Progress) -> None:
        if incumbent.settled or incumbent.remaining() <= 0:
            aside.close()

    settings = replace(incumbent.settings, seed=seed, threads=1, first_plan=first, on_progress=watch)
    limit = incumbent.remaining() if patient or settings.iterations else min(seconds, incumbent.remaining())
    iterations = settings.iterations and max(1, int(seconds / Timer.SECONDS_PER_ITERATION))
    settings = replace(settings, time_limit=max(0.01, limit), iterations=iterations, started=time.monotonic())
    aside = Incumbent(problem, settings)
    if problem.old_plan.baseline:
        aside.offer_plan(problem.old_plan.baseline.plan._decisions(contingencies=[]))
    supervise(aside, solve_auto)
    incumbent.warnings += aside.warnings
    return aside


def solve_plain(
    incumbent: Incumbent, seconds: float, seed: int, first: bool, withheld: Sequence[str] = ()
) -> Plan | None:
    """`withheld` hosts stay empty."""
    plain = solve_aside(incumbent, plain_problem(incumbent.problem, withheld), seconds, seed, first, first)
    if not withheld:
        for source, bound in plain.objective_bounds.by_source.items():
            incumbent.raise_objective_bound(bound, source)
        for source, bound in plain.bounds.by_source.items():
            incumbent.raise_bound(bound, source)
    return plain.plan
