"""Shadow routing with server assignment: algorithms 2 and 3 of Fei, Liu, Xu and Jin.

An office is a site's hosts of one size, and a type is a size of VM. The best configuration is found by a knapsack
search, as there are too many to list. Mean lifetimes are learnt from departures. The paper's formula for η has
a bandwidth B with no unit. Here B is the most VMs that a server holds, as one step of service takes that many from
a queue: a smaller B leaves the offices uneven, and a larger one takes days to settle.
"""

from collections import Counter, defaultdict

import numpy as np

from nfvplan.jit.arrays import Floats, Ints
from nfvplan.online.placement import Draft
from nfvplan.online.policies.simple import BestFit
from nfvplan.online.state import Running, State
from nfvplan.solver.bounds.knapsack import fill, new_knapsack

THETA = 0.01
MOST_TYPES, MOST_ON_A_HOST, KNAPSACK_STEPS = 64, 200, 200_000
Configuration = tuple[int, ...]


class Shadow(BestFit):
    def __init__(self, state: State, epsilon: float = 5.0, with_bandwidth: bool = True, best_fit: bool = False) -> None:
        super().__init__(state)
        self.epsilon, self.with_bandwidth, self.best_fit = epsilon, with_bandwidth, best_fit
        traits = np.column_stack([self.inventory.site, np.minimum(self.inventory.capacity, 1e30)])
        offices, self.office_of, self.servers = np.unique(traits, axis=0, return_inverse=True, return_counts=True)
        self.site, self.capacity = offices[:, 0].astype(int), offices[:, 1:]
        self.densest = 1
        self.types: dict[tuple[float, ...], int] = {}
        self.queue, self.bandwidth_queue = np.zeros((len(offices), MOST_TYPES)), np.zeros(len(offices))
        self.best: list[Configuration] = [(0,) * MOST_TYPES] * len(offices)
        self.usage: list[dict[Configuration, float]] = [{} for _ in offices]  # φ
        self.configuration: dict[int, Configuration] = {}  # by busy host
        self.running: dict[int, Counter[int]] = defaultdict(Counter)
        self.started: dict[int, float] = {}
        self.lived, self.left, self.service = np.zeros(MOST_TYPES), np.zeros(MOST_TYPES), 0.0

    def _type(self, size: Floats) -> int | None:
        key = tuple(size.tolist())
        return (
            self.types.setdefault(key, len(self.types)) if key in self.types or len(self.types) < MOST_TYPES else None
        )

    def observe(self, running: Running, sign: int) -> None:
        started = (
            self.started.setdefault(id(running.hosts), self.state.time)
            if sign > 0
            else self.started.pop(id(running.hosts))
        )
        for host, size in zip(running.hosts, running.shape.sizes, strict=True):
            if (kind := self._type(np.array(size))) is not None:
                self.running[host][kind] += sign
                self.lived[kind] += self.state.time - started
                self.left[kind] += sign < 0

    def _best_configuration(self, office: int, holding: int | None = None) -> Configuration:
        """The one that takes most from the office's queues. With `holding`, it has the most places for that type."""
        sizes = np.array(list(self.types))
        values, room = self.queue[office, : len(sizes)] + 1e-8, self.capacity[office]
        reserved = np.zeros(MOST_TYPES, int)
        if holding is not None:
            size = sizes[holding]
            reserved[holding] = max(1, np.min(room[size > 0] // size[size > 0], initial=MOST_ON_A_HOST))
            room = np.maximum(0, room - reserved[holding] * size)
        knapsack, order = new_knapsack(sizes, values, np.full(len(sizes), MOST_ON_A_HOST), room, MOST_ON_A_HOST)
        knapsack.most_steps = KNAPSACK_STEPS
        fill(knapsack)
        load = knapsack.loads[knapsack.load_value.argmax()]
        return tuple((reserved + np.bincount(order[load[: np.argmax(load < 0)]], minlength=MOST_TYPES)).tolist())

    def _route(self, kind: int, bandwidth: Floats, offices: Floats) -> int:
        """Algorithm 2."""
        usual = (self.lived.sum() + 1e-9) / (self.left.sum() + 1e-9)
        life = (self.lived[kind] / usual + 10) / (self.left[kind] + 10)
        work, traffic = life / self.servers, life * bandwidth * self.with_bandwidth
        office = int(offices[(self.queue[:, kind] * work + self.bandwidth_queue * traffic)[offices].argmin()])
        self.queue[office, kind] += work[office]
        self.bandwidth_queue[office] += traffic[office]
        self.service = max(self.service, 1.01 * work.max(), 1.01 * traffic[offices].max())
        self.best[office] = self._best_configuration(office)
        self.densest = max(self.densest, sum(self.best[office]))
        threshold = len(self.servers) * (self.densest + len(self.types)) * self.service * self.epsilon  # 1 / η
        served = (np.array(self.best) * self.queue).sum() + self.bandwidth_queue.sum() >= threshold
        for usage, best in zip(self.usage, self.best, strict=True):
            for configuration in list(usage):
                usage[configuration] *= 1 - THETA
                if usage[configuration] < 1e-5:
                    del usage[configuration]
            if served:
                usage[best] = usage.get(best, 0.0) + THETA
        if served:
            self.queue = np.maximum(0, self.queue - self.service * np.array(self.best))
            self.bandwidth_queue = np.maximum(0, self.bandwidth_queue - self.service)
            self.best = [self._best_configuration(number) for number in range(len(self.servers))]
        return office

    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        size, inventory = np.array(draft.shape.sizes[component]), self.inventory
        if (kind := self._type(size)) is None:
            return super().choose(draft, component, hosts)
        traffic = sum(edge.bandwidth for edge in draft.shape.edges if component in (edge.first, edge.second))
        shares = np.maximum(
            (size / (inventory.quota + 1e-12)).max(axis=1), traffic / (inventory.internal_bandwidth + 1e-12)
        )
        office = self._route(kind, shares[self.site], np.unique(self.office_of[hosts]))
        hosts = hosts[self.office_of[hosts] == office]
        return (
            super().choose(draft, component, hosts)
            if self.best_fit
            else self._assign(draft, component, kind, office, hosts)
        )

    def _assign(self, draft: Draft, component: int, kind: int, office: int, hosts: Ints) -> int:
        """Algorithm 3, after the remark that a function goes beside its neighbour in the chain."""
        for _, edge, there in draft.edges_of(component):
            if edge.connected and there in hosts:
                return there
        busy = [
            host
            for host in np.flatnonzero((self.office_of == office) & (self.state.users > 0)).tolist()
            if host in self.configuration
        ]
        usage = {one: share for one, share in self.usage[office].items() if one[kind]}
        # Line 1 is undefined where no configuration in use has a place for this type. Its ratio favours many places.
        usage = usage or {self._best_configuration(office, holding=kind): 1.0}
        held: Counter[Configuration] = Counter()
        for host in busy:
            held[self.configuration[host]] += self.running[host][kind]
        wanted = min(usage, key=lambda one: (held[one] / (one[kind] * usage[one]), -usage[one]))
        allowed = set(hosts.tolist())
        spare = {host: self.configuration[host][kind] - self.running[host][kind] for host in busy if host in allowed}
        # Configurations come and go, so any that has a place for this type is tried before an empty server.
        if any(room > 0 for room in spare.values()):
            return max(spare, key=lambda host: (spare[host] > 0, self.configuration[host] == wanted, spare[host]))
        if len(empty := hosts[self.state.users[hosts] == 0]):
            self.configuration[int(empty[0])] = wanted
            return int(empty[0])
        return super().choose(draft, component, hosts)
