"""Chooses whole numbers of instances and modules for a plan's sites, as if its commodities could be split.

Annealing is poor at this, as a better fleet is several instances and hundreds of routes away. With split commodities
it is a small integer model, which is solved for a few neighbouring sites at a time. It finds plans, and proves nothing.
"""

import numpy as np
from scipy.sparse import csc_array

from nfvplan.core.problem.network import distances, leading_arc, module_links
from nfvplan.jit.arrays import Flags, Floats, Ints
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import ONE, Job, LinearModel, Terms, ones, total
from nfvplan.solver.routes.candidates import Candidates
from nfvplan.solver.routes.search import RouteSearch

NEW_CANDIDATES = 1500  # in one model
LEAST_SHARE = 1e-6
LEAST_GAIN = 1e-4  # as a share of the objective


class FleetModel:
    """`counts` are by pool and then by arc, as in the search, and `shares` by candidate."""

    def __init__(self, search: RouteSearch, movable: Ints) -> None:
        """It starts from the valid plan that the search has in hand."""
        self.search, self.problem, self.random = search, search.problem, search.random
        routing, pools, network = search.routing, self.problem.pools, self.problem.network
        self.counts, self.value = routing.routes.instances.copy(), search.best_value
        self.sites = np.unique(pools.site[self.counts[: self.problem.pool_count] > 0])
        self._least, self._most, self._room = self._limits()
        self.candidates = Candidates(search, self._most[: self.problem.pool_count] > 0, movable)
        self.shares = (np.arange(len(self.candidates.cost)) < len(search.traffic)).astype(float)
        self._price = routing.cost_weight * np.append(pools.price, network.module_price)
        self._price[: self.problem.pool_count] += routing.surcharge
        self._cost = routing.cost_weight * self.candidates.cost
        self._links = self.problem.pool_count + module_links(network)
        self._regret = self._regrets()

    def _limits(self) -> tuple[Ints, Ints, Floats]:
        """The fewest and the most of each count, and each site's room, which is that of the hosts that it pays for."""
        routing, pools, pool_count = self.search.routing, self.problem.pools, self.problem.pool_count
        running, most, room = self.counts[:pool_count] > 0, routing.most.copy(), routing.tally.site_capacity.copy()
        settled = (pools.spare > 0) | np.isfinite(pools.max_sites[pools.function])  # these neither open nor close
        most[:pool_count] *= np.isin(pools.site, self.sites) & (running | ~settled)
        if len(routing.host_set):
            paid, by_site = routing.host_set[self.sites], most[:pool_count].reshape(-1, routing.site_count)
            room[self.sites] = np.minimum(room[self.sites], routing.sets.capacity[paid])
            by_site[:, self.sites] = np.minimum(by_site[:, self.sites], routing.sets.most[paid].T)
        least = np.zeros_like(most)
        least[:pool_count] = np.maximum(pools.least, running * settled * (pools.spare + 1))
        return np.minimum(least, self.counts), np.maximum(most, self.counts), room - self.search.background.site_load

    def _regrets(self) -> Floats:
        """By candidate: what it costs beyond its commodity's best, by use. A large one gets more candidates."""
        pools, network, commodity = self.problem.pools, self.problem.network, self.candidates.commodity
        each = np.append(pools.throughput, network.module_bandwidth)
        by_use = self._cost + self.candidates.loads @ (self._price / np.where(each > 0, each, np.inf))
        least = np.full(len(self.search.traffic), np.inf)
        np.minimum.at(least, commodity, by_use)
        size = self.search.traffic + self.search.routing.commodities.back
        return np.asarray((by_use - least[commodity]) / np.maximum(size[commodity], 1e-50) ** 2)

    def improve(self, site_count: int, job: Job) -> bool:
        """Frees so many neighbouring sites. Says whether the model was solved to the end."""
        problem, network, model = self.problem, self.problem.network, LinearModel()
        away = distances(network, network.unit_cost + 1e-9 * network.idle_delay, [self.random.choice(self.sites)])[0]
        near = self.sites[np.argsort(away[self.sites] * self.random.uniform(1, 2, len(self.sites)))[:site_count]]
        free = np.append(np.isin(problem.pools.site, near), np.zeros(len(network.head), bool)) & (self._most > 0)
        chosen = self._chosen(free)
        free[self._links] = True
        counted = np.flatnonzero(free)
        shares = [model.variable(1) for _ in chosen]
        counts = {step: model.variable(self._most[step], True) for step in counted.tolist()}
        for step, count in counts.items():
            model.lower[count] = float(self._least[step])
        self._add_rows(model, chosen, shares, counts)
        start = [1.0, *self.shares[chosen], *self.counts[counted]]
        for function in range(len(problem.pool_functions)):  # a function's total is the best thing to branch on
            own = [step for step in counts if step // problem.site_count == function]
            model.equal([*ones(counts[step] for step in own), (model.variable(self._most[own].sum(), True), -1)], 0)
            start.append(self.counts[own].sum())
        job.objective = list(
            zip([*shares, *counts.values()], [*self._cost[chosen], *self._price[counted]], strict=True)
        )
        job.start = np.array(start)
        values, _, finished = run_highs(model, job)
        if values is not None and (gain := total(job.objective, job.start - values)) > LEAST_GAIN * self.value:
            self.value -= gain
            self.shares[chosen], self.counts[counted] = values[shares], values[list(counts.values())].round()
        return finished

    def _chosen(self, free: Flags) -> Ints:
        """The candidates of the commodities that stop at a free pool: those in use, and the most promising others."""
        commodity, loads, used = self.candidates.commodity, self.candidates.loads, self.shares > LEAST_SHARE
        closed = ~free & (self.counts == 0) & (np.arange(len(free)) < self.problem.pool_count)
        moving = np.isin(commodity, commodity[used & (loads @ free > 0)])
        new = np.flatnonzero(moving & ~used & (loads @ closed == 0))
        new = new[np.argsort(self._regret[new] * self.random.uniform(1, 2, len(new)))[:NEW_CANDIDATES]]
        chosen = np.union1d(new, np.flatnonzero(moving & used))
        return np.asarray(chosen[np.bincount(commodity[chosen])[commodity[chosen]] > 1])

    def _add_rows(self, model: LinearModel, chosen: Ints, shares: list[int], counts: dict[int, int]) -> None:
        problem, pools, network = self.problem, self.problem.pools, self.problem.network
        by_commodity: dict[int, Terms] = {}
        for commodity, share in zip(self.candidates.commodity[chosen].tolist(), shares, strict=True):
            by_commodity.setdefault(commodity, []).append((share, 1.0))
        for terms in by_commodity.values():
            model.equal(terms, 1)
        loads, staying = csc_array(self.candidates.loads[chosen]), self.shares.copy()
        staying[chosen] = 0.0
        base = staying @ self.candidates.loads + np.append(
            np.zeros(problem.pool_count), self.search.background.link_load
        )
        highest = base + loads.sum(axis=0)

        def load(step: int, factor: float = 1.0) -> Terms:
            entries = slice(loads.indptr[step], loads.indptr[step + 1])
            rows, amounts = loads.indices[entries].tolist(), (factor * loads.data[entries]).tolist()
            return [
                (ONE, factor * base[step]),
                *((shares[row], amount) for row, amount in zip(rows, amounts, strict=True)),
            ]

        def count(step: int, factor: float) -> Terms:
            return [(counts[step], factor) if step in counts else (ONE, factor * self.counts[step])]

        taken: dict[tuple[int, int], Terms] = {}
        for pool in np.flatnonzero(self._most[: problem.pool_count]).tolist():
            each = min(pools.throughput[pool], highest[pool] + 1.0)
            model.at_most(load(pool, 1 / each) + count(pool, -1.0), -pools.spare[pool] * (highest[pool] > 0))
            if highest[pool] > pools.most_traffic[pool]:
                model.at_most(load(pool), pools.most_traffic[pool])
            function = pools.function[pool]
            for resource, (size, per_mbps) in enumerate(
                zip(pools.size[function], pools.per_mbps[function], strict=True)
            ):
                terms = taken.setdefault((pools.site[pool], resource), [])
                terms += count(pool, size) + (load(pool, per_mbps) if per_mbps else [])
        for place, terms in taken.items():
            model.at_most(terms, self._room[place])
        for arc, most in enumerate(network.most_modules.tolist()):
            step, usable = problem.pool_count + arc, network.usable[arc]
            if most and highest[step] > usable * network.installed[arc]:
                bought = count(problem.pool_count + leading_arc(network, arc), -usable * network.module_bandwidth[arc])
                model.at_most(load(step) + bought, usable * network.installed[arc])
            elif highest[step] > network.room[arc]:
                model.at_most(load(step), network.room[arc])
