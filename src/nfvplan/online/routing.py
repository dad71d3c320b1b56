"""The engine's prices for a route's steps. It adds instances where they fit, and overloads nothing."""

from functools import lru_cache

import numpy as np

from nfvplan.core.delays import link_deviation, link_wait, pool_deviation, pool_wait
from nfvplan.core.labels import NONE, new_labels
from nfvplan.core.problem.flows import Flows, Guide, build_flows, build_guide
from nfvplan.core.problem.network import fewest_modules
from nfvplan.core.problem.pools import fewest_instances
from nfvplan.core.shortest_route import added_tail, begin, extend, route_finder
from nfvplan.core.tally import CONSTANT, may_open, rate_with, traffic_with
from nfvplan.model.resolved import FlowSpec
from nfvplan.online.state import State

GUIDES_KEPT = 256
MORE_INSTANCES = (0, 1, 4)  # beyond the fewest, to offer where a pool or link has a queue
# For a figure that the objective leaves out, so that it still breaks ties:
SLIGHT_COST, SLIGHT_DELAY = 1e-6, 1e-9


class Router:
    def __init__(self, state: State) -> None:
        self.state, self.tally = state, state.tally
        self.labels = new_labels(state.network, state.chains, Flows(), Guide())
        self.money_weight = state.rules.cost_weight or SLIGHT_COST
        self.labels.delay_weight = state.rules.latency_weight or SLIGHT_DELAY
        self._guide = lru_cache(GUIDES_KEPT)(self._guide_to)
        self._shortest_route = route_finder(Router, Router._pass_pool, Router._cross_arc)

    def _guide_to(self, _targets: tuple[str, ...]) -> Guide:
        """For the flow in hand, whose targets are the key to keep it by."""
        return build_guide(self.state.network, self.labels.flows.sets, self.labels.flows.target)

    def cheapest(self, spec: FlowSpec, share: float, banned: set[int]) -> list[tuple[int, float]] | None:
        """The steps of the best route that passes none of `banned`, each with the traffic that enters it."""
        state, labels = self.state, self.labels
        self.traffic, self.rate, self.banned = spec.traffic * share, spec.rate * share, banned
        self.back, self.has_tail = spec.return_traffic * share, spec.demand.percentile is not None
        self.free = state.inventory.site_capacity - self.tally.site_load
        self.has_hosts = np.bincount(state.inventory.site, ~state.down, len(self.free)) > 0
        labels.flows = build_flows([spec], state.chain_of, state.chains, state.site_index)
        labels.guide = self._guide(spec.targets)
        begin(labels, 0, self.money_weight * share)
        for source in spec.sources:
            extend(labels, NONE, NONE, labels.first, state.site_index[source], 0.0, 0.0)
        if (label := self._shortest_route(self, labels)) == NONE:
            return None
        steps = []
        while (parent := labels.parent[label]) != NONE:
            steps.append((int(labels.step[label]), self._entering(parent)))
            label = parent
        return steps[::-1]

    def _entering(self, label: int) -> float:
        return float(self.traffic * self.state.chains.factor[self.labels.state[label]])

    def _extend(
        self, label: int, step: int, state: int, site: int, price: float, delay: float, deviation: float
    ) -> None:
        labels = self.labels
        cost = labels.cost[label] + self.money_weight * price + labels.delay_weight * delay
        latency = labels.latency[label] + delay + (added_tail(labels, label, deviation) if deviation else 0.0)
        if (new := extend(labels, label, step, state, site, cost, latency)) != NONE and self.has_tail:
            labels.deviation[new] = deviation

    def _load_with(self, arc: int, traffic: float) -> float | None:
        step = self.tally.pool_count + arc
        load = traffic_with(self.tally, step, traffic, CONSTANT)
        return load if load <= self.state.network.room[arc] and step not in self.banned else None

    def _cross_arc(self, label: int, arc: int) -> None:
        network, traffic, step = self.state.network, self._entering(label), self.tally.pool_count + arc
        if (load := self._load_with(arc, traffic)) is None:
            return
        price, busier = traffic * network.unit_cost[arc], load
        if self.back:
            if (back_load := self._load_with(opposite := network.opposite[arc], self.back)) is None:
                return
            price += self.back * network.unit_cost[opposite]
            if network.reverse[arc] == opposite:
                busier = max(load, back_load)
            else:
                price += self._price_of_modules(opposite, fewest_modules(network, opposite, back_load))
        counts = [0]
        if most := network.most_modules[arc]:
            fewest = max(self.tally.instances[step], fewest_modules(network, arc, busier))
            offered = MORE_INSTANCES[: None if network.queue_weight[arc] else 1]
            counts = [fewest + more for more in offered if fewest + more <= most]
        for count in counts:
            wait = link_wait(network, arc, load, count)
            self._extend(
                label,
                step,
                self.labels.state[label],
                network.head[arc],
                price + (self._price_of_modules(arc, count) if count else 0.0),
                network.idle_delay[arc] + wait,
                link_deviation(network, arc, count, wait) if self.has_tail else 0.0,
            )

    def _price_of_modules(self, arc: int, count: int) -> float:
        added = max(0, count - self.tally.instances[self.tally.pool_count + arc])
        return float(added * (self.state.network.module_price[arc] + SLIGHT_COST))

    def _pass_pool(self, label: int, pool: int, turn: int) -> None:
        tally, pools, labels, site = self.tally, self.tally.pools, self.labels, self.labels.site[label]
        in_use = tally.site_users[site] > 0
        if pool in self.banned or not (
            pools.most[pool] and self.has_hosts[site] and (in_use or may_open(tally, site, 0, 0.0))
        ):
            return
        traffic, function, running = self._entering(label) + self.back, pools.function[pool], tally.instances[pool]
        rate = rate_with(tally, pool, self.rate, CONSTANT)
        fewest = max(running, fewest_instances(pools, pool, traffic_with(tally, pool, traffic, CONSTANT), rate))
        opens = not (in_use or NONE < labels.step[label] < tally.pool_count)
        fixed = traffic * pools.unit_cost[pool] + opens * tally.rules.setup_cost[site]
        for count in (fewest + more for more in MORE_INSTANCES[: None if pools.service_rate[pool] else 1]):
            needs = (count - running) * pools.size[function] + traffic * pools.per_mbps[function]
            if count <= pools.most[pool] and np.all(needs <= self.free[site]):
                price = fixed + (count - running) * (pools.price[pool] + SLIGHT_COST)
                wait = pool_wait(pools, pool, count, rate)
                deviation = pool_deviation(pools, pool, count, rate, wait) if self.has_tail else 0.0
                delay = pools.idle_delay[pool] + wait
                self._extend(label, pool, self.state.chains.next_state[turn], site, price, delay, deviation)
