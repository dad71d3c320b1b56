"""Unpacks a commit, so that its code can be measured beside the working tree's."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def environment_of(commit: str | None, folder: Path) -> dict[str, str]:
    """With it, `python -m nfvplan` runs that commit on today's dependencies. None is the working tree."""
    if commit is None:
        return os.environ | {"PYTHONPATH": str(ROOT / "src")}
    digest = subprocess.run(
        ["git", "rev-parse", commit], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout.strip()
    if not (unpacked := folder.resolve() / digest[:12]).exists():
        packed = subprocess.run(["git", "archive", digest, "src"], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(unpacked, filter="data")
    return os.environ | {"PYTHONPATH": str(unpacked / "src")}
