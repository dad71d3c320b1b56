"""The links of the exact model: their loads against their bandwidth, and the modules that they get."""

import math

from nfvplan.core.problem.network import free_room, leading_arc
from nfvplan.jit.arrays import Floats
from nfvplan.solver.exact.linear import MARGIN, ONE, Terms, times
from nfvplan.solver.exact.totals import STABLE, Totals


class LinkPart:
    def __init__(self, totals: Totals, modules: dict[int, int] | None = None) -> None:
        """Call once all traffic has been added. `modules` are the variables that another state has for them."""
        self.totals, self.model, self.network = totals, totals.model, totals.problem.network
        self.modules = modules or {}  # by leading arc
        network, free = self.network, free_room(self.network)
        for step, load in totals.traffic.items():
            if (arc := step - totals.problem.pool_count) < 0:
                continue
            totals.cost += times(load, network.unit_cost[arc])
            if network.most_modules[arc]:
                self._add_modular(arc, load, free[arc])
            else:
                self.model.within(load, network.room[arc])
                self.model.at_most(load, network.bandwidth[arc] * STABLE if network.queue_weight[arc] else math.inf)
            if network.installed[arc] == 0:  # whatever passes needs a module, however small it is
                bought = [(self.modules_of(arc), -1.0)] if network.most_modules[arc] else []
                for variable in dict.fromkeys(one for one, amount in load if amount or network.queue_weight[arc]):
                    self.model.at_most([(variable, 1), *bought], 0)

    def modules_of(self, arc: int) -> int:
        if (link := leading_arc(self.network, arc)) not in self.modules:
            self.modules[link] = self.model.variable(self.network.most_modules[link], integer=True)
            self.totals.cost.append((self.modules[link], self.network.module_price[link]))
        return self.modules[link]

    def _add_modular(self, arc: int, load: Terms, free: float) -> None:
        network, modules = self.network, self.modules_of(arc)
        share = 1.0 if all(self.model.integer[variable] for variable, _ in load) else MARGIN
        share *= min(1.0, STABLE / network.usable[arc]) if network.queue_weight[arc] and network.usable[arc] else 1.0
        step = network.module_bandwidth[arc] * network.usable[arc]
        self.model.at_most([*load, (modules, -step * share), (ONE, -free * share)], 0)

    def for_waiting(self, values: Floats) -> dict[int, int]:
        """Of the links with a queue. The others need no more modules than their loads do."""
        queued = {arc: variable for arc, variable in self.modules.items() if self.network.queue_weight[arc]}
        return {arc: round(values[variable]) for arc, variable in queued.items()}
