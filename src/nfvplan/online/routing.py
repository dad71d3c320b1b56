"""The engine's prices for a route's steps. It adds instances where they fit, and overloads nothing."""

from functools import lru_cache

import numpy as np

from nfvplan.core.delays import link_wait, pool_wait
from nfvplan.core.labels import NONE, new_labels
from nfvplan.core.problem.flows import NOWHERE, Guide, build_guide
from nfvplan.core.problem.network import SLACK
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.shortest_route import begin, extend, route_finder
from nfvplan.core.tally import CONSTANT, may_open, rate_with, traffic_with
from nfvplan.model.resolved import FlowSpec
from nfvplan.online.state import State

GUIDES_KEPT = 256
MORE_INSTANCES = (0, 1, 4)  # beyond the fewest, to offer where a pool has a queue
# For a figure that the objective leaves out, so that it still breaks ties:
SLIGHT_COST, SLIGHT_DELAY = 1e-6, 1e-9


class Router:
    def __init__(self, state: State) -> None:
        self.state, self.tally, self.labels = state, state.tally, new_labels(state.network, state.chains, Guide())
        self.money_weight = state.rules.cost_weight or SLIGHT_COST
        self.labels.delay_weight = state.rules.latency_weight or SLIGHT_DELAY
        self._guide = lru_cache(GUIDES_KEPT)(lambda target: build_guide(state.network, np.array([target])))
        self._shortest_route = route_finder(Router, Router._pass_pool, Router._cross_arc)

    def cheapest(self, spec: FlowSpec, share: float, banned: set[int]) -> list[tuple[int, float]] | None:
        """The steps of the best route that passes none of `banned`, each with the traffic that enters it."""
        state, labels = self.state, self.labels
        self.traffic, self.rate, self.banned = spec.traffic * share, spec.rate * share, banned
        self.free = state.inventory.site_capacity - self.tally.site_load
        self.has_hosts = np.bincount(state.inventory.site, ~state.down, len(self.free)) > 0
        target = state.site_index.get(spec.demand.target or "", NOWHERE)
        labels.guide, labels.cost_weight = self._guide(target), self.money_weight * self.traffic
        begin(labels, state.chain_of[spec.stages], target, labels.guide.row[0], spec.max_latency * SLACK)
        extend(labels, NONE, NONE, labels.first, state.site_index[spec.demand.source], 0.0, 0.0)
        if (label := self._shortest_route(self, labels)) == NONE:
            return None
        steps = []
        while (parent := labels.parent[label]) != NONE:
            steps.append((int(labels.step[label]), self._entering(parent)))
            label = parent
        return steps[::-1]

    def _entering(self, label: int) -> float:
        return float(self.traffic * self.state.chains.factor[self.labels.state[label]])

    def _extend(self, label: int, step: int, state: int, site: int, price: float, delay: float) -> None:
        labels = self.labels
        cost = labels.cost[label] + self.money_weight * price + labels.delay_weight * delay
        extend(labels, label, step, state, site, cost, labels.latency[label] + delay)

    def _cross_arc(self, label: int, arc: int) -> None:
        network, step, traffic = self.state.network, self.tally.pool_count + arc, self._entering(label)
        if (load := traffic_with(self.tally, step, traffic, CONSTANT)) <= network.room[arc] and step not in self.banned:
            delay = network.idle_delay[arc] + link_wait(network, arc, load)
            self._extend(
                label, step, self.labels.state[label], network.head[arc], traffic * network.unit_cost[arc], delay
            )

    def _pass_pool(self, label: int, pool: int, turn: int) -> None:
        tally, pools, labels, site = self.tally, self.tally.pools, self.labels, self.labels.site[label]
        in_use = tally.site_users[site] > 0
        if pool in self.banned or not (
            pools.most[pool] and self.has_hosts[site] and (in_use or may_open(tally, site, 0, 0.0))
        ):
            return
        traffic, function, running = self._entering(label), pools.function[pool], tally.instances[pool]
        rate = rate_with(tally, pool, self.rate, CONSTANT)
        fewest = max(running, fewest_instances(pools, pool, traffic_with(tally, pool, traffic, CONSTANT), rate))
        opens = not (in_use or NONE < labels.step[label] < tally.pool_count)
        fixed = traffic * pools.unit_cost[pool] + opens * tally.rules.setup_cost[site]
        for count in (fewest + more for more in MORE_INSTANCES[: None if pools.service_rate[pool] else 1]):
            needs = (count - running) * pools.size[function] + traffic * pools.per_mbps[function]
            if count <= pools.most[pool] and np.all(needs <= self.free[site]):
                price = fixed + (count - running) * (pools.price[pool] + SLIGHT_COST)
                delay = pools.idle_delay[pool] + pool_wait(pools, pool, count, rate)
                self._extend(label, pool, self.state.chains.next_state[turn], site, price, delay)
