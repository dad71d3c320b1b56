"""The files of a package: a folder, a CSAR, a tar file, or one file and those that it imports."""

import posixpath
import re
import zipfile
import zlib
from pathlib import Path

from nfvplan.formats.archive import is_tar, is_zip, open_zip, read_tar, require_small
from nfvplan.formats.document import parse_document
from nfvplan.formats.parts import Part
from nfvplan.formats.text import decode, file_error, read_text
from nfvplan.model.remarks import assume, warn

META = "TOSCA-Metadata/TOSCA.meta"
MOST_FILES = 200
_SUFFIXES = (".yaml", ".yml", ".json", ".meta")
# An archive without metadata has its descriptors at the top, or in one folder each.
_NEAR_THE_TOP = re.compile(r"([^/]+/)?[^/.][^/]*\.(ya?ml|json)", re.IGNORECASE)
_DESCRIPTOR = re.compile(
    r"""^[\s{]*["']?(tosca_definitions_version|([\w-]+:)?(nfv|vnfd|nsd)(-catalog)?)["']? *:""", re.MULTILINE
)


def is_etsi_types(name: str) -> bool:
    """ETSI's own types say nothing of any one function."""
    return "etsi_nfv_sol001" in name


class Package:
    def __init__(self, path: Path) -> None:
        self.path, self.root = path, path
        self.zip = open_zip(path, _SUFFIXES) if path.is_file() and is_zip(path) else None
        self.tar = read_tar(path, _SUFFIXES) if path.is_file() and is_tar(path) else None
        self.is_file = path.is_file() and self.zip is None and self.tar is None
        if self.is_file:  # its package is the folder above Definitions, if it is in one
            self.root = path.parent.parent if (path.parent.parent / META).is_file() else path.parent

    def _names(self) -> list[str]:
        if self.zip is not None:
            return self.zip.namelist()
        return list(self.tar) if self.tar is not None else [META, *(file.name for file in self.root.iterdir())]

    def text(self, name: str) -> str | None:
        if self.tar is not None:
            return decode(self.path / name, self.tar[name]) if name in self.tar else None
        if self.zip is None:
            file = self.root / name
            inside = "\0" not in name and len(name) < 250 and file.resolve().is_relative_to(self.root.resolve())
            return read_text(file) if inside and file.is_file() else None
        try:
            require_small(self.path / name, self.zip.getinfo(name).file_size)
            return decode(self.path / name, self.zip.read(name))
        except KeyError:
            return None
        except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError):
            raise file_error(self.path, f"its member {name} cannot be unpacked; make the archive again") from None

    def entries(self) -> list[str]:
        """The names of the files that its descriptors start from."""
        if self.is_file:
            return [self.path.resolve().relative_to(self.root.resolve()).as_posix()]
        names, found = self._names(), []
        for meta in (name for name in names if name.endswith(META)):
            if entry := re.search(r"^Entry-Definitions:\s*(\S.*?)\s*$", self.text(meta) or "", re.MULTILINE):
                found.append(posixpath.normpath(meta.removesuffix(META) + entry[1]))
        near = [name for name in names if _NEAR_THE_TOP.fullmatch(name) and not is_etsi_types(name)]
        if found := found or [name for name in near if _DESCRIPTOR.search(self.text(name) or "")]:
            return found
        if any(posixpath.basename(name) == "Chart.yaml" for name in near):
            raise file_error(
                self.path, "is a Helm chart, a format that is not read; give the output of 'helm template'"
            )
        raise file_error(
            self.path,
            f"has no descriptor at its top, and no {META} that names one; add one, or name the YAML file",
        )

    def document(self, name: str) -> Part:
        if (text := self.text(name)) is None:
            raise file_error(self.path, f"needs {name}, which is not in its package; add it there")
        document = parse_document(self.root / name, text)
        for fault in document.locate(document.faults) if document.faults and not self.is_file else ():
            warn(f"{fault.file}:{fault.line}", fault.message)
        return Part(document, document.data)

    def with_imports(self, entry: str, first: Part) -> list[Part]:
        """A TOSCA file, and then all that it imports."""
        names, parts = [entry], []
        for name in names:
            parts.append(part := first if name == entry else self.document(name))
            for listed in part["imports"].items():
                while isinstance(listed.data, dict) and listed.data:
                    listed = listed["file"] or next(iter(listed.entries().values()))
                imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), listed.text()))
                if "://" in listed.text():
                    assume(part.file, f"did not fetch the import {listed.text()}")
                elif imported not in names and not is_etsi_types(imported):
                    names.append(imported)
            if len(names) > MOST_FILES:
                raise file_error(self.path, f"imports more than the limit of {MOST_FILES} files; merge some")
        return parts
