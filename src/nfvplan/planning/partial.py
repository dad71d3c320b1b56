"""The largest part of the work that fits: by priority, then by traffic, then by VMs."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nfvplan.checker.plan import check_plan
from nfvplan.methods.registry import Method
from nfvplan.methods.running import run_method
from nfvplan.model.baseline import Baseline
from nfvplan.model.plan import LeftOut, Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.online.adopting import adopt, plan_of
from nfvplan.online.engine import Engine
from nfvplan.online.policies import find_policy
from nfvplan.online.state import Refusal
from nfvplan.solver.board import Board, Settings
from nfvplan.solver.exact.formulation import Formulation, model_size
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Job
from nfvplan.solver.obstacles import find_obstacles
from nfvplan.solver.problem import Problem
from nfvplan.solver.proofs import SMALL
from nfvplan.solver.resuming import routing_of
from nfvplan.solver.routes.annealing import work_on_routes
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.solution import Solution, to_plan

Item = tuple[str, int | None]  # a demand, or a deployment and an index
NO_ROOM = "no room was found beside the work that was kept"
MOST_ROUNDS = 30


@dataclass
class Part:
    plan: Plan = field(default_factory=Plan)
    kept: set[Item] = field(default_factory=set)


def solve_part(
    method: Method, resolved: Resolved, settings: Settings, baseline: Baseline | None
) -> tuple[Board, list[LeftOut]]:
    """Leaves out what has no plan even alone, tries the rest whole, chooses if it must, and then plans the choice."""
    left_out = _hopeless(Problem(resolved))
    resolved = Resolved(restricted(resolved.scenario, left_out=left_out))
    trial = replace(settings, first_plan=True, time_limit=0.3 * settings.time_limit)
    board = run_method(method, resolved, trial, baseline)
    settings = replace(settings, started=settings.started + board.compile_seconds)
    if (start := board.plan) is None:
        choice = _Choice(Board(board.problem, replace(settings, time_limit=0.7 * settings.time_limit)))
        choice.search()
        settings = replace(settings, started=settings.started + choice.board.compile_seconds)
        start, left_out = choice.best.plan, left_out + choice.explained()
        resolved = Resolved(restricted(resolved.scenario, left_out=choice.left_out(choice.best)))
    return run_method(method, resolved, settings, baseline, start), left_out


def _hopeless(problem: Problem) -> list[LeftOut]:
    counts = {one.name: one.count for one in problem.scenario.deployments}
    found = {(one.demand, one.deployment): one.cause for one in find_obstacles(problem) if one.demand or one.deployment}
    return [
        LeftOut(demand=demand, deployment=deployment, instances=counts.get(deployment or ""), reason=cause)
        for (demand, deployment), cause in found.items()
    ]


class _Choice:
    def __init__(self, board: Board) -> None:
        self.board, self.problem, self.resolved = board, board.problem, board.problem.resolved
        self.random, self.best = np.random.default_rng(board.settings.seed), Part()
        self.demands = {demand.name: demand for demand in self.resolved.scenario.demands}
        traffic = Counter[str]()
        for stream in self.problem.streams:
            traffic[stream.demand.name] += stream.traffic  # type: ignore[assignment]
        # Each item counts toward one goal, and an earlier goal outweighs all later ones.
        self.goal: dict[Item, tuple[float, int]] = {
            (name, None): (-one.priority, 0) for name, one in self.demands.items()
        }
        self.size: dict[Item, float] = {(name, None): traffic[name] or 1e-6 for name in self.demands}
        for one in self.problem.deployed:
            item = one.deployment or "", one.number
            self.goal[item], self.size[item] = (-self.resolved.deployments[item[0]].priority, 1), len(one.masks)
        self.goals = sorted(set(self.goal.values()))

    def search(self) -> None:
        problem = self.problem
        if model_size(problem) <= SMALL and self._exactly():
            return
        only_routes = not (problem.deployed or problem.pools_need_hosts)
        self.board.prepare([work_on_routes] * only_routes)
        for order in self._orders():
            self._consider(self._fill_routes(order) if only_routes else self._fill_engine(order))

    def worth(self, part: Part) -> list[float]:
        totals = dict.fromkeys(self.goals, 0.0)
        for item in part.kept:
            totals[self.goal[item]] += self.size[item]
        return [round(amount, 6) for amount in totals.values()]

    def left_out(self, part: Part) -> list[LeftOut]:
        missing = [item for item in self.goal if item not in part.kept]
        counts = Counter(name for name, index in missing if index is not None)
        return [LeftOut(demand=name, reason=NO_ROOM) for name, index in missing if index is None] + [
            LeftOut(deployment=name, instances=count, reason=NO_ROOM) for name, count in counts.items()
        ]

    def _consider(self, part: Part) -> bool:
        """Says whether the part is valid. Its instances are numbered anew, as a partial plan lacks the last ones."""
        numbers, counts = {}, Counter[str]()
        for name, index in sorted(item for item in part.kept if item[1] is not None):
            numbers[name, index], counts[name] = counts[name], counts[name] + 1
        entries: list[Any] = [*part.plan.vms, *part.plan.connections]
        for entry in entries:
            entry.index = numbers.get((entry.deployment or "", entry.index), entry.index)
        stated = part.plan.model_copy(update={"partial": True, "left_out": self.left_out(part)})
        if (valid := check_plan(self.resolved, stated).valid) and self.worth(part) > self.worth(self.best):
            self.best = part
        return valid

    def _exactly(self) -> bool:
        """One goal after the other. Says whether the choice is proven."""
        board, formulation, reached = self.board, Formulation(self.problem, optional=True), 0
        deadline, proven = time.monotonic() + 0.7 * board.remaining(), True
        while reached < len(self.goals) and (seconds := deadline - time.monotonic()) > 0:
            taken: dict[Item, int] = {
                (key, None) if isinstance(key, str) else (key.deployment, key.number): variable
                for key, variable in formulation.totals.taken.items()
            }
            terms = [
                [(taken[item], -self.size[item]) for item in taken if self.goal[item] == goal] for goal in self.goals
            ]
            for earlier, amount in zip(terms[:reached], self.worth(self.best), strict=False):
                formulation.model.at_most(earlier, -amount * (1 - 1e-7))
            job = Job(terms[reached], seconds / (len(self.goals) - reached), should_stop=lambda: board.remaining() <= 0)
            values, _, finished = run_highs(formulation.model, job)
            if values is None:
                return False
            proven &= finished
            kept = {item for item, variable in taken.items() if values[variable] > 0.5}
            if self._consider(Part(to_plan(self.problem, formulation.solution(values)), kept)):
                reached += 1
            elif not formulation.refine(values, False):
                return False
        return proven and reached == len(self.goals)

    def _orders(self) -> Iterator[list[Item]]:
        """The largest first, the smallest first, and then mixtures."""
        items, sizes = list(self.goal), np.log(list(self.size.values()))
        for number in range(MOST_ROUNDS):
            started = time.monotonic()
            keys = (-sizes, sizes)[number % 2] + (number > 1) * self.random.normal(0, number / 10, len(items))
            yield [items[index] for index in sorted(range(len(items)), key=lambda n: (self.goal[items[n]], keys[n]))]
            if self.board.remaining() < time.monotonic() - started:
                return

    def _fill_routes(self, order: list[Item]) -> Part:
        problem, rank = self.problem, {name: position for position, (name, _) in enumerate(order)}
        search = RouteSearch(problem, self.random, self.board.pace())
        ranks = np.array([rank[stream.demand.name] for stream in problem.streams])[search.routing.parcels.flow]
        old = routing_of(problem, problem.homes.baseline.plan) if problem.homes.baseline else Solution()
        solution = search.fill(Solution(old.instances), np.argsort(ranks, kind="stable")).of_whole_demands(problem)
        return Part(
            to_plan(problem, solution), {(problem.streams[way.flow].demand.name, None) for way in solution.ways}
        )

    def _fill_engine(self, order: list[Item]) -> Part:
        engine, kept, full = Engine(self.resolved, find_policy("auto")), set(), set()
        for name, index in order:
            if self.board.remaining() > 0 and (index is None or name not in full):
                if self._refusal(engine, (name, index)) is None:
                    kept.add((name, index))
                elif index is not None:
                    full.add(name)
        return Part(plan_of(engine), kept)

    def _refusal(self, engine: Engine, item: Any) -> str | None:
        name, index = item
        try:
            if index is None:
                engine.carry(self.demands[name])
            else:
                engine.deploy_instance(self.resolved.deployments[name], index)
        except Refusal as refusal:
            return str(refusal)
        return None

    def explained(self) -> list[LeftOut]:
        """Offers each entry to the engine once more, to hear what is in its way. What fits after all is kept."""
        engine, reasons = Engine(self.resolved, find_policy("auto")), {}
        missing = self.left_out(self.best)
        adopt(engine, Resolved(restricted(self.resolved.scenario, left_out=missing)), self.best.plan)
        kept = {item for item in self.best.kept if item[1] is None} | set(engine.deployed)
        deadline = time.monotonic() + 0.05 * self.board.settings.time_limit
        for item in sorted(
            self.goal.keys() - kept, key=lambda one: (self.goal[one], -self.size[one], one[0], one[1] or 0)
        ):
            if (key := (item[0], item[1] is None)) not in reasons and time.monotonic() < deadline:
                if reason := self._refusal(engine, item):
                    reasons[key] = f"beside the work that was kept, {reason}"
                else:
                    kept.add(item)
        self._consider(Part(plan_of(engine), kept))  # type: ignore[arg-type]
        return [
            replace(one, reason=reasons.get((one.demand or one.deployment or "", bool(one.demand)), NO_ROOM))
            for one in self.left_out(self.best)
        ]
