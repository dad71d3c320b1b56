"""Walks other tools' documents. Whatever has the wrong shape or is missing is named, with its file and line."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from nfvplan.formats.accounting import Unread, looks_binding, pass_over
from nfvplan.formats.document import Document
from nfvplan.model.errors import Fault, InputError, KeyPath, few
from nfvplan.model.remarks import assume
from nfvplan.model.units import PLAIN, Dimension

NAMED_LEVELS = 2  # of the path to a key that is not read
_SETTLED = "\0"  # among the touched keys of a part: all else in it is accounted for


def key_names(text: str) -> frozenset[str]:
    """Keys that have no bearing on a plan, nor has anything inside them.

    A name stands for that key wherever it is, `parent.key` for it only there, and `key=value` for it with that value.
    """
    return frozenset(text.split())


def _untouched(
    data: Any, touched: dict[str, Any], path: tuple[str, ...], without_bearing: Collection[str]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """The outermost keys that were not read, and that have some value of possible bearing inside."""
    if _SETTLED in touched:
        return
    for item in data if isinstance(data, list) else [data]:
        for key, value in item.items() if isinstance(item, dict) else ():
            nested = isinstance(value, dict) or (isinstance(value, list) and any(type(one) is dict for one in value))
            if (key in touched and not nested) or value in (None, "", []):
                continue
            spellings = key, ".".join((*path[-1:], key)), "" if nested else f"{key}={value}"
            if any(spelling in without_bearing for spelling in spellings):
                continue
            if key in touched:
                yield from _untouched(value, touched[key], (*path, key), without_bearing)
            elif not nested or any(_untouched(value, {}, (*path, key), without_bearing)):
                yield (*path, key), value


def _looks_binding(path: tuple[str, ...], value: Any, without_bearing: Collection[str]) -> bool:
    inside = _untouched(value, {}, path, without_bearing)
    return looks_binding(path[-1], [value]) or any(_looks_binding(*entry, without_bearing) for entry in inside)


@dataclass(frozen=True)
class Part:
    document: Document
    data: Any
    path: KeyPath = ()
    touched: dict[str, Any] | None = None  # this part's place in the document's; the items of a list share one

    def __bool__(self) -> bool:
        return self.data is not None

    @property
    def file(self) -> str:
        return str(self.document.path)

    def fail(self, message: str) -> InputError:
        return InputError(self.document.locate([Fault(message, self.path)]))

    def __getitem__(self, key: str) -> "Part":
        """Empty if the key is absent."""
        return Part(self.document, self._map().get(key), (*self.path, key), self._touched().setdefault(key, {}))

    def _touched(self) -> dict[str, Any]:
        return self.document.touched if self.touched is None else self.touched

    def account_for_keys(self, without_bearing: Collection[str]) -> None:
        """Once the readers are done: hands in each key here that none of them has asked for."""
        for path, value in _untouched(self.data, self._touched(), (), without_bearing):
            binding = _looks_binding(path, value, without_bearing)
            remedy = "say the same in the scenario, and list the key under 'ignore'"
            pass_over(Unread(self.file, "key", ".".join(path[-NAMED_LEVELS:]), binding, remedy))

    def settle(self) -> None:
        """Leaves all that is inside out of the account, as the reader has told of it or did not choose it."""
        self._touched()[_SETTLED] = {}

    def apart(self) -> "Part":
        """The same part with an account of its own, which its reader hands in."""
        self.settle()
        return replace(self, touched={})

    def _map(self) -> dict[str, Any]:
        if self.data is not None and not isinstance(self.data, dict):
            raise self.fail("expected keys and values; check the indentation")
        return self.data or {}

    def entries(self) -> dict[str, "Part"]:
        return {key: self[key] for key in self._map()}

    def items(self) -> list["Part"]:
        if self.data is not None and not isinstance(self.data, list):
            raise self.fail("expected a list; check the indentation and each '- '")
        return [replace(self, data=item, path=(*self.path, index)) for index, item in enumerate(self.data or ())]

    def by(self, key: str) -> dict[str, "Part"]:
        found = {item[key].text(): item for item in self.items()}
        if len(found) < len(self.items()):
            raise self.fail(f"two entries have the same {key!r}; give each its own")
        return found

    def text(self, default: str | None = None) -> str:
        if self.data is None and default is not None:
            return default
        if self.data is None:
            raise self.fail("is missing; add it, or check the indentation")
        if isinstance(self.data, dict | list):
            found = f", not the keys {few(self.data)}" if self.data and isinstance(self.data, dict) else ""
            raise self.fail(f"expected a single value{found}")
        return str(self.data).strip()

    def number(self, default: float | None = None, dimension: Dimension = PLAIN, signed: bool = False) -> float:
        try:
            return default if self.data is None and default is not None else dimension.parse(self.text(), signed)
        except ValueError as error:
            raise self.fail(str(error)) from None

    def count(self, default: int | None = None) -> int:
        if (number := self.number(default)) % 1:
            raise self.fail(f"{number:g} is not a whole number; correct it")
        return int(number)

    def flag(self) -> bool:
        return self.text("").lower() in ("true", "yes", "on")

    def refuse_strays(self, *keys: str) -> None:
        """These keys belong one level further in or out. Passed over, they would be lost without a word."""
        for key in keys:
            if key in self._map():
                raise self[key].fail("does not belong here; check the indentation")

    def choose(self, what: str, choices: list[str], wanted: str | None, default: str | None = None) -> str:
        if wanted is None and (default or len(choices) == 1):
            wanted = default or choices[0]
        if wanted not in choices:
            problem = f"has several {what}s" if wanted is None else f"has no {what} {wanted!r}"
            raise self.fail(f"{problem}; choose from {few(choices, 20) or 'none'} with '{what}' or --{what}")
        if len(choices) > 1:
            assume(self.file, f"used the {what} {wanted!r}, of {few(choices)}")
        return str(wanted)
