"""Searches for the largest part.

A small scenario is solved exactly. Otherwise a linear relaxation ranks the items, a greedy pass takes them in that
order, and two moves take turns. A repacking solves a larger choice from scratch, and an exchange takes a few items out
and refills their room. After each, all that was left out is offered again.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from nfvplan.core.solution import to_plan
from nfvplan.model.plan import LeftOut, Plan
from nfvplan.planning.partial.bound import PartBound
from nfvplan.planning.partial.fillers import EngineFiller, Filler, RouteFiller
from nfvplan.planning.partial.models import ExactChoice
from nfvplan.planning.partial.work import NO_ROOM, Item, Part, Work
from nfvplan.solver.exact.formulation import model_size
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.routes.annealing import work_on_routes
from nfvplan.solver.schedule import SMALL
from nfvplan.solver.timer import Timer

# Shares of the search's time:
EXACT_SHARE = 0.4
RELAXATION_SHARE = 0.08  # for each linear program
ROUND_SHARE = 0.04  # at first. It grows whenever the repackings have nothing left to try.
EXCHANGE_SECONDS = 2e-3  # what one counts as, under an iteration limit
MOST_REMOVED = 6

Repack = Callable[[Collection[Item], float], Plan | None]


class PartSearch:
    def __init__(self, clock: Incumbent, share: float, repack: Repack, rest: Callable[[], None]) -> None:
        """It takes a `share` of the time. `repack` looks for a plan for some items, and `rest` may pause it."""
        self.clock, self.timer, self.repack, self.rest = clock, clock.timer(share), repack, rest
        self.work, self.best = Work(problem := clock.problem), Part()
        self.random, self.seconds = np.random.default_rng(clock.settings.seed), self.timer.left()
        self.bound = PartBound(self.work, max(1.0, RELAXATION_SHARE * self.seconds), self._stopped)
        self.only_routes = not (problem.deployed or problem.pools_need_hosts)
        self._bulk = self._bulks()

    def _stopped(self) -> bool:
        return self.timer.interrupted

    @property
    def worth(self) -> list[float]:
        return self.work.worth(self.best.kept)

    def run(self) -> None:
        if self.bound.exact and model_size(self.work.problem) <= SMALL:
            self._solve_exactly(self.bound.exact)
        if self.bound.open_goal(self.worth) is None:
            return
        self.clock.prepare([work_on_routes] * self.only_routes)
        started = self.timer.now()
        if self.work.resolved.running:  # no part can leave these out
            if (plan := self.repack([], self.timer.left())) is None:
                return
            self.best = Part(plan)
        self._fill(self.best, self._ranking())
        # A repacking cannot be much quicker than a greedy pass.
        seconds, shortfall = max(ROUND_SHARE * self.seconds, 0.6 * (self.timer.now() - started)), 0.0
        while self.timer.left() > 0 and (goal := self.bound.open_goal(self.worth)) is not None:
            self.rest()
            if self._repack(self._target(goal, shortfall), seconds):
                shortfall = 0.0 if shortfall >= 1 else shortfall / 2
            elif shortfall < 1:
                shortfall = 1.0 if shortfall > 0.8 else (1 + shortfall) / 2
            else:
                seconds, shortfall = 1.5 * seconds, self.random.uniform(0, 0.8)
            if self.bound.open_goal(self.worth) is not None:
                self._exchange(0.5 * seconds)

    def consider(self, part: Part, or_equal: bool = False) -> bool:
        """Keeps a valid part if it is the best, and says whether it did."""
        worth = self.work.worth(part.kept)
        if (worth > self.worth or (or_equal and worth == self.worth)) and (checked := self.work.checked(part)):
            self.best = checked
            return True
        return False

    def _solve_exactly(self, exact: ExactChoice) -> None:
        goal, end, formulation = 0, self.timer.now() + EXACT_SHARE * self.seconds, exact.formulation
        while goal < len(self.work.goals) and (seconds := end - self.timer.now()) > 0:
            held = self.worth[:goal]
            values, most, _ = exact.maximise(
                self.work, held, run_highs, seconds / (len(self.work.goals) - goal), self._stopped
            )
            if values is None:
                return
            self.bound.lower(held, most)
            kept = {items[0] for variable, items in exact.taken.items() if values[variable] > 0.5}
            self.consider(Part(to_plan(self.work.problem, formulation.solution(values)), kept))
            if self.work.worth(kept) <= self.worth:
                goal += 1
            elif not formulation.refine(values, False):
                return

    def _bulks(self) -> dict[Item, float]:
        """What each item takes for its worth. A resource counts the more, the scarcer it is."""
        problem, bulk = self.work.problem, dict.fromkeys(self.work.items, 0.0)
        sizes = np.array([np.sum(one.shape.sizes, axis=0) for one in problem.deployed])
        if sizes.size:
            shares = sizes / np.maximum(problem.inventory.site_capacity.sum(axis=0), 1e-12)
            for one, taken in zip(problem.deployed, (shares @ shares.sum(axis=0) ** 2).tolist(), strict=True):
                bulk[Item(one.deployment or "", one.number)] = taken / len(one.masks)
        return bulk

    def _ranking(self) -> list[Item]:
        """By goal. Within one, first what the relaxation keeps, then the least bulky, then the largest."""
        work, held = self.work, list[float]()
        while not self.bound.shares.keys() >= set(work.items) and len(held) < len(work.goals) and not self._stopped():
            held.append(self.bound.most(held))
        shares = self.bound.shares
        return sorted(
            work.items,
            key=lambda one: (work.goal[one], -round(shares.get(one, 1), 3), self._bulk[one], -work.size[one]),
        )

    def _filler(self, start: Part) -> Filler:
        if self.only_routes:
            return RouteFiller(self.work, start, self.random, self.timer)
        return EngineFiller(self.work, start, self.random, self._stopped)

    def _fill(self, start: Part, order: list[Item]) -> None:
        (filler := self._filler(start)).fill(order)
        self.consider(filler.part())

    def _target(self, goal: int, shortfall: float) -> set[Item]:
        """More of a goal than the best part has, with all that it has of earlier goals.

        With no `shortfall`, the choice is the relaxation's. With 1, it is the best part's and one more item.
        """
        work, worth, ranking = self.work, self.worth, self._ranking()
        chosen = {item for item in self.best.kept if work.goal[item] < goal + (shortfall >= 1)}
        waiting = [item for item in ranking if work.goal[item] == goal and item not in chosen]
        if shortfall >= 1:
            cheapest = sorted(waiting, key=lambda item: (self._bulk[item], work.size[item]))
            return chosen | {cheapest[int(self.random.random() ** 4 * len(cheapest))]}
        aim, total = worth[goal] + (1 - shortfall) * self.bound.more(worth, goal), 0.0
        for item in waiting:
            if total + work.size[item] <= aim or total <= worth[goal]:
                chosen.add(item)
                total += work.size[item]
        return chosen

    def _repack(self, items: set[Item], seconds: float) -> bool:
        kept, plan = self.work.renumbered(items), self.repack(items, min(seconds, self.timer.left()))
        self.timer.count(seconds / self.timer.SECONDS_PER_ITERATION)
        if plan is None:
            return False
        self.consider(part := Part(plan, set(kept.values())))
        self._fill(part, self._ranking())
        return True

    def _exchange(self, seconds: float) -> None:
        work, random, filler, ranking = self.work, self.random, self._filler(self.best), self._ranking()
        end = self.timer.now() + seconds
        while (
            self.timer.now() < end
            and self.timer.left() > 0
            and (waiting := [i for i in ranking if i not in filler.kept])
        ):
            first = waiting[int(random.random() ** 2 * len(waiting))]
            related = filler.related(first)
            removed = [related[n] for n in random.permutation(len(related))[: 1 + random.integers(MOST_REMOVED)]]
            order = [*waiting, *removed]
            if (rule := random.integers(3)) < 2:
                noise = random.lognormal(0, 0.5, len(order)).tolist()
                keys = [
                    (work.goal[i], self._bulk[i] * by if rule else 0, -work.size[i] * by)
                    for i, by in zip(order, noise, strict=True)
                ]
                order = [item for _, item in sorted(zip(keys, order, strict=True))]
            filler.exchange(removed, [first, *order] if rule == 2 else order)
            self.timer.count(EXCHANGE_SECONDS / self.timer.SECONDS_PER_ITERATION)
        filler.fill(ranking)
        self.consider(filler.part(), or_equal=True)

    def top_up(self, plan: Plan, should_stop: Callable[[], bool]) -> list[LeftOut]:
        """Offers all that is left out to a new plan for the best part. Says what is in the way of the rest."""
        work, ranking, self.best = self.work, self._ranking(), Part(plan, self.best.kept)
        if self.only_routes:
            (quick := RouteFiller(work, self.best, self.random, Timer(lambda: math.inf, None))).fill(ranking)
            self.consider(quick.part())
        filler = EngineFiller(work, self.best, self.random, should_stop if self.only_routes else lambda: False)
        filler.fill(ranking)
        self.consider(filler.part())
        reasons = {entry: f"beside the work that was kept, {reason}" for entry, reason in filler.refusals.items()}
        return [
            replace(one, reason=reasons.get((one.demand or one.deployment or "", bool(one.demand)), NO_ROOM))
            for one in work.left_out(self.best.kept)
        ]
