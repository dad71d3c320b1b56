"""Writes out all that a scenario refers to, and remembers where each entry came from."""

import unicodedata
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from nfvplan.formats.accounting import ignore
from nfvplan.formats.descriptors.additions import with_additions
from nfvplan.formats.networks.graph import Graph
from nfvplan.formats.sources import Sources
from nfvplan.formats.spellings import choose_site_names, detach, join_resources, join_tags
from nfvplan.formats.tables.demand_ends import shape_demands
from nfvplan.formats.tables.entries import read_table
from nfvplan.formats.tables.files import read_sheets
from nfvplan.formats.tables.kinds import kind_of
from nfvplan.formats.tables.table import Table
from nfvplan.formats.tables.vocabulary import VOCABULARY
from nfvplan.formats.text import file_error
from nfvplan.formats.topology import expand_topology
from nfvplan.model.descriptor import Choices, Descriptor
from nfvplan.model.errors import Fault, InputError, KeyPath, few, suggestion
from nfvplan.model.messages import describe_errors
from nfvplan.model.remarks import assume
from nfvplan.model.scenario import ScenarioFile
from nfvplan.model.table import TableSource

Row = dict[str, Any]
KINDS = [kind for kind in VOCABULARY if kind != "settings"]
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")


def _table_named(given: Any) -> Row:
    """Empty unless this names a table."""
    if isinstance(given, str) and given.lower().endswith(TABLE_SUFFIXES):
        return {"table": given}
    return given if isinstance(given, dict) and isinstance(given.get("table"), str) else {}


def _add_settings(site: Row, settings: Row) -> None:
    """The quota that the user gives a site comes before an inventory's."""
    if "quota" in settings and isinstance(quota := site.get("quota", {}), dict):
        site["quota"] = settings["quota"] | quota
    if "tags" in settings:
        site["tags"] = [*(tags if isinstance(tags := site.get("tags", []), list) else [tags]), *settings["tags"]]


