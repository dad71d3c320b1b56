"""Our policy. It keeps hosts few and sites evenly busy, and spends scarce bandwidth thriftily.

A VM goes where it adds least to the time that hosts stay busy, at a price for each site that rises while
the site is busier than the others. That time has two parts: the room that the VM takes, and how much longer
it keeps its host from emptying.
"""

from collections.abc import Iterator

import numpy as np

from nfvplan.core.labels import NONE
from nfvplan.jit.arrays import Floats, Ints
from nfvplan.online.placement import Draft
from nfvplan.online.policies.embedding import Embedding, embed
from nfvplan.online.policies.simple import Plain
from nfvplan.online.state import Running, State
from nfvplan.solver.hosts.setup import blocks_of
from nfvplan.solver.hosts.state import Edges, Hosts

RETRIES = 30
EMBEDDING_EFFORT = 4_800_000  # arcs to look at, for one request


class Auto(Plain):
    def __init__(self, state: State, seed: int = 0) -> None:
        super().__init__(state)
        inventory, sites = self.inventory, len(state.site_names)
        self.random = np.random.default_rng(seed)
        self.hosts_at = np.maximum(1, np.diff(inventory.first_host))
        self.pressure = np.zeros(sites)  # the logarithm of each site's price
        self.newest = np.zeros(len(inventory.servers))  # when each host last got a VM
        self.started: dict[int, float] = {}
        self.moments = np.zeros(3)  # of the lifetimes seen: their count, sum and sum of squares
        self.bandwidths = np.zeros(2)  # of the connections seen: their count and sum
        self.largest = tuple(inventory.room.max(axis=0, initial=0.0))

    def observe(self, running: Running, sign: int) -> None:
        state = self.state
        if sign < 0:
            self.moments += (state.time - self.started.pop(id(running.hosts), state.time)) ** np.arange(3)
            return
        self.started[id(running.hosts)] = self.newest[running.hosts] = state.time
        busy = state.busy_shares().max(axis=0)[state.rules.hosting]
        change = (busy - busy.mean()) / max(10, state.users.sum())
        self.pressure[state.rules.hosting] = np.clip(self.pressure[state.rules.hosting] + change, -3, 3)

    def _prolonging(self, hosts: Ints) -> Floats:
        """By how much of a lifetime a new VM puts off each host's emptying."""
        count, total, squares = self.moments
        users, memoryless = self.state.users[hosts], 1 / (self.state.users[hosts] + 1)
        if count < 10 or total <= 0:
            return np.asarray(memoryless)
        # Where lifetimes are alike, a host empties one lifetime after its newest VM came.
        variation = min(1.0, np.sqrt(max(0.0, squares * count / total**2 - 1)))
        by_age = np.where(users > 0, np.minimum(1, (self.state.time - self.newest[hosts]) * count / total), 1)
        return np.asarray(variation * memoryless + (1 - variation) * by_age)

    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        state, inventory, size = self.state, self.inventory, draft.sizes[component]
        sites, before, after = inventory.site[hosts], self.fullness(hosts), self.fullness(hosts, size)
        # Room counts by the fullest resource, so a VM that takes what a host has to spare is cheap there.
        power = 4
        room = (after**power).sum(axis=1) ** (1 / power) - (before**power).sum(axis=1) ** (1 / power)
        time = room * (1 - 0.3 * after.max(axis=1)) + 0.5 * self._prolonging(hosts) + 0.3 * (state.users[hosts] == 0)
        score = time * np.exp(self.pressure + state.busy_shares()[0])[sites] / self.hosts_at[sites]
        score += (
            np.exp(self.pressure[sites]) * (size / (inventory.quota - state.site_load + 1e-9)[sites]).max(axis=1) * 0.1
        )
        if draft.shape.edges:
            score = score / (score.max() + 1e-12) + self._apartness(draft, component, hosts)
        return int(hosts[score.argmin()])

    def _apartness(self, draft: Draft, component: int, hosts: Ints) -> Floats:
        """The distance to the VMs placed so far, and a charge where those that want to join this one do not fit."""
        distances, total = np.array(draft.shapes.distances), np.zeros(len(hosts))
        for _, edge, there in draft.edges_of(component):
            total += 2 * (edge.weight + (edge.bandwidth > 0)) * distances[self.inventory.levels_from(there)[hosts]]
        blocks = blocks_of(draft.shapes, draft.shape, self.largest)
        waiting = [
            other for other, block in enumerate(blocks) if block == blocks[component] and other not in draft.hosts
        ]
        return np.asarray(total + 3 * np.any(self.state.free()[hosts] < draft.sizes[waiting].sum(axis=0), axis=1))

    def _usual_bandwidth(self, draft: Draft) -> float:
        asked = [edge.bandwidth for edge in draft.shape.edges if edge.bandwidth]
        self.bandwidths += len(asked), sum(asked)
        return float(self.bandwidths[1] / self.bandwidths[0])

    def propose(self, draft: Draft) -> Iterator[tuple[list[int], dict[int, list[int]]]]:
        state, inventory, network, edges = self.state, self.inventory, self.state.network, draft.shape.edges
        self.retries = RETRIES
        if draft.site >= 0 or not any(edge.bandwidth for edge in edges) or not np.isfinite(network.room).any():
            return
        spare = np.minimum(network.room - state.link_load, 1e15)
        spare = np.where(network.reverse >= 0, np.minimum(spare, spare[network.reverse]), -1.0)
        scarcity = 1 - np.maximum(0, spare) / np.clip(network.room, 1e-9, 1e15)
        free, vms = state.free(), len(draft.sizes)
        traffic = np.bincount(
            [end for edge in edges for end in (edge.first, edge.second)],
            np.repeat([edge.bandwidth for edge in edges], 2),
            vms,
        )
        around = np.bincount(network.tail, np.maximum(0, spare), len(state.site_names))[inventory.site] + 1e-9
        # A VM should not use up the links of a site that has room left, nor the room of one that has links left.
        crowding = traffic[:, None] * (0.3 * traffic[:, None] / around + 1e-3)
        filling = (draft.sizes[:, None] / (np.minimum(free, 1e15) + 1e-9) * (draft.sizes[:, None] > 0)).max(axis=2)
        by_room = np.lexsort((-spare, network.tail))
        embedding = Embedding(
            network=network,
            hosts=Hosts(site=inventory.site, rack=inventory.rack, zone=inventory.zone),
            edges=Edges(
                **{
                    name: [getattr(edge, name) for edge in edges]
                    for name in ("first", "second", "levels", "zones", "connected", "bandwidth", "max_latency")
                }
            ),
            size=draft.sizes,
            allowed=[inventory.masks[mask] & ~state.down for mask in draft.shape.masks],
            price=crowding + 0.2 * traffic.mean() * filling,
            free=free,
            spare=spare,
            by_room=by_room,
            sorted_room=spare[by_room],
            toll=0.05
            + np.clip(spare / self._usual_bandwidth(draft), 0, 1),  # a scrap of a link is of little use to others
            queue=np.zeros(len(state.site_names) + 1),
            **{name: np.zeros(len(state.site_names)) for name in ("score", "paid", "waited", "queued")},
            best_cost=np.inf,
            **{name: np.full(vms, NONE) for name in ("host_of", "best_host", "kept")},
            **{name: np.full((len(edges), len(state.site_names)), NONE) for name in ("path", "best_path", "arrival")},
        )
        effort = sum(edge.connected for edge in edges) * 2 * len(network.head) + vms * len(inventory.servers)
        care = np.clip((scarcity.mean() / 0.68) ** 4, 0.08, 1)  # thrift matters little while the links are empty
        embed(embedding, min(250, 1 + int(care * EMBEDDING_EFFORT / effort)), int(self.random.integers(2**31)))
        if np.isinf(embedding.best_cost):  # where all those attempts failed, backtracking is of no use
            self.retries = 0
        else:
            yield (
                embedding.best_host.tolist(),
                {edge: path[: path.index(NONE)] for edge, path in enumerate(embedding.best_path.tolist())},
            )
