"""Finds the hosts on which deployed instances start again in each failure."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from nfvplan.core import tally as core
from nfvplan.core.problem.outages import Outage, Outages
from nfvplan.core.solution import Placed
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.online.engine import Engine, Key
from nfvplan.online.placement import Draft, mend, place, remove
from nfvplan.online.plans import adopt
from nfvplan.online.state import Refusal, Running
from nfvplan.solver.backups.setup import Ground
from nfvplan.solver.timer import Timer
from nfvplan.survival.thrift import Thrift

ORDERS_TRIED = 4  # for one failure


class Undo(Exception):
    pass


class Standby:
    def __init__(self, outages: Outages, plan: Plan, random: np.random.Generator) -> None:
        """Starts from a plan's deployed instances."""
        self.outages, self.problem, self.random = outages, outages.problem, random
        emergency, limits = outages.emergency.scenario, self.problem.scenario.limits
        limits = limits.model_copy(
            update={"budget": None, "max_link_utilization": emergency.limits.max_link_utilization}
        )
        resolved = Resolved(emergency.model_copy(update={"demands": [], "running": [], "limits": limits}))
        self.engine = Engine(resolved, Thrift)
        self.state, self.policy = self.engine.state, self.engine.policy
        adopt(self.engine, resolved, Plan(vms=[vm for vm in plan.vms if vm.deployment], connections=plan.connections))
        self.instances = {(one.deployment, one.number): one for one in self.problem.deployed}
        self.placed = [self._placed(key, running) for key, running in self.engine.deployed.items()]
        self.restarts: dict[str, list[Placed]] = {}  # by failure
        self.host_peak, self.link_peak = self.state.load.copy(), self.state.link_load.copy()
        self.paid = np.zeros(len(self.state.users), bool)
        self._pay(np.flatnonzero(self.state.users).tolist())
        self.stuck: Outage | None = None

    def _placed(self, key: Key, running: Running) -> Placed:
        return Placed(self.instances[key], running.hosts, running.paths)  # type: ignore[index]

    def _pay(self, hosts: list[int]) -> None:
        """A host and its site stay in use, whatever leaves them."""
        for host in (host for host in hosts if not self.paid[host]):
            self.paid[host] = True
            self.state.users[host] += 1
            core.use_site(self.state.tally, self.state.inventory.site[host], 1)

    def cover(self, timer: Timer) -> bool:
        """False if some failure leaves an instance without hosts, or time runs out."""
        users: dict[int, set[Key]] = defaultdict(set)  # by host, and by arc as a negative number
        for key, running in self.engine.deployed.items():
            for part in (*running.hosts, *(-1 - arc for arcs in running.paths.values() for arc in arcs)):
                users[part].add(key)
        for outage in sorted(self.outages.all, key=lambda one: -len(one.hosts)):
            hit = sorted(
                set[Key]().union(*(users.get(part, ()) for part in (*outage.hosts, *(-1 - arc for arc in outage.arcs))))
            )
            if timer.interrupted:
                return False
            if hit and not any(self._restart(outage, hit, attempt) for attempt in range(ORDERS_TRIED)):
                self.stuck = outage
                return False
        state = self.state
        np.add.at(state.site_load, state.inventory.site, self.host_peak - state.load)
        state.load[:] = self.host_peak
        return True

    def _restart(self, outage: Outage, hit: list[Key], attempt: int) -> bool:
        """At first, the VMs that still run stay where they are."""
        state, deployed, started = self.state, self.engine.deployed, dict[Key, Running]()
        wanted = [key for key in hit if self.problem.resolved.deployments[key[0]].protected]
        wanted.sort(key=lambda key: -deployed[key].sizes.sum() * (self.random.random() if attempt > 1 else 1))
        room = state.network.room[outage.arcs]
        state.down[outage.hosts], state.network.room[outage.arcs] = True, -1.0
        try:
            with suppress(Undo), state.attempt():
                for key in hit:
                    if attempt or key not in wanted:
                        remove(state, deployed[key], self.policy)
                for key in wanted:
                    started[key] = self._start(deployed[key], attempt == 0)
                np.maximum(self.host_peak, state.load, out=self.host_peak)
                np.maximum(self.link_peak, state.link_load, out=self.link_peak)
                raise Undo
        except Refusal:
            return False
        finally:
            state.down[outage.hosts], state.network.room[outage.arcs] = False, room
        self._pay([host for running in started.values() for host in running.hosts])
        self.restarts[outage.name] = [self._placed(key, running) for key, running in started.items()]
        return True

    def _start(self, old: Running, in_place: bool) -> Running:
        if in_place:
            return mend(self.state, old, self.engine.shapes, self.policy)
        return place(self.state, Draft(old.shape, self.engine.shapes, old.sizes), self.policy)

    def ground(self) -> Ground:
        columns = [self.state.inventory.resources.index(name) for name in self.problem.inventory.resources]
        return Ground(self.host_peak[:, columns], self.paid, self.link_peak)

    def fixed_cost(self) -> float:
        return float(self.state.tally.setup + self.state.inventory.cost[self.paid].sum())
