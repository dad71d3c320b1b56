"""Hosts from the replies of Nova and Placement, saved or live."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from nfvplan.formats.parts import Part, key_names
from nfvplan.formats.tables.cells import Sheet
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

Row = dict[str, Any]
KEYS = (
    "hypervisors",
    "resource_providers",
    "inventories",
    "usages",
    "aggregates",
    "availabilityZoneInfo",
    "server_group",
)
# Placement's classes: the resource, and how many of its units make one of ours.
CLASSES = {"VCPU": ("cpu", 1), "PCPU": ("pcpu", 1), "MEMORY_MB": ("memory", 1024), "DISK_GB": ("disk", 1)}
WITHOUT_BEARING = key_names("""
    id uuid links generation resource_provider_generation root_provider_uuid hypervisors_links cpu_info host_ip
    current_workload disk_available_least free_disk_gb free_ram_mb hypervisor_type hypervisor_version running_vms uptime
    disabled_reason servers created_at updated_at deleted deleted_at metadata.availability_zone zoneState vcpus
    vcpus_used memory_mb memory_mb_used local_gb local_gb_used active available min_unit=1 step_size=1 nova-conductor
    nova-scheduler nova-consoleauth
""")


class Cloud:
    def __init__(self, name: str = "openstack") -> None:
        self.name = name
        self.saved: list[Part] = []
        self.hypervisors: dict[str, Part] = {}
        self.providers: dict[str, Part] = {}
        self.replies: dict[str, list[Part]] = defaultdict(list)
        self.zones: dict[str, str] = {}
        self.tags: dict[str, list[str]] = defaultdict(list)

    def takes(self, part: Part) -> bool:
        """Adds the document if it is a reply of Nova or Placement."""
        if known := isinstance(part.data, dict) and not part.data.keys().isdisjoint(KEYS):
            self.add(part)
            self.saved.append(part)
        return known

    def takes_sheet(self, sheet: Sheet) -> bool:
        return False

    def entries(self) -> dict[str, list[Row]]:
        hosts = self.hosts()
        for reply in self.saved:
            reply.account_for_keys(WITHOUT_BEARING)
        return {"hosts": hosts}

    def add(self, reply: Part) -> None:
        if reply["server_group"]:
            raise reply.fail("is a server group, not an inventory; give its function 'spread: host' or a rule instead")
        for key in ("hypervisors", "inventories", "usages"):
            self.replies[key] += [reply] * bool(reply[key])
        self.hypervisors |= reply["hypervisors"].by("hypervisor_hostname")
        self.providers |= reply["resource_providers"].by("uuid")
        for aggregate in reply["aggregates"].items():
            if not isinstance(aggregate.data, dict):
                assume(reply.file, "Placement's aggregates have no names, and are not used")
                break
            for host in (host.text() for host in aggregate["hosts"].items()):
                self.tags[host].append(aggregate["name"].text())
                self.zones |= {host: aggregate["availability_zone"].text()} if aggregate["availability_zone"] else {}
        for zone in reply["availabilityZoneInfo"].items():
            self.zones |= {
                host: zone["zoneName"].text()
                for host, services in zone["hosts"].entries().items()
                if services["nova-compute"]
            }

    def _owner(self, reply: Part) -> str:
        """A reply does not name its provider, so its path must: by UUID or by name."""
        names = {uuid: uuid for uuid in self.providers} | {name: name for name in self.hypervisors}
        names |= {provider["name"].text(): uuid for uuid, provider in self.providers.items()}
        path = Path(reply.file)
        if found := [name for name in names if name in path.name] or [
            name for name in names if name == path.parent.name
        ]:
            return names[max(found, key=len)]
        roots = [uuid for uuid, provider in self.providers.items() if not provider["parent_provider_uuid"]] or list(
            self.hypervisors
        )
        if len(self.replies["inventories"]) != 1 or len(self.replies["usages"]) > 1 or len(roots) > 1:
            raise reply.fail(
                "does not say whose it is; give the list of providers, "
                "and put the provider's name or UUID in this file's name"
            )
        assume(
            reply.file,
            f"does not name its provider, "
            f"and was taken for that of {self._root(roots[0]) if roots else 'a host named host'}",
        )
        return roots[0] if roots else "host"

    def _root(self, owner: str) -> str | None:
        for _ in range(len(self.providers) + 1):
            if owner not in self.providers:
                return owner
            if not (parent := self.providers[owner]["parent_provider_uuid"].text("")):
                return self.providers[owner]["name"].text()
            if parent not in self.providers:
                break
            owner = parent
        return None

    def _from_placement(self) -> dict[str, Row]:
        usages, hosts = {self._owner(reply): reply["usages"] for reply in self.replies["usages"]}, dict[str, Row]()
        for reply in self.replies["inventories"]:
            if (name := self._root(owner := self._owner(reply))) is None:
                assume(reply.file, "belongs to a child provider whose parent is not listed, and is not used")
                continue
            if owner not in usages:
                assume(reply.file, f"no usages were given for {name}, so it counts as empty")
            host = hosts.setdefault(name, {"capacity": {}, "max_vm": {}})
            for kind, stock in reply["inventories"].entries().items():
                resource, units = CLASSES.get(kind, (kind.lower(), 1))
                offered = (stock["total"].number() - stock["reserved"].number(0)) * stock["allocation_ratio"].number(1)
                free = max(0.0, offered - (usages[owner][kind].number(0) if owner in usages else 0))
                host["capacity"][resource] = host["capacity"].get(resource, 0) + free / units
                host["max_vm"][resource] = max(
                    host["max_vm"].get(resource, 0), min(free, stock["max_unit"].number(free)) / units
                )
        for name in [name for name, host in hosts.items() if not {"cpu", "pcpu"} & host["capacity"].keys()]:
            assume(self.name, f"the provider {name} has no cores, and is not a host")
            del hosts[name]
        for host in hosts.values():
            host["max_vm"] = {
                resource: most for resource, most in host["max_vm"].items() if most < host["capacity"][resource]
            }
        return hosts

    def _from_nova(self, hypervisor: Part) -> Row:
        if not hypervisor["vcpus"]:
            raise hypervisor.fail(
                "has no capacity, as from microversion 2.88 on; give Placement's inventories and usages too"
            )
        assume(
            hypervisor.file,
            "Nova gives no overcommit ratios, so they are taken as 1; Placement's inventories have them",
        )
        fields = {"cpu": ("vcpus", 1), "memory": ("memory_mb", 1024), "disk": ("local_gb", 1)}
        return {
            "capacity": {
                name: max(0, hypervisor[key].number() - hypervisor[f"{key}_used"].number()) / units
                for name, (key, units) in fields.items()
            }
        }

    def hosts(self) -> list[Row]:
        pages, hosts = self.replies["hypervisors"], self._from_placement()
        if pages and all(
            any(link["rel"].text() == "next" for link in page["hypervisors_links"].items()) for page in pages
        ):
            assume(pages[-1].file, "is one page of several, so hosts may be missing; save the next pages too")
        for name, hypervisor in self.hypervisors.items():
            if (hypervisor["state"].text("up"), hypervisor["status"].text("enabled")) != ("up", "enabled"):
                assume(hypervisor.file, f"left out {name}, which is down or disabled")
                hosts.pop(name, None)
                continue
            service = hypervisor["service"]["host"].text(name)
            hosts[name] = (hosts.get(name) or self._from_nova(hypervisor)) | (
                {"compute_host": service} if service != name else {}
            )
        roots = {
            provider["name"].text() for provider in self.providers.values() if not provider["parent_provider_uuid"]
        }
        if unknown := sorted(
            (roots | self.zones.keys())
            - self.hypervisors.keys()
            - hosts.keys()
            - {host.get("compute_host") for host in hosts.values()}
        ):
            assume(
                self.name, f"found no capacity for {few(unknown)}; give Nova's hypervisors, or Placement's inventories"
            )
        return [
            {
                "name": name,
                "site": self.name,
                "vim": self.name,
                "zone": self.zones.get(service, "nova"),
                "tags": self.tags[service],
            }
            | host
            for name, host in hosts.items()
            for service in [host.get("compute_host", name)]
        ]
