"""The replies of one cloud or region, sorted by what they are about."""

import re
from collections import defaultdict
from pathlib import Path

from nfvplan.formats.inventories.openstack.folders import Owners, name_words
from nfvplan.formats.parts import Part, key_names
from nfvplan.model.remarks import assume

OF_A_PROVIDER = ("inventories", "usages", "traits", "aggregates")
_KEYS = {"hypervisors", "resource_providers", "availabilityZoneInfo", "server_group", *OF_A_PROVIDER}
WITHOUT_BEARING = key_names("""
    id uuid links generation resource_provider_generation root_provider_uuid hypervisors_links cpu_info host_ip
    current_workload disk_available_least free_disk_gb free_ram_mb hypervisor_version running_vms uptime host_time users
    load_average service_id hypervisors.aggregates disabled_reason servers created_at updated_at deleted is_deleted
    deleted_at metadata.availability_zone properties.availability_zone zoneState vcpus vcpus_used memory_mb
    memory_mb_used local_gb local_gb_used nova-conductor nova-scheduler nova-consoleauth
""")
_NUMBERED = re.compile(r"[a-z]\d|^[0-9a-f]{12}$")  # a word that is probably part of a provider's name


def is_reply(part: Part) -> bool:
    if not isinstance(part.data, dict):
        return False
    services = part.data.get("services")  # a Compose file has a map of them
    listed = isinstance(services, list) and any(isinstance(one, dict) and "binary" in one for one in services)
    return listed or not _KEYS.isdisjoint(part.data)


def _kinds_for_a_provider(reply: Part) -> list[str]:
    """Nova's aggregates are entries, and Placement's are only UUIDs."""
    novas = any(isinstance(one.data, dict) for one in reply["aggregates"].items())
    return [kind for kind in OF_A_PROVIDER if reply[kind] and not (kind == "aggregates" and novas)]


def _keep_one(known: dict[str, Part], name: str, entry: Part) -> None:
    """Two replies may tell of one thing, as long as they agree."""
    other = known.setdefault(name, entry)
    if any(str(other.data[key]) != str(entry.data[key]) for key in (other.data.keys() & entry.data.keys()) - {"links"}):
        raise entry.fail(
            f"lists {name!r}, as {other.file} does, but differently; keep the newer, "
            "or put the replies of each cloud or region in a folder of their own"
        )
    known[name] = max(other, entry, key=lambda one: len(one.data))


