"""Gathers descriptors and price lists, and joins them into functions."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from nfvplan.formats.descriptors import bearing, prices
from nfvplan.formats.descriptors.function import function_of
from nfvplan.formats.descriptors.layout import Layout, Row, leave_out
from nfvplan.formats.descriptors.members import Resolver
from nfvplan.formats.descriptors.package import Package, is_etsi_types
from nfvplan.formats.descriptors.selection import Selection
from nfvplan.formats.descriptors.service import Described
from nfvplan.formats.descriptors.sol001_service import describe_package
from nfvplan.formats.descriptors.sol006 import describe_vnfd
from nfvplan.formats.descriptors.sol006_service import describe_nsd, describe_older_nsd
from nfvplan.formats.parts import Part
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import InputError, few
from nfvplan.model.remarks import assume

TOSCA = "tosca_definitions_version"
_SOL006_ROOTS = {"nfv", "vnfd", "nsd", "nsd-catalog", "vnfd-catalog"}
_RENDER = "render it, as with 'helm template', and give the workloads too"


def _keys(part: Part) -> dict[str, str]:
    """By each key without its YANG module: the key."""
    return {key.rpartition(":")[2]: key for key in part.data} if isinstance(part.data, dict) else {}


def _sol006_in(holder: Part) -> Iterator[Described]:
    """The standard lists descriptors under `nfv`. OSM has one `vnfd`, or a list under `nsd` twice."""
    holder.refuse_strays("vdu", "df", "virtual-compute-desc", "virtual-storage-desc")
    for kind, key in _keys(holder).items():
        if kind not in _SOL006_ROOTS:
            continue
        inner = holder[key]
        if kind == "vnfd-catalog":
            raise holder.fail("is a VNFD in OSM's older model, not SOL006; translate it with 'osm package-translate'")
        if kind == "nsd-catalog":
            yield from (describe_older_nsd(nsd.apart()) for nsd in (inner["nsd"] or inner["nsd:nsd"]).items())
        elif kind == "nfv" or kind in _keys(inner):
            yield from _sol006_in(inner)
        else:
            listed = inner.items() if isinstance(inner.data, list) else [inner]
            yield from ((describe_vnfd if kind == "vnfd" else describe_nsd)(one.apart()) for one in listed)


class Catalogue:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.described: list[Described] = []
        self.optional: set[Described] = set()
        self.imported: set[Path] = set()
        self.vnf_prices: dict[str, Row] = {}
        self.vims: dict[str, str] = {}
        self.link_prices: list[Part] = []

    def add_package(self, path: Path) -> None:
        package = Package(path)
        for name in package.entries():
            if TOSCA in _keys(part := package.document(name)):
                documents = package.with_imports(name, part)
                self.described += describe_package(path, documents)
                self.imported.update(Path(document.file).resolve() for document in documents[1:])
            elif not self._takes_sol006(part):
                raise part.fail("is neither a SOL001 nor a SOL006 descriptor; name another as the package's entry")

    def _takes_sol006(self, part: Part) -> bool:
        if _SOL006_ROOTS.isdisjoint(_keys(part)):
            return False
        if not (found := list(_sol006_in(part))):
            raise part.fail("holds no VNFD or NSD; add one, or check the indentation")
        self.described += found
        part.account_for_keys(bearing.SOL006)
        return True

    def takes(self, path: Path, part: Part) -> bool:
        """Adds the document if it is a descriptor or a price list."""
        if TOSCA in _keys(part):
            if not is_etsi_types(path.name) or part["topology_template"]:
                self.add_package(path)
        elif "pil" in _keys(part):
            self.link_prices.append(part)
        elif isinstance(part.data, list) and part.data and isinstance(part.data[0], dict) and "vnfd" in part.data[0]:
            found, vims = prices.read_vnf_prices(part, self.choices)
            self.vnf_prices, self.vims = self.vnf_prices | found, self.vims | vims
            part.account_for_keys(bearing.PRICES)
        else:
            return self._takes_sol006(part)
        return True

    @contextmanager
    def found_by_chance(self) -> Iterator[None]:
        """The user did not name what is added meanwhile, so a fault in it is only a warning."""
        before = len(self.described)
        yield
        self.optional.update(self.described[before:])

    def _distinct(self) -> list[Described]:
        """Without the files that another one imports, and with one of a package and its unpacked copy."""
        own = [
            one for one in self.described if one.only_as_member or Path(one.part.file).resolve() not in self.imported
        ]
        kept = defaultdict[tuple[str, bool], list[Described]](list)
        for one in own or self.described[:1]:
            alike = kept[one.name, one.only_as_member]
            alike += [one] * all(one.part.data != other.part.data for other in alike)
        return [one for alike in kept.values() for one in alike]

    @cached_property
    def _layouts(self) -> list[tuple[Described, Layout]]:
        """Of the descriptors that are no member of a service."""
        resolver = Resolver(self._distinct(), self.vnf_prices, bool(self.link_prices))
        selection, layouts = Selection(self.choices), []
        for one in resolver.outermost():
            try:
                layouts.append((one, resolver.layout_of(one, selection.for_member({}))))
            except InputError as error:
                if one not in self.optional:
                    raise
                cause = f"reading fails ({error.faults[0].message.partition('; ')[0]})"
                leave_out(one.part, "file", Path(one.part.file).name, cause, "name it by itself")
        if layouts:
            selection.refuse_idle_choices(layouts[0][0].part)
        return layouts

    def workloads(self) -> set[str]:
        """The names of the Kubernetes workloads that its units stand for."""
        return {unit.workload for _, layout in self._layouts for unit in layout.units.values() if unit.workload}

    def _tell_of_charts(self, has_workloads: bool) -> None:
        charts = [chart for _, layout in self._layouts for chart in layout.charts]
        for part, name in charts:
            if has_workloads:
                assume(
                    part.file, f"took the workloads that you gave for the Helm or Juju unit {name}, without its links"
                )
            elif any(layout.running for _, layout in self._layouts):
                leave_out(part, "unit", name, "a Helm or Juju unit has no sizes", _RENDER)
            else:
                names = few(name for _, name in charts)
                raise part.fail(f"is a Helm- or Juju-based function ({names}), which has no sizes; {_RENDER}")

    def entries(self, known_sizes: Row, pin: bool) -> dict[str, list[Row]]:
        """`known_sizes` are by workload. With `pin`, some host has pinned cores."""
        entries: dict[str, list[Row]] = defaultdict(list)
        self._tell_of_charts(bool(known_sizes.keys() - self.workloads()))
        for one, layout in self._layouts:
            if not layout.running:
                if layout.charts:
                    continue
                raise layout.part.fail("has no VM at this level; choose another, or check the indentation")
            function = function_of(one.name, layout, self.choices.size, known_sizes, pin)
            offers = self.vnf_prices.get(one.name)
            entries["functions"].append(function | ({"cost_at": offers, "only": list(offers)} if offers else {}))
            entries["deployments"].append({"name": one.name, "function": one.name})
        entries["links"] = [link for part in self.link_prices for link in prices.read_link_prices(part, self.vims)]
        for part in self.link_prices:
            part.account_for_keys(bearing.PRICES)
        vims = [
            *(vim for offers in self.vnf_prices.values() for vim in offers),
            *(link[end] for link in entries["links"] for end in ("from", "to")),
        ]
        entries["sites"] = [{"name": vim, "capacity": "unlimited"} for vim in dict.fromkeys(vims)]
        return entries
