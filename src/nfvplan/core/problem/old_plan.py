"""Where things run now, for a plan that should move few of them. Without such a plan, every VM is new."""

import math
from collections import Counter

import numpy as np

from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.shapes import Instance
from nfvplan.jit.arrays import Ints
from nfvplan.model.baseline import Baseline

NEW, LOST = -1, -2  # in place of a host: the VM does not run yet, or cannot stay where it is


class OldPlan:
    def __init__(self, baseline: Baseline | None, inventory: Inventory, pool_functions: list[str]) -> None:
        self.baseline, self.inventory, self.site_names = baseline, inventory, list(inventory.site_index)
        self.move_cost = baseline.move_cost if baseline else 0.0
        self.max_moves = math.inf if baseline is None or baseline.max_moves is None else baseline.max_moves
        self.restrains = self.move_cost > 0 or math.isfinite(self.max_moves)
        pools, vms = (baseline.plan.pools, baseline.plan.vms) if baseline else ([], [])
        number = {host.name: index for index, host in enumerate(inventory.servers if vms else ())}
        self._hosts = {(vm.instance, vm.component): number.get(vm.host, LOST) for vm in vms}
        running = Counter({(pool.function, pool.site): pool.instances for pool in pools})
        self.instances: Ints = np.array(  # by pool
            [running[name, site] for name in pool_functions for site in self.site_names] if baseline else [], np.int64
        )
        # By function. Instances at a site that is gone count too.
        self.totals = [sum(pool.instances for pool in pools if pool.function == name) for name in pool_functions]

    def __bool__(self) -> bool:
        return self.baseline is not None

    def of(self, instance: Instance) -> list[int]:
        """By component: its host, NEW or LOST."""
        shape, inventory = instance.shape, self.inventory
        if instance.deployment is not None:
            key = instance.deployment, "", instance.number
        elif inventory.lists_hosts[instance.site]:
            key = shape.function.name, self.site_names[instance.site], instance.number
        else:
            return [NEW] * len(shape.components)
        hosts = [self._hosts.get((key, name), NEW) for name in shape.components]
        return [
            host if host < 0 or self._may_stay(instance, component, host) else LOST
            for component, host in enumerate(hosts)
        ]

    def _may_stay(self, instance: Instance, component: int, host: int) -> bool:
        inventory, size = self.inventory, instance.shape.sizes[component]
        in_site = instance.site < 0 or inventory.site[host] == instance.site
        fits = all(need <= room for need, room in zip(size, inventory.room[host].tolist(), strict=True))
        return bool(in_site and fits and inventory.masks[instance.masks[component]][host])

    def forced(self, instances: list[Instance]) -> int:
        return sum(self.of(instance).count(LOST) for instance in instances) if self._hosts else 0

    def pool_moves(self, instances: dict[int, int]) -> int:
        counts = np.zeros(len(self.instances), np.int64)
        counts[list(instances)] = list(instances.values())
        shape = len(self.totals), len(self.site_names)
        kept = np.minimum(counts, self.instances).reshape(shape).sum(axis=1)
        return int((np.minimum(counts.reshape(shape).sum(axis=1), self.totals) - kept).sum())
