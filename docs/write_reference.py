"""Rewrites the tables of keys and functions in the manual from the code: make reference"""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import nfvplan
from nfvplan.model import descriptor, functions, infrastructure, limits, plan, request, scenario, topology, traffic

MODULES = (scenario, limits, infrastructure, functions, traffic, topology, descriptor, plan, request)
TABLE = re.compile(r"<!-- keys: (\w+) -->\n(?:\|.*\n)*")
FUNCTIONS = re.compile(r"<!-- functions -->\n(?:\|.*\n)*")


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
        yield field.name, field.default, info.description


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


def refreshed(page):
    return FUNCTIONS.sub(function_table, TABLE.sub(table, page.read_text(encoding="utf-8")))


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        page.write_text(refreshed(page), encoding="utf-8")
