"""Reads a file's text in the encoding that it marks, and writes files whole or not at all."""

import codecs
import os
from pathlib import Path

from nfvplan.model.errors import Fault, InputError, closest

LARGEST_FILE = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def file_error(path: Path, message: str, line: int | None = None) -> InputError:
    return InputError([Fault(message, file=str(path), line=line)])


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > LARGEST_FILE
            raw = b"" if too_large else file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        match = closest(path.name, (sibling.name for sibling in path.parent.glob("*")), cutoff=0.8)
        hint = f"did you mean {match!r}?" if match else "check the path"
        raise file_error(path, f"no such file; {hint}") from None
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror}); name a readable file") from None
    if too_large or len(raw) > LARGEST_FILE:
        raise file_error(path, f"is larger than the limit of {LARGEST_FILE >> 20} MiB; split the scenario")
    try:
        return raw.decode(_encoding(raw)).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise file_error(path, "is not UTF-8 or UTF-16 text; save it as UTF-8", line) from None


def _encoding(raw: bytes) -> str:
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
    require_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        if path.exists() and not path.is_file():  # a pipe or device cannot be replaced
            path.write_bytes(content)
            return
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise file_error(path, f"cannot be written ({error.strerror}); choose another place") from None