class Region:
    def __init__(self, name: str) -> None:
        self.name = name
        self.replies: list[Part] = []
        self.hypervisors: dict[str, Part] = {}
        self.providers: dict[str, Part] = {}  # by UUID
        self._named: dict[str, Part] = {}
        self.stated: dict[str, dict[str, Part]] = {kind: {} for kind in OF_A_PROVIDER}  # by kind and provider
        # By the host of a compute service:
        self.zones: dict[str, str] = {}
        self.tags: dict[str, list[str]] = defaultdict(list)
        self.services: dict[str, bool] = {}  # whether it is up and enabled

    def add(self, reply: Part, provider: str | None = None) -> None:
        self.replies.append(reply)
        for name, hypervisor in reply["hypervisors"].by("hypervisor_hostname").items():
            _keep_one(self.hypervisors, name, hypervisor)
        for uuid, entry in reply["resource_providers"].by("uuid").items():
            _keep_one(self._named, entry["name"].text(), entry)
            self.providers[uuid] = entry
        for kind in _kinds_for_a_provider(reply) if provider else ():
            self.stated[kind][provider or ""] = reply[kind]
        for aggregate in reply["aggregates"].items():
            if isinstance(aggregate.data, dict):
                self._add_aggregate(aggregate)
        for zone in reply["availabilityZoneInfo"].items():
            name = zone["zoneName"].text()
            for host, services in zone["hosts"].entries().items():
                if compute := services["nova-compute"]:
                    flags = [compute[key].flag() for key in ("active", "available") if compute[key]]
                    self._add_service(host, name, all(flags))
        for service in reply["services"].items():
            health = service["state"].text("up").lower(), service["status"].text("enabled").lower()
            works = not service["forced_down"].flag() and health == ("up", "enabled")
            host, zone_name = service["host"].text(), service["zone"].text("")
            if service["binary"].text() == "nova-compute":
                self._add_service(host, zone_name, works)

    def _add_aggregate(self, aggregate: Part) -> None:
        name, zone = aggregate["name"].text(), aggregate["availability_zone"].text("")
        if not aggregate["hosts"]:
            assume(
                aggregate.file, "does not list the aggregates' hosts; save it with 'openstack aggregate list --long'"
            )
        for host in (host.text() for host in aggregate["hosts"].items()):
            self.tags[host].append(name)
            self.zones |= {host: zone} if zone else {}

    def _add_service(self, host: str, zone: str, works: bool) -> None:
        self.services[host] = works and self.services.get(host, True)
        self.zones |= {host: zone} if zone else {}

    def add_saved(self, replies: list[Part]) -> None:
        for reply in replies:
            self.add(reply)
        names = {name: name for name in self.hypervisors} | {uuid: uuid for uuid in self.providers}
        owners = Owners(names | {entry["name"].text(): uuid for uuid, entry in self.providers.items()})
        found = [(reply, owners.of(Path(reply.file))) for reply in replies if _kinds_for_a_provider(reply)]
        # Those that name their provider exactly come first, so that a clash is blamed on the other.
        for reply, match in sorted(found, key=lambda pair: not (pair[1] and pair[1][1])):
            for kind in _kinds_for_a_provider(reply):
                if owner := match[0] if match else self._only_provider(reply, kind):
                    self._assign(reply, kind, owner, exact=bool(match and match[1]))

    def _assign(self, reply: Part, kind: str, owner: str, exact: bool) -> None:
        if (other := self.stated[kind].setdefault(owner, reply[kind])).data == reply[kind].data:
            return
        cause = "keep one" if exact else "if it is of another provider, add that to the list of providers"
        raise reply.fail(f"would give the {kind} of {self.name_of(owner)}, as {other.file} does; {cause}")

    def _only_provider(self, reply: Part, kind: str) -> str | None:
        """For a reply whose path names none."""
        if kind == "aggregates" and not (reply[kind].data and self.providers):
            return None
        roots = [uuid for uuid, entry in self.providers.items() if not entry["parent_provider_uuid"]]
        roots = roots or list(self.hypervisors)
        if roots and any(map(_NUMBERED.search, name_words(Path(reply.file)))):
            raise reply.fail(
                f"names the provider {Path(reply.file).stem!r}, which is unknown; "
                "add it to the list of providers, or correct this file's name"
            )
        owner = roots[0] if roots else "host"
        if len(roots) > 1 or owner in self.stated[kind]:
            raise reply.fail(
                "does not say whose it is; give the list of providers, "
                "and put the provider's name or UUID in this file's name"
            )
        whose = self.name_of(owner) if roots else "a host named host"
        assume(reply.file, f"does not name its provider, and was taken for that of {whose}")
        return owner

    def name_of(self, provider: str) -> str:
        return self.providers[provider]["name"].text() if provider in self.providers else provider

    def root_of(self, provider: str) -> str | None:
        """None if a parent is not listed."""
        seen = set()
        while provider in self.providers and provider not in seen:
            seen.add(provider)
            if not (parent := self.providers[provider]["parent_provider_uuid"].text("")):
                return provider
            provider = parent
        return None if seen else provider

    def listed(self, kind: str, provider: str) -> list[str] | None:
        """A provider's traits or aggregates, if they were given."""
        reply = self.stated[kind].get(provider)
        return None if reply is None else [item.text() for item in reply.items()]

    def account_for_keys(self) -> None:
        for reply in self.replies:
            reply.account_for_keys(WITHOUT_BEARING)
