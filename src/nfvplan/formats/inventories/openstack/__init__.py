"""Hosts from the replies of Nova and Placement, saved or live, and from what their command-line client prints."""

from typing import Any

from nfvplan.formats.inventories.openstack import client
from nfvplan.formats.inventories.openstack.folders import by_region
from nfvplan.formats.inventories.openstack.replies import WITHOUT_BEARING, Region, is_reply
from nfvplan.formats.inventories.openstack.sites import entries_of
from nfvplan.formats.parts import Part
from nfvplan.formats.tables.cells import Sheet

__all__ = ["WITHOUT_BEARING", "Cloud"]


class Cloud:
    """Gathers saved replies, which may be of several clouds or regions."""

    def __init__(self, name: str = "openstack") -> None:
        self.name = name
        self.saved: list[Part] = []

    def takes(self, part: Part) -> bool:
        """Adds the document if it is a reply of Nova or Placement, or the client's JSON or YAML."""
        return self._keep(client.from_document(part) or (part if is_reply(part) else None))

    def takes_sheet(self, sheet: Sheet) -> bool:
        """Adds the table if it is the client's CSV."""
        return self._keep(client.from_sheet(sheet))

    def _keep(self, reply: Part | None) -> bool:
        if reply and reply["server_group"]:
            raise reply.fail("is a server group, not an inventory; give its function 'spread: host' or a rule instead")
        self.saved += [reply] if reply else []
        return bool(reply)

    def entries(self) -> dict[str, list[dict[str, Any]]]:
        regions = []
        for name, replies in by_region(self.saved, self.name).items():
            regions.append(region := Region(name))
            region.add_saved(replies)
        return entries_of(regions)
