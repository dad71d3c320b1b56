"""Demands that share running pools, which grow and shrink with them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfvplan.core.delays import link_wait, pool_wait
from nfvplan.core.problem.network import SLACK, step_back
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.problem.shapes import Shapes
from nfvplan.core.tally import delay_at, has_queue, link_excess, tail_along, wait_at
from nfvplan.jit.arrays import Floats2
from nfvplan.model.resolved import FlowSpec
from nfvplan.online.placement import Draft, Policy, place, remove
from nfvplan.online.routing import Router
from nfvplan.online.state import Refusal, Running, State

MOST_ADDED = 1000  # instances, for one request
NO_GAIN = 1e-12  # ms
DETOURS = 8  # routes to try for one share


@dataclass(frozen=True, eq=False)
class Carried:
    """A share of a flow on its steps, which are pools and then arcs, with the traffic at each."""

    spec: FlowSpec
    share: float
    steps: tuple[int, ...]
    traffic: tuple[float, ...]
    back: tuple[int, ...]  # the steps of its return traffic


class Blocked(Refusal):
    def __init__(self, step: int, reason: str) -> None:
        super().__init__(reason)
        self.step = step


class Pooling:
    def __init__(self, state: State, shapes: Shapes, policy: Policy) -> None:
        self.state, self.shapes, self.policy = state, shapes, policy
        self.tally, self.functions, self.pools = state.tally, state.functions, state.tally.pools
        self.count, self.sites = state.tally.pool_count, len(state.site_names)
        self.traffic, self.rate = state.tally.traffic, state.tally.rate
        self.instances: dict[int, list[Running]] = {}
        self.members: dict[int, dict[Carried, None]] = defaultdict(dict)

    def name(self, step: int) -> str:
        names, network = self.state.site_names, self.state.network
        if step < self.count:
            return f"{self.functions[step // self.sites]} at {names[step % self.sites]}"
        return f"the link {names[network.tail[step - self.count]]} → {names[network.head[step - self.count]]}"

    @cached_property
    def router(self) -> Router:
        return Router(self.state)

    def delay(self, step: int) -> float:
        return delay_at(self.tally, step)

    def late(self, steps: Iterable[int]) -> Carried | None:
        """A route through one of the steps that misses its limit."""
        routes = {route: None for step in steps if has_queue(self.tally, step) for route in self.members.get(step, ())}
        delays = {step: self.delay(step) for step in {step for route in routes for step in route.steps}}
        for one in routes:
            tail = tail_along(self.tally, one.steps, one.spec.demand.percentile) if one.spec.demand.percentile else 0.0
            if sum(map(delays.__getitem__, one.steps)) + tail > one.spec.max_latency * SLACK:
                return one
        return None

    def route(self, spec: FlowSpec, share: float, steps: list[tuple[int, float]]) -> Carried:
        back = [step_back(self.state.network, self.count, step) for step, _ in steps] if spec.return_traffic else []
        return Carried(spec, share, tuple(step for step, _ in steps), tuple(load for _, load in steps), tuple(back))

    def _cheapest(self, spec: FlowSpec, share: float, banned: set[int]) -> Carried:
        if (steps := self.router.cheapest(spec, share, banned)) is None:
            limit = f" within {spec.max_latency:g} ms" if math.isfinite(spec.max_latency) else ""
            raise Refusal(f"no route{limit} has room on its links and at its sites")
        return self.route(spec, share, steps)

    def set_instances(self, pool: int, instances: list[Running]) -> None:
        self.state.put(self.instances, pool, instances or ...)
        self.state.keep(self.tally.instances, pool)
        self.tally.instances[pool] = len(instances)

    def load(self, route: Carried, sign: int) -> None:
        state = self.state
        for step, traffic in zip(route.steps, route.traffic, strict=True):
            state.put(self.members[step], route, None if sign > 0 else ...)
            self._load(step, sign * traffic, sign * route.spec.rate * route.share)
        for step in route.back:
            self._load(step, sign * route.spec.return_traffic * route.share, 0.0)

    def _load(self, step: int, traffic: float, rate: float) -> None:
        self.state.load_step(step, traffic, rate)
        if step < self.count:
            self.state.pay(traffic * self.pools.unit_cost[step])

    def sizes(self, pool: int, instances: int) -> Floats2:
        shape = self.shapes[self.functions[pool // self.sites]]
        sizes = np.array(shape.sizes)
        sizes[0] += np.array(shape.per_mbps) * self.traffic[pool] / max(1, instances)
        return sizes

    def resize(self, pool: int, wanted: int) -> None:
        """Shares the traffic among so many instances. The highest indexes go first."""
        state, shape = self.state, self.shapes[self.functions[pool // self.sites]]
        if wanted > min(self.pools.most[pool], len(self.instances.get(pool, ())) + MOST_ADDED):
            raise Blocked(pool, f"{self.name(pool)} cannot have {wanted} instances")
        sizes, instances = self.sizes(pool, wanted), []
        for index, running in enumerate(self.instances.get(pool, ())):
            if index >= wanted:
                remove(state, running, self.policy)
                continue
            if any(shape.per_mbps):
                state.load_instance(running, -1)
                state.load_instance(running := replace(running, sizes=sizes), 1)
            instances.append(running)
        try:
            while len(instances) < wanted:
                instances.append(place(state, Draft(shape, self.shapes, sizes, pool % self.sites), self.policy))
        except Refusal as refusal:
            raise Blocked(pool, f"{self.name(pool)} cannot grow: {refusal}") from None
        self.set_instances(pool, instances)
        if any(shape.per_mbps) and np.any(state.free()[[running.hosts[0] for running in instances]] < -1e-9):
            raise Blocked(pool, f"the hosts of {self.name(pool)} have no room for its traffic")

    def start_running(self) -> None:
        """Places the instances that the scenario says exist."""
        for pool in np.flatnonzero(self.pools.least > self.tally.instances[: self.count]).tolist():
            while (count := len(self.instances.get(pool, ()))) < self.pools.least[pool]:
                self.resize(pool, min(int(self.pools.least[pool]), count + MOST_ADDED))

    def _carry(self, route: Carried) -> None:
        self.load(route, 1)
        for step in dict.fromkeys(route.steps + route.back):
            if step < self.count:
                needed = fewest_instances(self.pools, step, self.traffic[step], self.rate[step])
                self.resize(step, max(needed, len(self.instances.get(step, ()))))
            elif link_excess(self.tally, step - self.count):
                raise Blocked(step, f"{self.name(step)} has no room")
        self.keep_in_time(route.steps + route.back)

    def _gain(self, step: int) -> float:
        """By how much one more instance or module would shorten the wait."""
        network, arc, more = self.state.network, step - self.count, self.tally.instances[step] + 1
        if more > (self.pools.most[step] if arc < 0 else network.most_modules[arc]):
            return 0.0
        if arc < 0:
            return wait_at(self.tally, step) - pool_wait(self.pools, step, more, self.rate[step])
        return wait_at(self.tally, step) - link_wait(network, arc, self.traffic[step], more)

    def keep_in_time(self, steps: Sequence[int]) -> None:
        """Adds instances and modules until no route through these steps is late."""
        for _ in range(MOST_ADDED):
            if (late := self.late(steps)) is None:
                return
            gains = {step: gain for step in late.steps if (gain := self._gain(step)) > NO_GAIN}
            waits = sum(wait_at(self.tally, step) for step in gains)
            if sum(map(self.delay, late.steps)) - waits >= late.spec.max_latency or not gains:
                break
            step = max(gains, key=gains.__getitem__)
            if step < self.count:
                self.resize(step, len(self.instances[step]) + 1)
            else:
                self.state.buy(step - self.count, self.tally.instances[step] + 1)
        assert late is not None
        shared = [step for step in steps if step in late.steps]
        raise Blocked(
            max(shared, key=self.delay),
            f"{late.spec.demand.name} would miss its limit of {late.spec.max_latency:g} ms",
        )

    def broken(self) -> set[int]:
        """The pools that have a VM on a host that is down."""
        running = self.instances.items() if self.state.down.any() else ()
        return {pool for pool, instances in running if any(map(self.state.is_broken, instances))}

    def admit(self, spec: FlowSpec, share: float = 1.0) -> list[Carried]:
        banned = self.broken()
        reason: Refusal | None = None
        for _ in range(DETOURS):
            try:
                with self.state.attempt():
                    self._carry(route := self._cheapest(spec, share, banned))
                return [route]
            except Blocked as blocked:
                banned.add(blocked.step)
                reason = reason or blocked
            except Refusal as refusal:
                reason = reason or refusal
                break
        if spec.demand.split and share > 1 / 8:
            return self.admit(spec, share / 2) + self.admit(spec, share / 2)
        raise Refusal(str(reason))

    def release(self, routes: list[Carried]) -> dict[int, int]:
        """Returns the new size of each pool that shrank."""
        for route in routes:
            self.load(route, -1)
        pools = list(dict.fromkeys(step for route in routes for step in route.steps if step < self.count))
        before = {pool: len(self.instances[pool]) for pool in pools}
        for pool in pools:
            self.resize(pool, before[pool] if self.members[pool] else min(before[pool], int(self.pools.least[pool])))
        for pool in (pool for pool in pools if self.members[pool]):
            try:
                while (fewer := len(self.instances[pool]) - 1) >= fewest_instances(
                    self.pools, pool, self.traffic[pool], self.rate[pool]
                ):
                    with self.state.attempt():
                        self.resize(pool, fewer)
                        if self.late([pool]):
                            raise Refusal
            except Refusal:
                continue
        return {pool: now for pool in pools if (now := len(self.instances.get(pool, ()))) < before[pool]}
