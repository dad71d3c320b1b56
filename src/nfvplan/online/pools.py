"""Demands that share running pools, which grow and shrink with them."""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from nfvplan.core.delays import fewest_instances, link_wait, pool_wait
from nfvplan.core.problem.flows import build_chains
from nfvplan.core.problem.network import SLACK
from nfvplan.core.problem.pools import build_pools
from nfvplan.core.problem.shapes import Shapes
from nfvplan.model.resolved import FlowSpec
from nfvplan.online.placement import Draft, Policy, place, remove
from nfvplan.online.state import Refusal, Running, State

MOST_ADDED = 1000  # instances, for one request
DETOURS = 8  # routes to try for one share


@dataclass(frozen=True, eq=False)
class Carried:
    """A share of a flow on its steps, which are pools and then arcs, with the traffic at each."""

    spec: FlowSpec
    share: float
    steps: tuple[int, ...]
    traffic: tuple[float, ...]


class Blocked(Refusal):
    def __init__(self, step: int, reason: str) -> None:
        super().__init__(reason)
        self.step = step


class Pooling:
    def __init__(self, state: State, shapes: Shapes, policy: Policy) -> None:
        self.state, self.shapes, self.policy = state, shapes, policy
        scenario = state.resolved.scenario
        orders = list(
            dict.fromkeys(stages for chain in scenario.chains for _, stages in state.resolved.branches[chain.name])
        )
        self.functions = list(dict.fromkeys(name for order in orders for stage in order for name in stage))
        self.pools = build_pools(state.resolved, shapes, self.functions)
        self.chains, self.chain_of = (
            build_chains(orders, self.functions, self.pools),
            {order: n for n, order in enumerate(orders)},
        )
        self.count, self.sites = len(self.pools.price), len(state.site_names)
        self.traffic, self.rate = np.zeros(self.count), np.zeros(self.count)
        self.instances: dict[int, list[Running]] = {}
        self.members: dict[int, dict[Carried, None]] = defaultdict(dict)

    def name(self, step: int) -> str:
        names, network = self.state.site_names, self.state.network
        if step < self.count:
            return f"{self.functions[step // self.sites]} at {names[step % self.sites]}"
        return f"the link {names[network.tail[step - self.count]]} → {names[network.head[step - self.count]]}"

    def delay(self, step: int, added: int = 0, rate: float = 0.0, traffic: float = 0.0) -> float:
        if step >= self.count:
            network, arc = self.state.network, step - self.count
            return float(network.idle_delay[arc] + link_wait(network, arc, self.state.link_load[arc] + traffic))
        instances = len(self.instances.get(step, ())) + added
        return float(self.pools.idle_delay[step] + pool_wait(self.pools, step, instances, self.rate[step] + rate))

    def late(self, steps: Any) -> Carried | None:
        """A route through one of the steps that misses its limit."""
        queued = (
            step
            for step in steps
            if (
                self.pools.service_rate[step]
                if step < self.count
                else self.state.network.wait_factor[step - self.count]
            )
        )
        routes = {route: None for step in queued for route in self.members.get(step, ())}
        delays = {step: self.delay(step) for step in {step for route in routes for step in route.steps}}
        return next(
            (route for route in routes if sum(map(delays.__getitem__, route.steps)) > route.spec.max_latency * SLACK),
            None,
        )

    def _cheapest(self, spec: FlowSpec, share: float, banned: set[int]) -> Carried:
        """At marginal cost, with latency as a second label."""
        state, network, chains, pools = self.state, self.state.network, self.chains, self.pools
        chain, rules, rate = self.chain_of[spec.stages], state.rules, spec.rate * share
        last, target = chains.first_state[chain + 1] - 1, state.site_index.get(spec.demand.target or "")
        free, order, fastest = state.inventory.site_capacity - state.site_load, count(), {}  # type: ignore[var-annotated]
        heap: list[Any] = [
            (0.0, 0.0, next(order), int(chains.first_state[chain]), state.site_index[spec.demand.source], ())
        ]
        allowed = state.sites_within_limits() & (np.bincount(state.inventory.site, ~state.down, self.sites) > 0)
        while heap:
            cost, latency, _, stage, site, trail = heapq.heappop(heap)
            if latency + chains.delay_ahead[stage] > spec.max_latency * SLACK or latency >= fastest.get(
                (stage, site), math.inf
            ):
                continue
            fastest[stage, site] = latency if math.isfinite(spec.max_latency) else 0.0
            if stage == last and target in (None, site):
                return Carried(spec, share, tuple(step for step, _ in trail), tuple(load for _, load in trail))
            load, moves = spec.traffic * share * chains.factor[stage], []
            for arc in range(network.first_arc[site], network.first_arc[site + 1]):
                if state.link_load[arc] + load <= network.room[arc]:
                    step = self.count + arc
                    moves.append(
                        (step, load * network.unit_cost[arc], self.delay(step, traffic=load), stage, network.head[arc])
                    )
            for turn in range(chains.first_turn[stage], chains.first_turn[stage + 1]) if allowed[site] else ():
                function = chains.function[turn]
                running = len(self.instances.get(pool := int(function * self.sites + site), ()))
                fewest = max(
                    0, fewest_instances(pools, pool, self.traffic[pool] + load, self.rate[pool] + rate) - running
                )
                for added in (fewest, fewest + 1, fewest + 4)[: 3 if pools.service_rate[pool] else 1]:
                    if running + added <= pools.most[pool] and np.all(
                        added * pools.size[function] + load * pools.per_mbps[function] <= free[site]
                    ):
                        opens = not state.site_users[site] and not (trail and trail[-1][0] < self.count)
                        price = (
                            added * (pools.price[pool] + 1e-6)
                            + load * pools.unit_cost[pool]
                            + opens * rules.setup_cost[site]
                        )
                        moves.append((pool, price, self.delay(pool, added, rate), chains.next_state[turn], site))
            for step, price, delay, after, there in moves:
                if step not in banned:
                    total = cost + (rules.cost_weight or 1e-6) * price + (rules.latency_weight or 1e-9) * delay
                    heapq.heappush(
                        heap,
                        (
                            total,
                            latency + delay,
                            next(order),
                            int(after),
                            int(there),
                            (*trail, (int(step), float(load))),
                        ),
                    )
        limit = f" within {spec.max_latency:g} ms" if math.isfinite(spec.max_latency) else ""
        raise Refusal(f"no route{limit} has room on its links and at its sites")

    def load(self, route: Carried, sign: int) -> None:
        state = self.state
        for step, traffic in zip(route.steps, route.traffic, strict=True):
            state.put(self.members[step], route, None if sign > 0 else ...)
            if step >= self.count:
                state.add(state.link_load, step - self.count, sign * traffic)
                continue
            state.add(self.traffic, step, sign * traffic)
            state.add(self.rate, step, sign * route.spec.rate * route.share)
            state.add(state.money, 0, sign * traffic * self.pools.unit_cost[step])

    def sizes(self, pool: int, instances: int) -> Any:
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
        state.put(self.instances, pool, instances or ...)
        if any(shape.per_mbps) and np.any(state.free()[[running.hosts[0] for running in instances]] < -1e-9):
            raise Blocked(pool, f"the hosts of {self.name(pool)} have no room for its traffic")

    def _carry(self, route: Carried) -> None:
        self.load(route, 1)
        for step in dict.fromkeys(route.steps):
            if step < self.count:
                needed = fewest_instances(self.pools, step, self.traffic[step], self.rate[step])
                self.resize(step, max(needed, len(self.instances.get(step, ()))))
            elif self.state.link_load[step - self.count] > self.state.network.room[step - self.count]:
                raise Blocked(step, f"{self.name(step)} has no room")
        self.keep_in_time(route.steps)

    def keep_in_time(self, steps: Any) -> None:
        """Adds instances until no route through these steps is late."""
        for _ in range(MOST_ADDED):
            if (late := self.late(steps)) is None:
                return
            gains = {step: self.delay(step) - self.delay(step, 1) for step in late.steps if step < self.count}
            waits = sum(self.delay(step) - self.pools.idle_delay[step] for step in gains)
            if sum(map(self.delay, late.steps)) - waits >= late.spec.max_latency or not gains:
                break
            pool = max(gains, key=lambda step: gains[step] * (len(self.instances[step]) < self.pools.most[step]))
            self.resize(pool, len(self.instances[pool]) + 1)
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
            self.resize(pool, before[pool] if self.members[pool] else 0)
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
