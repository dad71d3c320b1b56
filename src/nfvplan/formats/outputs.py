"""Keeps an output from taking the place of an input, and from holding another format than its name promises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from nfvplan.model.errors import Fault, InputError

# By format: the endings that it may have, the usual one first. JSON is also YAML.
ENDINGS = {
    "JSON": (".json", ".yaml", ".yml"),
    "JSON Lines": (".jsonl", ".ndjson"),
    "YAML": (".yaml", ".yml"),
    "YAML or JSON": (".yaml", ".yml", ".json"),
    "HTML": (".html", ".htm"),
    "CSV": (".csv",),
    "a workbook": (".xlsx",),
}
_FOREIGN = (
    "xls xlsm ods tsv parquet pdf png svg jpg jpeg gif xml graphml gml toml doc docx pptx zip gz tar csar py db sqlite"
)
_PROMISING = {ending for endings in ENDINGS.values() for ending in endings} | {f".{one}" for one in _FOREIGN.split()}

_outputs: ContextVar[tuple[Path, ...]] = ContextVar("outputs", default=())
_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


def require_format(path: Path, content: str, hint: str = "") -> None:
    """A name with no ending, or with one that stands for no format, may hold anything."""
    if (ending := path.suffix.lower()) in _PROMISING and ending not in ENDINGS[content]:
        message = f"would hold {content}, not {ending[1:]}; end the name in {ENDINGS[content][0]}{hint}"
        raise InputError([Fault(message, file=str(path))])


def require_apart(output: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        with suppress(OSError, ValueError):
            if output.is_file() and output.samefile(source):
                raise InputError(
                    [Fault("is also an input, and would be lost; choose another output", file=str(output))]
                )


@contextmanager
def own_outputs() -> Iterator[None]:
    """What is declared inside it is forgotten afterwards."""
    token = _outputs.set(())
    try:
        yield
    finally:
        _outputs.reset(token)


def declare_output(path: Path) -> None:
    """From now on, to read this file is an error. That covers every file that a scenario names, however deep."""
    _outputs.set((*_outputs.get(), path))


@contextmanager
def recording_inputs() -> Iterator[list[Path]]:
    files: list[Path] = []
    token = _inputs.set(files)
    try:
        yield files
    finally:
        _inputs.reset(token)


def declare_input(path: Path) -> None:
    for output in _outputs.get():
        require_apart(output, [path])
    if (files := _inputs.get()) is not None:
        files.append(path.absolute())
