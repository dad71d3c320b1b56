"""Opens zip and tar files, within limits, and never unpacks them to disk."""

import gzip
import posixpath
import tarfile
import zipfile
import zlib
from pathlib import Path
from typing import IO, cast

from nfvplan.formats.outputs import declare_input
from nfvplan.formats.text import file_error, open_bytes
from nfvplan.model.errors import InputError

MOST_MEMBERS = 10_000
LARGEST_UNPACKED = 200 * 2**20
LARGEST_MEMBER = 8 * 2**20
LARGEST_TAR = 4 * 2**30  # a tar file has no index, so its images too must be decompressed to get past them
_GZIP = b"\x1f\x8b"
_TAR_MARK = slice(257, 262)
_BROKEN = "is a broken archive; save or download it again"
_TOO_FULL = f"holds more than the limit of {MOST_MEMBERS:,} files or {LARGEST_UNPACKED >> 20} MiB; split it"


def is_zip(path: Path) -> bool:
    with open_bytes(path) as file:
        return file.peek(4)[:4] == b"PK\x03\x04"


def open_zip(path: Path, suffixes: tuple[str, ...]) -> zipfile.ZipFile:
    """The limit on size counts only the members with these suffixes, as a package may hold large images too."""
    declare_input(path)
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise file_error(path, _BROKEN) from None
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members if member.filename.lower().endswith(suffixes))
    if len(members) > MOST_MEMBERS or unpacked > LARGEST_UNPACKED:
        archive.close()
        raise file_error(path, _TOO_FULL)
    return archive


def require_small(member: Path, size: int) -> None:
    if size > LARGEST_MEMBER:
        raise file_error(member, f"is larger than the limit of {LARGEST_MEMBER >> 20} MiB; split it")


class _TarStream:
    """The bytes of a tar file, compressed or not. A header may claim any size, so each step is held to the limits."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        compressed = file.read(len(_GZIP)) == _GZIP
        file.seek(0)
        self.path, self.file = path, gzip.GzipFile(fileobj=file) if compressed else file

    def tell(self) -> int:
        return self.file.tell()

    def seek(self, position: int) -> int:
        self._require_within(position)
        return self.file.seek(position)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= LARGEST_MEMBER:
            raise file_error(self.path, _BROKEN)
        self._require_within(self.tell() + size)
        return self.file.read(size)

    def _require_within(self, position: int) -> None:
        if position > LARGEST_TAR:
            raise file_error(
                self.path, f"unpacks to more than the limit of {LARGEST_TAR >> 30} GiB; leave out its images"
            )


def is_tar(path: Path) -> bool:
    with open_bytes(path) as file:
        try:
            return file.seekable() and _TarStream(path, file).read(tarfile.BLOCKSIZE)[_TAR_MARK] == b"ustar"
        except (OSError, EOFError, zlib.error):
            raise file_error(path, _BROKEN) from None


def read_tar(path: Path, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """By name, the plain files that have these suffixes. Links are not followed."""
    found, unpacked = {}, 0
    with open_bytes(path) as file:
        stream = _TarStream(path, file)
        try:
            with tarfile.TarFile(fileobj=cast(IO[bytes], stream)) as archive:
                for number, member in enumerate(archive, 1):
                    name = posixpath.normpath(member.name).lstrip("/")
                    if member.isfile() and name.lower().endswith(suffixes):
                        require_small(path / name, member.size)
                        found[name] = cast(IO[bytes], archive.extractfile(member)).read()
                        unpacked += member.size
                    if number > MOST_MEMBERS or unpacked > LARGEST_UNPACKED:
                        raise file_error(path, _TOO_FULL)
            # tarfile takes a damaged header for the end. Only zeros may follow, and then gzip's checksum.
            while rest := stream.read(LARGEST_MEMBER):
                if rest.strip(b"\0"):
                    raise file_error(path, _BROKEN)
        except InputError:
            raise
        except (tarfile.TarError, OSError, EOFError, zlib.error, ValueError, RecursionError):
            raise file_error(path, _BROKEN) from None
    return found
