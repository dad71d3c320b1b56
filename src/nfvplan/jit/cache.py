"""Where machine code is kept between runs. Damaged code can crash the process, so each folder has a checksum."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding as llvm

CHECKSUM = "checksum"
PACKAGES = ("jit", "core", "solver")  # those whose compiled functions other files call


@cache
def _root() -> Path:
    """Numba notices changes only in an entry point's own file, so the folder is named after all of them."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(path for name in PACKAGES for path in (Path(__file__).parents[1] / name).rglob("*.py")):
        source = path.read_bytes()
        if b"compiled" in source or b"Struct" in source:
            digest.update(source)
    return Path(os.environ.get("NFVPLAN_CACHE") or platformdirs.user_cache_dir("nfvplan")) / digest.hexdigest()[:16]


def folder_of(function: Callable[..., Any]) -> Path:
    """Named after all that numba's own cache depends on, so that it is there only if the code is."""
    source = Path(function.__code__.co_filename)
    machine = sys.version, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), numba.config.BOUNDSCHECK
    key = f"{source} {source.stat().st_mtime} {machine}"
    return _root() / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.nb[ic]")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest().encode()


def is_intact(folder: Path) -> bool:
    try:
        return (folder / CHECKSUM).read_bytes() == _checksum(folder)
    except OSError:
        return False


def is_missing(folder: Path) -> bool:
    """Whether the code is not there, and could be put there."""
    with suppress(OSError):
        folder.parent.mkdir(parents=True, exist_ok=True)
    return os.access(folder.parent, os.W_OK) and not is_intact(folder)


@contextmanager
def replacing_folder(folder: Path) -> Iterator[Path | None]:
    """Yields a draft that then takes the folder's place, or None where nothing can be written."""
    draft = None
    with suppress(OSError):
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix="draft-", dir=folder.parent))
    if draft is None:
        yield None
        return
    try:
        yield draft
        with suppress(OSError):  # another process may have been quicker
            if any(draft.rglob("*.nbc")) and not is_intact(folder):
                (draft / CHECKSUM).write_bytes(_checksum(draft))
                draft.chmod(folder.parent.stat().st_mode)
                shutil.rmtree(folder, ignore_errors=True)
                draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
