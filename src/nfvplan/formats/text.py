"""Reads a file's text in the encoding that it marks, and writes files whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO

from nfvplan.formats.outputs import declare_input
from nfvplan.model.errors import Fault, InputError, closest
from nfvplan.model.remarks import assume

LARGEST_FILE = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def file_error(path: Path, message: str, line: int | None = None) -> InputError:
    return InputError([Fault(message, file=str(path), line=line)])


@contextmanager
def open_bytes(path: Path) -> Iterator[BufferedReader]:
    declare_input(path)
    try:
        file = path.open("rb")
    except FileNotFoundError:
        match = closest(path.name, (sibling.name for sibling in path.parent.glob("*")), cutoff=0.8)
        hint = f"did you mean {match!r}?" if match else "check the path"
        raise file_error(path, f"no such file; {hint}") from None
    except (OSError, ValueError) as error:
        raise file_error(path, f"cannot be read ({getattr(error, 'strerror', error)}); name a readable file") from None
    with file:
        yield file


def read_text(path: Path) -> str:
    with open_bytes(path) as file:
        too_large = os.fstat(file.fileno()).st_size > LARGEST_FILE
        raw = b"" if too_large else file.read(LARGEST_FILE + 1)
    if too_large or len(raw) > LARGEST_FILE:
        raise file_error(path, f"is larger than the limit of {LARGEST_FILE >> 20} MiB; split the scenario")
    return decode(path, raw)


def decode(path: Path, raw: bytes) -> str:
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError as error:
        line, high = raw.count(b"\n", 0, error.start) + 1, re.findall(rb"[\x80-\xff]+", raw[:1_000_000])
        # Text that is partly UTF-8 has been damaged, and is in no code page.
        if encoding_of(raw) != "utf-8-sig" or b"\0" in raw or any(len(run) > 1 and _is_utf8(run) for run in high):
            raise file_error(path, "is not text in one encoding; save it as UTF-8", line) from None
        page = (
            "cp1251"
            if sum(map(len, high)) > 3 * len(high)
            else "cp1250"
            if re.search(rb"[\x8d\x8f\x9d\xa5\xb3\xb9]", raw)
            else "cp1252"
        )
        assume(path, f"is not UTF-8, and was read as Windows-{page[2:]}; check names with accents")
        text = raw.decode(page, "replace")
    return _unfenced(text.replace("\r\n", "\n").replace("\r", "\n"))


def _unfenced(text: str) -> str:
    """Text that was copied from a page may still be in its code fence. Lines keep their numbers."""
    return re.sub(r"(?m)^```\w* *$", "", text) if text.startswith("```") else text


def _is_utf8(raw: bytes) -> bool:
    return "\ufffd" not in raw.decode(errors="replace")


def peek_text(path: Path) -> str:
    """The start of a file, to tell its kind."""
    with open_bytes(path) as file:
        raw = file.read(65536)
    return _unfenced(raw.decode(encoding_of(raw), "replace").replace("\r", "\n"))


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its first character.
    return "utf-16-be" if raw[:1] == b"\0" else "utf-16-le" if raw[1:2] == b"\0" else "utf-8-sig"


def require_writable(path: Path) -> None:
    """Fails before the work is done, rather than after."""
    if path.is_dir():
        raise file_error(path, "is a folder; name a file")
    if not path.parent.is_dir():
        raise file_error(path, f"the folder {str(path.parent)!r} does not exist; create it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise file_error(path, "may not be written; choose another place")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yields a draft, which takes the file's place only if all goes well."""
    require_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        if path.exists() and not path.is_file():  # a pipe or device cannot be replaced
            with path.open("wb") as file:
                yield file
            return
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise file_error(path, f"cannot be written ({error.strerror}); choose another place") from None
