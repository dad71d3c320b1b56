"""Two ways to put items beside a plan and to take them out again: the engine, and the quicker route search."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np

from nfvplan.core.solution import Solution, to_plan
from nfvplan.online.engine import Engine, Key
from nfvplan.online.plans import adopt, plan_of
from nfvplan.online.policies import find_policy
from nfvplan.online.state import Refusal
from nfvplan.planning.partial.work import DEMAND, Item, Part, Work
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.timer import Timer
from nfvplan.solver.warm_start import routing_of

MOST_OFFERED = 6  # entries, in one exchange in the engine


class Filler(Protocol):
    kept: set[Item]

    def fill(self, order: Sequence[Item]) -> None:
        """Adds each item that fits, in order."""

    def exchange(self, removed: Sequence[Item], order: Sequence[Item]) -> None:
        """Takes some items out and fills the room. Undoes that if it loses."""

    def related(self, item: Item) -> list[Item]:
        """The kept items that share some host, link or pool that an item left out might use."""

    def part(self) -> Part: ...


class EngineFiller:
    def __init__(self, work: Work, start: Part, random: np.random.Generator, should_stop: Callable[[], bool]) -> None:
        self.work, self.random, self.should_stop = work, random, should_stop
        self.engine, self.kept = Engine(work.resolved, find_policy("auto")), set(start.kept)
        self.refusals: dict[tuple[str, bool], str] = {}  # by entry, from the last fill
        adopt(self.engine, work.only(start.kept), start.plan)

    def fill(self, order: Sequence[Item]) -> None:
        before = -1
        while len(self.kept) > before:  # a rule may admit an instance only once another has come
            before = len(self.kept) if self.work.resolved.scenario.rules else len(self.work.items)
            self._offer(order)

    def _offer(self, order: Sequence[Item]) -> None:
        self.refusals = {}
        for item in order:
            if item in self.kept or item.entry in self.refusals or self.should_stop():
                continue
            try:
                if item.instance == DEMAND:
                    self.engine.carry(self.work.demands[item.name])
                else:
                    self.engine.deploy_instance(self.work.resolved.deployments[item.name], item.instance)
                self.kept.add(item)
            except Refusal as refusal:
                self.refusals[item.entry] = str(refusal)

    def exchange(self, removed: Sequence[Item], order: Sequence[Item]) -> None:
        entries = {*list(dict.fromkeys(item.entry for item in order))[:MOST_OFFERED], *(one.entry for one in removed)}
        before, offered = set(self.kept), [item for item in order if item.entry in entries]
        with suppress(Refusal), self.engine.state.keeping_rules():
            after, self.kept = None, before.difference(removed)
            for item in removed:
                self.engine.release(item.name if item.instance == DEMAND else item)
            self.fill(offered)
            if self.work.worth(self.kept - before) < self.work.worth(before - self.kept):
                raise Refusal
            after = self.kept
        self.kept = before if after is None else after

    def related(self, item: Item) -> list[Item]:
        engine, found = self.engine, list[Key]()
        if item.instance != DEMAND or self.random.random() < 0.5:
            function = self.work.resolved.deployments[item.name] if item.instance != DEMAND else None
            allowed = engine.state.inventory.masks[engine.shape_of(function).masks[0] if function else 0]
            hosts = set(self.random.permutation(np.flatnonzero(allowed & (engine.state.users > 0)))[:2].tolist())
            found += [key for key, running in engine.deployed.items() if not hosts.isdisjoint(running.hosts)]
        if steps := [step for step, routes in engine.pooling.members.items() if routes]:
            routes = engine.pooling.members[steps[self.random.integers(len(steps))]]
            found += [route.spec.demand.name for route in routes]
        return [Item(key) if isinstance(key, str) else Item(*key) for key in dict.fromkeys(found)]

    def part(self) -> Part:
        return Part(plan_of(self.engine), set(self.kept))


class RouteFiller:
    """For demands at sites that list no hosts."""

    def __init__(self, work: Work, start: Part, random: np.random.Generator, timer: Timer) -> None:
        self.work, self.random, self.problem = work, random, work.problem
        self.search, self.kept = RouteSearch(work.problem, random, timer), set(start.kept)
        self.solution = routing_of(work.problem, start.plan)
        self.items = [Item(spec.demand.name) for spec in work.problem.flow_specs]  # by flow

    def _filled(self, solution: Solution, order: Sequence[Item]) -> tuple[Solution, set[Item]]:
        rank = {item: position for position, item in enumerate(order)}
        ranks = np.array([rank.get(item, len(rank)) for item in self.items])[self.search.routing.commodities.flow]
        filled = self.search.fill(solution, np.argsort(ranks, kind="stable")).of_whole_demands(self.problem)
        return filled, {self.items[way.flow] for way in filled.ways}

    def fill(self, order: Sequence[Item]) -> None:
        self.exchange((), order)

    def exchange(self, removed: Sequence[Item], order: Sequence[Item]) -> None:
        gone = set(removed)
        ways = [way for way in self.solution.ways if self.items[way.flow] not in gone]
        solution, kept = self._filled(Solution(self.solution.instances, ways, modules=self.solution.modules), order)
        if self.work.worth(kept - self.kept) >= self.work.worth(self.kept - kept):
            self.solution, self.kept = solution, kept

    def related(self, item: Item) -> list[Item]:
        if not (passed := [step for way in self.solution.ways for step in way.steps]):
            return []
        steps = set(self.random.choice(passed, 2).tolist())
        return list(
            dict.fromkeys(self.items[way.flow] for way in self.solution.ways if not steps.isdisjoint(way.steps))
        )

    def part(self) -> Part:
        return Part(to_plan(self.problem, self.solution), set(self.kept))
