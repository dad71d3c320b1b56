"""A CSV file, or one sheet of a workbook, as rows of cells."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from nfvplan.model.errors import Fault, InputError

MOST_CELLS = 20_000_000
TOO_MANY_CELLS = f"has more than the limit of {MOST_CELLS:,} cells; split it"
TITLE_ROWS = 30  # how far down the header may be


class Formatted(NamedTuple):
    """A number whose format shows it with a unit, and perhaps in thousands or percent."""

    stored: float
    shown: float
    unit: str

    def __str__(self) -> str:
        return f"{self.shown:.15g} {self.unit}"


Cell = str | float | Formatted
Line = tuple[int, list[Cell]]  # a row's number in the file, and its cells


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell.stored if isinstance(cell, Formatted) else cell:.15g}"


@dataclass
class Sheet:
    path: Path
    name: str
    rows: list[Line] = field(default_factory=list)
    delimiter: str = ""
    in_workbook: bool = False
    copies: set[tuple[int, int]] = field(default_factory=set)  # by line and index: merged with the cell to the left
    headings: set[int] = field(default_factory=set)  # lines that are one merged text

    @property
    def source(self) -> str:
        return f"{self.path}[{self.name}]" if self.in_workbook else str(self.path)

    def fail(self, line: int | None, message: str) -> InputError:
        return InputError([Fault(message, file=self.source, line=line)])
