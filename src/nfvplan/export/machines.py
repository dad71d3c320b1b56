"""Every VM of a plan with its size, and names that any target accepts."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass, field

from nfvplan.checker.audit import Audit
from nfvplan.model.errors import InputError
from nfvplan.model.functions import MOST_VMS
from nfvplan.model.plan import VM, Plan
from nfvplan.model.resolved import Blueprint, Server


@dataclass(frozen=True)
class Machine:
    owner: str  # a deployment, or `FUNCTION@SITE` for a pool
    function: str
    index: int
    component: str
    host: Server
    is_pinned: bool  # false at a site that lists no hosts
    resources: dict[str, float]  # without those that are drawn from a site's quota
    extra_specs: dict[str, str]
    blueprint: Blueprint
    from_quota: dict[str, float] = field(default_factory=dict)  # what `resources` leaves out
    quota: dict[str, float] = field(default_factory=dict)  # of its site

    @property
    def cloud(self) -> str:
        return self.host.vim or self.host.site


def machines_of(audit: Audit, plan: Plan) -> list[Machine]:
    resolved = audit.resolved
    sizes = {(pool.function, pool.site): pool.instances for pool in plan.pools}
    if sum(sizes.values()) > MOST_VMS:
        raise InputError(f"the plan has more than the limit of {MOST_VMS:,} instances to export")
    traffic = {pool: audit.pool_traffic[pool] / count for pool, count in sizes.items()}
    listed = {(vm.pool, vm.site) for vm in plan.vms}
    unlisted = [
        VM(pool=name, index=index, component=component.name, site=site, host=site)
        for (name, site), count in sizes.items()
        if (name, site) not in listed
        for index in range(count)
        for component in resolved.blueprints[name].components
    ]
    machines = []
    for vm in (*plan.vms, *unlisted):
        blueprint = resolved.blueprints[vm.pool or resolved.deployments[vm.deployment or ""].function]
        component, place = (
            next(one for one in blueprint.components if one.name == vm.component),
            resolved.sites[vm.site],
        )
        resources = dict(blueprint.stated.get(component.name, component.resources))
        for name, use in (
            blueprint.function.resources_per_mbps.items() if vm.pool and component is blueprint.components[0] else ()
        ):
            resources[name] = resources.get(name, 0) + use * traffic[vm.pool or "", vm.site]
        own = {
            name: amount
            for name, amount in resources.items()
            if amount and (name not in place.quota or name in ("cpu", "memory", "disk"))
        }
        owner = vm.deployment or f"{vm.pool}@{vm.site}"
        machines.append(
            Machine(
                owner,
                blueprint.function.name,
                vm.index,
                vm.component,
                resolved.hosts[vm.host],
                bool(place.hosts),
                own,
                blueprint.function.extra_specs | component.extra_specs,
                blueprint,
                from_quota={name: amount for name, amount in resources.items() if amount and name not in own},
                quota=place.quota,
            )
        )
    return machines


class SafeNames:
    """At most 63 of a-z, 0-9 and dashes. Parts that differ get names that differ."""

    def __init__(self) -> None:
        self._owners: dict[str, tuple[object, ...]] = {}

    def __call__(self, *parts: object) -> str:
        text = "-".join(dict.fromkeys(map(str, parts)))
        name = re.sub(
            "[^a-z0-9]+", "-", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
        ).strip("-")
        if not 0 < len(name) <= 63 or self._owners.setdefault(name, parts) != parts:
            name = f"{name[:52]}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:10]}".lstrip("-")
        return name
