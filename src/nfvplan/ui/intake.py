"""The files that the user has given, and their choices of how to read them."""

import re
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from nfvplan.model.errors import InputError
from nfvplan.ui.guard import LARGEST_UPLOAD

if TYPE_CHECKING:
    from nfvplan.ui.bench import Bench

Row = dict[str, Any]
MOST_FILES = 50
LONGEST_NAME = 200  # in bytes


class Intake:
    def __init__(self, bench: "Bench") -> None:
        self.bench, self.folder = bench, bench.folder / "dropped"
        self.paths: list[Path] = []
        self.chosen: dict[str, Row] = {}  # by sheet
        self.found: Row | None = None
        self.reading = False
        self.keep_rest = False  # whether the sheets go into the draft, or make a new one
        self._asked = 0

    def add(self, name: str, content: bytes) -> None:
        """A copy is kept under the last part of its name. It replaces an earlier file of that name."""
        name = re.sub(r"[\x00-\x1f:]", "_", PureWindowsPath(name.replace(":", "_")).name).lstrip(".") or "file"
        path = self.folder / name
        others = [one for one in self.paths if one.name != name]
        held = sum(one.stat().st_size for one in others if one.parent == self.folder)
        if len(others) >= MOST_FILES or held + len(content) > LARGEST_UPLOAD or len(name.encode()) > LONGEST_NAME:
            limits = f"{MOST_FILES} files, {LARGEST_UPLOAD >> 20} MiB in all and names of {LONGEST_NAME} letters"
            raise InputError(f"{name} is past the limits of {limits}")
        try:
            self.folder.mkdir(exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise InputError(f"{name} cannot be stored ({error.strerror})") from None
        self.paths = [*others, path]
        self._forget(path)

    def remove(self, *paths: Path) -> None:
        self.paths = [one for one in self.paths if one not in paths]
        for path in paths:
            if path.parent == self.folder:
                path.unlink(missing_ok=True)
            self._forget(path)
        self.read_soon()

    def _forget(self, path: Path) -> None:
        """A new file may have other headers and rows than the one whose name it has."""
        self.chosen = {sheet: own for sheet, own in self.chosen.items() if not sheet.startswith(str(path))}

    def choose(self, sheet: str, key: str, value: Any) -> None:
        """The keys are those of `SheetReading.read`."""
        own = self.chosen.get(sheet, {})
        if key == "kind":
            own = {"cells": own.get("cells", {})}
        self.chosen = self.chosen | {sheet: own | {key: own.get(key, {}) | value if isinstance(value, dict) else value}}
        self.read_soon()

    def read_soon(self) -> None:
        self.reading, self._asked = True, self._asked + 1
        self.bench.changed.emit("reading")
        self.bench.soon(self.read)

    async def read(self) -> None:
        asked, found, base = self._asked, None, self.bench.draft.data if self.keep_rest else {}
        with self.bench.reporting("Reading the files"):
            if self.paths:
                found = await self.bench.reader.run("reading:read_files", self.paths, self.chosen, self.folder, base)
        if asked == self._asked:
            self.found, self.reading = found, False
            self.bench.changed.emit("files")
