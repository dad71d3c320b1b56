"""YAML and JSON as plain data, with the line of any key on request.

YAML scalars stay text, so that `NO` and `007` are names; each field's own type then reads its value.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from nfvplan.formats.text import file_error, read_text
from nfvplan.model.errors import Fault, InputError, KeyPath

DEEPEST_NESTING = 50
MOST_DOCUMENTS = 100_000
MOST_VALUES_FROM_ALIASES = 2_000_000
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass
class Document:
    path: Path
    text: str
    data: Any = None
    faults: list[Fault] = field(default_factory=list)
    touched: dict[str, Any] = field(default_factory=dict)  # the keys that were read, nested as in the data
    lines_before: int = 0  # in a file of several documents

    def error(self) -> InputError:
        return InputError(self.locate(self.faults))

    def locate(self, faults: Iterable[Fault]) -> list[Fault]:
        """The faults with their file and line, in the order of the file."""
        faults = list(faults)
        wanted = {fault.path[:depth] for fault in faults for depth in range(len(fault.path) + 1)}
        reader = _YamlReader(self.path, wanted)
        try:
            reader.read(self.text.replace("\t", " "))  # JSON is YAML, but for its tabs
        except yaml.YAMLError:
            reader.lines.setdefault((), 1)
        located = []
        for fault in faults:
            path = fault.path
            while path and path not in reader.lines:
                path = path[:-1]
            line = fault.line or reader.lines.get(path)
            located.append(replace(fault, file=str(self.path), line=line and line + self.lines_before))
        return sorted(located, key=lambda fault: fault.line or 0)


def read_document(path: Path) -> Document:
    return parse_document(path, read_text(path))


def parse_documents(path: Path, text: str) -> list[Document]:
    """Each document of a file."""
    pieces, documents, lines = re.split(r"^(?=---(?:[ \t]|$))", text, flags=re.MULTILINE), [], 0
    if len(pieces) > MOST_DOCUMENTS:
        raise file_error(path, f"holds more than the limit of {MOST_DOCUMENTS:,} documents; split it")
    for piece in pieces:
        if not piece.startswith("%") and re.search(r"^\s*[^#\s]", piece.removeprefix("---"), re.MULTILINE):
            documents.append(parse_document(path, piece, lines))
        lines += piece.count("\n")
    return [document for document in documents if document.data is not None]


def parse_document(path: Path, text: str, lines_before: int = 0) -> Document:
    document = Document(path, text, lines_before=lines_before)
    try:
        if path.suffix.lower() == ".json" or (
            path.suffix.lower() not in (".yaml", ".yml") and text.lstrip()[:2] in ('{"', "{\n")
        ):
            _read_json(document)
        else:
            _read_yaml(document)
    except InputError as error:
        raise InputError(
            replace(fault, line=fault.line and fault.line + lines_before) for fault in error.faults
        ) from None
    return document


def _read_json(document: Document) -> None:
    repeats = []

    def build_map(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries = dict(pairs)
        if len(entries) < len(pairs):
            repeats.append(entries)
        return entries

    try:
        document.data = json.loads(document.text, object_pairs_hook=build_map)
    except json.JSONDecodeError as error:
        message = f"is not valid JSON at column {error.colno}; check commas, quotes and brackets"
        raise file_error(document.path, message, error.lineno) from None
    except (RecursionError, ValueError):
        raise file_error(document.path, "is nested too deeply or holds an endless number; mend it") from None
    if repeats:  # only the slower reader knows their lines
        _read_yaml(replace(document, text=document.text.replace("\t", " ")))


def _read_yaml(document: Document) -> None:
    reader = _YamlReader(document.path)
    try:
        document.data = reader.read(document.text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        column = f" at column {error.problem_mark.column + 1}" if error.problem_mark else ""
        tabbed = re.match(r" *\t", "".join(document.text.split("\n")[line - 1 : line]))
        hint = "indent with spaces, not tabs" if tabbed else "check the indentation, brackets and quotes"
        if "nesting" in str(error.problem):
            hint = f"nest it no deeper than {DEEPEST_NESTING} levels"
        if "{{" in document.text:
            hint = "if it is a template, render it first, as with 'helm template'"
        if (place := document.text.find("\u00a0")) >= 0:
            hint = f"replace the no-break space in line {document.text.count(chr(10), 0, place) + 1} by a plain one"
        raise file_error(document.path, f"is not valid YAML{column}; {hint}", line) from None
    except yaml.YAMLError:
        raise file_error(document.path, "holds characters that are not text; save it as UTF-8 text") from None
    document.faults += reader.faults


class _YamlReader:
    """Builds data from the parser's events, which unlike PyYAML's own composer can be held to limits."""

    def __init__(self, file: Path, wanted: set[KeyPath] | None = None) -> None:
        self.file = file
        self.wanted = wanted or set()
        self.lines: dict[KeyPath, int] = {}
        self.faults: list[Fault] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliased_values = 0

    def read(self, text: str) -> Any:
        self.events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                found = self._value(event, ())
                if found is not None and data is not None:
                    raise file_error(self.file, "holds a second document; remove the '---'", _line(event))
                data = data if found is None else found
        return data

    def _value(self, event: Any, path: KeyPath) -> Any:
        if path in self.wanted:
            self.lines.setdefault(path, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if len(path) > DEEPEST_NESTING:
            raise file_error(self.file, f"is nested deeper than {DEEPEST_NESTING} levels", _line(event))
        before = self.values
        self.values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._children())]
        else:
            value = self._map(path)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def _children(self) -> Iterator[Any]:
        for event in self.events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield event

    def _map(self, path: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise file_error(self.file, "a key must be plain text; put it in quotes", _line(event))
            key = event.value.strip()
            at = (*path, key)
            if at in self.wanted:
                self.lines[at] = _line(event)
            value = self._value(next(self.events), at)
            parents = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    inherited = parent | inherited
                continue
            if key in entries:
                self.faults.append(Fault("this key is given twice; keep one", at, line=_line(event)))
            entries[key] = value
        return inherited | entries if inherited else entries

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise file_error(self.file, f"*{event.anchor} has no anchor above it; add one", _line(event))
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased_values += size
        if self.aliased_values > MOST_VALUES_FROM_ALIASES:
            message = f"its aliases expand to more than {MOST_VALUES_FROM_ALIASES} values; use fewer"
            raise file_error(self.file, message, _line(event))
        return value


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
