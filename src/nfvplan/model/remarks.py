"""What reading has to tell the user. A note is an assumption; a warning means that the plan may be wrong."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from nfvplan.model.errors import InputWarning, MisreadWarning


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    units: dict[str, dict[str, None]] = field(default_factory=dict)  # by quantity: those that cannot be converted


_recorders: ContextVar[tuple[Remarks, ...]] = ContextVar("recorders", default=())


@contextmanager
def recording_remarks() -> Iterator[Remarks]:
    token = _recorders.set((*_recorders.get(), remarks := Remarks()))
    try:
        yield remarks
    finally:
        _recorders.reset(token)


def assume(source: object, message: str) -> None:
    """Notes something that the file does not say, or says in a way that the model cannot hold."""
    _issue(source, message, InputWarning)


def warn(source: object, message: str) -> None:
    """Warns that a limit or a price may be missing from the plan, or wrong in it."""
    _issue(source, message, MisreadWarning)


def _issue(source: object, message: str, category: type[InputWarning]) -> None:
    text = f"{source}: {message}" if source else message
    for remarks in _recorders.get():
        if text not in (kept := remarks.warnings if category is MisreadWarning else remarks.notes):
            kept.append(text)
    warnings.warn(text, category, stacklevel=3)


def joined(first: list[str], second: list[str]) -> list[str]:
    """Without the repeats that come of reading one file twice, perhaps from another folder."""
    known = set(map(_without_folders, first))
    return [*first, *(text for text in second if _without_folders(text) not in known)]


def _without_folders(text: str) -> str:
    return re.sub(r"^(?:(?!: ).)*[/\\]", "", text)


def state_unit(quantity: str, unit: str) -> None:
    """Records a unit that the model has no factor for, such as a currency, so that a second one is noticed."""
    for remarks in _recorders.get():
        remarks.units.setdefault(quantity, {})[unit] = None
