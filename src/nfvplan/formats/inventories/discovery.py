"""Asks a live OpenStack cloud for its hosts. It only reads."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nfvplan.formats.document import Document
from nfvplan.formats.inventories.openstack import Cloud
from nfvplan.formats.parts import Part
from nfvplan.model.errors import InputError
from nfvplan.model.extras import require_extra
from nfvplan.model.remarks import assume

PAGE, SECONDS = 1000, 60


def _replies(connection: Any, name: str) -> Iterator[tuple[str, Any]]:
    def get(service: Any, path: str, version: str, **query: Any) -> Any:
        return service.get(path, microversion=version, params=query, raise_exc=True).json()

    yield "providers", (providers := get(connection.placement, "/resource_providers", "1.14"))
    for uuid in (provider["uuid"] for provider in providers["resource_providers"]):
        traits = get(connection.placement, f"/resource_providers/{uuid}/traits", "1.14")["traits"]
        if "COMPUTE_STATUS_DISABLED" in traits:
            assume(name, f"left out the provider {uuid}, which is disabled")
            continue
        for kind in ("inventories", "usages"):
            yield f"{uuid}.{kind}", get(connection.placement, f"/resource_providers/{uuid}/{kind}", "1.14")
    try:
        compute = connection.compute
        aggregates = get(compute, "/os-aggregates", "2.41")
    except Exception as error:
        assume(name, f"Nova did not answer ({type(error).__name__}), so zones and hosts that are down are unknown")
        return
    yield "aggregates", aggregates
    # The next page is asked for by marker, as its link could lead to any address.
    marker: dict[str, str] = {}
    while hypervisors := (page := get(compute, "/os-hypervisors/detail", "2.53", limit=PAGE, **marker))["hypervisors"]:
        yield "hypervisors", {"hypervisors": hypervisors}
        if not page.get("hypervisors_links") or marker == (marker := {"marker": hypervisors[-1]["id"]}):
            break


def discover_hosts(name: str) -> list[dict[str, Any]]:
    openstack, cloud = require_extra("openstack", "openstack"), Cloud(name)
    try:
        replies = list(_replies(openstack.connect(cloud=name, api_timeout=SECONDS), name))
    except Exception as error:  # the SDK, its authentication and its transport each have errors of their own
        raise InputError(
            f"cannot read the cloud {name!r} ({error}); check clouds.yaml, and that the user is an admin"
        ) from None
    for label, reply in replies:
        cloud.add(Part(Document(Path(name, label), ""), reply))
    return cloud.hosts()
