"""Orders the changes between two plans, so that no capacity or rule is broken on the way."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from typing import Literal

from nfvplan.checker.transition import surviving
from nfvplan.core.problem import Problem
from nfvplan.model.plan import InstanceKey, Plan, Purchase, Route, Step
from nfvplan.planning.occupancy import LATE, Limit, Occupancy, Placement, placements_of, routes_of

SINGLE_REROUTES = 2000  # beyond so many, demands take their new routes in batches
BATCHES = 50


@dataclass(eq=False)
class _Change:
    step: Step
    blocked: Limit | None = None


def steps_between(problem: Problem, old: Plan, new: Plan) -> list[Step]:
    """Links get their new modules first, and give up old ones last."""
    before, after = (
        Counter({(one.source, one.target): one.modules for one in surviving(problem.resolved, plan).links})
        for plan in (old, new)
    )
    widest = old._decisions(links=[Purchase(*ends, count) for ends, count in (before | after).items()])
    added, removed = (
        [Step(action="resize", link=ends, modules=after[ends]) for ends in changed]
        for changed in (after - before, before - after)
    )
    return [*added, *_Schedule(problem, widest, new).run(), *removed]


class _Schedule:
    def __init__(self, problem: Problem, old: Plan, new: Plan) -> None:
        self.occupancy = Occupancy(problem, surviving(problem.resolved, old))
        self.placements, self.routes = placements_of(problem, new), routes_of(new)
        self.late = self.occupancy.lateness([], list(self.occupancy.routes))
        self.left = dict.fromkeys(map(_Change, self._changes(old)))
        self.ready, self.waiting = deque(self.left), defaultdict[Limit, list[_Change]](list)
        self._pools: dict[tuple[str, str], int] = {}
        self.done: list[Step] = []

    def _changes(self, old: Plan) -> list[Step]:
        """What frees room for nothing comes first; then make before break."""
        before, after, ran = (
            self.occupancy.placements,
            self.placements,
            {vm.instance for vm in old.vms if vm.deployment},
        )
        stops = [_step("stop", key) for key in sorted(before.keys() - after.keys(), reverse=True)]
        starts = []
        for key, placement in sorted(after.items()):
            known = before.get(key, Placement())
            moved = {name: host for name, host in placement.hosts.items() if known.hosts.get(name) != host}
            if key not in before and key not in ran:
                starts.append(_step("start", key, moved))
            elif moved or known.hosts.keys() != placement.hosts.keys():
                starts.append(_step("migrate", key, moved))
            elif sorted(map(repr, known.paths)) != sorted(map(repr, placement.paths)):
                starts.append(_step("reroute", key))
        changed = [name for name, routes in self.routes.items() if routes != self.occupancy.routes.get(name)]
        size = 1 if len(changed) <= SINGLE_REROUTES else math.ceil(len(changed) / BATCHES)
        reroutes = [Step(action="reroute", demands=changed[at : at + size]) for at in range(0, len(changed), size)]
        return [*(one for one in stops if one.deployment), *starts, *reroutes, *(one for one in stops if one.pool)]

    def run(self) -> list[Step]:
        retried_at = 0
        while self.left:
            if self.ready:
                if (change := self.ready.popleft()) in self.left and not self._take(change):
                    self.waiting[change.blocked or LATE].append(change)
            elif self.waiting.get(LATE) and len(self.done) > retried_at:
                retried_at = len(self.done)
                self.ready.extend(self.waiting.pop(LATE))
            elif not self._reroute_together():
                self._take(next(change for change in self.left if self._is_next(change.step)), force=True)
        return self.done

    def _reroute_together(self) -> bool:
        changes = [change for change in self.left if change.step.demands]
        step = Step(action="reroute", demands=[name for change in changes for name in change.step.demands or ()])
        if len(changes) < 2 or not self._take(_Change(step)):
            return False
        for change in changes:
            del self.left[change]
        return True

    def _turn(self, step: Step) -> Limit:
        """What a step waits for until its pool has the size before it."""
        return Limit("turn", self._pools.setdefault(step.instance[:2], len(self._pools)))

    def _is_next(self, step: Step) -> bool:
        """A pool's instances start from the lowest index and stop from the highest."""
        if step.pool is None or step.action not in ("start", "stop"):
            return True
        return self.occupancy.counts[step.instance[:2]] == step.instance[2] + (step.action == "stop")

    def _take(self, change: _Change, force: bool = False) -> bool:
        step, occupancy = change.step, self.occupancy
        if not self._is_next(step):
            change.blocked = self._turn(step)
            return False
        before = (
            occupancy.placements.get(step.instance),
            {name: occupancy.routes.get(name, []) for name in step.demands or ()},
        )
        self._set(step, self.placements.get(step.instance), self.routes)
        change.blocked, touched = occupancy.settle()
        late = occupancy.lateness(touched, step.demands or []) if force or change.blocked is None else {}
        if any(excess > self.late.get(name, 0.0) * (1 + 1e-9) for name, excess in late.items()):
            change.blocked = change.blocked or LATE
        if change.blocked is not None and not force:
            self._set(step, *before)
            occupancy.settle()
            return False
        if self.late or late:
            self.late = occupancy.lateness([], [*self.late, *late])
        step.needs = f"spare room or an outage: {occupancy.spell(change.blocked)}" if change.blocked else None
        self.done.append(step)
        self.left.pop(change, None)
        for key in [*touched, *([self._turn(step)] if step.pool else [])]:
            self.ready.extend(self.waiting.pop(key, ()))
        return True

    def _set(self, step: Step, placement: Placement | None, routes: dict[str, list[Route]]) -> None:
        if step.demands is None:
            self.occupancy.set_instance(step.instance, placement)
        for name in step.demands or ():
            self.occupancy.set_routes(name, routes[name])


def _step(
    action: Literal["start", "migrate", "reroute", "stop"], key: InstanceKey, hosts: dict[str, str] | None = None
) -> Step:
    name, site, index = key
    if site:
        return Step(action=action, pool=name, site=site, index=index, hosts=hosts)
    return Step(action=action, deployment=name, index=index, hosts=hosts)
