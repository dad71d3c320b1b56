"""A scenario's values as the text of cells, and back. Text is kept as typed, and the model reads its units."""

import csv
import json
import re
from contextlib import suppress
from typing import Any

import yaml

from nfvplan.model.traffic import VOLUMES

Row = dict[str, Any]
SPREAD = ("capacity", "resources", "quota", "module")  # maps with a column for each of their keys
NONE = "(none)"
_LISTS = ("tags", "only", "never", "functions", "periods", "parts", "failures")
_NESTED = "components connections rules branches cost_at extra_specs classes objective resources_per_mbps max_vm"
_ANY = re.compile(r"any of\s+", re.IGNORECASE)


def text_of(key: str, value: Any) -> str:
    if isinstance(value, list) and key not in VOLUMES and all(isinstance(item, str) for item in value):
        listed = ", ".join(map(_quoted, value))
        return f"any of {listed}" if key in ("from", "to") else listed or NONE * (key == "functions")
    return value if isinstance(value, str) else _flow(value)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if "," in name or name.startswith('"') else name


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return value if re.fullmatch(r"\w[\w ./%-]*", value) else json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else f"{value:.12g}"


def value_of(key: str, text: str) -> Any:
    """None for an empty cell. What cannot be parsed stays text, for the model to refuse in its own words."""
    if not (text := text.strip()):
        return None
    if key in ("from", "to") and (choice := _ANY.match(text)):
        return _names(text[choice.end() :])
    if key in _LISTS and "any_order:" not in text:
        return [] if text == NONE else _names(re.sub(r" (→|->) ", ", ", text))
    if key == "functions" and not text.startswith("["):
        text = f"[{text}]"
    if key in (*_NESTED.split(), *VOLUMES, "functions") and text[0] in "[{":
        with suppress(yaml.YAMLError, RecursionError):
            return yaml.load(text, yaml.BaseLoader)
    return text


def _names(text: str) -> list[str]:
    return [name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True)) if name.strip()]


def cells_of(row: Row) -> dict[str, str]:
    """By column, such as `name` or `capacity.cpu`."""
    cells: dict[str, str] = {}
    for key, value in row.items():
        if key in SPREAD and isinstance(value, dict):
            cells |= {f"{key}.{inner}": text_of("", amount) for inner, amount in value.items()}
        else:
            cells[key] = text_of(key, value)
    return cells


def with_value(node: Any, path: tuple[Any, ...], value: Any) -> Any:
    """A copy that shares all else. None takes the key out, and with it a map that this leaves empty."""
    if not path:
        return value
    if isinstance(node, list) and isinstance(path[0], int):
        inner = with_value(node[path[0]], path[1:], value)
        kept = [inner] if inner is not None else [{}] if path[1:] else []
        return [*node[: path[0]], *kept, *node[path[0] + 1 :]]
    copy = dict(node) if isinstance(node, dict) else {}
    copy[path[0]] = with_value(copy.get(path[0]), path[1:], value)
    return {key: inner for key, inner in copy.items() if inner is not None} or None
