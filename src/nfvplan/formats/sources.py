"""Recognises files by their content, and gathers what they hold as the entries of one scenario."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from nfvplan.formats import bearing
from nfvplan.formats.accounting import Unread, looks_binding, pass_over
from nfvplan.formats.archive import is_zip, open_zip
from nfvplan.formats.descriptors import prices, sol001, sol006
from nfvplan.formats.descriptors.package import META
from nfvplan.formats.descriptors.vnf import Vnf
from nfvplan.formats.document import parse_documents
from nfvplan.formats.foreign import refuse_foreign_document, refuse_foreign_file
from nfvplan.formats.inventories import openstack
from nfvplan.formats.inventories.kubernetes import Cluster
from nfvplan.formats.networks import files
from nfvplan.formats.networks.catalogue import DRAWINGS
from nfvplan.formats.networks.graph import Graph
from nfvplan.formats.networks.sndlib import read_sndlib
from nfvplan.formats.parts import Part
from nfvplan.formats.tables.cells import TITLE_ROWS, text_of
from nfvplan.formats.tables.entries import read_table
from nfvplan.formats.tables.files import read_sheets
from nfvplan.formats.tables.kinds import kind_of, refuse_table
from nfvplan.formats.tables.table import Table
from nfvplan.formats.text import file_error, peek_text, read_text
from nfvplan.model.descriptor import Choices
from nfvplan.model.errors import InputError, few
from nfvplan.model.remarks import assume
from nfvplan.model.scenario import ScenarioFile

Row = dict[str, Any]
MOST_FILES = 100_000
_USUAL_SUFFIXES = (".yaml", ".yml", ".json", ".csv", ".xlsx")
_OTHER_SUFFIXES = (".tsv", ".graphml", ".gml", ".xml", ".csar")
_STRUCTURED = re.compile(r"\s*(?:#.*\n\s*)*(?:[{\[%]|---|- |[\"']?[\w$:./-]+[\"']? *:(?:\s|$))")


def _is_workbook(path: Path) -> bool:
    with open_zip(path, ()) as archive:
        return "[Content_Types].xml" in archive.namelist() or path.suffix.lower() == ".ods"


def shape_of(path: Path) -> str:
    """package, table, xml, gml, sndlib or document."""
    if path.is_dir() or is_zip(path):
        return "table" if path.is_file() and _is_workbook(path) else "package"
    refuse_foreign_file(path)
    head = peek_text(path)
    if path.suffix.lower() in (".csv", ".tsv", ".xls"):
        return "table"
    if head.lstrip().startswith("<"):
        return "xml"
    if head.startswith("?SNDlib") or re.search(r"^NODES \(", head, re.MULTILINE):
        return "sndlib"
    if re.search(r"^\s*graph\s*\[", head, re.MULTILINE):
        return "gml"
    return "document" if _STRUCTURED.match(head) or path.suffix.lower() in (".yaml", ".yml", ".json") else "table"


def _is_sndlib(path: Path) -> bool:
    return path.suffix.lower() == ".txt" and peek_text(path).startswith("?SNDlib")


def _files_in(folder: Path) -> list[Path]:
    """Its own files first, then those of its subfolders. A package counts as one file, and hidden ones as none."""
    found, folders = [], [folder]
    for current in folders:
        try:
            paths = sorted(path for path in current.iterdir() if path.name[0] not in ".~")
        except OSError:
            raise file_error(current, "is a folder that cannot be read; check its permissions") from None
        for path in paths:
            if path.is_file() or (path / META).is_file():
                found.append(path)
            elif path.is_dir() and not path.is_symlink():
                folders.append(path)
        if len(found) + len(folders) > MOST_FILES:
            raise file_error(folder, f"holds more than the limit of {MOST_FILES:,} files; name a folder inside it")
    return found


class Sources:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.scenarios: list[Part] = []
        self.tables: list[Table] = []
        self.graphs: list[Graph] = []
        self.walked: list[tuple[Part, frozenset[str]]] = []  # each with its keys that have no bearing
        self.vnfs: list[Vnf] = []
        self.services: list[sol006.Service] = []
        self.vnf_prices: dict[str, Row] = {}
        self.vims: dict[str, str] = {}
        self.link_prices: list[Part] = []
        self.cluster, self.cloud = Cluster(), openstack.Cloud()

    def add(self, path: Path) -> None:
        if path.is_dir() and not (path / META).is_file():
            self._add_folder(path)
        elif (shape := shape_of(path)) == "package":
            self._add_sol001(path)
        elif shape == "table":
            self._add_tables(path)
        elif shape == "xml":
            self._add_graph(path, files.read_xml(path))
        elif shape != "document":
            self._add_graph(path, (files.read_gml if shape == "gml" else read_sndlib)(path, read_text(path)))
        elif not (documents := parse_documents(path, read_text(path))):
            raise file_error(path, "holds no scenario; start from 'nfvplan example first'", 1)
        else:
            for document in documents:
                self._add_document(path, Part(document, document.data))

    def _add_folder(self, folder: Path) -> None:
        """Its own documents and tables must be readable. Anything else in it may be there for another purpose."""
        passed = []
        for path in _files_in(folder):
            if path.parent == folder and path.is_file() and path.suffix.lower() in _USUAL_SUFFIXES:
                self.add(path)
            elif path.is_dir() or path.suffix.lower() in (*_USUAL_SUFFIXES, *_OTHER_SUFFIXES) or _is_sndlib(path):
                self._try_to_add(path)
            else:
                passed.append(path.relative_to(folder))
        if passed:
            assume(folder, f"these files are not used: {few(passed, 12)}")

    def _try_to_add(self, path: Path) -> None:
        scenarios, graphs = len(self.scenarios), len(self.graphs)
        try:
            self.add(path)
            cause = (
                "scenarios and documents of unknown kinds are not taken from subfolders"
                if self.scenarios[scenarios:]
                else ""
            )
            if sum(bool(graph.edges) for graph in self.graphs) > 1 and self.graphs[graphs:]:
                cause = "a scenario takes one topology"
        except InputError as error:
            cause = f"reading fails ({error.faults[0].message.partition('; ')[0]})"
        if cause:
            del self.scenarios[scenarios:], self.graphs[graphs:]
            remedy = "name it by itself, or list it under 'ignore'"
            pass_over(Unread(str(path.parent), "file", path.name, True, remedy, cause))

    def _add_sol001(self, path: Path) -> None:
        self.vnfs.append(sol001.read_sol001(path, self.choices))
        document = self.vnfs[-1].part.document  # that of the chosen flavour
        self.walked.append((Part(document, document.data), bearing.SOL001))

    def _add_graph(self, path: Path, graph: Graph) -> None:
        self.graphs.append(
            replace(graph, geographic=False) if path.stem in DRAWINGS and path.suffix == ".json" else graph
        )

    def _add_tables(self, path: Path) -> None:
        sheets = [(sheet, kind_of(sheet)) for sheet in read_sheets(path)]
        if not any(kind for _, kind in sheets):
            refuse_table(path, [sheet for sheet, _ in sheets])
        for sheet, kind in sheets:
            if kind is not None:
                self.tables.append(read_table(sheet, kind))
                continue
            headers = [text_of(cell) for _, cells in sheet.rows[:TITLE_ROWS] if any(cells[1:]) for cell in cells]
            remedy = "name it as in {table: FILE, sheet: NAME, columns: ...}, or list it under 'ignore'"
            pass_over(Unread(str(path), "sheet", sheet.name, any(map(looks_binding, headers)), remedy))

    def _add_document(self, path: Path, part: Part) -> None:
        keys = set(part.data) if isinstance(part.data, dict) else set()
        if "status" in keys and not keys & {"sites", "kind"}:
            raise file_error(path, "is a plan, not a scenario; name the scenario first", 1)
        if "tosca_definitions_version" in keys:
            self._add_sol001(path)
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
        elif {"kind", "apiVersion"} <= keys:
            self.cluster.add(part)
        elif keys.intersection(openstack.KEYS):
            self.cloud.add(part)
            self.walked.append((part, bearing.OPENSTACK))
        elif "nodes" in keys and "functions" not in keys and (keys & {"edges", "links"} or "sites" not in keys):
            self._add_graph(path, files.read_node_link(part))
        else:
            refuse_foreign_document(path, part.data)
            if not (keys & ScenarioFile.model_fields.keys() or len(keys) > 1):
                raise file_error(path, "holds no scenario; start from 'nfvplan example first'", 1)
            self.scenarios.append(part)
            return
        if part.document.faults:
            raise part.document.error()

    def entries(self, pin: bool = False) -> dict[str, list[Row]]:
        """From descriptors and inventories. With `pin`, other hosts are known to have pinned cores."""
        entries: dict[str, list[Row]] = defaultdict(list)
        entries["hosts"] = self.cloud.hosts()
        pin = pin or any("pcpu" in host["capacity"] for host in entries["hosts"])
        functions = [vnf.function(self.choices, self.cluster.sizes(), pin) for vnf in self.vnfs]
        described = {name for vnf in self.vnfs for name in vnf.workloads.values()}
        self.cluster.workloads = [
            one for one in self.cluster.workloads if one[1]["metadata"]["name"].text() not in described
        ]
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
        for kind, rows in self.cluster.entries(self.choices).items():
            entries[kind] += rows
        for part, without_bearing in (*self.walked, *((one, bearing.KUBERNETES) for one in self.cluster.objects())):
            part.account_for_keys(without_bearing)
        return entries
