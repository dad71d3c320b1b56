"""Recognises files by their content, and gathers what they hold as the entries of one scenario."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from nfvplan.formats.accounting import Unread, looks_binding, pass_over
from nfvplan.formats.archive import is_tar, is_zip, open_zip
from nfvplan.formats.descriptors.catalogue import Catalogue
from nfvplan.formats.descriptors.package import META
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
_KNOWN_SUFFIXES = (*_USUAL_SUFFIXES, ".tsv", ".graphml", ".gml", ".xml", ".csar", ".tar.gz", ".tgz")
_STRUCTURED = re.compile(r"\s*(?:#.*\n\s*)*(?:[{\[%]|---|- |[\"']?[\w$:./-]+[\"']? *:(?:\s|$))")


def _is_workbook(path: Path) -> bool:
    with open_zip(path, ()) as archive:
        return "[Content_Types].xml" in archive.namelist() or path.suffix.lower() == ".ods"


def shape_of(path: Path) -> str:
    """package, table, xml, gml, sndlib or document."""
    if path.is_dir() or is_zip(path):
        return "table" if path.is_file() and _is_workbook(path) else "package"
    if is_tar(path):
        return "package"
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


def files_in(folder: Path) -> list[Path]:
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
        self.catalogue, self.cluster, self.cloud = Catalogue(choices), Cluster(), openstack.Cloud()

    def add(self, path: Path) -> None:
        if path.is_dir() and not (path / META).is_file():
            self._add_folder(path)
        elif (shape := shape_of(path)) == "package":
            self.catalogue.add_package(path)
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
        for path in files_in(folder):
            if path.parent == folder and path.is_file() and path.suffix.lower() in _USUAL_SUFFIXES:
                self.add(path)
            elif path.is_dir() or path.name.lower().endswith(_KNOWN_SUFFIXES) or _is_sndlib(path):
                self._try_to_add(path)
            else:
                passed.append(path.relative_to(folder))
        if passed:
            assume(folder, f"these files are not used: {few(passed, 12)}")

    def _try_to_add(self, path: Path) -> None:
        scenarios, graphs = len(self.scenarios), len(self.graphs)
        try:
            with self.catalogue.found_by_chance():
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

    def _add_graph(self, path: Path, graph: Graph) -> None:
        self.graphs.append(
            replace(graph, geographic=False) if path.stem in DRAWINGS and path.suffix == ".json" else graph
        )

    def _add_tables(self, path: Path) -> None:
        found = read_sheets(path)
        sheets = [(sheet, kind_of(sheet)) for sheet in found if not self.cloud.takes_sheet(sheet)]
        if found and not sheets:
            return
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
        if self.catalogue.takes(path, part) or self.cluster.takes(part) or self.cloud.takes(part):
            pass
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
        entries = defaultdict(list, self.cloud.entries())
        pin = pin or any("pcpu" in host["capacity"] for host in entries["hosts"])
        described = self.catalogue.entries(self.cluster.sizes(), pin)
        for found in (described, self.cluster.entries(self.choices, self.catalogue.workloads())):
            for kind, rows in found.items():
                entries[kind] += rows
        return entries
