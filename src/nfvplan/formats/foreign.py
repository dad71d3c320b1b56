"""Formats that are not read, so that a refusal can name them."""

import re
from pathlib import Path
from typing import Any

from nfvplan.formats.text import file_error, open_bytes, peek_text
from nfvplan.model.errors import InputError

_GRAPHS = "a topology can be GraphML, GML, SNDlib, node-link JSON, or tables of sites and links"
_FUNCTIONS = "a function can be a SOL001 or SOL006 descriptor, a Kubernetes workload, or a row of a table"
_TABLES = "a table can be CSV or xlsx"
_BY_FIRST_BYTES = {
    b"%PDF": ("a PDF", _TABLES),
    b"\x1f\x8b": ("compressed with gzip", "unpack it first"),
    b"PAR1": ("a Parquet file", _TABLES),
    b"SQLite format 3": ("an SQLite database", _TABLES),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Office file", "save it as .xlsx or .csv, without a password"),
    b"\x89PNG": ("an image", _TABLES),
    b"\xff\xd8\xff": ("an image", _TABLES),
}
_BY_FIRST_LINES = {
    r"Topology: \( ?\d+ Nodes": ("a BRITE topology", _GRAPHS),
    r"NODES \d+\s+label ": ("a REPETITA topology", _GRAPHS),
    r"DEMANDS \d+\s+label ": ("a REPETITA traffic matrix", _TABLES),
    r"(strict )?(di)?graph( [^\s\[:]+)? ?\{": ("a Graphviz graph", _GRAPHS),
    r"\*(?i:vertices|network) ": ("a Pajek network", _GRAPHS),
    r'(terraform|provider "\w+"|resource "\w+" "[\w-]+") \{': ("a Terraform file", _FUNCTIONS),
    r"<(?i:!doctype html|html)": ("a web page", "download the file itself"),
}
_BY_XML_ROOT = {"gexf": "a GEXF graph", "kml": "a KML map", "mxfile": "a draw.io diagram", "osm": "an OpenStreetMap"}
_BY_KEYS = {
    ("heat_template_version",): ("a Heat template", _FUNCTIONS),
    ("AWSTemplateFormatVersion",): ("a CloudFormation template", _FUNCTIONS),
    ("terraform_version",): ("a Terraform state", _FUNCTIONS),
    ("apiVersion", "name", "version"): ("a Helm chart", "give the output of 'helm template'"),
    ("services",): ("a Compose file", _FUNCTIONS),
    ("type", "features"): ("GeoJSON", _GRAPHS),
    ("elements",): ("a Cytoscape graph", _GRAPHS),
    ("count", "next", "results"): ("a reply of NetBox's API", "export its sites, devices and circuits as CSV"),
    ("servers",): ("Nova's list of servers", "give its hypervisors, or Placement's inventories and usages"),
}


def _refusal(path: Path, what: str, remedy: str) -> InputError:
    return file_error(path, f"is {what}, a format that is not read; {remedy}")


def refuse_foreign_file(path: Path) -> None:
    with open_bytes(path) as file:
        first = file.read(16)
    for start, known in _BY_FIRST_BYTES.items():
        if first.startswith(start):
            raise _refusal(path, *known)
    head = peek_text(path).lstrip()
    for pattern, known in _BY_FIRST_LINES.items():
        if re.match(pattern, head):
            raise _refusal(path, *known)


def foreign_xml(path: Path, root: Any) -> InputError:
    if any(element.tag in ("vnfd", "nsd") for element in root.iter()):
        return _refusal(path, "a SOL006 descriptor in XML", "save it as JSON or YAML")
    net2plan = root.tag == "network" and any(root.find(tag) is not None for tag in ("physicalTopology", "layer"))
    what = "a Net2Plan network" if net2plan else _BY_XML_ROOT.get(root.tag, f"XML with the root <{root.tag[:40]}>")
    return _refusal(path, what, _GRAPHS)


def refuse_foreign_document(path: Path, data: Any) -> None:
    """For a document that no reader has taken."""
    if not isinstance(data, dict) or data.keys() & {"sites", "functions", "demands", "topology", "include"}:
        return
    for keys, known in _BY_KEYS.items():
        if data.keys() >= set(keys):
            raise _refusal(path, *known)
    flavors = data["flavors"] if isinstance(data.get("flavors"), list) else [data.get("flavor")]
    if any(isinstance(one, dict) and one.keys() & {"vcpus", "links"} and "id" in one for one in flavors):
        raise _refusal(path, "Nova's list of flavors", "list them under 'flavors', each with 'resources' and 'cost'")
