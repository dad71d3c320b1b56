"""A bound that counts spare capacity and peaks, by a split of the prices.

A model of the fleet alone pays one part of each price, and must hold the work in every period and failure. The
relaxation of normal times, at the mean traffic, pays the rest. Every plan is a solution of both,
so their bounds add up.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.flows import positions_of
from nfvplan.core.problem.outages import Outages
from nfvplan.core.problem.site_sets import distances_of, sites_of
from nfvplan.jit.arrays import Flags, Flags2, Floats, Floats2
from nfvplan.solver.bounds.floor import by_function
from nfvplan.solver.exact.linear import ONE, LinearModel, Terms, ones, times

MOST_REGIONS = 60  # sets of sites for which a function gets rows, beside the set of all
MOST_REGION_SITES = 25
LARGEST_COUNT = 10_000  # of a pool's instances, that a site's being in use is tied to


def _reach(problem: Problem) -> Flags2:
    """By flow and site: whether a route by way of it could be in time."""
    flows, network = problem.flows, problem.network
    sources, rows = np.unique(flows.source, return_inverse=True)
    delay = (
        distances_of(network, flows.sets, network.idle_delay, sources)[rows] + problem.guide.delay[problem.guide.row]
    )
    slack = np.minimum(flows.limit, 1e300) - problem.chains.delay_ahead[problem.chains.first_state[flows.chain]]
    reach = delay <= slack[:, None] + 1e-9
    for region in np.unique(flows.region).tolist():
        reach[flows.region == region] &= np.bincount(sites_of(flows.sets, region), minlength=problem.site_count) > 0
    return np.asarray(reach)


def _least_needs(problem: Problem) -> tuple[Floats2, Floats2]:
    """By function and flow: the least factor of the traffic that enters it, and how often the flow passes it."""
    factors, passes = np.zeros((2, len(problem.pool_functions), len(problem.flow_specs)))
    for chain in range(len(problem.chains.length)):
        for function, factor, _ in zip(*positions_of(problem.chains, chain), strict=True):
            factors[function, problem.flows.chain == chain] += factor
            passes[function, problem.flows.chain == chain] += 1
    return factors, passes


class _Needs:
    """How many instances of a function the flows need that cannot leave a set of sites."""

    def __init__(self, problem: Problem) -> None:
        self.possible = by_function(problem, problem.pools.most, 0) > 0
        self.reach, (self.factors, self.passes) = _reach(problem), _least_needs(problem)
        self.volumes = problem.resolved.volumes
        self.throughput, self.rate = (
            by_function(problem, one, 0).max(axis=1, initial=1e-12)
            for one in (problem.pools.throughput, problem.pools.admitted_rate)
        )

    def regions(self, function: int) -> Iterator[tuple[list[int], Flags]]:
        """Each with the flows that are confined to it. The set of all sites comes first."""
        reach, passes = self.reach & self.possible[function], self.passes[function] > 0
        yield np.flatnonzero(self.possible[function]).tolist(), passes
        small = np.unique(
            reach[passes & (reach.sum(axis=1) <= min(MOST_REGION_SITES, self.possible[function].sum() - 1))], axis=0
        )
        for region in small[np.argsort(small.sum(axis=1), kind="stable")[:MOST_REGIONS]]:
            yield np.flatnonzero(region).tolist(), passes & ~reach[:, ~region].any(axis=1)

    def count(self, function: int, flows: Flags) -> int:
        return max(int(flows.any()), math.ceil(self.need(function, flows) * (1 - 1e-9)))

    def need(self, function: int, flows: Flags) -> float:
        """In the period in which they need most."""
        volumes, passes = self.volumes, self.passes[function] * flows
        traffic = self.factors[function] * flows @ volumes.traffic + passes @ volumes.back
        return float(
            max(traffic.max() / self.throughput[function], (passes @ volumes.rate).max() / self.rate[function])
        )


class FleetModel:
    def __init__(self, outages: Outages) -> None:
        self.problem = problem = outages.problem
        self.outages, self.model, pools = outages, LinearModel(), problem.pools
        self.used = {site: self.model.binary() for site in problem.rules.hosting.tolist()}
        self.counts = {
            pool: self.model.variable(pools.most[pool], True) for pool in np.flatnonzero(pools.most).tolist()
        }
        for pool, count in self.counts.items():
            self.model.at_least([(count, 1)], pools.least[pool])
            if pools.most[pool] <= LARGEST_COUNT:
                self.model.at_most([(count, 1), (self.used[pools.site[pool]], -pools.most[pool])], 0)
        # Of the failures that empty the same sites, the one that cuts off least:
        by_sites = {
            tuple(one.emptied): one for one in sorted(outages.all, key=lambda one: -len(one.cut_off)) if one.emptied
        }
        self.emptying = list(by_sites.values())
        self.each_host_fails = len({host for one in outages.all for host in one.hosts}) == len(problem.inventory.site)
        self.needed = np.zeros(len(problem.pool_functions))  # by function, whichever site fails
        self.hosts: Terms = []
        if problem.flow_specs:
            self._add_normal_times()
        if problem.flow_specs and outages.all:
            self._add_failures()
        self._add_hosts()

    def _instances(self, function: int, sites: list[int]) -> Terms:
        return ones(self.counts[function * self.problem.site_count + site] for site in sites)

    def _require(self, terms: Terms, sites: list[int], count: int) -> None:
        self.model.at_least(terms, count)
        self.model.at_least(ones(self.used[site] for site in sites), min(1, count))

    def _add_normal_times(self) -> None:
        needs, pools = _Needs(self.problem), self.problem.pools
        for function in range(len(self.problem.pool_functions)):
            spare = int(pools.spare[function * self.problem.site_count])
            for sites, flows in needs.regions(function):
                loaded = needs.need(function, flows) > 0
                self._require(
                    self._instances(function, sites), sites, needs.count(function, flows) + spare * bool(loaded)
                )

    def _add_failures(self) -> None:
        needs, problem = _Needs(self.outages.emergency), self.problem
        protected = np.array([spec.demand.protected for spec in problem.flow_specs])
        kept = [protected & ~np.isin(np.arange(len(protected)), outage.cut_off) for outage in self.emptying]
        always = protected & ~np.isin(
            np.arange(len(protected)), [flow for one in self.outages.all if one.hosts for flow in one.cut_off]
        )
        for function in range(len(problem.pool_functions)):
            for number, (sites, flows) in enumerate(needs.regions(function)):
                by_site: dict[int, int] = {}
                for outage, carried in zip(self.emptying, kept, strict=True):
                    if len(left := [site for site in sites if site not in outage.emptied]) < len(sites):
                        count = needs.count(function, flows & carried)
                        self._require(self._instances(function, left), left, count)
                        by_site |= {site: max(count, by_site.get(site, 0)) for site in outage.emptied}
                if self.each_host_fails and (count := needs.count(function, flows & always)):
                    self.model.at_least(self._instances(function, sites), count + 1)
                if (count := min((by_site.get(site, 0) for site in sites), default=0)) and len(sites) > 1:
                    self._share_among_sites(self._instances(function, sites), sites, count)
                    self.needed[function] = self.needed[function] if number else count

    def _share_among_sites(self, instances: Terms, sites: list[int], needed: int) -> None:
        """Of k sites, the largest has a k-th of the instances or more. The other rows' relaxation misses that."""
        totals = {needed + math.ceil(needed / (count - 1)): count for count in range(len(sites), 1, -1)}
        choices = {total: self.model.binary() for total in totals}
        self.model.equal(ones(choices.values()), 1)
        self.model.at_least([*instances, *((one, -total) for total, one in choices.items())], 0)
        used = ones(self.used[site] for site in sites)
        self.model.at_least([*used, *((one, -totals[total]) for total, one in choices.items())], 0)

    def _add_hosts(self) -> None:
        problem, model, inventory = self.problem, self.model, self.problem.inventory
        kinds, numbers = np.unique(
            np.column_stack([inventory.site, inventory.cost, np.minimum(inventory.room, 1e300)]),
            axis=0,
            return_counts=True,
        )
        paid = [model.variable(number, True) for number in numbers.tolist()]
        for kind, number, variable in zip(kinds, numbers.tolist(), paid, strict=True):
            model.at_most([(variable, 1), (self.used[int(kind[0])], -number)], 0)
        self.hosts = list(zip(paid, kinds[:, 1].tolist(), strict=True))
        sizes = [
            (np.sum(one.shape.sizes, axis=0), problem.resolved.deployments[one.deployment or ""].protected)
            for one in problem.deployed
        ]
        for resource in np.flatnonzero(np.all(kinds[:, 2:] < 1e300, axis=0)).tolist():
            spare: dict[int, Terms] = defaultdict(list)  # by site: the room beside the pools
            for kind, variable in zip(kinds, paid, strict=True):
                spare[int(kind[0])].append((variable, kind[2 + resource]))
            for pool, count in self.counts.items():
                spare[problem.pools.site[pool]].append(
                    (count, -problem.pools.size[problem.pools.function[pool], resource])
                )
            for terms in spare.values():
                model.at_least(terms, 0)
            everywhere = [term for terms in spare.values() for term in terms]
            model.at_least(everywhere, sum(size[resource] for size, _ in sizes))
            if not (needed := sum(size[resource] for size, protected in sizes if protected)):
                continue
            # A pool's instance that loses one VM frees the room of its others, which this row would still count.
            for outage in (one for one in self.emptying if not (one.weakened and self.counts)):
                model.at_least(
                    [term for site, terms in spare.items() if site not in outage.emptied for term in terms], needed
                )
            if self.each_host_fails and not self.counts:
                model.at_least(everywhere, needed + kinds[:, 2 + resource].min())

    def objective(self, price: Floats, setup: Floats, hosts: bool) -> Terms:
        """`price` is by pool, and `setup` by site."""
        terms = [(count, price[pool]) for pool, count in self.counts.items()]
        terms += [(used, setup[site]) for site, used in self.used.items()] + self.hosts * hosts
        return times([*terms, (ONE, -float(price @ self.problem.pools.least))], self.problem.rules.cost_weight)
