"""Gathers descriptors and price lists, and joins them into functions."""

from collections import defaultdict
from pathlib import Path

from nfvplan.formats.descriptors import bearing, prices, sol001, sol006
from nfvplan.formats.descriptors.vnf import Row, Vnf
from nfvplan.formats.parts import Part
from nfvplan.model.descriptor import Choices


class Catalogue:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.walked: list[tuple[Part, frozenset[str]]] = []  # each with its keys that have no bearing
        self.vnfs: list[Vnf] = []
        self.services: list[sol006.Service] = []
        self.vnf_prices: dict[str, Row] = {}
        self.vims: dict[str, str] = {}
        self.link_prices: list[Part] = []

    def add_package(self, path: Path) -> None:
        self.vnfs.append(sol001.read_sol001(path, self.choices))
        document = self.vnfs[-1].part.document  # that of the chosen flavour
        self.walked.append((Part(document, document.data), bearing.SOL001))

    def takes(self, path: Path, part: Part) -> bool:
        """Adds the document if it is a descriptor or a price list."""
        keys = set(part.data) if isinstance(part.data, dict) else set()
        if "tosca_definitions_version" in keys:
            self.add_package(path)
        elif keys & {"vnfd-catalog", "vnfd:vnfd-catalog"}:
            raise part.fail("is a VNFD in OSM's older model, not SOL006; translate it with 'osm package-translate'")
        elif keys & {"vnfd", "etsi-nfv-descriptors:vnfd"}:
            self.vnfs.append(sol006.read_vnfd(part, self.choices))
            self.walked.append((part, bearing.SOL006))
        elif keys & {"nsd", "nsd:nsd-catalog", "nsd-catalog"}:
            self.services += sol006.read_nsd(part, self.choices)
            self.walked.append((part, bearing.SOL006))
        elif "pil" in keys:
            self.link_prices.append(part)
            self.walked.append((part, bearing.PRICES))
        elif isinstance(part.data, list) and part.data and isinstance(part.data[0], dict) and "vnfd" in part.data[0]:
            found, vims = prices.read_vnf_prices(part, self.choices)
            self.vnf_prices, self.vims = self.vnf_prices | found, self.vims | vims
            self.walked.append((part, bearing.PRICES))
        else:
            return False
        return True

    def workloads(self) -> set[str]:
        """The names of the Kubernetes workloads that its units stand for."""
        return {name for vnf in self.vnfs for name in vnf.workloads.values()}

    def entries(self, known_sizes: Row, pin: bool) -> dict[str, list[Row]]:
        """`known_sizes` are by workload. With `pin`, some host has pinned cores."""
        entries: dict[str, list[Row]] = defaultdict(list)
        functions = [vnf.function(self.choices, known_sizes, pin) for vnf in self.vnfs]
        services = [
            service.function({one["name"]: one for one in functions}, self.vnf_prices) for service in self.services
        ]
        members = {vnfd for service in self.services for vnfd in service.members.values()}
        for function in (*services, *(function for function in functions if function["name"] not in members)):
            offers = self.vnf_prices.get(function["name"])
            entries["functions"].append(function | ({"cost_at": offers, "only": list(offers)} if offers else {}))
            entries["deployments"].append({"name": function["name"], "function": function["name"]})
        entries["links"] = [link for part in self.link_prices for link in prices.read_link_prices(part, self.vims)]
        vims = [
            *(vim for offers in self.vnf_prices.values() for vim in offers),
            *(link[end] for link in entries["links"] for end in ("from", "to")),
        ]
        entries["sites"] = [{"name": vim, "capacity": "unlimited"} for vim in dict.fromkeys(vims)]
        for part, without_bearing in self.walked:
            part.account_for_keys(without_bearing)
        return entries
