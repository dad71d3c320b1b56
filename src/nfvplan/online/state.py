"""What runs now, on the core's tally. Every change is noted, so that a refused request leaves no trace."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nfvplan.core import tally as core
from nfvplan.core.problem.flows import build_chains, pooled_functions
from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.network import build_network, fewest_modules, module_links
from nfvplan.core.problem.pools import build_pools
from nfvplan.core.problem.rules import build_rules
from nfvplan.core.problem.shapes import NO_SPREAD, Shape, Shapes
from nfvplan.jit.arrays import Flags, Floats, Floats2, Ints
from nfvplan.model.resolved import Resolved
from nfvplan.online.groups import Headcount


class Refusal(Exception):
    """Why a request cannot be placed, in words."""


@dataclass(frozen=True, eq=False)
class Running:
    """One instance on its hosts. `paths` holds the arcs of each edge that crosses sites."""

    shape: Shape
    hosts: list[int]
    paths: dict[int, list[int]]
    sizes: Floats2
    cost: float


class State:
    def __init__(self, resolved: Resolved) -> None:
        self.resolved = resolved
        self.site_names = list(resolved.sites)
        self.site_index = {name: index for index, name in enumerate(self.site_names)}
        self.network = build_network(resolved, self.site_index)
        self.inventory = inventory = Inventory(resolved, self.site_index, open_ended=True)
        self.rules = build_rules(resolved, inventory)
        self.time = 0.0
        self.down = np.zeros(len(inventory.servers), bool)
        self.cut, self._full_room = np.zeros(len(self.network.head), bool), self.network.room.copy()
        self.shapes = Shapes(resolved, inventory)
        self.headcount = Headcount(self.shapes.groups, self.down)
        orders = list(dict.fromkeys(stages for branches in resolved.branches.values() for _, stages in branches))
        self.functions = pooled_functions(resolved, orders)
        pools = build_pools(resolved, self.shapes, self.functions)
        self.chains, self.chain_of = (
            build_chains(orders, self.functions, pools),
            {one: n for n, one in enumerate(orders)},
        )
        self.tally = tally = core.new_tally(self.network, pools, inventory, self.rules)
        # The tally's own arrays, by the names that policies read:
        self.load, self.users, self.internal_load = tally.host_load, tally.host_users, tally.internal_load
        self.site_load, self.site_users, self.link_load = (
            tally.site_load,
            tally.site_users,
            tally.traffic[tally.pool_count :],
        )
        self.money = np.zeros(1)  # for instances, processing and modules
        self._module_links = module_links(self.network)
        self.watched: dict[str, dict[Running, None]] = defaultdict(dict)  # by function with `spread` or `max_sites`
        self._undo: list[Callable[[], object]] = []
        self._afterwards: list[Callable[[], object]] = []
        self._depth = 0

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Undoes all changes inside it if anything is raised."""
        start, self._depth = self.mark(), self._depth + 1
        try:
            yield
        except BaseException:
            self.undo_to(start)
            raise
        finally:
            self._depth -= 1
            if not self._depth:
                self._undo.clear()
                while self._afterwards:
                    self._afterwards.pop(0)()

    @contextmanager
    def keeping_rules(self) -> Iterator[None]:
        """An attempt that may leave no rule between deployments worse off, as taking an instance away can."""
        before = self.headcount.excesses()
        with self.attempt():
            yield
            for group, old, new in zip(self.shapes.groups.all, before, self.headcount.excesses(), strict=True):
                if new > old:
                    raise Refusal(f"that would break {group.rule.title}")

    def afterwards(self, call: Callable[[], object]) -> None:
        """Calls it once the outermost attempt has succeeded."""
        self._afterwards.append(call)
        self._undo.append(self._afterwards.pop)

    def mark(self) -> int:
        return len(self._undo)

    def undo_to(self, mark: int) -> None:
        while len(self._undo) > mark:
            self._undo.pop()()

    def keep(self, array: Floats | Ints, index: int | slice) -> None:
        """Notes a part of an array that is about to change."""
        old = array[index].copy()
        self._undo.append(lambda: array.__setitem__(index, old))

    def pay(self, amount: float) -> None:
        self.keep(self.money, 0)
        self.money[0] = core.plus(self.money[0], amount)

    def put(self, table: dict[Any, Any], key: Any, value: Any) -> None:
        """Sets an entry, or with `...` removes it."""
        old = table.get(key, ...)
        self._undo.append(lambda: table.pop(key, None) if old is ... else table.__setitem__(key, old))
        table.pop(key, None) if value is ... else table.__setitem__(key, value)

    def load_host(self, host: int, size: Floats, sign: int) -> None:
        """Adds one VM, or with -1 takes it away."""
        tally, site = self.tally, int(self.inventory.site[host])
        for array, index in ((self.load, host), (self.users, host), (self.site_load, site)):
            self.keep(array, index)
        core.load_host(tally, host, size, sign)
        core.load_site(tally, site, size, sign)
        core.use_host(tally, host, sign)
        self._undo += [partial(setattr, tally, "setup", tally.setup), partial(core.use_site, tally, site, -sign)]
        core.use_site(tally, site, sign)

    def load_step(self, step: int, traffic: float, rate: float) -> None:
        self.keep(self.tally.traffic, step)
        self.keep(self.tally.rate, step)
        core.load_step(self.tally, step, traffic, rate, core.CONSTANT)
        network, arc = self.network, step - self.tally.pool_count
        if len(self._module_links) and arc >= 0 and traffic >= 0 and network.most_modules[arc]:
            for_queue = int(network.queue_weight[arc] > 0 and network.installed[arc] == 0)
            self.buy(arc, max(for_queue, fewest_modules(network, arc, self.tally.traffic[step])))

    def buy(self, arc: int, modules: int) -> None:
        """Brings a link up to so many modules. What is bought stays, even if its traffic goes."""
        tally = self.tally
        if modules > tally.instances[tally.pool_count + arc]:
            for direction in {arc, self.network.reverse[arc]} - {-1}:
                self.keep(tally.instances, tally.pool_count + direction)
            self.pay(core.set_modules(tally, arc, modules))

    def modules(self) -> dict[int, int]:
        """By the arc that leads each link that has some."""
        counts = self.tally.instances[self.tally.pool_count + self._module_links]
        return dict(zip(self._module_links[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True))

    def pool_number(self, function: str, site: str) -> int:
        return self.functions.index(function) * len(self.site_names) + self.site_index[site]

    def load_edge(self, bandwidth: float, first: int, second: int, arcs: list[int]) -> None:
        for site in {self.inventory.site[first], self.inventory.site[second]} if bandwidth and first != second else ():
            self.keep(self.internal_load, site)
            core.load_internal(self.tally, site, bandwidth)
        for arc in [*arcs, *self.network.reverse[arcs]] if bandwidth and arcs else ():
            self.load_step(self.tally.pool_count + arc, bandwidth, 0.0)

    def register(self, running: Running, sign: int) -> None:
        self.pay(sign * running.cost)
        self.headcount.count(running.shape.deployment, running.hosts, sign, self.keep)
        function = running.shape.function
        if running.shape.spread != NO_SPREAD or function.max_sites is not None:
            self.put(self.watched[function.name], running, None if sign > 0 else ...)
            if not self.watched[function.name] and self._depth == 1:
                self.put(self.watched, function.name, ...)

    def load_instance(self, running: Running, sign: int) -> None:
        hosts = running.hosts
        for host, size in zip(hosts, running.sizes, strict=True):
            self.load_host(host, size, sign)
        for number, edge in enumerate(running.shape.edges):
            self.load_edge(sign * edge.bandwidth, hosts[edge.first], hosts[edge.second], running.paths.get(number, []))
        self.register(running, sign)

    def load_many(self, instances: list[Running]) -> None:
        """As `load_instance` for each, but faster, and not to be undone."""
        hosts = np.array([host for running in instances for host in running.hosts], np.int64)
        sizes = np.concatenate([self.load[:0], *(running.sizes for running in instances)])
        sites = self.inventory.site[hosts]
        np.add.at(self.load, hosts, sizes)
        np.add.at(self.site_load, sites, sizes)
        np.add.at(self.users, hosts, 1)
        for site, vms in Counter(sites.tolist()).items():
            core.use_site(self.tally, site, 1)
            self.site_users[site] += vms - 1
        for running in instances:
            for number, edge in enumerate(running.shape.edges):
                if edge.bandwidth:
                    ends = running.hosts[edge.first], running.hosts[edge.second]
                    self.load_edge(edge.bandwidth, *ends, running.paths.get(number, []))
            self.register(running, 1)

    def take_down(self, working: Resolved) -> None:
        """From now on, only the hosts and links that `working` has take anything new."""
        network, names = self.network, self.site_names
        self.down[:] = [host.name not in working.hosts for host in self.inventory.servers]
        ends = zip(network.tail.tolist(), network.head.tolist(), strict=True)
        self.cut[:] = [(names[tail], names[head]) not in working.links for tail, head in ends]
        network.room[:] = np.where(self.cut, -1.0, self._full_room)
        for key in self.resolved.running:  # those of a site that is down are gone
            pool, pools, running = self.pool_number(*key), self.tally.pools, working.running.get(key)
            pools.least[pool] = running.instances if running else 0
            pools.upkeep[pool] = running.instances * running.cost if running else 0.0

    def is_broken(self, running: Running) -> bool:
        return bool(self.down[running.hosts].any() or any(self.cut[arcs].any() for arcs in running.paths.values()))

    def free(self) -> Floats2:
        """By host and resource, with the site's quota counted in."""
        inventory = self.inventory
        return np.asarray(
            np.minimum(inventory.capacity - self.load, (inventory.quota - self.site_load)[inventory.site])
        )

    def sites_within_limits(self) -> Flags:
        """By site: whether it is in use, or the plan's limits allow it to be."""
        rules, allowed = self.rules, self.site_users > 0
        if math.isinf(min(rules.max_sites, rules.setup_budget)) and not len(rules.too_far):
            return np.ones_like(allowed)
        allowed[rules.hosting] |= np.array([core.may_open(self.tally, site, 0, 0.0) for site in rules.hosting], bool)
        return allowed

    def cost(self) -> float:
        fixed = self.tally.setup + self.inventory.cost[self.users > 0].sum()
        if self.resolved.running:  # these pay their own cost in place of the price
            pools, running = self.tally.pools, np.flatnonzero(self.tally.pools.least)
            shares = np.minimum(1.0, self.tally.instances[running] / pools.least[running])
            fixed += shares @ (pools.upkeep[running] - pools.least[running] * pools.price[running])
        return float(self.money[0] + fixed + self.link_load @ self.network.unit_cost)

    def require_budget(self) -> None:
        if math.isfinite(self.rules.budget) and self.cost() > self.rules.budget + 1e-9:
            raise Refusal(f"it would bring the cost to {self.cost():.6g}, above the budget of {self.rules.budget:.6g}")

    def busy_shares(self) -> Floats2:
        """By site: the share of its hosts that run anything, and the largest share of a quota or of its bandwidth."""
        inventory = self.inventory
        busy = np.bincount(inventory.site, self.users > 0, len(self.site_names)) / np.maximum(
            1, np.diff(inventory.first_host)
        )
        quota = (self.site_load / (inventory.quota + 1e-12)).max(axis=1, initial=0.0)
        return np.array([busy, np.maximum(quota, self.internal_load / (inventory.internal_bandwidth + 1e-12))])
