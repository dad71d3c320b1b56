"""Rewrites the tables of keys, columns and functions in the manual from the code: make reference"""

import dataclasses
import inspect
import re
import textwrap
import typing
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import nfvplan
from nfvplan.formats.tables import vocabulary
from nfvplan.model import (
    descriptor,
    functions,
    infrastructure,
    limits,
    plan,
    request,
    roadmap,
    scenario,
    series,
    survival,
    topology,
    traffic,
)
from nfvplan.model import table as table_keys

MODULES = (
    scenario,
    limits,
    infrastructure,
    functions,
    traffic,
    topology,
    descriptor,
    plan,
    request,
    table_keys,
    survival,
    series,
    roadmap,
)
TABLE = re.compile(r"<!-- keys: (\w+) -->\n(?:\|.*\n)*")
FUNCTIONS = re.compile(r"<!-- functions -->\n(?:\|.*\n)*")
COLUMNS = re.compile(r"<!-- columns: (\w+) -->\n(?:\|.*\n)*")
NO_BEARING = re.compile(r"(?<=<!-- no bearing -->\n)(?:.+\n)*")


def keys_of(model):
    """Each key, with its default and its meaning."""
    if issubclass(model, BaseModel):
        for name, field in model.model_fields.items():
            default = dataclasses.MISSING if field.is_required() else field.get_default(call_default_factory=True)
            yield field.alias or name, default, field.description
        return
    hints = typing.get_type_hints(model, include_extras=True)
    for field in dataclasses.fields(model):
        info = next(part for part in hints[field.name].__metadata__ if isinstance(part, FieldInfo))
        yield info.alias or field.name, field.default, info.description


def spelt(default):
    if default is dataclasses.MISSING:
        return "required"
    if isinstance(default, bool):
        return str(default).lower()
    return f"{default:g}" if isinstance(default, int | float) else default if isinstance(default, str) else ""


def table(match):
    model = next(getattr(module, match[1]) for module in MODULES if hasattr(module, match[1]))
    keys = sorted(keys_of(model), key=lambda key: key[1] is not dataclasses.MISSING)
    rows = "".join(f"| `{name}` | {spelt(default)} | {meaning} |\n" for name, default, meaning in keys)
    return f"<!-- keys: {match[1]} -->\n| key | default | meaning |\n|---|---|---|\n{rows}"


def function_table(_):
    rows = ""
    for name in (name for name in nfvplan.__all__ if name.islower()):
        signature = inspect.signature(function := getattr(nfvplan, name))
        bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
        rows += f"| `{name}{inspect.Signature(bare)}` | {' '.join(function.__doc__.split())} |\n"
    return f"<!-- functions -->\n| call | does |\n|---|---|\n{rows}"


def column_table(match):
    terms = vocabulary.RESOURCES if match[1] == "resources" else vocabulary.VOCABULARY[match[1]]
    rows = "".join(f"| `{key}` | {term.sure} | {term.likely} |\n" for key, term in terms.items())
    return f"<!-- columns: {match[1]} -->\n| key | other names | likely names |\n|---|---|---|\n{rows}"


def refreshed(page):
    text = FUNCTIONS.sub(function_table, TABLE.sub(table, page.read_text(encoding="utf-8")))
    return NO_BEARING.sub(textwrap.fill(f"{vocabulary.NO_BEARING}.", 120) + "\n", COLUMNS.sub(column_table, text))


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        page.write_text(refreshed(page), encoding="utf-8")
