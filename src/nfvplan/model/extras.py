"""Imports what an optional extra provides, or says how to install it."""

import importlib
from typing import Any

from nfvplan.model.errors import InputError


def require_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"this needs the extra {extra!r}; install it with: pip install 'nfvplan[{extra}]'") from None
