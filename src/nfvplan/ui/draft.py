"""The scenario as the user edits it, which need not be valid: its versions for undo, and a copy on disk."""

import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import platformdirs

from nfvplan.formats.text import write_text
from nfvplan.model.remarks import Remarks

Row = dict[str, Any]
MOST_UNDONE = 200
MOST_SAVED = 10


@dataclass(frozen=True, eq=False)
class Version:
    """`data` has the keys of a scenario file, and names no other file. It is never changed: versions share rows."""

    data: Row = field(default_factory=dict)
    remarks: Remarks = field(default_factory=Remarks)  # from reading the files
    change: str = ""  # what led to it


class Draft:
    def __init__(self) -> None:
        self.version, self.past, self.future = Version(), list[Version](), list[Version]()

    @property
    def data(self) -> Row:
        return self.version.data

    def put(self, version: Version) -> None:
        self.past, self.future, self.version = [*self.past[1 - MOST_UNDONE :], self.version], [], version

    def edit(self, data: Row, change: str) -> None:
        self.put(replace(self.version, data=data, change=change))

    def undo(self) -> None:
        if self.past:
            self.future.append(self.version)
            self.version = self.past.pop()

    def redo(self) -> None:
        if self.future:
            self.past.append(self.version)
            self.version = self.future.pop()


def _folder() -> Path:
    return Path(os.environ.get("NFVPLAN_DRAFTS") or Path(platformdirs.user_state_dir("nfvplan"), "drafts"))


def saved_drafts() -> list[Path]:
    """The newest first. Each is a scenario file."""
    with suppress(OSError):
        return sorted(_folder().glob("draft-*.json"), key=lambda path: path.stat().st_mtime, reverse=True)
    return []


def new_draft_path(name: str) -> Path:
    plain = "".join(char if char.isalnum() else "-" for char in name[:40])
    return _folder() / f"draft-{time.time_ns()}-{plain}.json"


def draft_title(path: Path) -> str:
    when = time.strftime("%d %b %Y, %H:%M", time.localtime(path.stat().st_mtime))
    return f"{path.stem.split('-', 2)[-1].replace('-', ' ').strip() or 'Unnamed'}, edited {when}"


def save_draft(path: Path, data: Row) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_text(path, json.dumps(data))
    for old in saved_drafts()[MOST_SAVED:]:
        old.unlink(missing_ok=True)
