"""The database: entries of JSON, each under a kind and a key. A change is on disk whole, or not at all."""

import json
import sqlite3
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from nfvplan.formats.text import file_error, require_writable

FORMAT = 1
APPLICATION = 0x6E667670  # "nfvp"
# SQLite has this from 3.24 on. Before 3.35 it needs the columns of the conflict.
_UPSERT = "INSERT INTO entries VALUES (?, ?, ?) ON CONFLICT (kind, key) DO UPDATE SET body = excluded.body"
Entries = dict[tuple[str, Any], Any]  # None removes an entry


class StorageError(Exception):
    """The change was not stored, and did not happen."""


class Store:
    def __init__(self, path: Path) -> None:
        require_writable(path)
        try:
            self._database = sqlite3.connect(path.resolve(), timeout=1, isolation_level=None, check_same_thread=False)
            self._prepare(path)
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise file_error(path, "is in use by another server; stop that one, or choose another --db") from None
            raise file_error(path, f"cannot be opened ({error}); choose another --db") from None

    def _prepare(self, path: Path) -> None:
        run = self._database.execute
        run("PRAGMA locking_mode = EXCLUSIVE")  # the lock is held until the process ends, however it ends
        run("BEGIN EXCLUSIVE")
        if not run("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            run("CREATE TABLE entries (kind TEXT, key TEXT, body TEXT NOT NULL, PRIMARY KEY (kind, key))")
            run(f"PRAGMA application_id = {APPLICATION}")
            run(f"PRAGMA user_version = {FORMAT}")
        application, version = (run(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
        run("COMMIT")
        if application != APPLICATION or version != FORMAT:
            self.close()
            newer = f"has format {version}, but this nfvplan reads {FORMAT}; upgrade nfvplan"
            raise file_error(path, newer if application == APPLICATION else "is not nfvplan's; choose another --db")
        run("PRAGMA journal_mode = WAL")
        run("PRAGMA synchronous = FULL")

    def read(self) -> dict[str, dict[Any, Any]]:
        """By kind and key. One long text is parsed much faster than many short ones."""
        found: dict[str, dict[Any, Any]] = defaultdict(dict)
        rows = self._database.execute("SELECT kind, key, body FROM entries ORDER BY rowid")
        for kind, name, body in json.loads("[" + ",".join('["{}",{},{}]'.format(*row) for row in rows) + "]"):
            found[kind][tuple(name) if isinstance(name, list) else name] = body
        return found

    def write(self, entries: Entries, replace_all: bool = False) -> None:
        run = self._database.execute
        try:
            run("BEGIN")
            if replace_all:
                run("DELETE FROM entries")
            for (kind, key), body in entries.items():
                if body is None:
                    run("DELETE FROM entries WHERE kind = ? AND key = ?", (kind, json.dumps(key)))
                else:
                    row = kind, json.dumps(key), json.dumps(body, separators=(",", ":"))
                    run(_UPSERT, row)
            run("COMMIT")
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):  # SQLite may have rolled back by itself
                run("ROLLBACK")
            raise StorageError(
                f"the database cannot be written ({error}), so nothing changed; free some space"
            ) from None

    def close(self) -> None:
        self._database.close()