class Assembly:
    """The scenario's own entries keep their positions, so that their faults point to the right lines."""

    def __init__(self, data: Row, folder: Path) -> None:
        # An empty `links:` is an empty list, and `$schema` is for editors.
        self.data = {
            key: value
            for key, value in data.items()
            if key != "$schema" and not (value is None and key in ScenarioFile.model_fields)
        }
        self.folder, self.faults = folder, list[Fault]()
        names = self.data.pop("ignore", [])
        if not all(isinstance(name, str) for name in (names if isinstance(names, list) else [names])):
            self.faults.append(Fault("expected a list of names, such as [Owner, Rent]", ("ignore",)))
        else:
            ignore(names if isinstance(names, list) else [names])
        detach(self.data)
        self.tables: list[Table] = []
        self.origins: dict[KeyPath, tuple[str, int | None]] = {}
        self.settings: dict[KeyPath, tuple[str, int | None]] = {}  # the origins of those from a table
        self._site_settings: list[Row] = []  # what inventories say of their hosts' sites

    def located(self, fault: Fault) -> Fault:
        if origin := self.settings.get(fault.path[:2]):
            return replace(fault, file=origin[0], line=origin[1])
        for depth in (4, 2):
            if origin := self.origins.get(fault.path[:depth]):
                return replace(
                    fault, path=fault.path[depth:] if origin[1] else fault.path, file=origin[0], line=origin[1]
                )
        return fault

    def _rows(self, kind: str) -> list[Any]:
        return self.data[kind] if isinstance(self.data.get(kind), list) else []

    def extend(self, kind: str, rows: list[Row], source: str, lines: list[int] | None = None) -> None:
        if rows and not isinstance(self.data.get(kind, []), list):
            raise InputError([Fault("expected a list, or the name of a table", (kind,))])
        known = self._rows(kind)
        self.origins |= {
            (kind, len(known) + index): (source, lines[index] if lines else None) for index in range(len(rows))
        }
        self.data |= {kind: known + rows} if rows else {}

    def add_table(self, table: Table) -> None:
        if table.kind != "settings":
            self.extend(table.kind, table.rows, table.source, table.lines)
            self.tables.append(table)
            return
        for row, line in zip(table.rows, table.lines, strict=True):
            key, _, inner = row.get("setting", "").partition(".")
            if key == "ignore":
                ignore(name.strip() for name in row.get("value", "").split(","))
                continue
            self.settings[(key, inner) if inner else (key,)] = table.source, line
            self.data[key] = (
                self.data.get(key, {}) | {inner: row.get("value")}
                if inner and isinstance(self.data.get(key, {}), dict)
                else row.get("value")
            )

    def read_named_tables(self) -> None:
        for kind in KINDS:
            given = self.data.get(kind)
            listed = given if isinstance(given, list) else [given]
            if listed and all(map(_table_named, listed)):
                del self.data[kind]
                for index, keys in enumerate(map(_table_named, listed)):
                    self.add_table(self._read_table(kind, keys, (kind, index) if listed is given else (kind,)))

    def _read_table(self, kind: str, keys: Row, place: KeyPath) -> Table:
        own = {key: value for key, value in keys.items() if key in TableSource.model_fields and value is not None}
        try:
            source = TableSource.model_validate(own)
        except ValidationError as error:
            raise InputError(describe_errors(error, TableSource, place)) from None
        path = self.folder / source.table.replace("\\", "/")
        sheets = read_sheets(path, source.columns)
        names = few((repr(sheet.name) for sheet in sheets), 12)
        if source.sheet is not None or len(sheets) > 1:
            sheets = [one for one in sheets if (one.name == source.sheet if source.sheet else kind_of(one) == kind)]
        if len(sheets) != 1:
            remedy = f"name one of {names}, as in {{table: {source.table}, sheet: NAME}}" if names else "fill one in"
            raise file_error(path, f"has no single sheet of {kind}; {remedy}")
        defaults = {key: value for key, value in keys.items() if key not in TableSource.model_fields}
        return read_table(sheets[0], kind, source, defaults)

    def _has_pinned_cores(self) -> bool:
        places = [*self._rows("sites"), *self._rows("hosts")]
        return "'pcpu'" in repr(places)

    def read_descriptors(self) -> None:
        functions = list(self._rows("functions"))
        for index, function in enumerate(functions):
            if not (isinstance(function, dict) and (given := function.get("descriptor")) is not None):
                continue
            try:
                descriptor = Descriptor.model_validate(given if isinstance(given, dict) else {"file": given})
            except ValidationError as error:
                raise InputError(describe_errors(error, Descriptor, ("functions", index, "descriptor"))) from None
            sources, path = Sources(descriptor), self.folder / descriptor.file.replace("\\", "/")
            sources.add(path)
            if len(found := sources.entries(self._has_pinned_cores())["functions"]) != 1:
                raise file_error(path, f"describes {len(found)} functions, not one; name it under 'include' instead")
            if clash := function.keys() & {"components", "resources"}:
                self.faults.append(Fault(f"has both 'descriptor' and {clash.pop()!r}; keep one", ("functions", index)))
            functions[index] = with_additions(found[0], {key: function[key] for key in function if key != "descriptor"})
            self.data["functions"] = functions

    def add_sources(self, sources: Sources, source: str) -> None:
        for table in sources.tables:
            self.add_table(table)
        self.add_entries(sources.entries(self._has_pinned_cores()), source)
        sources.cluster.adapt(self.data)

    def add_entries(self, entries: dict[str, list[Row]], source: str) -> None:
        self._site_settings += entries.pop("site_settings", [])
        for kind, rows in entries.items():
            if kind == "deployments":  # a function that the scenario puts to use needs no deployment of its own
                used = {row.get("function") for row in self._rows(kind) if isinstance(row, dict)}
                rows = [
                    row
                    for row in rows
                    if row["function"] not in used and repr(row["function"]) not in repr(self._rows("chains"))
                ]
            self.extend(kind, rows, source)

    def read_included(self) -> list[Graph]:
        listed, sources = self.data.pop("include", []), Sources(Choices())
        if not isinstance(names := [listed] if isinstance(listed, str) else listed, list) or not all(
            isinstance(name, str) for name in names
        ):
            raise InputError([Fault("expected a list of files, such as [nodes.json, pods.json]", ("include",))])
        for name in names:
            sources.add(self.folder / name.replace("\\", "/"))
        if sources.scenarios:
            raise sources.scenarios[0].fail(
                "is a scenario, which cannot be included; merge the two with 'nfvplan convert'"
            )
        self.add_sources(sources, few(names))
        return sources.graphs

    def _refuse_lookalikes(self, names: list[str], origin: tuple[str, int | None]) -> None:
        """Where no list of sites catches a slip, it would become a site of its own."""
        seen: dict[str, str] = {}
        for name in names:
            if (other := seen.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(". "), name)) != name:
                message = f"the sites {other!r} and {name!r} look like one; spell them alike, or list both as sites"
                self.faults.append(Fault(message, file=origin[0]))

    def _place_hosts(self) -> None:
        """Hosts that are listed apart go to their sites. Without a list of sites, they make their own."""
        hosts, sites = (
            self.data.pop("hosts", []),
            [dict(site) if isinstance(site, dict) else site for site in self._rows("sites")],
        )
        numbers = {str(site.get("name")).strip(): index for index, site in enumerate(sites) if isinstance(site, dict)}
        listed, added = bool(sites), defaultdict[Any, list[Row]](list)
        for index, host in enumerate(hosts if isinstance(hosts, list) else [None]):
            if not isinstance(host, dict) or host.get("site") is None:
                self.faults.append(Fault("expected a host with its 'site'; add that key", ("hosts", index)))
                continue
            origin, name = self.origins.get(("hosts", index)), str(host["site"]).strip()
            if name not in numbers:
                if listed and not (origin and origin[1] is None):
                    self.faults.append(
                        Fault(f"unknown site {name!r}; {suggestion(name, numbers)}", ("hosts", index, "site"))
                    )
                    continue
                numbers[name], sites = len(sites), [*sites, {"name": name}]
            own = sites[numbers[name]].get("hosts") or []
            self.origins |= {("sites", numbers[name], "hosts", len(own) + len(added[name])): origin} if origin else {}
            added[name].append({key: value for key, value in host.items() if key != "site"})
        if not listed and (origin := self.origins.get(("hosts", 0))) and origin[1]:
            self._refuse_lookalikes(list(numbers), origin)
        for name, rows in added.items():
            site = sites[numbers[name]]
            site["hosts"] = [*site["hosts"], *rows] if isinstance(site.get("hosts"), list) else rows
            if numbers[name] in self._defaulted:
                site.pop("capacity", None)
        for settings in self._site_settings:
            if numbers.setdefault(settings["name"], len(sites)) == len(sites):
                sites.append({"name": settings["name"]})
            _add_settings(sites[numbers[settings["name"]]], settings)
        self.data |= {"sites": sites} if added else {}

    def finish(self, graphs: list[Graph]) -> Row:
        for table in (table for table in self.tables if table.names):
            choose_site_names(self.data, table)
        join_tags(self.data, self.tables)
        chains = [chain["name"] for chain in self._rows("chains") if isinstance(chain, dict) and "name" in chain]
        unchained = [
            row for n, row in enumerate(self._rows("demands")) if ("demands", n) in self.origins and "chain" not in row
        ]
        if unchained and len(chains) <= 1:
            assume(
                self.origins["demands", len(self._rows("demands")) - 1][0],
                f"the demands name no chain, and pass {chains[0] if chains else 'no function'}",
            )
            self.data["chains"] = self._rows("chains") or [{"name": "plain", "functions": []}]
            for row in unchained:
                row["chain"] = self.data["chains"][0]["name"]
        own = {index for index, site in enumerate(self._rows("sites")) if isinstance(site, dict) and "capacity" in site}
        if "topology" in self.data or graphs:
            self.data, faults = expand_topology(self.data, self.folder, graphs)
            self.faults += faults
        self._defaulted = set(range(len(self._rows("sites")))) - own
        self._place_hosts()
        demands = ((self.origins.get(("demands", n)), row) for n, row in enumerate(self._rows("demands")))
        sites = [site for site in self._rows("sites") if isinstance(site, dict)]
        shape_demands([(origin[0], row) for origin, row in demands if origin and origin[1]], sites)
        if not self._rows("sites") and any(
            ("links", n) in self.origins or ("demands", n) in self.origins for n in (0,)
        ):
            ends = (
                row.get(end)
                for row in (*self._rows("links"), *self._rows("demands"))
                if isinstance(row, dict)
                for end in ("from", "to")
            )
            names = list(dict.fromkeys(end for end in ends if isinstance(end, str)))
            self.data["sites"] = [{"name": name} for name in names]
            self._refuse_lookalikes(names, self.origins.get(("links", 0)) or self.origins["demands", 0])
        join_resources(self.data)
        if (series := self.data.pop("series", None)) is not None and not self.faults:
            from nfvplan.formats.series import read_series  # loads numpy

            if all(isinstance(self.data.get(kind, []), list) for kind in ("sites", "chains", "demands")):
                self.data |= read_series(self.data, series, self.folder)
        return self.data
