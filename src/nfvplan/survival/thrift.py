"""The engine's policy for standby hosts and pools: what is paid for already comes first."""

from collections.abc import Callable, Iterator

import numpy as np

from nfvplan.jit.arrays import Flags, Ints
from nfvplan.online.placement import Draft
from nfvplan.online.state import Refusal, Running, State


class Thrift:
    retries = 30

    def __init__(self, state: State) -> None:
        self.state, inventory = state, state.inventory
        self.allowed: Callable[[Draft], Flags] | None = None  # by host
        self._room = np.clip(inventory.room, 1e-9, 1e12)

    def propose(self, draft: Draft) -> Iterator[tuple[list[int], dict[int, list[int]]]]:
        return iter(())

    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        """The least added cost for the share of a new host that it takes, then the nearest, then the best fit."""
        state, inventory = self.state, self.state.inventory
        if not len(hosts := hosts[self.allowed(draft)[hosts]] if self.allowed else hosts):
            raise Refusal("too many instances of one pool would fail together")
        if len(hosts) == 1:
            return int(hosts[0])
        sites, room, size = inventory.site[hosts], self._room[hosts], draft.sizes[component]
        share = np.maximum((size / room).max(axis=1, initial=0.0), 1e-9)
        cost = inventory.cost[hosts] * (state.users[hosts] == 0) * share + inventory.setup_cost[sites] * (
            state.site_users[sites] == 0
        )
        distance = np.zeros(len(hosts))
        for _, edge, there in draft.edges_of(component):
            distance += (edge.weight + edge.bandwidth) * np.take(
                draft.shapes.distances, inventory.levels_from(there)[hosts]
            )
        fullness = ((state.load[hosts] + size) / room).max(axis=1, initial=0.0)
        return int(hosts[np.lexsort((-fullness, distance, cost))[0]])

    def observe(self, running: Running, sign: int) -> None:
        pass
