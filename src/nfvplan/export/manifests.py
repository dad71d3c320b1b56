"""Reads and writes Kubernetes manifests, with their values' types as kubectl sees them."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from nfvplan.formats.document import Document, parse_documents
from nfvplan.formats.inventories.kubernetes.objects import Object, members
from nfvplan.formats.parts import Part
from nfvplan.formats.sources import files_in
from nfvplan.formats.text import file_error, read_text

Row = dict[str, Any]
_PLAIN = re.compile(r"(?!(?:y|n|yes|no|on|off|true|false|null)$)[a-z][\w./-]*", re.ASCII | re.IGNORECASE)


class _Loader(yaml.SafeLoader):
    """Unlike PyYAML, kubectl takes dates, times of day and `=` for text."""

    def construct_number(self, node: yaml.ScalarNode) -> Any:
        if ":" in node.value:
            return node.value
        return self.construct_yaml_int(node) if node.tag.endswith("int") else self.construct_yaml_float(node)


for _tag in ("timestamp", "value"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)
for _tag in ("int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_number)


class _Dumper(yaml.SafeDumper):
    """Quotes all text that any version of YAML could take for something else."""

    def represent_text(self, text: str) -> yaml.Node:
        style = None if _PLAIN.fullmatch(text) else "|" if "\n" in text else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_text)


def manifests_text(documents: list[Row]) -> str:
    return str(yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120))


def _typed(document: Document) -> Any:
    """The document has passed the limits on size and nesting already."""
    try:
        return json.loads(document.text)
    except ValueError:
        pass
    try:
        return json.loads(json.dumps(yaml.load(document.text, _Loader)))  # so that no two parts are one object
    except (yaml.YAMLError, ValueError, TypeError):
        message = "has a tag or value that kubectl cannot read; remove it"
        raise file_error(document.path, message, document.lines_before + 1) from None


def _objects_in(path: Path) -> Iterator[Object]:
    for document in parse_documents(path, read_text(path)):
        if document.faults:
            raise document.error()
        if isinstance(document.data, dict) and document.data.keys() >= {"kind", "apiVersion"}:
            for one in members(Part(document, typed := _typed(document))):
                one.part.data.setdefault("apiVersion", typed["apiVersion"])
                one.part.data.setdefault("kind", one.kind)
                yield one


def read_manifests(paths: Sequence[Path]) -> list[Object]:
    found = []
    for path in paths:
        files = (
            [file for file in files_in(path) if file.suffix in (".yaml", ".yml", ".json")] if path.is_dir() else [path]
        )
        if not (objects := [one for file in files for one in _objects_in(file)]):
            raise file_error(path, "holds no Kubernetes objects; name the manifests that the scenario was made from")
        found += objects
    return found
