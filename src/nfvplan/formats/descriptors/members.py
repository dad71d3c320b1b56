"""Finds the descriptor of each member of a service, and reads it at the flavour and level that the service asks for."""

from dataclasses import replace

from nfvplan.formats.descriptors.layout import Layout, Row, Unit, leave_out
from nfvplan.formats.descriptors.selection import Selection
from nfvplan.formats.descriptors.service import Described, Member, Reference, Service, join_members
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

DEEPEST_NESTING = 10
MOST_MEMBERS = 10_000


class Resolver:
    def __init__(self, described: list[Described], prices: dict[str, Row], links_are_priced: bool) -> None:
        self.described, self.prices, self.links_are_priced = described, prices, links_are_priced
        self._members_read = 0

    def _matches(self, reference: Reference) -> list[Described]:
        candidates = [one for one in self.described if one.is_service == reference.is_service]
        return next(filter(None, ([one for one in candidates if name in one.ids] for name in reference.ids)), [])

    def outermost(self) -> list[Described]:
        """Those that are no member of a service, with the services first."""
        inside = {one: {match for to in one.references for match in self._matches(to)} for one in self.described}
        members = set().union(*inside.values())
        reached = outer = [one for one in self.described if one not in members]
        seen = set(outer)
        while reached := [member for one in reached for member in inside[one] - seen]:
            seen.update(reached)
        if circle := [one for one in self.described if one.is_service and one not in seen]:
            raise circle[0].part.fail("is nested in itself; correct its nested services")
        for one in (one for one in outer if one.only_as_member):
            assume(one.part.file, "is imported, but no service has it as a member")
        return sorted((one for one in outer if not one.only_as_member), key=lambda one: not one.is_service)

    def layout_of(self, described: Described, selection: Selection, depth: int = 0) -> Layout:
        self._members_read += bool(depth)
        if depth > DEEPEST_NESTING or self._members_read > MOST_MEMBERS:
            raise described.part.fail(
                f"is nested in itself, or past the limit of {DEEPEST_NESTING} levels and {MOST_MEMBERS:,} members; "
                "correct its nested services"
            )
        if isinstance(read := described.read(selection), Layout):
            return read
        references = [member.reference for member in read.members.values() if member.count]
        unknown = [one.ids[0] for one in references if not one.is_service and not self._matches(one)]
        if missing := sorted(set(unknown) - self.prices.keys()):
            raise read.part.fail(f"needs the VNFD {few(missing)}; give that file too")
        layouts = {
            name: layout
            for name, member in read.members.items()
            if member.count and (layout := self._member(read, member, selection, depth))
        }
        for member in read.members.values():
            for link in member.links:
                network = read.networks[link]
                network.is_priced = self.links_are_priced or bool(self.prices and not network.mbps)
                if network.is_priced and network.mbps:
                    assume(read.part.file, "its links' bit rates are not reserved, as the price list counts networks")
        return join_members(read, layouts)

    def _member(self, service: Service, member: Member, selection: Selection, depth: int) -> Layout | None:
        name, matches = member.reference.ids[0], self._matches(member.reference)
        matches = [one for one in matches if one.only_as_member][:1] or matches  # what it imports comes first
        if len(matches) > 1:
            raise service.part.fail(f"{name} is described by {few(one.part.file for one in matches)}; give only one")
        if matches:
            layout = self.layout_of(matches[0], selection.for_member(member.fixed), depth + 1)
        elif member.reference.is_service:
            leave_out(service.part, "nested service", name, "its NSD is missing", "give that file too")
            return None
        else:
            assume(service.part.file, f"the VNFD {name} is missing, so only its price counts, and not its size")
            layout = Layout(service.part, {name: Unit(service.part, is_placeholder=True)})
        if name in self.prices and (first := next(iter(layout.running), None)):
            layout.units[first] = replace(layout.units[first], prices=self.prices[name])
        return layout
