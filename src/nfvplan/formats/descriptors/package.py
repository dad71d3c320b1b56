"""The files of a SOL001 package: a folder, a CSAR, or one file and those that it imports."""

import posixpath
import re
import zipfile
import zlib
from pathlib import Path

from nfvplan.formats.archive import is_zip, open_zip
from nfvplan.formats.document import parse_document
from nfvplan.formats.parts import Part
from nfvplan.formats.text import decode, file_error, read_text
from nfvplan.model.remarks import assume

META = "TOSCA-Metadata/TOSCA.meta"
MOST_FILES, LARGEST_DEFINITION = 200, 8 * 2**20


class Package:
    def __init__(self, path: Path) -> None:
        self.path, self.archive, self.root = path, None, path
        if path.is_file() and is_zip(path):
            self.archive = open_zip(path, (".yaml", ".yml", ".meta"))
        elif path.is_file():  # its package is the folder above Definitions, if it is in one
            self.root = path.parent.parent if (path.parent.parent / META).is_file() else path.parent

    def text(self, name: str) -> str | None:
        if self.archive is None:
            file = self.root / name
            inside = "\0" not in name and len(name) < 250 and file.resolve().is_relative_to(self.root.resolve())
            return read_text(file) if inside and file.is_file() else None
        try:
            if self.archive.getinfo(name).file_size > LARGEST_DEFINITION:
                raise file_error(
                    self.path / name, f"is larger than the limit of {LARGEST_DEFINITION >> 20} MiB; split it"
                )
            return decode(self.path / name, self.archive.read(name))
        except KeyError:
            return None
        except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError):
            raise file_error(self.path, f"its member {name} cannot be unpacked; make the archive again") from None

    def _entry(self) -> str:
        if self.archive is None and self.path.is_file():
            return self.path.resolve().relative_to(self.root.resolve()).as_posix()
        names = self.archive.namelist() if self.archive else [file.name for file in self.root.iterdir()]
        meta = next((name for name in names if name.endswith(META)), META)
        if entry := re.search(r"^Entry-Definitions:\s*(\S.*?)\s*$", self.text(meta) or "", re.MULTILINE):
            return posixpath.normpath(meta.removesuffix(META) + entry[1])
        if len(tops := [name for name in names if re.fullmatch(r"[^/]+\.ya?ml", name)]) != 1:
            raise file_error(
                self.path, f"has no {META} that names its Entry-Definitions; add one, or name the YAML file"
            )
        return tops[0]

    def definitions(self) -> list[Part]:
        """The entry file, and then all that it imports."""
        names, parts = [self._entry()], []
        for name in names:
            if (text := self.text(name)) is None:
                if "etsi_nfv_sol001" in name:  # ETSI's own types say nothing of this function
                    continue
                raise file_error(self.path, f"needs {name}, which is not in its package; add it there")
            document = parse_document(self.root / name, text)
            parts.append(part := Part(document, document.data))
            for entry in part["imports"].items():
                while isinstance(entry.data, dict) and entry.data:
                    entry = entry["file"] or next(iter(entry.entries().values()))
                if "://" in entry.text():
                    assume(part.file, f"did not fetch the import {entry.text()}")
                elif (
                    imported := posixpath.normpath(posixpath.join(posixpath.dirname(name), entry.text()))
                ) not in names:
                    names += [imported] * ("etsi_nfv_sol001" not in imported)
            if len(names) > MOST_FILES:
                raise file_error(self.path, f"imports more than the limit of {MOST_FILES} files; merge some")
        return parts
