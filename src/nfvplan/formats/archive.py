"""Opens zip files, within limits, and never unpacks them."""

import zipfile
from pathlib import Path

from nfvplan.formats.outputs import declare_input
from nfvplan.formats.text import file_error, open_bytes

MOST_MEMBERS = 10_000
LARGEST_UNPACKED = 200 * 2**20


def is_zip(path: Path) -> bool:
    with open_bytes(path) as file:
        return file.peek(4)[:4] == b"PK\x03\x04"


def open_zip(path: Path, suffixes: tuple[str, ...]) -> zipfile.ZipFile:
    """The limit on size counts only the members with these suffixes, as a package may hold large images too."""
    declare_input(path)
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise file_error(path, "is a broken archive; save or download it again") from None
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members if member.filename.lower().endswith(suffixes))
    if len(members) > MOST_MEMBERS or unpacked > LARGEST_UNPACKED:
        archive.close()
        raise file_error(
            path, f"holds more than the limit of {MOST_MEMBERS:,} files or {LARGEST_UNPACKED >> 20} MiB; split it"
        )
    return archive
