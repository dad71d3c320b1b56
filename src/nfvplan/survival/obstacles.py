"""Proofs that no plan survives some failure, as what it leaves cannot hold the work."""

import math
import shlex

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.outages import Outage
from nfvplan.model.failures import in_emergency
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.model.volumes import in_period
from nfvplan.solver.bounds.floor import flow_floors
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.obstacles import Obstacle, find_obstacles, rounded_up
from nfvplan.survival.relaxed import solve_aside

SECONDS_EACH = 1.0


def after(problem: Problem, outage: Outage) -> Problem:
    """The work that must go on, on what is left, as if it could all be planned anew."""
    scenario = restricted(
        in_emergency(problem.scenario).model_copy(update={"running": [], "survive": None}), [outage.name]
    )
    scenario = in_period(scenario, problem.resolved.volumes.busiest_first()[0]) if scenario.periods else scenario
    gone = {problem.flow_specs[flow].demand.name for flow in outage.cut_off}
    demands = [one for one in scenario.demands if one.protected and one.name not in gone]
    deployments = [one for one in scenario.deployments if one.protected]
    return Problem(Resolved(scenario.model_copy(update={"demands": demands, "deployments": deployments})))


def find_fatal(incumbent: Incumbent, suspects: list[Outage]) -> None:
    """Proves that there is no plan, if one of these failures shows it."""
    for outage in suspects:
        if incumbent.settled or incumbent.remaining() <= 0:
            return
        if obstacle := next(find_obstacles(left := after(incumbent.problem, outage)), None):
            _give_up(incumbent, _in_failure(incumbent.problem, left, outage, obstacle))


def find_overfull(incumbent: Incumbent, periods: list[int]) -> None:
    """Proves that there is no plan, if one of these periods shows it."""
    scenario = incumbent.problem.scenario
    for period in periods:
        if obstacle := next(find_obstacles(Problem(Resolved(in_period(scenario, period)))), None):
            _give_up(
                incumbent, obstacle._replace(cause=f"In the period {scenario.periods[period]}, {_continuing(obstacle)}")
            )
            return


def solve_each(incumbent: Incumbent, outages: list[Outage], seconds: float) -> None:
    """As `find_fatal`, but by solving what each failure leaves, for as long as there is no plan."""
    timer = incumbent.timer()
    end = timer.now() + seconds
    for outage in outages:
        if incumbent.plan is not None or timer.left() <= 0 or timer.now() > end:
            return
        left, each = after(incumbent.problem, outage), max(seconds / len(outages), min(seconds, SECONDS_EACH))
        timer.count(each / timer.SECONDS_PER_ITERATION)
        if (left.flow_specs or left.deployed) and math.isinf(solve_aside(incumbent, left, each, 0, True, False).bound):
            cause = f"If {outage.name} fails, what is left cannot hold the work within its limits"
            advice = f"To see why, solve without 'survive' and with --fail {shlex.quote(outage.name)}"
            _give_up(incumbent, Obstacle(cause, advice))


def _give_up(incumbent: Incumbent, obstacle: Obstacle) -> None:
    incumbent.obstacle, incumbent.reason = obstacle, f"{obstacle.cause}. {obstacle.advice}."
    incumbent.raise_bound(math.inf, "the test of one failure")


def _continuing(obstacle: Obstacle) -> str:
    cause = obstacle.cause
    return cause[0].lower() + cause[1:] if cause.startswith(("The ", "No ", "A ")) and not obstacle.demand else cause


def _in_failure(problem: Problem, left: Problem, outage: Outage, obstacle: Obstacle) -> Obstacle:
    cause, advice = _continuing(obstacle), obstacle.advice
    if obstacle.demand and problem.scenario.survive:
        flows = np.array([spec.demand.name == obstacle.demand for spec in left.flow_specs])
        delay = (flow_floors(left).delay + left.flows.least_tail)[flows].max()
        if np.isfinite(delay):
            factor = rounded_up(delay / (problem.resolved.flow_specs[obstacle.demand, 0].max_latency or 1e-9))
            advice = f"That takes a 'latency_factor' of at least {factor:g}, or 'protected: false'"
    return obstacle._replace(cause=f"If {outage.name} fails, {cause}", advice=advice)
