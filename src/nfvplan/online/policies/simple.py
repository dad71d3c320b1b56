"""Policies that look only at the present: best fit, Nova's, the partition heuristic, and users' own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nfvplan.core.weighers import weigh
from nfvplan.jit.arrays import Floats, Floats2, Ints
from nfvplan.model.errors import InputError
from nfvplan.online.placement import Draft
from nfvplan.online.state import Refusal, Running, State


class Plain:
    retries = 0

    def __init__(self, state: State) -> None:
        self.state, self.inventory = state, state.inventory

    def propose(self, draft: Draft) -> Iterator[tuple[list[int], dict[int, list[int]]]]:
        return iter(())

    def observe(self, running: Running, sign: int) -> None:
        pass

    def fullness(self, hosts: Ints, size: Floats | float = 0.0) -> Floats2:
        """By host and resource: the share in use, with a VM of this size."""
        return np.asarray((self.state.load[hosts] + size) / (self.inventory.capacity[hosts] + 1e-12))


class BestFit(Plain):
    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        return int(
            hosts[
                (self.fullness(hosts, draft.sizes[component]).sum(axis=1) + 10 * (self.state.users[hosts] > 0)).argmax()
            ]
        )


class Nova(Plain):
    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        return int(hosts[weigh(self.inventory, self.inventory.capacity[hosts] - self.state.load[hosts]).argmax()])


class Partition(BestFit):
    """Keeps a request in one site: the one with the most bandwidth to spare. Within it, the best fit."""

    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        state, inventory, sites = self.state, self.inventory, self.inventory.site[hosts]
        spare = np.minimum(
            (inventory.quota - state.site_load).min(axis=1), inventory.internal_bandwidth - state.internal_load
        )
        spare = np.where(np.isfinite(spare), spare, 1e15 - 1e3 * state.site_users)
        old_host = inventory.site[list(draft.hosts.values())]
        site = old_host[0] if len(old_host) and old_host[0] in sites else sites[spare[sites].argmax()]
        return super().choose(draft, component, hosts[sites == site])


@dataclass(frozen=True)
class WaitingVM:
    """What a user's policy is asked to place. `placed` has the host of each of the instance's earlier VMs."""

    time: float
    function: str
    component: str
    resources: dict[str, float]
    placed: dict[str, str]


@dataclass(frozen=True)
class Candidate:
    """A host that can take the VM."""

    name: str
    site: str
    rack: str
    free: dict[str, float]
    vms: int


class Own(Plain):
    def __init__(self, state: State, function: Callable[[WaitingVM, list[Candidate]], Candidate | None]) -> None:
        super().__init__(state)
        self.function = function

    def choose(self, draft: Draft, component: int, hosts: Ints) -> int:
        state, servers, names = self.state, self.inventory.servers, draft.shape.components

        def named(amounts: Floats) -> dict[str, float]:
            return {
                name: float(f"{amount:.6g}")
                for name, amount in zip(self.inventory.resources, amounts, strict=True)
                if name
            }

        placed = {names[other]: servers[host].name for other, host in draft.hosts.items()}
        vm, free = (
            WaitingVM(state.time, draft.shape.function.name, names[component], named(draft.sizes[component]), placed),
            state.free(),
        )
        offered = [
            Candidate(servers[n].name, servers[n].site, servers[n].rack, named(free[n]), int(state.users[n]))
            for n in hosts
        ]
        if (chosen := self.function(vm, list(offered))) is None:
            raise Refusal("the policy turned it down")
        if chosen not in offered:
            raise InputError(f"the policy returned {chosen!r}; return one of the hosts that it was given, or None")
        return int(hosts[offered.index(chosen)])
