"""Asks live OpenStack clouds for their hosts. It only reads."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from nfvplan.formats.accounting import accounting
from nfvplan.formats.assembly import Assembly
from nfvplan.formats.document import Document
from nfvplan.formats.inventories.openstack.replies import Region
from nfvplan.formats.inventories.openstack.sites import SHARES, entries_of
from nfvplan.formats.parts import Part
from nfvplan.model.errors import InputError, few
from nfvplan.model.extras import require_extra
from nfvplan.model.remarks import assume

PAGE, SECONDS = 1000, 60
ALL_REGIONS = "all"
Reply = tuple[str, str | None, Any]  # what it is, the provider that it is about, and its body


def _get(service: Any, path: str, version: str, **query: Any) -> Any:
    return service.get(path, microversion=version, params=query, raise_exc=True).json()


def _from_placement(placement: Any) -> Iterator[Reply]:
    def about(uuid: str, kind: str) -> Reply:
        return kind, uuid, _get(placement, f"/resource_providers/{uuid}/{kind}", "1.14")

    yield "providers", None, (providers := _get(placement, "/resource_providers", "1.14"))
    uuids, any_shares = [provider["uuid"] for provider in providers["resource_providers"]], False
    for uuid in uuids:
        yield from (traits := about(uuid, "traits"), about(uuid, "inventories"), about(uuid, "usages"))
        any_shares |= SHARES in traits[2]["traits"]
    for uuid in uuids if any_shares else ():
        yield about(uuid, "aggregates")


def _from_nova(connection: Any, name: str) -> Iterator[Reply]:
    try:
        compute = connection.compute
        aggregates = _get(compute, "/os-aggregates", "2.41")
    except Exception as error:
        assume(name, f"Nova did not answer ({type(error).__name__}), so zones and hosts that are down are unknown")
        return
    yield "aggregates", None, aggregates
    # Only the services give the name of the default zone.
    yield "services", None, _get(compute, "/os-services", "2.53", binary="nova-compute")
    # The next page is asked for by marker, as its link could lead to any address.
    marker: dict[str, str] = {}
    while hypervisors := (page := _get(compute, "/os-hypervisors/detail", "2.53", limit=PAGE, **marker))["hypervisors"]:
        yield "hypervisors", None, {"hypervisors": hypervisors}
        if not page.get("hypervisors_links") or marker == (marker := {"marker": hypervisors[-1]["id"]}):
            break


def _regions_of(openstack: Any, cloud: str, wanted: Sequence[str]) -> dict[str, dict[str, str]]:
    """By the name of its site, the arguments that choose each region."""
    entry = openstack.config.OpenStackConfig().cloud_config["clouds"].get(cloud, {})
    listed = [one["name"] if isinstance(one, dict) else one for one in entry.get("regions") or ()]
    if names := [name for one in wanted for name in (listed if one == ALL_REGIONS else [one])]:
        return {f"{cloud}-{name}": {"region_name": name} for name in names}
    if len(listed) > 1:
        assume(cloud, f"read only the default one of the regions {few(listed)}; for each of them, add --region all")
    return {cloud: {}}


def _ask(openstack: Any, cloud: str, regions: Sequence[str]) -> Iterator[tuple[str, list[Reply]]]:
    try:
        for name, choice in _regions_of(openstack, cloud, regions).items():
            connection = openstack.connect(cloud=cloud, api_timeout=SECONDS, **choice)
            yield name, [*_from_placement(connection.placement), *_from_nova(connection, name)]
    except Exception as error:  # the SDK, its authentication and its transport each have errors of their own
        raise InputError(
            f"cannot read the cloud {cloud!r} ({error}); check clouds.yaml, and that the user is an admin"
        ) from None


def discover_scenario(clouds: Sequence[str], regions: Sequence[str] = ()) -> dict[str, Any]:
    """As plain data, with a site for each cloud or region."""
    openstack, found = require_extra("openstack", "openstack"), []
    for cloud in dict.fromkeys(clouds):
        for name, replies in _ask(openstack, cloud, regions):
            found.append(region := Region(name))
            for kind, provider, body in replies:
                region.add(Part(Document(Path(name, kind), ""), body), provider)
    assembly = Assembly({}, Path())
    with accounting():
        assembly.add_entries(entries_of(found), few(clouds))
    return assembly.finish([])
